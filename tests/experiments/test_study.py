"""Studies: their files, their runner and their tables."""

import csv
import json

import numpy as np
import pytest
from functions import curved
from helpers import command, unit_problem

import raydhh
from raydhh.experiments.design import PAPERS, read_design
from raydhh.experiments.scoring import attainment_surface
from raydhh.experiments.study import start_study
from raydhh.experiments.typesetting import latex, markdown
from raydhh.heuristics import MODEL_GUIDED
from raydhh.running.destination import Destination
from raydhh.running.independent_jobs import Parallelism

SMALL = {
    "strategies": ["nsga2", {"name": "auto", "model": False, "label": "auto"}],
    "problems": ["zdt1", "cs2"],
    "trials": 3,
    "evaluations": 400,
    "population": 12,
}


def stamps(folder):
    return {file.name: file.stat().st_mtime_ns for file in folder.glob("trials/*")}


def test_a_trial_is_the_run_with_its_seed_scored_in_the_common_box(tmp_path):
    design = SMALL | {"problems": [{"name": "wfg4", "n_obj": 2}, "cs2", {"name": "dtlz2", "reference_point": 3}]}
    rows = raydhh.run_study(
        design | {"indicators": ["hypervolume", "IGD+"]}, tmp_path, backend="local"
    ).results.to_pylist()
    assert len(rows) == 2 * 3 * 3 * 2 and len({row["seed"] for row in rows}) == 18
    problems = {"wfg4 n_obj=2": raydhh.get_problem("wfg4", n_obj=2), "cs2": "cs2", "dtlz2": "dtlz2"}
    rows = [row for row in rows if row["indicator"] == "hypervolume"]
    strategies = {"nsga2": "nsga2", "auto": raydhh.get_strategy("auto", model=False)}
    fronts = [
        raydhh.minimize(
            problems[r["problem"]], strategies[r["strategy"]], evaluations=400, population=12, seed=r["seed"]
        ).F
        for r in rows
    ]
    union = np.vstack([F for F, row in zip(fronts, rows, strict=True) if row["problem"] == "cs2"])
    union = union[[not ((union <= f).all(axis=1) & (union < f).any(axis=1)).any() for f in union]]
    for F, row in zip(fronts, rows, strict=True):
        if row["problem"] == "cs2":
            expected = raydhh.indicators.hypervolume((F - union.min(axis=0)) / np.ptp(union, axis=0), 1.1)
        else:
            expected = raydhh.indicators.hypervolume(*((F, 3) if row["problem"] == "dtlz2" else (F / [2, 4], 1.1)))
        assert row["value"] == pytest.approx(expected)


def test_a_trial_with_a_small_budget_uses_models(tmp_path):
    design = SMALL | {"strategies": ["auto"], "problems": ["vc2"], "trials": 2, "evaluations": 48}
    assert not raydhh.run_study(design, tmp_path, backend="local").failed
    report = (tmp_path / "report.html").read_text()
    assert sum(kind.name in report for kind in MODEL_GUIDED) >= 2  # which ones get a turn is left to chance


def test_only_what_is_missing_is_run(tmp_path):
    def interrupt(progress):
        if progress.done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        start_study(read_design(SMALL), Parallelism.of("local"), Destination(tmp_path / "cut"), interrupt)
    first = stamps(tmp_path / "cut")
    assert len(first) == 5 and len(raydhh.load(tmp_path / "cut").results) == 5 * 3
    command("report", tmp_path / "cut")
    resumed, whole = raydhh.resume(tmp_path / "cut"), raydhh.run_study(SMALL, tmp_path / "whole", backend="local")
    assert resumed.results.drop_columns("seconds").equals(whole.results.drop_columns("seconds"))
    raydhh.run_study(SMALL, tmp_path / "cut", trials=4, backend="local")
    assert len(stamps(tmp_path / "cut")) == 16 and first.items() <= stamps(tmp_path / "cut").items()
    with pytest.raises(raydhh.InputError, match="a different study"):
        raydhh.run_study(SMALL | {"evaluations": 500}, tmp_path / "cut", backend="local")


@pytest.mark.slow
def test_a_failing_trial_stops_nothing_and_is_tried_again(here):
    (here / "flaky.py").write_text(
        "import os, raydhh\n"
        "class Flaky(raydhh.Heuristic):\n"
        "    def ask(self, count, rng):\n"
        "        assert os.path.exists('mended'), 'not today'\n"
        "        return self.population.X\n"
    )
    (here / "s.toml").write_text(
        'strategies = ["nsga2", "flaky.py:Flaky"]\nproblems = ["zdt1"]\ntrials = 2\nevaluations = 300'
    )
    output = command("study", "s.toml", "--backend", "local", "--no-tracking", status=1).stdout
    assert "2 trials" in output and "not today" in output
    assert set(raydhh.load("runs/study-s").results["strategy"].to_pylist()) == {"nsga2"}
    (here / "mended").touch()
    assert json.loads(command("resume", "runs/study-s", "--json").stdout)["trials"] == 4


