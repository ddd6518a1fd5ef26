"""Each evaluation has one id, keeps its outputs as they came, and counts once."""

import functools

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import curved, logged
from helpers import AUTO_WITHOUT_MODELS, lines_of, population, unit_problem

import raydhh
from raydhh.evaluation.archive import Archive
from raydhh.kernels.rows import scale_to

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


def test_an_evaluation_keeps_the_id_that_it_was_asked_for_with(tmp_path):
    optimizer = raydhh.Optimizer(unit_problem(None), "nsga2", evaluations=5, population=6, output=tmp_path / "out")
    designs = [*optimizer.ask(3), np.full(3, 0.5)]
    for place in (2, 3, 0, 1):
        optimizer.tell(designs[place], curved(designs[place]))
    journal = pq.read_table(tmp_path / "out/journal").sort_by("(evaluation)")
    assert journal["(evaluation)"].to_pylist() == [0, 1, 2, 3]
    assert journal["x1"].to_pylist() == [design[0] for design in designs]


def test_the_journal_keeps_what_a_failed_evaluation_did_give(tmp_path):
    answers = iter([([1.0, 2.0], [0.0]), ([3.5, np.nan], [-1.0]), ([1e200, -np.inf], [-2.0]), ([4.0, None], [7.0])])
    problem = unit_problem(lambda x: next(answers), objectives={"a": "max", "b": "min"}, constraints=1)
    result = raydhh.minimize(problem, "nsga2", evaluations=4, population=4, output=tmp_path)
    stored = pq.read_table(tmp_path / "journal").sort_by("(evaluation)").to_pandas()
    expected = [[1, 2, 0], [3.5, np.nan, -1], [1e200, -np.inf, -2], [4, np.nan, 7]]
    np.testing.assert_array_equal(stored[["a", "b", "g1"]], expected)
    assert result.failures == 2 and result.F.tolist() == [[1, 2]]


@pytest.mark.parametrize("strategy", ["auto", "hrise-r"])
def test_a_search_that_now_goes_another_way_counts_all_that_is_stored(strategy, tmp_path, monkeypatch):
    problem, options = unit_problem(functools.partial(logged, tmp_path / "calls", 0)), {"population": 10}
    stopped = raydhh.minimize(
        problem, strategy, evaluations=120, **options, output=tmp_path / "out", callback=lambda r: r.evaluations > 60
    )
    (tmp_path / "out/checkpoint.parquet").unlink()
    monkeypatch.setattr("raydhh.controller.search.derive", lambda *name: hash(name[1:2]) % 2**32 + 1)
    result, calls = raydhh.resume(tmp_path / "out"), lines_of(tmp_path / "calls")
    assert len(calls) == len(set(calls)) == result.evaluations == 120 and stopped.evaluations > 60
    assert sorted(pq.read_table(tmp_path / "out/journal")["(evaluation)"].to_pylist()) == list(range(120))
    assert moocore.is_nondominated(np.vstack([result.F, stopped.F]), keep_weakly=True)[: len(result.F)].all()


@pytest.mark.parametrize(("strategy", "budget"), [("auto", 80), (AUTO_WITHOUT_MODELS, 6000)], ids=["models", "none"])
@pytest.mark.parametrize("goals", [None, {"f1": (0.2, 0.3), "f2": (0.5, 0.6)}], ids=["plain", "goals"])
def test_the_history_follows_the_front(strategy, budget, goals):
    problem, seen = raydhh.get_problem("zdt1", n_var=5), []
    result = raydhh.minimize(problem, strategy, evaluations=budget, goals=goals, callback=seen.append)
    volumes = [moocore.hypervolume(scale_to(one.F, np.array([problem.ideal, problem.nadir])), ref=1.1) for one in seen]
    assert result.history["hypervolume"].to_pylist() == pytest.approx(volumes)
    assert min(np.diff(volumes)) > -0.003 and volumes[-1] - volumes[-2] < 0.01


def test_the_archive_stays_bounded_and_loses_little():
    rng, archive = np.random.default_rng(0), Archive(population(np.empty((0, 3))), 50, None)
    F = np.abs(rng.normal(size=(20_000, 3)))
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    for batch in np.split(F, 200):
        archive.add(population(batch))
        assert len(archive.points) <= archive.room
    whole = Archive(population(np.empty((0, 3))), 50, None)
    whole.room = len(F)
    whole.add(population(F[:4000]))
    ours, unbounded = (moocore.hypervolume(one.front(is_final=True).F, ref=1.1) for one in (archive, whole))
    assert len(archive.front()) == 50 and ours > 0.995 * unbounded
