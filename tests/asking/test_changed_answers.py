"""Answers that are completed, corrected or withdrawn, and designs that were built otherwise than asked."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import slow

import raydhh
from raydhh.reports.designs import designs_of
from raydhh.running.recorder import Recorder

pytestmark = pytest.mark.filterwarnings("error")
OTHERS = ["auto", "spea2", "sms-emoa", "nsga3"]
LINE = {"variables": {"a": raydhh.Real(0, 1)}, "objectives": ["cost", "decay"]}


def right(x):
    return {"cost": 1 + x["a"], "decay": 2 - x["a"]}


def started(folder=None, strategy="nsga2", evaluations=30, **changes):
    problem = raydhh.Problem(**LINE | changes)
    return raydhh.Optimizer(problem, strategy, evaluations=evaluations, population=10, output=folder)


def with_a_slip(optimizer):
    slipped, *others = optimizer.ask(10)
    optimizer.tell(slipped, {name: value / 10 for name, value in right(slipped).items()} | {"note": "slip"})
    for x in others:
        optimizer.tell(x, right(x))
    assert len(optimizer.result().F) == 1
    return slipped


def journal_of(folder, *columns):
    return [tuple(row.values()) for row in pq.read_table(folder / "journal").select(columns).to_pylist()]


@pytest.mark.parametrize(
    ("strategy", "in_folder"), [("nsga2", False), ("nsga2", True), *(slow(name, True) for name in OTHERS)]
)
def test_a_corrected_answer_leaves_no_trace_of_the_slip(strategy, in_folder, tmp_path):
    optimizer = started(tmp_path if in_folder else None, strategy)
    slipped, waiting = with_a_slip(optimizer), optimizer.ask(2)
    with pytest.raises(raydhh.InputError, match=r"has an answer already \(cost = 0\.1.*`correct`.*`withdraw`"):
        optimizer.tell(slipped, right(slipped))
    optimizer.correct(slipped, right(slipped) | {"note": "mended"})
    optimizer = raydhh.Optimizer.open(tmp_path) if in_folder else optimizer
    result = optimizer.result()
    assert len(result.F) == result.evaluations == sum(result.trace["cost"].to_pylist()) == 10
    assert np.allclose(result.F.sum(axis=1), 3) and set(result.front["note"].to_pylist()) == {"mended", None}
    assert result.history["hypervolume"].to_pylist() == sorted(result.history["hypervolume"].to_pylist())
    assert optimizer.pending == waiting
    later = raydhh.Optimizer(raydhh.Problem(**LINE), "nsga2", population=10, initial=result)
    assert np.allclose(later.result().F.sum(axis=1), 3) and len(later.result().F) == 10
    while designs := optimizer.pending or optimizer.ask(5):
        for x in designs:
            optimizer.tell(x, right(x))
    assert optimizer.result().status == "finished" and np.allclose(optimizer.result().F.sum(axis=1), 3)


def test_the_journal_keeps_the_old_values_and_nothing_else_sees_them(tmp_path):
    optimizer = started(folder := tmp_path / "run")
    first, second, third, _ = optimizer.ask(4)
    optimizer.tell(first, {"cost": 1, "decay": None})
    optimizer.tell(first, {"decay": 0.2})
    optimizer.correct(first, {"decay": 2})
    optimizer.tell(second, [0, 0])
    optimizer.withdraw(second)
    optimizer.withdraw(third)
    rows = journal_of(folder, "(evaluation)", "(superseded)", "cost", "decay")
    assert [row[:2] for row in rows] == [
        (0, "completed"),
        (0, "corrected"),
        (1, "withdrawn"),
        (2, "withdrawn"),
        (0, None),
    ]
    assert [row[2:] for row in rows[1:3]] == [(1, 0.2), (0, 0)] and rows[-1][2:] == (1, 2)
    result = raydhh.load(folder)
    assert (result.F.tolist(), result.evaluations, result.failures) == ([[1, 2]], 1, 0)
    assert len(designs_of(result, folder).groups) == 1
    table = pq.read_table(folder / "journal")
    table.to_pandas().to_csv(folder / "journal.csv")
    for initial in (folder, *(folder / "journal").iterdir(), table, table.to_pandas(), folder / "journal.csv"):
        assert raydhh.Optimizer(raydhh.Problem(**LINE), "nsga2", initial=initial).result().F.tolist() == [[1, 2]]


def test_a_withdrawal_frees_its_place_but_not_its_id(tmp_path):
    optimizer = started(tmp_path, evaluations=4)
    designs = optimizer.ask(4)
    for x in designs:
        optimizer.tell(x, right(x))
    assert optimizer.result().status == "finished"
    optimizer.withdraw(designs[3])
    assert (raydhh.load(tmp_path).status, raydhh.load(tmp_path).evaluations) == ("waiting", 3)
    optimizer.withdraw(*optimizer.ask(9))
    optimizer.tell(designs[3], [1, 1])
    assert journal_of(tmp_path, "(evaluation)", "(superseded)")[-1] == (5, None)
    assert raydhh.load(tmp_path).status == "finished" and sum(raydhh.load(tmp_path).trace["cost"].to_pylist()) == 4


class Killed(BaseException):
    pass


@pytest.mark.parametrize("step", ["raydhh.storage.journal.Journal._delete", f"{Recorder.__module__}.Recorder.save"])
@pytest.mark.parametrize("change", ["correct", "withdraw"])
def test_a_kill_after_the_journal_is_written_loses_no_change(step, change, tmp_path, monkeypatch):
    def killed(self, what):
        if what:
            raise Killed

    optimizer = started(tmp_path)
    slipped = with_a_slip(optimizer)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(step, killed)
        optimizer.correct(slipped, right(slipped)) if change == "correct" else optimizer.withdraw(slipped)
    raydhh.load(tmp_path)  # which must not speak of a loss
    result = raydhh.Optimizer.open(tmp_path).result()
    assert len(result.F) == result.evaluations == (10 if change == "correct" else 9)
    assert raydhh.load(tmp_path).front.equals(result.front) and len(journal_of(tmp_path, "cost")) == len(result.F) + 1


def test_another_process_sees_a_correction(tmp_path):
    first = started(tmp_path)
    slipped = with_a_slip(first)
    raydhh.Optimizer.open(tmp_path).correct({"a": round(slipped["a"], 6)}, right(slipped))
    assert len(first.result().F) == 10 and slipped["a"] in first.result().X


@pytest.mark.parametrize("rest", [{"cost": 3.5, "decay": 0.2}, {"decay": 0.2}, [None, 0.2]])
def test_an_answer_is_completed_later_at_no_charge(rest, tmp_path):
    optimizer = started(tmp_path)
    (design,) = optimizer.ask()
    optimizer.tell(design, {"cost": 3.5, "decay": None, "batch": 7})
    assert optimizer.result().failed["(cause)"].to_pylist() == ["'decay' is not known yet"] and not optimizer.pending
    with pytest.raises(raydhh.InputError, match=r"'cost' was told as 3\.5 .* not 3\.6.*`correct`"):
        optimizer.tell(design, {"cost": 3.6, "decay": 0.2})
    raydhh.Optimizer.open(tmp_path).tell(design, rest)
    result = optimizer.result()
    assert result.front.to_pylist() == [design | {"cost": 3.5, "decay": 0.2, "batch": 7}]
    assert (result.evaluations, result.failures) == (1, 0)


def test_only_what_is_not_known_yet_teaches_the_models(tmp_path):
    optimizer = started(tmp_path)
    waits, diverged, given_up = optimizer.ask(3)
    for design, decay in ((waits, None), (diverged, np.nan), (given_up, None)):
        optimizer.tell(design, {"cost": 3.5, "decay": decay})
    optimizer.tell(given_up, None)
    for run in (optimizer._run, raydhh.Optimizer.open(tmp_path)._run):
        points = run.search.partly_known.points
        assert points.X.tolist() == [[waits["a"]]] and points.F[0, 0] == 3.5


def test_formulas_and_limits_follow_a_changed_answer():
    formulas = {"merit": "cost / decay", "mass": "2 * a"}
    optimizer = started(objectives=["merit", "mass"], formulas=formulas, constraints={"decay": ">= 1"})
    (design,) = optimizer.ask()
    optimizer.tell(design, {"cost": 6, "decay": None})
    optimizer.tell(design, {"decay": 0.5})
    assert not optimizer.result().feasible and optimizer.result().front["merit"].to_pylist() == [12]
    optimizer.correct(design, {"decay": 2})
    assert optimizer.result().feasible and optimizer.result().front["merit"].to_pylist() == [3]


def test_under_noise_an_answer_can_be_named_and_else_the_last_is_meant():
    optimizer, design = started(noisy=True), {"a": 0.5}
    for cost in (1, 20, 3, 40):
        optimizer.tell(design, [cost, 1])
    optimizer.correct(design, {"cost": 2}, instead_of={"cost": 20})
    with pytest.warns(match="has 4 answers .* the last is taken"):
        optimizer.withdraw(design)
    with pytest.raises(raydhh.InputError, match=r"never told .*cost = 1, decay = 1; cost = 2"):
        optimizer.withdraw(design, [9, 1])
    optimizer.tell(design, [6, None])
    optimizer.tell(design, [4, 1])  # a replicate, since it does not fit that
    optimizer.tell(design, {"decay": 1})
    (row,) = optimizer.result().front.to_pylist()
    assert (row["cost"], row["(count)"]) == (pytest.approx(3.2), 5)


@pytest.mark.parametrize("which", [0, -1], ids=["of the search", "of a finalist"])
def test_a_noisy_run_that_is_over_can_be_corrected(which):
    optimizer, rng, told = started(noisy=True, evaluations=40), np.random.default_rng(1), []
    while designs := optimizer.ask(2):
        for x in designs:
            told.append((x, {name: value + rng.normal(0, 0.01) for name, value in right(x).items()}))
            optimizer.tell(*told[-1])
    before, (design, answer) = optimizer.result(), told[which]
    optimizer.correct(design, {"cost": answer["cost"] - 0.001}, instead_of=answer)
    after = optimizer.result()
    assert after.status == "finished" and np.allclose(after.F.sum(axis=1), 3, atol=0.1)
    if which:
        assert after.X.tolist() == before.X.tolist() and after.front["(count)"].equals(before.front["(count)"])
        assert after.F.sum() < before.F.sum()


def test_what_was_built_takes_the_place_of_what_was_asked(tmp_path):
    optimizer = started(tmp_path)
    first, second, third = optimizer.ask(3)
    optimizer.tell({"a": 0.25}, {"cost": 1, "decay": None}, instead_of=first)
    optimizer.tell({"a": 0.25}, {"decay": 2})
    with pytest.raises(raydhh.InputError, match="declare the problem noisy"):
        optimizer.tell({"a": 0.25}, [1, 3], instead_of=second)
    optimizer.tell({"a": 0.25}, [1, 2], instead_of=second)
    with pytest.raises(raydhh.InputError, match="instead_of must be one of the designs that wait"):
        optimizer.tell({"a": 0.75}, [1, 2], instead_of=second)
    assert optimizer.pending == [third] and optimizer.result().X.tolist() == [[0.25]]
    optimizer.tell(first, [0, 3])  # it was never built before
    assert journal_of(tmp_path, "a", "(asked)")[1:3] == [(0.25, [first["a"]]), (0.25, [second["a"]])]
    assert raydhh.Optimizer.open(tmp_path).result().evaluations == 3


def test_a_value_a_hair_beyond_its_bound_is_taken_with_a_note():
    optimizer = started()
    with pytest.warns(match="within 1 % of the range"):
        optimizer.tell({"a": 1.004}, [1, 2])
    with pytest.raises(raydhh.InputError, match="outside its bounds"):
        optimizer.tell({"a": -0.02}, [1, 2])
    assert optimizer.result().X.tolist() == [[1]]


def test_only_what_the_run_was_told_can_be_changed():
    optimizer = raydhh.Optimizer(raydhh.Problem(**LINE), "nsga2", initial=[{"a": 0.5, "cost": 1, "decay": 1}])
    (waiting,) = optimizer.ask()
    for design, cause in (
        ({"a": 0.5}, "came with `initial`"),
        ({"a": 0.125}, "neither asked"),
        (waiting, "use `tell`"),
    ):
        with pytest.raises(raydhh.InputError, match=cause):
            optimizer.correct(design, [2, 2])
