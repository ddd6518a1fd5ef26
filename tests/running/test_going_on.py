"""What a run keeps when it is interrupted, and what it says when it goes on."""

import warnings

import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import unit_problem

import raydhh
from raydhh.api import open_folder
from raydhh.running.arguments import ResumeArguments

pytestmark = pytest.mark.filterwarnings("ignore")


def interrupted(folder, at, failing=()):
    calls = []

    def function(x):
        calls.append(x)
        if len(calls) == at:
            raise KeyboardInterrupt
        if len(calls) in failing:
            raise ValueError(f"call {len(calls)}")
        return curved(x)

    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(unit_problem(function), "nsga2", evaluations=100, population=20, output=folder)
    return calls


@pytest.mark.parametrize("failing", [(), (7,)])
@pytest.mark.parametrize("at", [9, 78])
def test_ctrl_c_without_workers_keeps_every_finished_answer(at, failing, tmp_path):
    calls = interrupted(tmp_path, at, failing)
    assert len(pq.read_table(tmp_path / "journal")) == at - 1
    assert raydhh.resume(tmp_path, allow_changed_code=True).evaluations == 100 and len(calls) == 101


def test_progress_goes_on_from_what_is_done_and_old_failures_are_no_news(tmp_path):
    interrupted(tmp_path, 78, failing=(3, 70))
    done, shown = len(pq.read_table(tmp_path / "journal")), []
    open_folder(tmp_path).resume(ResumeArguments(tmp_path, allow_changed_code=True), shown.append)
    counts = [progress.evaluations for progress in shown]
    assert counts[0] == done and counts == sorted(counts) and counts[-1] == 100
    assert {(progress.failures, progress.first_cause) for progress in shown} == {(2, None)}


@pytest.mark.parametrize(("failing", "expected"), [((3,), []), ((3, 90), ["1 more evaluations failed", "call 90"])])
def test_a_resume_warns_of_new_failures_only(failing, expected, tmp_path):
    interrupted(tmp_path, 78, failing)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raydhh.resume(tmp_path, allow_changed_code=True)
    said = "".join(str(one.message) for one in caught)
    assert all(part in said for part in expected) and bool(said) == bool(expected)
