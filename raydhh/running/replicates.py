"""One row for each design among the starting points, with the count and the spread of the answers behind it.

A *spread* has a row for each point: its count of answers, then the standard error of each objective and constraint.
"""

import math

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import STANDARD_ERROR
from raydhh.core.legal_points import Where
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.evaluation.evaluated import errors_of_outputs
from raydhh.measuring.samples import Samples
from raydhh.running.earlier_data import ECHO, EarlierData
from raydhh.storage.tables import COUNT

_MOST_ANSWERS = 10**12


def single_answers(points: Population) -> Floats:
    width = points.F.shape[1] + points.G.shape[1] if points.outputs is None else points.outputs.shape[1]
    return np.column_stack([np.ones(len(points)), np.full((len(points), width), np.nan)])


def spread_names(outputs: list[str]) -> list[str]:
    return [COUNT, *(name + STANDARD_ERROR for name in outputs)]


def spread_in(data: EarlierData, problem: Problem, points: Population, measured: Floats) -> Floats:
    """From the columns that a noisy front has. A row without a count is one answer, perhaps with a stated error."""
    spread, names, where = single_answers(points), spread_names(problem.reader.names), data.place
    if not data.columns.keys() & set(names):
        return spread
    given = np.column_stack([np.asarray(data.columns.get(name, spread[:, 1]), dtype=float) for name in names])
    counts, errors = np.where(np.isnan(given[:, 0]), 1, given[:, 0]), given[:, 1:]
    for row in np.flatnonzero((counts < 1) | (counts > _MOST_ANSWERS) | (np.floor(counts) != counts))[:1]:
        raise InputError(f"{where(row)}: {COUNT!r} must be a whole number of answers, from 1, got {counts[row]:g}")
    for row, column in np.argwhere((errors < 0) | np.isinf(errors))[:1]:
        found = errors[row, column]
        raise InputError(f"{where(row)}: {names[1 + column]!r} must be finite and at least 0, got {found:g}")
    is_complete = np.isfinite(points.F).all(axis=1) & ~data.flags(ECHO)
    lacking = (counts > 1) & np.isnan(errors).any(axis=1)
    for row in np.flatnonzero(lacking & is_complete & problem.noisy)[:1]:
        warn(
            f"{where(row)}: a mean with a {COUNT!r} needs the standard error of each output; rows that lack any "
            "count as one answer each"
        )
    rows = np.flatnonzero(is_complete & ~lacking & ~np.isnan(errors).all(axis=1))
    spread[rows] = np.column_stack(
        [counts[rows], errors_of_outputs(problem, points.X[rows], measured[rows], errors[rows])]
    )
    return spread


def first_rows(rows: Floats) -> Ints:
    """For each row, the first that is equal to it."""
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(row.tobytes(), place) for place, row in enumerate(rows)], dtype=np.int64)


def among(rows: Floats, others: Floats) -> Flags:
    known = {row.tobytes() for row in others}
    return np.array([row.tobytes() in known for row in rows], dtype=bool)


def merge_replicates(points: Population, spread: Floats, where: Where, problem: Problem) -> tuple[Population, Floats]:
    """Each design with the mean of its rows that have all their values, or else of those that were skipped."""
    if not len(points):
        return points, spread
    designs = np.unique(first_rows(points.X), return_inverse=True)[1]
    used = most_complete(points)
    rows = np.flatnonzero(used)[designs[used].argsort(kind="stable")]
    sizes = np.bincount(designs[rows])
    starts, repeated = np.cumsum(sizes) - sizes, np.flatnonzero(sizes > 1)
    if len(repeated) and not problem.noisy:
        others = f" and {len(repeated) - 1:,} more" if len(repeated) > 1 else ""
        warn(
            f"{where(rows[starts[repeated[0]]])}: this design{others} has replicates ({sizes[repeated[0]]} rows here); "
            "the mean of each objective and constraint is used"
        )
    if len(left_out := np.flatnonzero(~used)):
        others = f" and {len(left_out) - 1:,} more" if len(left_out) > 1 else ""
        warn(f"{where(left_out[0])}: this row{others} is left out, since it lacks values and repeats a design")
    answers = Samples.of_means(points.take(rows), spread[rows], None if problem.question.is_plain else problem.question)
    means, merged = answers.means[starts], spread[rows[starts]]
    for design in repeated.tolist():
        own = slice(starts[design], starts[design] + sizes[design])
        means[design] = [_mean(column, answers.counts[own].tolist()) for column in answers.means[own].T.tolist()]
    with np.errstate(invalid="ignore", over="ignore"):
        apart = answers.counts[:, None] * np.square(answers.means - means[designs[rows]])
        squares, counts = (
            np.add.reduceat(part, starts)[repeated] for part in (answers.squares + apart, spread[rows, :1])
        )
        merged[repeated] = np.hstack([counts, np.sqrt(squares / (counts - 1) / counts)])
    has_stated = (spread[rows, 0] == 1) & ~np.isnan(spread[rows, 1:]).all(axis=1)
    if len(weighed := np.intersect1d(repeated, designs[rows[has_stated]])):  # by their precision, as told ones are
        samples = Samples.of_none(answers.X[starts[weighed]], answers.n_obj, points.G.shape[1], answers.question)
        samples.add(points.take(rows), new_designs=False, errors=spread[rows, 1:])
        means[weighed], merged[weighed, 1:] = samples.averages(), samples.standard_errors()
    return answers.take(starts).population(means), merged


def most_complete(points: Population) -> Flags:
    """The rows that know as much as any of their design. Of a design without values, only the first."""
    firsts, designs = np.unique(first_rows(points.X), return_inverse=True)
    completeness = np.isfinite(points.violation).astype(int) + np.isfinite(points.F).all(axis=1)
    best = np.zeros(len(firsts), dtype=int)
    np.maximum.at(best, designs, completeness)
    return np.where(best[designs] > 0, completeness == best[designs], firsts[designs] == np.arange(len(points)))


def _mean(values: list[float], counts: list[int]) -> float:
    """Of those that are known. It is rounded only once, so the order of the rows does not matter."""
    known = [
        (*value.as_integer_ratio(), count) for value, count in zip(values, counts, strict=True) if value < math.inf
    ]
    if not known:
        return math.inf
    common = max(below for _, below, _ in known)  # all are powers of two
    total = sum(above * (common // below) * count for above, below, count in known)
    return total / (common * sum(count for _, _, count in known))
