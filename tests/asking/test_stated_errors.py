"""Answers that are a mean with its standard error."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import slow

import raydhh

pytestmark = pytest.mark.filterwarnings("error")
PARTS = {"variables": {"heat": raydhh.Real(20, 120)}, "objectives": ["cost", "decay"], "noisy": True}
DESIGN = {"heat": 50}


def started(folder=None, initial=None, **changes):
    return raydhh.Optimizer(raydhh.Problem(**PARTS | changes), "nsga2", output=folder, initial=initial)


def shown(optimizer, name):
    (row,) = optimizer.result().front.to_pylist()
    return row[name], row[f"{name} (standard error)"], row["(count)"]


def test_they_reach_the_journal_and_the_front_and_weigh_by_their_precision(tmp_path):
    optimizer = started(tmp_path)
    optimizer.tell({"heat": 60}, [9, 99])
    optimizer.tell(DESIGN, {"cost": (1.0, 0.1), "decay": 48})
    assert shown(optimizer, "cost") == (1, pytest.approx(0.1), 1) and shown(optimizer, "decay") == (48, None, 1)
    optimizer = raydhh.Optimizer.open(tmp_path)
    optimizer.tell(DESIGN, {"cost": (2.0, 0.3), "decay": (50, None)})
    assert shown(optimizer, "cost") == pytest.approx((1.1, 0.3 / 10**0.5, 2))
    assert shown(optimizer, "decay") == pytest.approx((49, 1, 2))
    assert pq.read_table(tmp_path / "journal")["cost (standard error)"].to_pylist() == [None, 0.1, 0.3]
    optimizer.correct(DESIGN, {"decay": 52}, instead_of={"decay": 50})
    assert shown(optimizer, "cost") == pytest.approx((1.1, 0.3 / 10**0.5, 2))


def test_they_join_plain_replicates():
    optimizer = started(initial=[DESIGN | {"cost": 1, "decay": decay} for decay in (50, 52, 57)])
    error = np.std([50, 52, 57], ddof=1) / 3**0.5
    assert shown(optimizer, "decay") == pytest.approx((53, error, 3))
    optimizer.tell(DESIGN, {"cost": 1, "decay": (49, error)})
    assert shown(optimizer, "decay") == pytest.approx((51, error / 2**0.5, 4))
    optimizer.tell(DESIGN, {"cost": 1, "decay": (40, 0)})
    assert shown(optimizer, "decay") == (40, 0, 5)


@pytest.mark.parametrize("answers", [1, 2])
def test_a_later_run_starts_from_them(answers, tmp_path):
    optimizer = started(tmp_path / "first")
    for cost, error in [(1.0, 0.1), (2.0, 0.3)][:answers]:
        optimizer.tell(DESIGN, {"cost": (cost, error), "decay": (48, 2)})
    started(tmp_path / "second", initial=tmp_path / "first")
    assert shown(raydhh.Optimizer.open(tmp_path / "second"), "cost") == pytest.approx(shown(optimizer, "cost"))


def test_a_formula_has_the_error_of_its_outputs():
    optimizer = started(objectives=["total", "mass"], formulas={"total": "cost + 2 * decay", "mass": "heat / 2"})
    optimizer.tell(DESIGN, {"cost": (1, 0.3), "decay": None})
    optimizer.tell(DESIGN, {"decay": (2, 0.2)})
    assert shown(optimizer, "total") == pytest.approx((5, 0.5, 1)) and shown(optimizer, "mass") == (25, 0, 1)


@pytest.mark.parametrize(
    ("noisy", "pair", "cause"),
    [(False, (1, 0.1), "not noisy; declare it"), (True, (1, -0.1), "from 0 to"), (True, (1, "a"), "must be a number")],
)
def test_one_that_cannot_be_used_is_refused(noisy, pair, cause):
    optimizer = started(noisy=noisy)
    with pytest.raises(raydhh.InputError, match=cause):
        optimizer.tell(DESIGN, {"cost": pair, "decay": 1})
    assert optimizer.result().evaluations == 0


def measured(x):
    return {"cost": (x["heat"], 0.5), "decay": (200 - x["heat"], 2.0)}


@pytest.mark.parametrize(("workers", "vectorized"), [(None, False), (None, True), slow(2, False)])
def test_a_noisy_function_may_give_them(workers, vectorized, tmp_path):
    problem = raydhh.Problem(measured, **PARTS, vectorized=vectorized)
    raydhh.minimize(problem, "nsga2", evaluations=40, population=8, workers=workers, backend="local", output=tmp_path)
    front = raydhh.resume(tmp_path, evaluations=48).front
    assert np.allclose(front["decay (standard error)"], 2 / np.sqrt(front["(count)"]))
    assert set(pq.read_table(tmp_path / "journal")["cost (standard error)"].to_pylist()) == {0.5}
