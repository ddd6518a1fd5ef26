"""Random mixes of every kind of variable: the function sees only legal values, and every file gives them back."""

import json
from decimal import Decimal

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import AUTO_WITHOUT_MODELS, EVERY_METHOD, budget_for, every_method

import raydhh
from raydhh import Boolean, Choice, Fractions, Integer, Permutation, Real
from raydhh.running.starting_points import read_starting_points
from raydhh.storage.xlsx_export import write_sheet

pytestmark = pytest.mark.filterwarnings("ignore:.*fewer than three generations", "ignore:the run ended early")
# Each with a check of its own that shares nothing with the product.
KINDS = [
    (Real(-1, 2), lambda v: type(v) is float and -1 <= v <= 2),
    (Real(1e-8, 3, log=True), lambda v: 1e-8 <= v <= 3),
    (Real(0.1, 0.95, step=0.1), lambda v: Decimal(repr(v)) in [Decimal(n) / 10 for n in range(1, 10)]),
    (Real([0, 5], [1, 6], size=2), lambda v: v.shape == (2,) and 0 <= v[0] <= 1 and 5 <= v[1] <= 6),
    (Integer(80, 205, step=10), lambda v: type(v) is int and v in range(80, 201, 10)),
    (Integer(1, 5000, log=True), lambda v: type(v) is int and 1 <= v <= 5000),
    (Integer(-2, 2, size=3), lambda v: v.dtype.kind == "i" and len(v) == 3 and np.abs(v).max() <= 2),
    (Boolean(), lambda v: type(v) is bool),
    (Boolean(size=5), lambda v: v.dtype == bool and len(v) == 5),
    (Choice(["=a", "1,5", "é"]), lambda v: v in ("=a", "1,5", "é")),
    (Choice([2.5, 4, 10], ordered=True), lambda v: v in (2.5, 4, 10)),
    (Permutation(6), lambda v: sorted(v.tolist()) == list(range(6))),
    (Permutation(["x", "y", "z"]), lambda v: type(v) is list and sorted(v) == ["x", "y", "z"]),
    (Fractions(4, 0.05, 0.6), lambda v: abs(v.sum() - 1) < 1e-12 and 0.05 <= v.min() <= v.max() <= 0.6),
]


def mixed(rows):
    """The problem, and the designs that it is given."""
    seen = []

    def function(x):
        assert all(KINDS[row][1](x[f"v{row}"]) for row in rows), x
        seen.append(x)
        total = sum(map(ord, repr(x))) % 101
        return [total, -total]

    return raydhh.Problem(function, variables={f"v{row}": KINDS[row][0] for row in rows}, objectives=2), seen


def some_kinds(seed):
    rng = np.random.default_rng(seed)
    return rng.permutation(len(KINDS))[: rng.integers(1, 7)].tolist()


@every_method
def test_every_method_proposes_only_legal_values(method):
    for rows in (range(len(KINDS)), some_kinds(EVERY_METHOD.index(method))):
        problem, seen = mixed(rows)
        result = raydhh.minimize(problem, method, evaluations=budget_for(method, 120, 45), population=10)
        assert result.failures == 0 and len(seen) == result.evaluations > 1


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_every_file_gives_the_same_designs_back(seed, tmp_path):
    problem, _ = mixed(some_kinds(seed) if seed else range(len(KINDS)))
    result = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=60, population=10, output=tmp_path / "run")
    write_sheet(tmp_path / "front.xlsx", result.front)
    np.testing.assert_array_equal(raydhh.load(tmp_path / "run").X, result.X)
    files = [tmp_path / name for name in ("front.xlsx", "run/front.csv", "run/front.parquet")]
    for given in (*files, result.front.to_pylist(), result.front.to_pandas()):
        known, unknown = read_starting_points(given, problem)
        np.testing.assert_array_equal(problem.space.values(known.X), result.X)
        assert not len(unknown)
    assert len(read_starting_points(pq.read_table(tmp_path / "run/journal"), problem)[0]) == result.evaluations

    lines = [
        f"{stated.pop('name')} = {{{', '.join(f'{key} = {json.dumps(value)}' for key, value in stated.items())}}}"
        for stated in problem.describe()["variables"]
    ]
    (tmp_path / "p.toml").write_text("\n".join(["objectives = 2", "[variables]", *lines]))
    optimizer = raydhh.Optimizer(tmp_path / "p.toml", evaluations=4, output=tmp_path / "told")
    for design in optimizer.ask(4):
        raydhh.Optimizer.open(tmp_path / "told").tell(design, problem.function(design))
    assert not optimizer.pending and optimizer.result().evaluations > 1


@pytest.mark.parametrize(
    "variable",
    [
        Real(0, 1, log=True),
        Real(1, 9, log=True, step=1),
        Real(0, 1, step=2),
        Real([0, 0, 0], 1, size=2),
        Integer(0, 9, step=0.5),
        Boolean(size=0),
        Permutation(["a", "a"]),
        Fractions(3, lower=0.4),
        Fractions(3, upper=0.3),
    ],
    ids=repr,
)
def test_a_contradiction_is_refused_by_name(variable):
    with pytest.raises(raydhh.InputError, match="'gap'"):
        raydhh.Problem(variables={"gap": variable}, objectives=2)


def test_a_log_scale_finds_small_values():
    def function(x):
        error = (np.log10(x["a"]) + 6) ** 2 + (np.log10(x["b"]) + 4) ** 2
        return [x["z"] + error, 1 - x["z"] + error]

    variables = {"a": Real(1e-8, 1, log=True), "b": Real(1e-8, 1, log=True), "z": Real(0, 1)}
    result = raydhh.minimize(raydhh.Problem(function, variables=variables, objectives=2), evaluations=100)
    assert (result.F.sum(axis=1).min() - 1) / 2 < 0.002


def test_fractions_give_the_whole_front_of_a_portfolio():
    gain, risk = np.linspace(0.02, 0.12, 6), np.linspace(0.05, 0.3, 6)
    problem = raydhh.Problem(
        lambda x: np.column_stack([np.linalg.norm(x["w"] * risk, axis=1), -x["w"] @ gain]),
        variables={"w": Fractions(6)},
        objectives=2,
        vectorized=True,
    )
    F = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=8000).F
    np.testing.assert_allclose(F.min(axis=0), [np.sum(risk**-2.0) ** -0.5, -0.12], rtol=0.01)
