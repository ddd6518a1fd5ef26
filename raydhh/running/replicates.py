"""One row for each design among the starting points."""

import statistics
from collections.abc import Callable

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import warn
from raydhh.core.population import Population, population_from


def merge_replicates(points: Population, place: Callable[[int], str]) -> Population:
    """Each design with the mean of its rows that have all their values, or else of those that were skipped."""
    groups: dict[bytes, list[int]] = {}
    for row, x in enumerate(points.X):
        groups.setdefault(x.tobytes(), []).append(row)
    merged = points.take([rows[0] for rows in groups.values()])
    completeness = np.isfinite(points.violation).astype(int) + np.isfinite(points.F).all(axis=1)
    averaged, left_out = [], []
    for design, rows in enumerate(groups.values()):
        if len(rows) > 1:
            best = completeness[rows].max()
            used = [row for row in rows if completeness[row] == best] if best else rows[:1]
            merged.F[design], merged.G[design] = _means(points.F[used]), _means(points.G[used])
            averaged += [used] if len(used) > 1 else []
            left_out += sorted(set(rows) - set(used))
    if averaged:
        others = f" and {len(averaged) - 1:,} more" if len(averaged) > 1 else ""
        warn(
            f"{place(averaged[0][0])}: this design{others} has replicates ({len(averaged[0])} rows here); "
            "the mean of each objective and constraint is used"
        )
    if left_out:
        others = f" and {len(left_out) - 1:,} more" if len(left_out) > 1 else ""
        warn(f"{place(min(left_out))}: this row{others} is left out, since it lacks values and repeats a design")
    return population_from(merged.X, merged.F, merged.G)


def _means(values: Floats) -> list[float]:
    """Of what is known in each column. `statistics` rounds once, so the order of the rows does not matter."""
    return [statistics.mean(column[np.isfinite(column)].tolist() or [np.inf]) for column in values.T]
