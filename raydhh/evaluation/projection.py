"""Moving designs to the nearest that meet some cheap constraints, however thin the set of those is.

Each round takes the slopes by finite differences, and then the shortest step that meets the constraints as if they
were linear. So linear ones hold after a round or two, and smooth ones as fast as Newton's method converges.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.random_streams import Stream, derive
from raydhh.core.variables import LOG_INTEGER, Space
from raydhh.kernels.variation import legalise

_ROUNDS = 16
_WHOLE_NUMBERS_EVERY = 4  # rounds; in between, the reals make up for their rounding
# As shares of a variable's range.
_LEAST_PROBE, _MOST_PROBE = 1e-9, 1e-4
_LEAST_MARGIN, _MOST_MARGIN = 1e-12, 1e-7
_AT_A_BOUND = 1e-13
_MOST_PROBES = 2**21  # numbers at once


@dataclass(frozen=True)
class Constraints:
    """
    Attributes:
        values: Gives a column for each.
        aims, met: Two rows: the lower and the upper bounds to aim for, and those within which a value will do.
    """

    values: Callable[[Floats], Floats]
    aims: Floats
    met: Floats

    @staticmethod
    def at_most_zero(values: Callable[[Floats], Floats], count: int) -> "Constraints":
        bounds = np.array([np.full(count, -np.inf), np.zeros(count)])
        return Constraints(lambda X: values(X)[:, :count], bounds, bounds)

    def __len__(self) -> int:
        return self.aims.shape[1]

    def __add__(self, other: "Constraints") -> "Constraints":
        aims, met = np.hstack([self.aims, other.aims]), np.hstack([self.met, other.met])
        return Constraints(lambda X: np.hstack([self.values(X), other.values(X)]), aims, met)

    def unmet(self, values: Floats) -> Flags:
        return ~((values >= self.met[0]) & (values <= self.met[1]))


def projected(space: Space, box: Floats, X: Floats, constraints: Constraints) -> Floats:
    """Legal points within `box`. Those that meet the constraints stay as they are; the others may still miss them."""
    X, rng = X.copy(), Stream(derive("projection"))
    is_number = ~space.unordered | np.isin(np.arange(len(space)), space.bits)
    movable = np.tile(is_number & (box[1] > box[0]), (len(X), 1))
    rows, probes, widths = np.arange(len(X)), np.full(len(X), _MOST_PROBE), space.upper - space.lower
    before = np.full((len(X), len(constraints)), np.nan)
    for number in range(_ROUNDS):
        values = constraints.values(X[rows])
        is_stuck = (values == before[rows]) & (values == np.rint(values))  # a count, whose jumps are no slopes
        open_ = (constraints.unmet(values) & ~is_stuck).any(axis=1) & np.isfinite(values).all(axis=1)
        before[rows] = values
        rows, values = rows[open_], values[open_]
        if not len(rows) or not movable.any():
            break
        slopes = _slopes(space, X[rows], values, constraints, movable[rows], probes[rows])
        margin, steps = min(_MOST_MARGIN, _LEAST_MARGIN * 4**number), np.zeros((len(rows), len(space)))
        for step, row, own, value in zip(steps, rows, slopes, values, strict=True):
            room = (box[:2] - X[row]) / np.where(widths > 0, widths, 1)
            linear = _linearised(space, own, value, constraints, margin)
            free = movable[row] & linear[0].any(axis=0)
            step[:] = _step(*linear, room, free & space.continuous if number % _WHOLE_NUMBERS_EVERY else free, free)
        moved = X[rows] + steps * widths
        for bound in box[:2]:
            moved = np.where(np.abs(moved - bound) <= _AT_A_BOUND * widths, bound, moved)
        moved = np.where(steps != 0, moved, X[rows])
        legalise(moved, box, rng.state)
        X[rows] = space.canonical(moved)
        movable[rows] &= X[rows] == moved  # such as a share that must stay 0
        probes[rows] = np.clip(0.01 * np.square(steps).sum(axis=1), _LEAST_PROBE, _MOST_PROBE)
        rows = rows[steps.any(axis=1)]
    return X


def _slopes(space: Space, X: Floats, values: Floats, given: Constraints, movable: Flags, probes: Floats) -> Floats:
    """For each point, a row for each constraint: its change over each variable's whole range."""
    widths, slopes = space.upper - space.lower, np.zeros((len(X), values.shape[1], len(space)))
    sizes = np.where(space.continuous, probes[:, None] * widths, 1.0)
    sizes = np.where(X + sizes * (space.kinds != LOG_INTEGER) < space.upper + ~space.continuous / 2, sizes, -sizes)
    if (logs := space.kinds == LOG_INTEGER).any():
        whole = np.rint(10 ** X[:, logs])
        sizes[:, logs] = np.log10(1 + np.where(whole < space.bounds[logs, 1], 1, -1 + 0.5 * (whole < 2)) / whole)
    cells = np.argwhere(movable)
    for rows, columns in (part.T for part in np.array_split(cells, 1 + len(cells) * len(space) // _MOST_PROBES)):
        probed = X[rows]
        probed[np.arange(len(rows)), columns] += sizes[rows, columns]
        changes = given.values(probed) - values[rows]
        slopes[rows, :, columns] = changes * (widths[columns] / sizes[rows, columns])[:, None]
    return np.where(np.isfinite(slopes), slopes, 0)


def _linearised(
    space: Space, slopes: Floats, values: Floats, given: Constraints, margin: float
) -> tuple[Floats, Floats, Floats]:
    """Rows of length 1, and the least and the most that each times the step may be. A mixture keeps its sum."""
    lengths = np.linalg.norm(slopes, axis=1)
    has_slope, lengths = lengths > 0, lengths + (lengths == 0)
    least, most = (given.aims - values) / lengths
    inset = np.minimum(margin, (most - least) / 2)
    rows, least, most = (slopes / lengths[:, None])[has_slope], (least + inset)[has_slope], (most - inset)[has_slope]
    for start, length in space.mixtures.tolist():
        if rows[:, start : start + length].any():
            shares = np.zeros(len(space))
            shares[start : start + length] = (space.upper - space.lower)[start : start + length]
            rows, least, most = (
                np.vstack([rows, shares / np.linalg.norm(shares)]),
                np.append(least, 0),
                np.append(most, 0),
            )
    return rows, least, most


def _step(rows: Floats, least: Floats, most: Floats, room: Floats, preferred: Flags, free: Flags) -> Floats:
    """With only the `preferred` variables if they suffice. If none do, as far as the bounds allow."""
    step = np.zeros(rows.shape[1])
    for columns in (preferred, free):
        if columns.any() and (found := _shortest(rows[:, columns], least, most, room[:, columns])) is not None:
            step[columns] = found
            return step
    if free.any():
        step[free] = np.linalg.lstsq(rows[:, free], np.clip(0, least, most))[0]
    return step.clip(*room)


def _shortest(rows: Floats, least: Floats, most: Floats, room: Floats) -> Floats | None:
    """The shortest step within `room` that meets the constraints, if any (Lawson and Hanson 1974, chapter 23).

    A bound joins the constraints only once a step has crossed it, which keeps the problem small.
    """
    from scipy.optimize import nnls  # SciPy takes long to import

    G, h = np.vstack([rows, -rows]), np.concatenate([least, -most])
    G, h = G[np.isfinite(h)], h[np.isfinite(h)]
    if (unit := h.max(initial=0)) <= 0:
        return np.zeros(rows.shape[1])
    target, joined = np.append(np.zeros(rows.shape[1]), 1), np.zeros(room.shape, dtype=bool)
    while True:
        E = np.vstack([G.T, h / unit - _AT_A_BOUND])  # so that rounding cannot set an equality's two sides at odds
        try:
            residuals = E @ nnls(E, target, maxiter=30 * len(h))[0] - target
        except RuntimeError:
            return None
        if residuals[-1] > -1e-10:
            return None
        step = -unit * residuals[:-1] / residuals[-1]
        sides, columns = np.nonzero(np.array([step < room[0], step > room[1]]) & ~joined)
        if not len(sides):
            return np.where(np.abs(step - room[0]) < 1e-10 * unit, room[0], step).clip(*room)
        joined[sides, columns], signs, bounds = True, 1.0 - 2 * sides, np.zeros((len(sides), len(step)))
        bounds[np.arange(len(sides)), columns] = signs
        G, h = np.vstack([G, bounds]), np.append(h, signs * room[sides, columns])


def towards_bounds(space: Space, box: Floats, X: Floats, passes: Callable[[Floats], Flags]) -> Floats:
    """For constraints without slopes, such as a count of ingredients: numbers go to their lower bound, the lowest
    first, until the point passes."""
    X, rng, rows = X.copy(), Stream(derive("projection")), np.arange(len(X))
    is_number = ~space.unordered & (box[1] > box[0])
    heights = np.where(is_number, (X - box[0]) / np.where(is_number, box[1] - box[0], 1), np.inf)
    ranks = heights.argsort(axis=1, kind="stable").argsort(axis=1)
    for count in np.unique(np.linspace(1, is_number.sum(), _ROUNDS).astype(int)) if is_number.any() else ():
        trial = np.where(ranks[rows] < count, box[0], X[rows])
        for start, length in space.mixtures.tolist():
            shares, least = trial[:, start : start + length], box[0, start : start + length]
            above = (shares - least).sum(axis=1, keepdims=True)
            shares[:] = least + (shares - least) * (space.totals[start] - least.sum()) / np.where(above > 0, above, 1)
        legalise(trial, box, rng.state)
        trial = space.canonical(trial)
        found = passes(trial)
        X[rows[found]], rows = trial[found], rows[~found]
    return X
