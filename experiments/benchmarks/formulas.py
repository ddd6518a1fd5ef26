"""What the search gains from knowing a formula, against the same value as one more output."""

import warnings
from collections.abc import Callable
from typing import Any

import moocore
import numpy as np

import raydhh
from raydhh import Problem, Real
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks import bracket
from raydhh.experiments.benchmarks.timing import show

_SEEDS = range(1, 16)
_TIMES, _FREQUENCIES = np.linspace(0.4, 3.2, 6), np.array([0.4, 0.7, 1.0, 1.6, 2.5])


def _swing(x: dict[str, float]) -> dict[str, float]:
    """A damped oscillator's positions."""
    positions = x["size"] * np.exp(-x["damping"] * _TIMES) * np.cos(x["pace"] * _TIMES + x["phase"]) + x["rest"]
    return {f"y{number}": value for number, value in enumerate(positions.tolist())}


def _calibration() -> Problem:
    """Five parameters are fitted to six measurements that no choice of them matches exactly."""
    variables = {"size": Real(0.5, 3), "damping": Real(0, 1.2), "pace": Real(1, 3), "phase": Real(-1, 1)}
    squares = [f"(y{number} - {value}) ** 2" for number, value in enumerate([0.95, -1, -0.6, 0.7, 0.4, -0.05])]
    formulas = {"misfit": f"sqrt(({' + '.join(squares)}) / 6)"}
    return Problem(_swing, variables=variables | {"rest": Real(-1, 1)}, formulas=formulas, objectives=["misfit"])


def _ladder(x: dict[str, float]) -> dict[str, float]:
    """The gains in dB of a low-pass ladder of two lossy coils and two capacitors, between loads of 1 ohm."""
    s, voltage, current = 1j * _FREQUENCIES, np.ones(len(_FREQUENCIES)), np.ones(len(_FREQUENCIES))
    for coil, capacitor in (("l2", "c2"), ("l1", "c1")):
        current = current + s * x[capacitor] * voltage
        voltage = voltage + (s + 0.02) * x[coil] * current
    gains = 20 * np.log10(2 / np.abs(voltage + current))
    return {f"g{number}": value for number, value in enumerate(gains.tolist())}


def _filter() -> Problem:
    """The passband's worst loss against the stopband's least, each over several frequencies."""
    variables = {name: Real(0.3, 3) for name in ("l1", "c1", "l2", "c2")}
    formulas = {"loss": "-min(g0, g1, g2)", "rejection": "min(-g3, -g4 - 16)"}
    question: dict[str, Any] = {"objectives": {"loss": "min", "rejection": "max"}, "constraints": {"loss": "<= 3"}}
    return Problem(_ladder, variables=variables, formulas=formulas, **question)


def _frame(x: dict[str, float]) -> dict[str, float]:
    """The natural frequencies in Hz of a frame of four storeys, and its sway under a load at the top."""
    springs = 4000 * np.array(list(x.values())) ** 3
    above = springs[1:]
    stiffness = np.diag(springs + np.append(above, 0)) - np.diag(above, 1) - np.diag(above, -1)
    frequencies = np.sqrt(np.linalg.eigvalsh(stiffness)) / (2 * np.pi)
    return {"sway": 1000 * (1 / springs).sum()} | {f"f{mode}": value for mode, value in enumerate(frequencies.tolist())}


def _resonance() -> Problem:
    """Every mode is to keep clear of a machine's 12 Hz and its next two harmonics, with little steel."""
    gaps = ", ".join(f"abs(f{mode} / {speed} - 1)" for mode in range(4) for speed in (12, 24, 36))
    formulas = {"clearance": f"min({gaps})", "steel": "d0 ** 2 + d1 ** 2 + d2 ** 2 + d3 ** 2"}
    question: dict[str, Any] = {"objectives": {"clearance": "max", "steel": "min"}, "constraints": {"sway": "<= 0.5"}}
    return Problem(_frame, variables={f"d{storey}": Real(1, 2) for storey in range(4)}, formulas=formulas, **question)


def _bracket() -> Problem:
    question: dict[str, Any] = {"objectives": {"mass": "min", "frequency": "max"}, "constraints": {"stress": "<= 200"}}
    return Problem(bracket.solve, variables=bracket.VARIABLES, formulas={"mass": bracket.MASS}, **question)


def _hidden(problem: Problem) -> Problem:
    """The same problem, with its formulas computed within the function."""

    def function(x: dict[str, float]) -> dict[str, float]:
        answer = problem.function(x)
        measured = np.array([[answer[name] for name in problem.reader.names]])
        return dict(
            zip(problem.question.names, problem.with_formulas(problem.space.encode([x]), measured)[0], strict=True)
        )

    stated = problem.describe()
    question = {key: stated[key] for key in ("objectives", "constraints")}
    return Problem(function, variables=problem.space.variables, **question)


def _fronts(problem: Problem, evaluations: int) -> list[Floats]:
    with warnings.catch_warnings(action="ignore"):
        results = [raydhh.minimize(problem, evaluations=evaluations, seed=seed) for seed in _SEEDS]
    return [result.F[: None if result.feasible else 0] * problem.signs for result in results]


def share_of_pooled(fronts: list[Floats]) -> Callable[[Floats], float]:
    """Of the hypervolume of all these together, in the box of their joint front."""
    pooled = moocore.filter_dominated(np.vstack(fronts))
    reference = pooled.max(axis=0) + 0.1 * np.ptp(pooled, axis=0)
    return lambda F: float(moocore.hypervolume(F, ref=reference) / moocore.hypervolume(pooled, ref=reference))


def _medians(scores: list[float]) -> str:
    return f"{np.median(scores[:5]):.3f} ({np.median(scores):.3f})"


def against_outputs() -> None:
    """Objectives as formulas against the same as outputs. The bracket needs CalculiX's `ccx`."""
    rows: list[list[str]] = [["problem", "measure", "formula, 50", "output, 50", "formula, 100", "output, 100"]]
    for name, build in {
        "calibration": _calibration,
        "filter": _filter,
        "resonance": _resonance,
        "bracket": _bracket,
    }.items():
        problem = build()
        columns = [_fronts(one, budget) for budget in (50, 100) for one in (problem, _hidden(problem))]
        score = np.min if problem.n_obj == 1 else share_of_pooled([front for fronts in columns for front in fronts])
        measure = "least misfit" if problem.n_obj == 1 else "share of the pooled hypervolume"
        rows.append([name, measure, *(_medians(list(map(score, fronts))) for fronts in columns)])
    show("By the number of evaluations: medians of the first 5 seeds, and in brackets of 15", rows)
