"""The problems on which small budgets are measured, and the measure. A name's last number counts its variables."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.core.problem import Problem
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.hypervolume import is_estimated, volume
from raydhh.problems.from_pymoo import from_pymoo

TUNING = ("zdt1-10", "zdt3-6", "dtlz2-8", "dtlz7-6", "wfg4-8", "vc1", "cs1", "osy", "bbob02-5", "bbob20-10")
# No setting was chosen with these: five with constraints, and five that are rugged, deceptive or badly scaled.
HELD_OUT = (
    *("welded_beam", "truss2d", "speed_reducer", "tnk", "c2-dtlz2-6"),
    *("kursawe", "zdt6-6", "wfg9-6", "bbob10-5", "bbob46-5"),
)
# Where a model is costly or has little to hold on to.
AWKWARD = ("zdt1-50", "wfg4-200", "8-objectives", "mixed", "failing")
BOXES = Path(__file__).with_name("small_budget_boxes.json")
_LONG_RUN = 200_000


def _speed_reducer(X: Floats) -> tuple[Floats, Floats]:
    """Golinski's gearbox, with the weight and the stress of the first shaft as objectives."""
    width, module, teeth, length1, length2, shaft1, shaft2 = X.T
    teeth = np.round(teeth)
    weight = (
        0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * width * (shaft1**2 + shaft2**2)
        + 7.477 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )
    stress1 = np.sqrt((745 * length1 / (module * teeth)) ** 2 + 1.69e7) / (0.1 * shaft1**3)
    stress2 = np.sqrt((745 * length2 / (module * teeth)) ** 2 + 1.575e8) / (0.1 * shaft2**3)
    constraints = [
        1 / (width * module**2 * teeth) - 1 / 27,
        1 / (width * module**2 * teeth**2) - 1 / 397.5,
        length1**3 / (module * teeth * shaft1**4) - 1 / 1.93,
        length2**3 / (module * teeth * shaft2**4) - 1 / 1.93,
        module * teeth - 40,
        width / module - 12,
        5 - width / module,
        1.9 - length1 + 1.5 * shaft1,
        1.9 - length2 + 1.1 * shaft2,
        stress1 - 1300,
        stress2 - 1100,
    ]
    return np.column_stack([weight, stress1]), np.column_stack(constraints)


def _bbob(function: int, n_var: int) -> Problem:
    import cocoex

    suite = cocoex.Suite("bbob-biobj", "instances: 1", f"dimensions: {n_var} function_indices: {function}")
    theirs = suite[0]

    def evaluate(X: Floats, _owner: object = suite) -> Floats:
        return np.array([theirs(x) for x in X])

    return Problem(evaluate, bounds=[(-5, 5)] * n_var, objectives=2, vectorized=True)


def _mixed() -> Problem:
    """ZDT2 with six reals, three integers, and three choices whose options have no order of merit."""
    zdt2, places = raydhh.get_problem("zdt2", n_var=12), np.array([0.6, 0.0, 0.9, 0.3, 0.45])
    variables: dict[str, Any] = {f"real{number}": raydhh.Real(0, 1) for number in range(6)}
    variables |= {f"whole{number}": raydhh.Integer(-5, 10) for number in range(3)}
    variables |= {f"choice{number}": raydhh.Choice(range(5)) for number in range(3)}

    def evaluate(columns: dict[str, Floats]) -> Floats:
        X = np.column_stack(list(columns.values()))
        X[:, 1:6], X[:, 6:9], X[:, 9:] = (X[:, 1:6] - 0.3) ** 2, np.abs(X[:, 6:9]) / 10, places[X[:, 9:].astype(int)]
        return zdt2.evaluate(X)[0]

    return Problem(evaluate, variables=variables, objectives=2, vectorized=True)


def _failing() -> Problem:
    """VC1, which gives no answer in a slab that holds a fifth of the space and a part of the front."""
    vc1 = raydhh.get_problem("vc1")

    def evaluate(X: Floats) -> Floats:
        return np.where((X[:, :1] + X[:, 1:2] - 4) % 2 > 1.6, np.nan, vc1.evaluate(X)[0])

    return Problem(evaluate, bounds=vc1.bounds, objectives=3, vectorized=True)


@functools.cache
def build(name: str) -> Problem:
    family, _, size = name.rpartition("-")
    if name in ("mixed", "failing"):
        return _mixed() if name == "mixed" else _failing()
    if name == "8-objectives":
        return raydhh.get_problem("dtlz2", n_obj=8, n_var=12)
    if name == "speed_reducer":
        bounds = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
        return Problem(_speed_reducer, bounds=bounds, objectives=2, constraints=11, vectorized=True)
    if family.startswith("bbob"):
        return _bbob(int(family[4:]), int(size))
    if family:
        options = {"n_obj": 3} if "dtlz" in family else {"n_obj": 3, "k": 4} if "wfg" in family else {}
        return raydhh.get_problem(family, n_var=int(size), **options)
    if name[-1].isdigit() and name[:2] in ("vc", "cs", "wr", "sp"):
        return raydhh.get_problem(name)
    from pymoo.problems import get_problem

    return from_pymoo(get_problem(name))


def measure_box(problem: Problem) -> dict[str, Any]:
    """The extent of the joint front of two long runs, and its hypervolume there."""
    runs = [raydhh.minimize(problem, evaluations=_LONG_RUN, population=300, seed=seed) for seed in (1, 2)]
    F = np.vstack([run.F for run in runs])
    F = F[non_dominated(F)]
    box = extent(F)
    return {"ideal": box[0].tolist(), "nadir": box[1].tolist(), "attainable": _volume(F, box)}


@functools.cache
def _boxes() -> dict[str, dict[str, Any]]:
    return json.loads(BOXES.read_text())


def _volume(F: Floats, box: Floats) -> float:
    return volume(scale_to(F, box), is_estimated(F.shape[1], len(F)))


def share(name: str, F: Floats) -> float:
    """The hypervolume of feasible points in the problem's box, as a share of what long runs attain."""
    known = _boxes().get(name) or _boxes().setdefault(name, measure_box(build(name)))
    return _volume(F, np.array([known["ideal"], known["nadir"]])) / known["attainable"]
