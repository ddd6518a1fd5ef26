"""Pages and messages speak of the question as it was stated: limits, targets, formulas, the baseline, any variable."""

import moocore
import numpy as np
import pytest
from test_run_report import chosen, downloaded, ready, rows_of

import raydhh
from raydhh.cli import app
from raydhh.reports.summaries import run_summary
from raydhh.storage.manifest import read_run_manifest

BASELINE = {"width": 9, "cooling": "air", "pump": "P1", "mix": {"resin": 30, "wax": 70}}


def simulate(x):
    if x["width"] == 1.5:
        raise ValueError("no mesh")
    flow = sum(x.get("flows", [0]))
    return {"colour": 560 + 8 * x["width"] + flow, "margin": 40 + x["mix"]["resin"] / 2, "offset": flow * 4 - 4}


def stated(**changes):
    variables = {
        "width": raydhh.Real(1, 10),
        "cooling": raydhh.Choice(["air", "water"]),
        "flows": raydhh.Real(0, 2, size=2, when={"cooling": "water"}),
        "pump": raydhh.Catalogue([{"name": f"P{number}", "price": 1 + number} for number in range(50)]),
        "mix": raydhh.Fractions(["resin", "wax"], total=100),
    }
    question = {
        "formulas": {"mass": "2 * width", "merit": "margin / mass"},
        "objectives": {"colour": 600, "mass": "min"},
        "constraints": {"margin": ">= 60", "offset": (-5, 5), "mass": ">= 3"},
    }
    return raydhh.Problem(simulate, variables=variables, **question | changes)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return raydhh.minimize(stated(), "nsga2", evaluations=200, population=20, output=tmp_path_factory.mktemp("run"))


def summary_of(result):
    return "\n".join(run_summary(result, read_run_manifest(result.folder)))


def test_the_summary_and_the_choice_name_targets_and_limits(result, capsys):
    best, colours = result.choose(), result.front["colour"].to_numpy()
    assert f"colour (target 600): {colours.min():.6g} to {colours.max():.6g}" in summary_of(result)
    assert f"Limits   margin {best['margin']:.6g}, at least 60; offset" in summary_of(result)
    app(["choose", str(result.folder), "--goal", "colour=5:20"], standalone_mode=False)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    best = result.choose(goals={"colour": (5, 20)})
    assert f"margin {best['margin']:.6g} at least 60" in lines
    assert f"colour's distance from 600 {abs(best['colour'] - 600):.6g} goal 5 acceptable 20 met" in lines


@pytest.mark.filterwarnings("ignore")
def test_a_run_without_a_feasible_design_says_which_limit_is_missed(tmp_path):
    result = raydhh.minimize(
        stated(constraints={"margin": ">= 95"}), "nsga2", evaluations=20, population=5, output=tmp_path
    )
    missed = f"margin {result.front['margin'][0].as_py():.6g}, at least 95"
    assert f"Missed   {missed}" in summary_of(result) and missed in (tmp_path / "report.html").read_text()


def test_a_notebook_shows_values_and_not_distances(result):
    figure, colours = result.plot(), result.front["colour"].to_pylist()
    assert list(figure.data[0].x) == colours and figure.layout.shapes[0].x0 == 600
    assert figure.layout.yaxis.title.text == "mass (min, at least 3)" and ", at least 60" in figure.data[0].hovertext[0]
    assert f">{max(colours):.4g}</text>" in result._repr_html_() and "margin (at least 60)" in result._repr_html_()


@pytest.mark.services
def test_the_page_judges_and_chooses_as_python_does(result, opened):
    page, rows = ready(opened(result.folder)), result.front.to_pylist()
    assert downloaded(page) == (result.folder / "front.csv").read_bytes() and rows[chosen(page)] == result.choose()
    page.get_by_label("Weight of colour").fill("4")
    assert rows[chosen(page)] == result.choose(weights={"colour": 4}) != result.choose()
    page.get_by_label("Goal of colour").fill("12")
    page.get_by_label("Acceptable value of colour").fill("20")
    assert rows[chosen(page)] == eval(page.inner_text("#call")) and "goal met" in page.inner_text("#design")
    assert "at least 60" in page.inner_text("#design") and "violated" not in page.inner_text("#design")
    page.get_by_label("select beyond the front").check()
    shown = rows_of(downloaded(page))
    colour, mass, margin, offset = np.array(
        [[row[name] for row in shown] for name in ("colour", "mass", "margin", "offset")], float
    )
    feasible, status = (margin >= 60) & (abs(offset) <= 5), np.array([row["(status)"] for row in shown])
    best = moocore.is_nondominated(np.column_stack([abs(colour - 600), mass])[feasible], keep_weakly=True)
    assert len(shown) == 200 and (status != "infeasible").tolist() == feasible.tolist() and not feasible.all()
    assert (status[feasible] != "dominated").tolist() == best.tolist()
    assert all((row["flows[1]"] == "") == (row["cooling"] == "air") for row in shown)
    limits = page.locator("section", has_text="Which constraints bind").locator("tr").all_inner_texts()
    tightest = f"{min(result.front['margin'].to_pylist()):.6g}"
    assert any("at least 60" in line and tightest in line for line in limits)
    assert any("from -5 to 5" in line for line in limits)


@pytest.mark.services
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("change", "words", "row"),
    [
        ({}, "colour 632, target 600; mass 18, at least 3 (infeasible: margin 55, at least 60)", "Baseline infeasible"),
        ({"width": 1.5}, "failed: ValueError: no mesh", "Baseline failed"),
        ({"width": 5, "mix": {"resin": 50, "wax": 50}}, "colour 600, target 600; mass 10", "(baseline)"),
    ],
)
def test_the_baseline_is_always_shown(change, words, row, opened, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("raydhh.reports.designs._MOST_OTHERS", 30)
    result = raydhh.minimize(
        stated(baseline=BASELINE | change), "nsga2", evaluations=100, population=10, output=tmp_path
    )
    page = ready(opened(tmp_path))
    app(["choose", str(tmp_path)], standalone_mode=False)
    texts = [page.inner_text("body"), summary_of(result), capsys.readouterr().out, result._repr_html_()]
    assert all(words in text for text in texts) and "shows a sample" in texts[0]
    assert page.inner_text("#table").count(row) == 1 and "baseline" in page.inner_text("#design").lower()
    assert (result.plot().data[-1].name == "baseline") == ("failed" not in row)
    assert downloaded(page) == (tmp_path / "front.csv").read_bytes()
