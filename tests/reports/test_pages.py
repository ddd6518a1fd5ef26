"""The reports of studies and sequence searches in a real browser."""

import pytest

import raydhh

pytestmark = pytest.mark.services
NAME = "<b>cost</b>"


def drawn(page):
    """How many plots are shown. Each must have marks in it."""
    marks = ".point, .js-line, path.box, .gl-container canvas"
    page.wait_for_function(
        f"[...document.querySelectorAll('.plot')].every(p => !p.offsetParent || p.querySelector('{marks}'))"
    )
    return page.locator(".plot:visible").count()


@pytest.mark.slow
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