def test_every_indicator_on_users_problems(tmp_path):
    hopeless = unit_problem(lambda X: (curved(X), 1 + X[:, 0]), constraints=1, vectorized=True, name="hopeless")
    maximised = unit_problem(lambda X: -curved(X), objectives={"a": "max", "b": "max"}, vectorized=True, name="=1+1")
    every = ["hypervolume", "epsilon", "igd", "igd_plus", "gd", "convergence", "r2", "spacing", "rni", "ud"]
    study = raydhh.run_study(
        SMALL | {"problems": [hopeless, maximised], "indicators": every}, tmp_path, backend="local"
    )
    means = {(row["problem"], row["indicator"]): row["mean"] for row in study.summary.to_pylist()}
    assert means["hopeless", "hypervolume"] == 0 and means["hopeless", "igd"] == np.inf
    assert means["=1+1", "hypervolume"] > 0.7 and means["=1+1", "igd"] < 0.1
    with (tmp_path / "tables" / "hypervolume.csv").open(encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)] == ["problem", "hopeless", "'=1+1"]
    assert {file.suffix for file in tmp_path.glob("tables/ranking.*")} == {".csv", ".md", ".tex"}


def test_names_stay_text_in_tables():
    rows = [["name", "value"], ["<b>a|b</b> 50%_x & \\y", 0.5]]
    assert r"| \<b\>a\|b\</b\> 50%\_x \& \\y | 0.5 |" in markdown(rows)
    assert r"\textless{}b\textgreater{}a\textbar{}b" in latex(
        rows
    ) and r"50\%\_x \& \textbackslash{}y & 0.5 \\" in latex(rows)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"trails": 3}, "unknown key 'trails'; the nearest is 'trials'"),
        ({"trials": 0}, "trials must be at least 1"),
        ({"strategies": ["nsga2", "hrise"]}, "strategies, entry 2: unknown strategy 'hrise'"),
        ({"strategies": [{"name": "ibea", "kapa": 1}]}, "nearest is 'kappa'"),
        ({"strategies": ["nsga2", "NSGA-2"]}, "stands twice"),
        ({"problems": [{"n_obj": 2}]}, "problems, entry 1: it lacks the key 'name'"),
        ({"problems": [{"name": "zdt1", "reference_point": [1, 2, 3]}]}, "must have 2 values"),
        ({"problems": []}, "problems is empty"),
        ({"indicators": ["hypervolum"]}, "nearest is 'hypervolume'"),
        ({"population": 2}, "population must be at least 4"),
    ],
)
def test_an_error_names_the_key(change, message):
    with pytest.raises(raydhh.InputError, match=message):
        read_design(SMALL | change)


@pytest.mark.parametrize(
    "file", [*PAPERS.glob("*.toml"), *PAPERS.parent.glob("benchmarks/*.toml")], ids=lambda file: file.stem
)
def test_shipped_studies_can_be_read(file):
    design = read_design(file.stem if file.parent == PAPERS else file, trials=2)
    assert design.size() == 2 * len(design.cases) * len(design.strategies) > 0
    if file.stem == "hrise":
        assert (len(design.strategies), len(design.cases), design.cases[0].evaluations) == (9, 39, 100_000)


@pytest.mark.parametrize("n_obj", [2, 3])
@pytest.mark.parametrize(("trials", "needed"), [(1, 1), (5, 3), (6, 3), (250, 125)])
def test_attainment_surface_is_the_border_of_what_enough_trials_reach(n_obj, trials, needed):
    rng = np.random.default_rng(trials)
    fronts = [rng.dirichlet(np.ones(n_obj), 100) * rng.uniform(1, 1.5) for _ in range(trials)]
    surface = attainment_surface(fronts, needed)

    def reached_by(points):
        return sum((front <= points[:, None]).all(axis=2).any(axis=1) for front in fronts)

    assert len(surface) >= 50
    assert reached_by(surface + 1e-9).min() >= needed > reached_by(surface - 1e-9).max()


def test_the_root_form_of_igd_and_the_radius_of_ud(tmp_path):
    design = {"strategies": ["nsga2"], "problems": ["dtlz2"], "trials": 1, "evaluations": 910, "population": 91}
    study = raydhh.run_study(design | {"indicators": ["igd_root", "ud"], "ud_radius": 0.2}, tmp_path, backend="local")
    root, ud = study.results.to_pylist()
    F = raydhh.minimize("dtlz2", "nsga2", evaluations=910, population=91, seed=root["seed"]).F
    weights = [np.array([a, b, 12 - a - b]) for a in range(13) for b in range(13 - a)]
    squares = [np.square(F - weight / np.linalg.norm(weight)).sum(axis=1).min() for weight in weights]
    assert root["value"] == pytest.approx(sum(squares) ** 0.5 / 91)
    assert ud["value"] == raydhh.indicators.ud(F, 0.2) != raydhh.indicators.ud(F)
