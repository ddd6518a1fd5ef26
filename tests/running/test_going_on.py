"""What a run keeps when it is interrupted, and what it says when it goes on."""

import contextlib
import signal
import warnings

import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import unit_problem

import raydhh
from raydhh.api import open_folder
from raydhh.running.arguments import ResumeArguments

pytestmark = pytest.mark.filterwarnings("ignore")


def interrupted(folder, at, failing=(), swallows=False):
    calls = []

    def function(x):
        calls.append(x)
        if len(calls) == at:
            with contextlib.suppress(*[KeyboardInterrupt] * swallows):
                signal.raise_signal(signal.SIGINT)
        if len(calls) in failing:
            raise ValueError(f"call {len(calls)}")
        return curved(x)

    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(unit_problem(function), "nsga2", evaluations=100, population=20, output=folder)
    return calls


@pytest.mark.parametrize(("at", "failing", "swallows"), [(9, (), False), (78, (75,), False), (78, (), True)])
def test_ctrl_c_without_workers_keeps_every_finished_answer(at, failing, swallows, tmp_path):
    calls = interrupted(tmp_path, at, failing, swallows)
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


@pytest.mark.parametrize("noisy", [False, True])
def test_a_resume_that_is_interrupted_at_once_leaves_the_tables_whole(noisy, tmp_path):
    calls, before = [], None

    def function(x):
        calls.append(x)
        if before and len(calls) == before.evaluations + 2:
            raise KeyboardInterrupt
        return curved(x)

    sizes = {"evaluations": 100, "population": 20, "callback": lambda run: run.evaluations >= 40}
    before = raydhh.minimize(unit_problem(function, noisy=noisy), "nsga2", output=tmp_path, **sizes)
    with pytest.raises(KeyboardInterrupt):
        raydhh.resume(tmp_path, allow_changed_code=True)
    after = raydhh.load(tmp_path)
    assert after.evaluations == before.evaluations + 1 and len(after.F)
    assert after.trace.equals(before.trace) and after.history.equals(before.history)
