"""The report of a run in a real browser: filtering, choosing and downloading."""

import csv
import html
import io

import numpy as np
import pytest
from functions import curved
from helpers import unit_problem
from made_results import FRONTS, made_result, sphere

import raydhh
from raydhh.api import open_folder
from raydhh.storage.csv_export import to_csv

pytestmark = [pytest.mark.services, pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:.*nothing feas")]
NAME, SCRIPT, FORMULA = "<b>cost</b>", "</script><img src=x onerror=alert(1)>", "=1+1"
SHAPES = {
    "2": {"F": FRONTS["convex"] * [1e-6, -3e4], "objectives": {"a": "min", "b": "max"}},
    "3": {"F": sphere(100, 3)},
    "10": {"F": sphere(100, 10)},
    "one point": {"F": [[1, 2]]},
    "nothing feasible": {"F": FRONTS["concave"], "G": np.ones((201, 1))},
    "10,000 points": {"F": sphere(10_000, 3)},
    "1,000 variables": {"F": sphere(100, 2), "n_var": 1000},
}


@pytest.fixture
def report_of(opened, tmp_path):
    def show(**front):
        result = made_result(**front, folder=tmp_path)
        open_folder(tmp_path).write_report()
        return result, ready(opened(tmp_path))

    return show


def ready(page):
    page.locator("#chosen:not(:empty)").wait_for()
    return page


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return download.value.path().read_bytes()


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))


def chosen(page):
    return int(page.inner_text("#chosen").split()[1]) - 1


def limit(page, name, low, high):
    page.locator("#controls select").select_option(label=name)
    for end, value in enumerate((low, high)):
        page.locator("#limits input[type=number]").nth(end).fill(str(value))


def drag(page, area, start, end):
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + start[0] * box["width"], box["y"] + start[1] * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + end[0] * box["width"], box["y"] + end[1] * box["height"], steps=3)
    page.mouse.up()


@pytest.mark.parametrize("shape", SHAPES)
def test_filter_choose_and_download(shape, report_of, tmp_path):
    result, page = report_of(**SHAPES[shape])
    assert (tmp_path / "report.html").stat().st_size < 2e6
    rows, first = result.front.to_pylist(), result._layout.objectives[0]
    assert rows[chosen(page)] == result.choose() and downloaded(page) == to_csv(result.front)
    for weight in (0.2, 3.7):
        page.get_by_label(f"Weight of {first}", exact=True).fill(str(weight))
        assert rows[chosen(page)] == result.choose(weights={first: weight})
    limit(page, "x1", 0, 0.3)
    within = result.X[:, 0] <= 0.3
    assert within[chosen(page)] and downloaded(page) == to_csv(result.front.filter(within))


def test_goals_choose_as_in_python_and_a_wrong_one_is_not_used(report_of):
    result, page = report_of(F=sphere(300, 3) * [1, -1, 1], objectives={"a": "min", "b": "max", "c": "min"})
    rows, goals = result.front.to_pylist(), {}
    for name, pair in {"a": (0.2, 0.5), "b": (-0.4, -0.6), "c": (0.1, 0.9)}.items():
        goals[name] = pair
        page.get_by_label(f"Goal of {name}").fill(str(pair[0]))
        page.get_by_label(f"Acceptable value of {name}").fill(str(pair[1]))
        assert rows[chosen(page)] == result.choose(goals=goals) == eval(page.inner_text("#call"))
    page.get_by_label("Acceptable value of c").fill("0")
    del goals["c"]
    assert "must be above the goal" in page.inner_text("#wishes") and rows[chosen(page)] == result.choose(goals=goals)


def test_dragging_limits_every_view_and_the_table_sorts_and_picks(report_of):
    result, page = report_of(F=FRONTS["straight"])
    drag(page, page.locator("#scatters .layers").first, (0.35, 0.05), (0.7, 0.8))
    selection = rows_of(downloaded(page))
    values = np.array([float(row["f1"]) for row in selection])
    assert 20 < len(values) < 150 and page.inner_text("#selected") == f"{len(values)} of 201 selected"
    np.testing.assert_array_equal(values, [f for f in result.F[:, 0] if values.min() <= f <= values.max()])
    for _ in range(2):
        page.locator("#table th button", has_text="f1").click()
    page.locator("#table tbody tr").first.click()
    last = result.F[:, 0].tolist().index(values.max())
    assert page.inner_text("#design-title") == f"Design {last + 1}, front"
    page.click("#clear-limits")
    assert page.inner_text("#selected") == "201 of 201 selected"


