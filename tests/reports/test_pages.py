"""Reports in a real browser."""

import shutil

import pytest
from functions import curved
from helpers import unit_problem
from playwright.sync_api import sync_playwright

import raydhh

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [
    pytest.mark.services,
    pytest.mark.skipif(not BROWSER, reason="needs Chromium"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed"),
]
NAME, SCRIPT = "<b>cost</b>", "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    # No name resolves, so the browser's own services stay off the network too.
    flags = ["--enable-unsafe-swiftshader", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture
def opened(browser):
    page, complaints = browser.new_page(), []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: complaints.append(dialog.message))
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or complaints.append(request.url)
    )

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert complaints == []


def drawn(page):
    """How many plots are shown. Each must have marks in it."""
    marks = ".point, .js-line, path.box, .gl-container canvas"
    page.wait_for_function(
        f"[...document.querySelectorAll('.plot')].every(p => !p.offsetParent || p.querySelector('{marks}'))"
    )
    return page.locator(".plot:visible").count()


def test_a_run_shows_names_as_text_and_variables_on_hover(opened, tmp_path):
    def function(x):
        if x["t"] > 0.9:
            raise ValueError(SCRIPT)
        return [x["t"], (1 - x["t"]) ** 2]

    variables = {"t": raydhh.Real(0, 1), "alloy": raydhh.Choice([SCRIPT])}
    problem = raydhh.Problem(function, variables=variables, objectives=[NAME, "$x$"], name=SCRIPT)
    raydhh.minimize(problem, "hrise-r", evaluations=400, population=10, output=tmp_path)
    page = opened(tmp_path)
    assert drawn(page) == 3 and SCRIPT in page.inner_text("h1") and not page.locator("img").count()
    assert page.locator(".xtitle").first.text_content() == f"{NAME} (min)"
    page.locator(".point").nth(4).hover(force=True)
    hover = page.locator(".hovertext").text_content()
    assert f"alloy: {SCRIPT}" in hover and f"{NAME}: 0." in hover
    assert f"ValueError: {SCRIPT}" in page.inner_text("section:last-of-type")


@pytest.mark.parametrize(
    "problem", ["vc1", "wr1", unit_problem(lambda x: (curved(x), [1.0]), constraints=1)], ids=["3", "5", "infeasible"]
)
def test_every_kind_of_front_is_drawn(problem, opened, tmp_path):
    raydhh.minimize(problem, evaluations=1000, population=20, output=tmp_path)
    assert drawn(opened(tmp_path)) == 3


def test_a_study(opened, tmp_path):
    design = {
        "strategies": ["auto", {"name": "nsga2", "label": NAME}],
        "problems": ["zdt1", "vc1"],
        "trials": 3,
        "evaluations": 500,
    }
    raydhh.run_study(design, tmp_path, backend="local")
    page = opened(tmp_path)
    assert (
        drawn(page) == 5
        and NAME
        in page.locator(".annotation-text").all_text_contents()[1]
        + page.locator(".annotation-text").first.text_content()
    )
    page.select_option("[name=problem]", label="vc1")
    page.select_option("[name=indicator]", label="epsilon")
    assert drawn(page) == 5 and page.locator("h2:visible").all_text_contents()[:2] == [
        "Ranking over all problems: epsilon",
        "vc1: epsilon",
    ]


def test_a_sequence_search(opened, tmp_path):
    sizes = {"ants": 7, "iterations": 1, "runs": 1, "length": 3, "generations": 2, "population": 10, "fresh_runs": 2}
    preferences = raydhh.Preferences.synthetic({f"f{n}": 1.0 for n in range(1, 6)}, 1)
    raydhh.search_sequence(raydhh.get_problem("dtlz2", n_obj=5), preferences, backend="local", output=tmp_path, **sizes)
    page = opened(tmp_path)
    assert drawn(page) == 3 and "synthetic" in page.inner_text(".facts")
