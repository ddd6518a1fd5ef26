"""`ask` with values that are given, and with values that a round shares."""

import numpy as np
import pytest

import raydhh

VARIABLES = {
    "heat": raydhh.Real(1, 1000, log=True),
    "depth": raydhh.Real(0, 1, step=0.1),
    "passes": raydhh.Integer(1, 9),
    "cooling": raydhh.Choice(["air", "water"]),
    "flow": raydhh.Real(0, 5, when={"cooling": "water"}),
    "lid": raydhh.Boolean(),
    "layers": raydhh.Real(0, 1, size=3),
    "order": raydhh.Permutation(["cut", "fold", "glue"]),
    "mix": raydhh.Fractions(["resin", "filler", "wax"], total=100),
    "motor": raydhh.Catalogue([{"name": "M1", "power": 1}, {"name": "M2", "power": 3}, {"name": "M3", "power": 9}]),
}


@pytest.fixture
def optimizer():
    return raydhh.Optimizer(raydhh.Problem(variables=VARIABLES, objectives=2), "nsga2")


@pytest.mark.parametrize(
    ("fixed", "holds"),
    [
        ({"heat": 37.5, "Depth": "0.3"}, lambda x: (x["heat"], x["depth"]) == pytest.approx((37.5, 0.3), rel=1e-14)),
        ({"passes": 4, "lid": True, "cooling": "air"}, lambda x: x["passes"] == 4 and x["lid"] and "flow" not in x),
        ({"flow": 2}, lambda x: x.get("flow", 2) == 2),
        ({"flow": 2, "cooling": "water"}, lambda x: x["flow"] == 2),
        ({"layers": [0.5, None, 1]}, lambda x: (x["layers"][0], x["layers"][2]) == (0.5, 1)),
        ({"layers[1]": 0.25}, lambda x: x["layers"][1] == 0.25),
        ({"order": ["glue", "cut", "fold"]}, lambda x: list(x["order"]) == ["glue", "cut", "fold"]),
        ({"wax": 20}, lambda x: x["mix"]["wax"] == 20 and sum(x["mix"].values()) == pytest.approx(100)),
        ({"mix": {"wax": 20}}, lambda x: x["mix"]["wax"] == 20),
        ({"mix": {"resin": 50, "filler": 30, "wax": 20}}, lambda x: list(x["mix"].values()) == [50, 30, 20]),
        ({"motor": "M2"}, lambda x: x["motor"]["power"] == 3),
    ],
    ids=lambda fixed: "-".join(fixed) if isinstance(fixed, dict) else "",
)
def test_any_kind_of_variable_can_be_fixed(fixed, holds, optimizer):
    designs = optimizer.ask(4, fixed=fixed)
    assert len(designs) == 4 and all(map(holds, designs))


def test_a_round_shares_what_it_must_and_nothing_else(optimizer):
    designs = optimizer.ask(5, fixed={"passes": 2}, same=["heat", "wax", "order", "motor"])
    shared = {(x["passes"], x["heat"], x["mix"]["wax"], *x["order"], x["motor"]["name"]) for x in designs}
    assert len(shared) == 1 and len(np.unique([x["layers"][0] for x in designs])) == 5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fixed": {"haet": 5}}, "fixed: unknown variable 'haet'; the nearest is 'heat'"),
        ({"same": ["haet"]}, "same: unknown variable"),
        ({"fixed": {"heat": 0.1}}, "outside its bounds"),
        ({"fixed": {"heat": None}}, "'heat' is missing"),
        ({"fixed": {"depth": 0.33}}, "not on one of its steps"),
        ({"fixed": {"cooling": "oil"}}, "is not an option"),
        ({"fixed": {"wax": 120}}, "outside its bounds"),
        ({"fixed": {"wax": 70, "resin": 70}}, "must sum to 100"),
        ({"fixed": {"wax": 7, "mix": {"wax": 7}}}, "given twice"),
        ({"fixed": {"cooling": "air", "flow": 1}}, "'flow' does not exist"),
        ({"fixed": {"layers": 0.5}}, "must be a list of 3"),
        ({"fixed": {"order[0]": "cut"}}, "only as a whole"),
        ({"fixed": ["heat"]}, "must map names"),
        ({"same": {"heat": 5}}, "for values, use fixed"),
    ],
)
def test_what_cannot_be_honoured_is_refused_and_nothing_is_asked(arguments, cause, optimizer):
    with pytest.raises(raydhh.InputError, match=cause):
        optimizer.ask(2, **arguments)
    assert not optimizer.pending