@pytest.fixture(scope="module")
def hostile_run(tmp_path_factory):
    def function(x):
        if x["t"] > 0.9:
            raise ValueError(SCRIPT)
        return {NAME: x["t"], FORMULA: (1 - x["t"]) ** 2 + x["u"], "least": 0.2 - x["t"], SCRIPT: FORMULA, "slack": -1}

    variables = {"t": raydhh.Real(0, 1), "u": raydhh.Real(0, 1), "alloy": raydhh.Choice([SCRIPT, "@x"])}
    names = {"objectives": [NAME, FORMULA], "constraints": ["least", "slack"]}
    problem, folder = (
        raydhh.Problem(function, variables=variables, name=SCRIPT, **names),
        tmp_path_factory.mktemp("run"),
    )
    return raydhh.minimize(
        problem, raydhh.get_strategy("auto", model=False), evaluations=900, population=20, output=folder
    )


def test_names_and_outputs_stay_text_and_every_evaluation_is_there(hostile_run, opened):
    page = ready(opened(hostile_run.folder))
    assert SCRIPT in page.inner_text("h1") and not page.locator("img").count()
    assert all(text in page.inner_text("#design") for text in (SCRIPT, NAME, FORMULA))
    assert f"ValueError: {SCRIPT}" in page.inner_text("section:last-of-type")
    data = downloaded(page)
    assert data == (hostile_run.folder / "front.csv").read_bytes() and rows_of(data)[0][SCRIPT] == f"'{FORMULA}"
    assert all(group in page.inner_text("#groups") for group in ("front", "dominated", "infeasible", "failed"))
    least, slack = page.locator("section", has_text="Which constraints bind").locator("tr").all_inner_texts()[1:]
    assert "binds in" in least and "does not bind" in slack
    assert "The run " in page.inner_text(".lead") and "random" in page.text_content("#shares")


def test_a_narrow_window_needs_no_sideways_scrolling(hostile_run, opened):
    page = opened(hostile_run.folder)
    page.set_viewport_size({"width": 380, "height": 700})
    ready(page).wait_for_function("document.documentElement.scrollWidth <= 380", timeout=5000)
    assert page.locator("#download").is_visible()


def test_in_a_sandboxed_frame_as_mlflows_the_selection_can_be_copied(hostile_run, opened, tmp_path):
    report = html.escape((hostile_run.folder / "report.html").read_text())
    frame = f'<iframe sandbox=allow-scripts style="width:100%;height:95vh" srcdoc="{report}"></iframe>'
    (tmp_path / "report.html").write_text(f"<meta charset=utf-8>{frame}")
    inner = ready(opened(tmp_path).frame_locator("iframe"))
    inner.locator("#download").click()
    expected = (hostile_run.folder / "front.csv").read_text(encoding="utf-8-sig")
    assert inner.locator("#export-text").input_value() == expected


@pytest.mark.parametrize("strategy", ["auto", "hrise-r"])
def test_runs_of_every_sort_are_shown(strategy, opened, tmp_path):
    problem = unit_problem(lambda x: (curved(x) + np.random.normal(0, 0.01), [x[1] - 0.9]), constraints=1, noisy=True)
    result = raydhh.minimize(problem, strategy, evaluations=100, population=10, output=tmp_path)
    page = ready(opened(tmp_path))
    assert downloaded(page) == to_csv(result.front) and page.locator("#hypervolume canvas, #shares canvas").count() >= 2


def test_a_result_shows_itself_in_a_notebook(hostile_run, opened, tmp_path):
    (tmp_path / "report.html").write_text(hostile_run._repr_html_())
    page = opened(tmp_path)
    assert page.locator("circle").count() == len(hostile_run.F) and not page.locator("img, b b").count()
    assert f"{hostile_run.choose()[NAME]:.6g}" in page.locator("tr").nth(1).inner_text()
    assert list(hostile_run.plot().data[0].x) == hostile_run.F[:, 0].tolist()


@pytest.mark.parametrize("F", [np.empty((0, 2)), [[1.0]], sphere(9, 3), sphere(9, 10)], ids=["none", "1", "3", "10"])
def test_any_front_has_a_summary_and_a_figure(F):
    result = made_result(F)
    assert result._repr_html_().count("<polyline") == len(F) and bool(result.plot().data) == bool(len(F))


def test_large_whole_numbers_keep_every_digit(opened, tmp_path):
    def function(x):
        return {"f1": x[0], "f2": 1 - x[0], "job": 2**62 + 1 + 2 * int(1000 * x[0]), "mark": "'=1"}

    problem = unit_problem(function, objectives=["f1", "f2"])
    result = raydhh.minimize(problem, "nsga2", evaluations=24, population=6, output=tmp_path)
    page = ready(opened(tmp_path))
    assert downloaded(page) == to_csv(result.front)
    assert all(str(result.choose()["job"]) in page.inner_text(part) for part in ("#design", "#table"))
