"""The answers of a noisy function, gathered by design."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population, population_from
from raydhh.core.question import Question

_POOLED_WEIGHT = 3  # in answers
_LEAST_ERROR = 1e-100  # stands for 0
_LEAST_DOUBT = 0.02  # of a prediction, as a share of the noise's variance


@dataclass
class Samples:
    """A row for each design. Its values are the objectives and then the constraints; or, given a `question`, the
    outputs, so that a target or a limit is compared with a mean.

    Attributes:
        counts: Of all its answers.
        means, squares: Of the values that came without a standard error; and their summed squared deviations.
        predictions, doubts: What a model of other designs expects, and the variance of its errors; else NaN.
        stated: Of the values that came with one, once there are any: their count, summed precision and weighted mean.
    """

    n_obj: int
    X: Floats
    counts: Ints
    means: Floats
    squares: Floats
    predictions: Floats
    doubts: Floats
    question: Question | None = None
    stated: Floats | None = None

    def __post_init__(self) -> None:
        self.rows = {x.tobytes(): row for row, x in enumerate(self.X)}

    @staticmethod
    def of_none(X: Floats, n_obj: int, n_con: int, question: Question | None = None) -> "Samples":
        """Designs that have no answers yet."""
        width = len(question.names) if question else n_obj + n_con
        means, squares, predictions, doubts = (np.full((len(X), width), value) for value in (0.0, 0.0, np.nan, np.nan))
        return Samples(n_obj, X, np.zeros(len(X), dtype=np.int64), means, squares, predictions, doubts, question)

    @staticmethod
    def of_means(points: Population, spread: Floats, question: Question | None = None) -> "Samples":
        """`spread` has a row for each point: its count of answers, then the standard errors of its values."""
        samples, counts = Samples.of_none(points.X, points.F.shape[1], points.G.shape[1], question), spread[:, :1]
        samples.counts, samples.means = spread[:, 0].astype(np.int64), samples.values_of(points)
        samples.squares = np.where(counts > 1, np.square(spread[:, 1:]) * counts * (counts - 1), 0.0)
        return samples

    def __len__(self) -> int:
        return len(self.X)

    def state(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(self) if part.name != "question"}

    def _arrays(self) -> list[Floats]:
        return [self.means, self.squares, self.predictions, self.doubts]

    def take(self, rows: Ints) -> "Samples":
        means, squares, predictions, doubts = (array[rows] for array in self._arrays())
        X, counts, stated = self.X[rows], self.counts[rows], None if self.stated is None else self.stated[:, rows]
        return Samples(self.n_obj, X, counts, means, squares, predictions, doubts, self.question, stated)

    def values_of(self, points: Population) -> Floats:
        return self.question.outputs_of(points) if self.question else np.hstack([points.F, points.G])

    def rows_of(self, X: Floats) -> Ints:
        """-1 for a design that is not among them."""
        return np.array([self.rows.get(x.tobytes(), -1) for x in X], dtype=np.int64)

    def add(self, points: Population, new_designs: bool, errors: Floats | None = None) -> None:
        """Those that have all their values, one after the other (Welford 1962)."""
        complete = np.isfinite(np.hstack([points.F, points.G])).all(axis=1)
        X, values = points.X[complete], self.values_of(points)[complete]
        if new_designs and (new := {x.tobytes(): x for x in X if x.tobytes() not in self.rows}):
            more = Samples.of_none(np.array(list(new.values())), self.n_obj, points.G.shape[1], self.question)
            self.rows.update((key, len(self) + row) for key, row in more.rows.items())
            self.X, self.counts = np.vstack([self.X, more.X]), np.append(self.counts, more.counts)
            pairs = zip(self._arrays(), more._arrays(), strict=True)
            self.means, self.squares, self.predictions, self.doubts = map(np.vstack, pairs)
            if self.stated is not None:
                self.stated = np.pad(self.stated, [(0, 0), (0, len(more)), (0, 0)])
        if self.stated is not None or (errors is not None and not np.isnan(errors[complete]).all()):
            errors = np.full(values.shape, np.nan) if errors is None else errors[complete]
            for row, value, error in zip(self.rows_of(X).tolist(), values, errors, strict=True):
                if row >= 0:
                    self._add_with_errors(row, value, error)
            return
        for row, value in zip(self.rows_of(X).tolist(), values, strict=True):
            if row >= 0:
                self.counts[row] += 1
                change = value - self.means[row]
                self.means[row] += change / self.counts[row]
                self.squares[row] += change * (value - self.means[row])

    def _add_with_errors(self, row: int, value: Floats, error: Floats) -> None:
        (counts, precisions, means), has_error = self._stated()[:, row], ~np.isnan(error)
        precision = np.where(has_error, np.maximum(error, _LEAST_ERROR) ** -2.0, 0)
        self.counts[row] += 1
        counts += has_error
        precisions += precision
        means += (value - means) * (precision / np.where(has_error, precisions, 1))
        change = np.where(has_error, 0, value - self.means[row])
        self.means[row] += change / np.maximum(self.counts[row] - counts, 1)
        self.squares[row] += change * (value - self.means[row])

    def _stated(self) -> Floats:
        if self.stated is None:
            self.stated = np.zeros((3, *self.means.shape))
        return self.stated

    def adopt(self, others: "Samples") -> None:
        """For each design that both have, the answers of `others` take the place of its own."""
        theirs = others.rows_of(self.X)
        both, theirs = theirs >= 0, theirs[theirs >= 0]
        self.counts[both], self.means[both] = others.counts[theirs], others.means[theirs]
        self.squares[both] = others.squares[theirs]
        if self.stated is not None or others.stated is not None:
            self._stated()[:, both] = 0 if others.stated is None else others.stated[:, theirs]

    def variance(self) -> Floats:
        """That of one answer, pooled over all designs. While none was repeated: as errors are usually stated, or 0."""
        freedom = np.maximum(self._plain_counts() - 1, 0).sum(axis=0)
        pooled = np.nansum(self.squares, axis=0) / np.maximum(1, freedom)
        if self.stated is None:
            return pooled
        counts, precisions, _ = self.stated
        usual = [np.median(n[n > 0] / p[n > 0]) if n.any() else 0 for n, p in zip(counts.T, precisions.T, strict=True)]
        return np.where(freedom > 0, pooled, usual)

    def _plain_counts(self) -> Any:
        return self.counts[:, None] if self.stated is None else self.counts[:, None] - self.stated[0]

    def _precisions(self, variance: Floats) -> tuple[Floats, Floats]:
        """Of the two means: that of the plain values, if one has this variance, and that of the others."""
        return self._plain_counts() / np.maximum(variance, _LEAST_ERROR**2), self._stated()[1]

    def averages(self) -> Floats:
        """Of all of each design's answers, weighed by their precision."""
        if self.stated is None:
            return self.means
        plain, stated = self._precisions(self.variance())
        share = stated / np.maximum(plain + stated, np.finfo(float).tiny)
        return np.where(plain > 0, self.means + share * (self.stated[2] - self.means), self.stated[2])

    def _variances(self) -> Floats:
        """Of the averages."""
        if self.stated is None:
            return self.variance() / self.counts[:, None]
        return 1 / np.add(*self._precisions(self.variance()))

    def standard_errors(self) -> Floats:
        """A few answers say little of their own spread, so the pooled variance counts as some more."""
        counts = self._plain_counts()
        own = (self.squares + _POOLED_WEIGHT * self.variance()) / (counts - 1 + _POOLED_WEIGHT)
        is_known = (counts > 1).any(axis=0)
        if self.stated is None:
            return np.where(is_known, np.sqrt(own / counts), np.nan)
        with np.errstate(divide="ignore"):
            errors = np.add(*self._precisions(own)) ** -0.5
        return np.where(is_known | (self.stated[0] > 0), errors * (errors > 2 * _LEAST_ERROR), np.nan)

    def set_predictions(self, rows: Ints, predictions: Floats) -> None:
        """What they miss by beyond the noise is their own error."""
        variance = self.variance()
        excess = np.square(self.averages()[rows] - predictions) - self._variances()[rows]
        doubt = np.average(excess, axis=0, weights=self.counts[rows])
        self.predictions[rows], self.doubts[rows] = predictions, np.maximum(doubt, _LEAST_DOUBT * variance)

    def estimates(self) -> tuple[Floats, Floats]:
        """Mean and prediction, each weighed by its precision (Fay and Herriot 1979); and the deviations of that."""
        means, variances = self.averages(), self._variances()
        with np.errstate(invalid="ignore"):
            pull = np.nan_to_num(variances / (variances + self.doubts))
        return means + pull * np.nan_to_num(self.predictions - means), np.sqrt((1 - pull) * variances)

    def population(self, values: Floats) -> Population:
        return self._population(self.X, values)

    def revised(self, values: Floats, points: Population) -> Population:
        """The same designs with their rows of `values`, where they have any."""
        rows, own = self.rows_of(points.X), self.values_of(points)
        own[rows >= 0] = values[rows[rows >= 0]]
        return self._population(points.X, own)

    def worse_by(self, values: Floats, deviations: Floats, in_constraints: bool) -> Population:
        """The designs with these values, and then each objective worse by its deviation."""
        points, question = self.population(values), self.question
        of_limits = deviations[:, question.columns] / question.scales if question else deviations[:, self.n_obj :]
        return population_from(self.X, points.F + deviations[:, : self.n_obj], points.G + in_constraints * of_limits)

    def _population(self, X: Floats, values: Floats) -> Population:
        if self.question:
            return self.question.population(X, values)
        return population_from(X, values[:, : self.n_obj].copy(), values[:, self.n_obj :].copy())
