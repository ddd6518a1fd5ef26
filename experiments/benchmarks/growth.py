"""How the time grows with the rows that a user gives."""

import csv
import resource
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa

import raydhh
from raydhh.asking.answer_sheets import tell_sheet
from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.experiments.benchmarks.timing import show

_MOST_GROWTH = 12


def _seconds(work: Callable[[], Any]) -> float:
    """Of the CPU. The work is done in this process, since the time of starting one would flatter the ratios."""
    started = time.process_time()
    work()
    return time.process_time() - started


def _tell(rows: int, folder: Path, noisy: bool = False, asked: bool = False, again: bool = False) -> float:
    """Under noise there are 50 designs. Those that were asked for come back with ten decimals."""
    sheet, run = folder / "sheet.csv", folder / "run"
    problem = raydhh.Problem(bounds=[(0, 1)] * 2, objectives=2, noisy=noisy)
    optimizer = raydhh.Optimizer(problem, "nsga2" if asked else "auto", evaluations=rows + 50, output=run)
    rng, ids = np.random.default_rng(0), range(1, rows + 1) if asked else [""] * rows
    X = rng.random((50, 2))[rng.integers(50, size=rows)] if noisy else rng.random((rows, 2))
    if asked:
        X = np.vstack([optimizer.ask(rows // 10) for _ in range(10)]).round(10)
    F = np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]]) + noisy * rng.normal(0, 0.1, (rows, 2))
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows(
            [["id", "x1", "x2", "f1", "f2"], *zip(ids, *X.T.tolist(), *F.T.tolist(), strict=True)]
        )
    return [_seconds(lambda: tell_sheet(sheet, AskAndTell.open(run))) for _ in range(1 + again)][-1]


def _initial(
    rows: int, folder: Path, strategy: str = "auto", noisy: bool = False, told: bool = False, narrowed: bool = False
) -> float:
    """No row dominates another, and half break a constraint. Under noise each design has two rows."""
    X = np.random.default_rng(0).random((rows // (1 + noisy), 4)).repeat(1 + noisy, axis=0)
    table = pa.table(
        {f"x{column + 1}": X[:, column] for column in range(4)}
        | {"f1": X[:, 0], "f2": 1 - X[:, 0], "g1": X[:, 1] - 0.5}
    )
    bounds = [(0, 1)] * 3 + [(0.5 * narrowed, 1)]
    problem = raydhh.Problem(_line, bounds=bounds, objectives=2, constraints=1, noisy=noisy)
    if told:
        return _seconds(lambda: raydhh.Optimizer(problem, strategy, initial=table, output=folder / "run").ask())
    return _seconds(lambda: raydhh.minimize(problem, strategy, evaluations=8, initial=table))


def _line(x: Any) -> tuple[list[float], list[float]]:
    return [x[0], 1 - x[0]], [x[1] - 0.5]


# Each takes a number of rows and an empty folder, and returns its CPU seconds. Beside it are the most rows.
CASES: dict[str, tuple[Callable[[int, Path], float], int]] = {
    "tell: designs of one's own": (_tell, 20_000),
    "tell: designs that were asked for": (partial(_tell, asked=True), 20_000),
    "tell: replicates": (partial(_tell, noisy=True), 20_000),
    "tell: a sheet that was told before": (partial(_tell, again=True), 20_000),
    "initial: auto": (_initial, 200_000),
    "initial: nsga2": (partial(_initial, strategy="nsga2"), 200_000),
    "initial: replicates": (partial(_initial, noisy=True), 200_000),
    "initial: half outside the bounds": (partial(_initial, narrowed=True), 200_000),
    "initial: Optimizer with a folder": (partial(_initial, told=True), 200_000),
}


def _least_seconds(case: Callable[[int, Path], float], rows: int) -> float:
    times = []
    for _ in range(2):
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            times.append(case(rows, Path(folder)))
    return min(times)


def with_rows() -> None:
    """Ten times the rows should take at most twelve times the time."""
    table: list[list[Any]] = [["case", "most rows", "a hundredth, s", "a tenth, s", "all, s", "growth", "goal"]]
    for name, (case, most) in CASES.items():
        times = np.array([_least_seconds(case, most // part) for part in (100, 10, 1)])
        growth = (times[1:] / times[:-1]).max()
        verdict = "met" if growth <= _MOST_GROWTH else "missed"
        table.append([name, f"{most:,}", *(f"{one:.2f}" for one in times), f"{growth:.1f}", verdict])
    show("CPU time, and the most that it grows for ten times the rows", table)
    print(f"The most memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB; the goal is below 700")
