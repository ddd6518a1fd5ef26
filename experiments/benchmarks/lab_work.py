"""What a lab needs of ask and tell: one oven, the weather, slow assays, slips, and answers of uneven precision."""

from collections.abc import Callable
from functools import partial
from typing import Any

import moocore
import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import show

SEEDS = range(1, 6)
_REFERENCE = [1.1, 1.1]
_BEST_VOLUME = 1.21 - 1 / 3  # of the front (a, (1 - a)^2)


def _optimizer(names: tuple[str, ...], evaluations: int, seed: int, noisy: bool = False) -> raydhh.Optimizer:
    variables = {name: raydhh.Real(0, 1) for name in names}
    problem = raydhh.Problem(variables=variables, objectives=["cost", "decay"], noisy=noisy)
    return raydhh.Optimizer(problem, evaluations=evaluations, seed=seed)


def _baked(x: dict[str, Any]) -> Floats:
    miss = 2 * ((x["heat"] - 0.3) ** 2 + (x["b"] - 0.7) ** 2 + (x["c"] - 0.6) ** 2)
    return np.array([x["a"] + miss, (1 - x["a"]) ** 2 + miss])


def _bakery(evaluations: int, seed: int, noisy: bool = False) -> raydhh.Optimizer:
    return _optimizer(("a", "heat", "b", "c"), evaluations, seed, noisy)


def _true_share(optimizer: raydhh.Optimizer, evaluations: int) -> float:
    """The true hypervolume of the front's designs, as a share of the best."""
    result = optimizer.result()
    assert (result.evaluations, result.status) == (evaluations, "finished")
    F = np.array(list(map(_baked, result.front.to_pylist())))
    return float(moocore.hypervolume(F, ref=_REFERENCE)) / _BEST_VOLUME


def rounds(seed: int, oven: str = "") -> float:
    """Eight at a time. They may share an oven: "same" asks for that, and "instead_of" uses the heat of the first."""
    optimizer = _bakery(48, seed)
    while designs := optimizer.ask(8, same=["heat"] if oven == "same" else None):
        for asked in designs:
            built = asked | {"heat": designs[0]["heat"]} if oven else asked
            optimizer.tell(built, _baked(built), instead_of=asked if oven == "instead_of" else None)
    return _true_share(optimizer, 48)


def slow_assay(seed: int, tells_the_cost: bool = True) -> float:
    """The decay comes two rounds after the cost."""
    optimizer, asked = _bakery(48, seed), list[list[Any]]()
    for number in range(8):
        asked.append(optimizer.ask(8))
        for x in asked[-1] if tells_the_cost else ():
            optimizer.tell(x, {"cost": _baked(x)[0], "decay": None})
        for x in asked[number - 2] if number >= 2 else ():
            optimizer.tell(x, _baked(x))
    return _true_share(optimizer, 48)


def slip(seed: int, is_corrected: bool = True) -> float:
    """An answer of the second round is told a tenth as large, and corrected after the third."""
    optimizer, slipped = _bakery(48, seed), None
    for number in range(6):
        for place, x in enumerate(optimizer.ask(8)):
            slipped = x if (number, place) == (1, 0) else slipped
            optimizer.tell(x, _baked(x) / (10 if x is slipped else 1))
        if number == 2 and is_corrected and slipped:
            optimizer.correct(slipped, _baked(slipped))
    return _true_share(optimizer, 48)


def weather(seed: int) -> float:
    """The mean loss of the last 20 of 60 runs. The best heat depends on the humidity; a constant one loses 0.08."""
    optimizer, losses = _optimizer(("a", "heat", "b", "humidity"), 60, seed), []
    for humidity in np.random.default_rng(seed).random(60):
        (x,) = optimizer.ask(fixed={"humidity": humidity})
        losses.append(2 * ((x["heat"] - 0.15 - 0.7 * humidity) ** 2 + (x["b"] - 0.6) ** 2))
        optimizer.tell(x, np.array([x["a"], (1 - x["a"]) ** 2]) + losses[-1] + humidity / 2)
    return float(np.mean(losses[-20:]))


def uneven_errors(seed: int, are_stated: bool = True) -> float:
    """The mean error of the front's values, if every other answer is twenty times as noisy."""
    optimizer, rng = _bakery(100, seed, noisy=True), np.random.default_rng(seed)
    while designs := optimizer.ask(10):
        for x in designs:
            error = rng.choice([0.005, 0.1])
            values = zip(("cost", "decay"), _baked(x) + rng.normal(0, error, 2), strict=True)
            optimizer.tell(x, {name: (value, error) if are_stated else value for name, value in values})
    result = optimizer.result()
    return float(np.abs(result.F - list(map(_baked, result.front.to_pylist()))).mean())


CASES: dict[str, Callable[[int], float]] = {
    "48 in rounds of eight: share of the best hypervolume": rounds,
    "with one oven, by `same`": partial(rounds, oven="same"),
    "with one oven, by `instead_of`": partial(rounds, oven="instead_of"),
    "with an output that comes two rounds late, the other told at once": slow_assay,
    "the same, told only when whole": partial(slow_assay, tells_the_cost=False),
    "with a slip that is corrected a round later": slip,
    "the same, never corrected": partial(slip, is_corrected=False),
    "`fixed` humidity: loss in the last 20 of 60, against 0.08 for a constant heat": weather,
    "uneven noise, errors stated: mean error of the front's values": uneven_errors,
    "the same, not stated": partial(uneven_errors, are_stated=False),
}


def needs() -> None:
    """Shared settings, measured conditions, late and mistyped answers, and stated errors."""
    rows = [[name, f"{np.median(list(map(case, SEEDS))):.3f}"] for name, case in CASES.items()]
    show("Medians of 5 seeds", [["case", "median"], *rows])
