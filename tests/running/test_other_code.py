"""No design from other code is called feasible without a warning about its constraints."""

import os
import shutil
import warnings

import pytest

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*generations")

SMALL = {"strategy": "nsga2", "population": 4, "evaluations": 8}


def limited(function):
    return raydhh.Problem(function, bounds=[(0, 1)], objectives=2, constraints=["short"])


def at_least(limit):
    return limited(lambda x: ([x[0], 1 - x[0]], [limit - x[0]]))


def warned():
    return pytest.warns(UserWarning, match=r"constraints \('short'\) are used as they are.*called feasible")


def silently(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*used as they are")
        return call(*arguments, **options)


@pytest.mark.parametrize("start", [raydhh.minimize, raydhh.Optimizer])
@pytest.mark.parametrize("link", ["folder", "result", "result alone", "front.csv", "front.parquet"])
def test_a_tightened_limit_brings_a_warning_and_the_same_limit_none(link, start, tmp_path):
    result = raydhh.minimize(at_least(0.1), output=None if link == "result alone" else tmp_path, **SMALL)
    initial = result if "result" in link else tmp_path if link == "folder" else tmp_path / link
    silently(start, at_least(0.1), initial=initial, **SMALL)
    with warned():
        start(at_least(0.6), initial=initial, **SMALL)


@pytest.mark.parametrize("start", [raydhh.minimize, raydhh.Optimizer])
@pytest.mark.parametrize("in_folders", [False, True])
def test_the_warning_lasts_down_a_chain(start, in_folders, tmp_path):
    first = raydhh.minimize(at_least(0.1), **SMALL)
    with warned():
        second = start(at_least(0.6), initial=first, output=tmp_path if in_folders else None, **SMALL)
    second = tmp_path if in_folders else second if start is raydhh.minimize else second.result()
    with warned():
        third = raydhh.minimize(at_least(0.6), initial=second, **SMALL)
    with warned():
        raydhh.minimize(at_least(0.6), initial=third, **SMALL)
    silently(raydhh.minimize, at_least(0.6), initial=third.X, **SMALL)


def test_told_answers_are_taken_to_come_from_the_function_that_was_given():
    optimizer = raydhh.Optimizer(at_least(0.1), **SMALL)
    optimizer.tell([0.3], ([0.3, 0.7], [-0.2]))
    silently(raydhh.minimize, at_least(0.1), initial=optimizer.result(), **SMALL)
    with warned():
        raydhh.minimize(at_least(0.6), initial=optimizer.result(), **SMALL)


def test_opening_an_ask_and_tell_folder_with_other_code_warns(tmp_path):
    raydhh.Optimizer(at_least(0.1), output=tmp_path, **SMALL).tell([0.3], ([0.3, 0.7], [-0.2]))
    silently(raydhh.Optimizer.open, tmp_path, problem=at_least(0.1))
    with warned():
        raydhh.Optimizer.open(tmp_path, problem=at_least(0.6))


def test_a_resume_with_changed_code_warns_and_so_does_all_that_follows(tmp_path):
    raydhh.minimize(at_least(0.1), output=tmp_path, **SMALL)
    with warned():
        raydhh.resume(tmp_path, problem=at_least(0.6), allow_changed_code=True, evaluations=12)
    with warned():
        raydhh.resume(tmp_path, problem=at_least(0.6), evaluations=16)
    with warned():
        raydhh.minimize(at_least(0.6), initial=tmp_path, **SMALL)


def test_code_that_cannot_be_compared_brings_the_warning(tmp_path):
    result = raydhh.minimize(at_least(0.1), output=tmp_path / "run", **SMALL)
    with warned():
        raydhh.Optimizer(limited(None), initial=result, **SMALL)
    shutil.rmtree(result.folder)
    with warned(), pytest.warns(UserWarning, match="only its front"):
        raydhh.minimize(at_least(0.6), initial=result, **SMALL)


@pytest.mark.parametrize("kept_in", ["a file", "the environment"])
def test_a_limit_that_no_fingerprint_covers_brings_the_warning(kept_in, tmp_path, monkeypatch):
    file = tmp_path / "limit.txt"
    file.write_text("0.1")
    monkeypatch.setenv("LIMIT", "0.1")
    limit = (lambda: file.read_text()) if kept_in == "a file" else (lambda: os.getenv("LIMIT"))
    problem = limited(lambda x: ([x[0], 1 - x[0]], [float(limit()) - x[0]]))
    result = raydhh.minimize(problem, **SMALL)
    with warned():
        raydhh.minimize(problem, initial=result, **SMALL)


def test_what_the_function_changes_itself_is_no_other_code():
    calls = {"count": 0}

    def counted(x):
        dict.update(calls, count=calls["count"] + 1)
        return [x[0], 1 - x[0]], [0.1 - x[0]]

    silently(raydhh.minimize, limited(counted), initial=raydhh.minimize(limited(counted), **SMALL), **SMALL)
