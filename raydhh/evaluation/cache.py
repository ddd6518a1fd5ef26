"""The points that have been paid for. It decides which reach the evaluator, in the same way on every back end."""

import hashlib
import itertools
from collections.abc import Callable, Generator

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream
from raydhh.evaluation.evaluated import Evaluated, to_population
from raydhh.evaluation.evaluators import Evaluator
from raydhh.evaluation.timing import Timing
from raydhh.kernels.variation import sample

Batch = tuple[Population, Flags, Evaluated]
Draw = Callable[[int, Stream], Floats]


def _key(x: Floats) -> bytes:
    return hashlib.blake2b(x.tobytes(), digest_size=16).digest()


class EvaluationCache:
    """Points of a one-point function are looked up if they were paid for before; a vectorised one is always asked.

    After a resume, the journal's rows from beyond the checkpoint are recovered: the search asks for them again in
    the same order, and they are counted again but not evaluated.

    `draw` gives random points, for a search that may not visit every point within the bounds.
    """

    def __init__(self, problem: Problem, journal: Evaluated | None, spent: int, draw: Draw | None = None) -> None:
        self.problem, self.draw = problem, draw
        self.promised: set[bytes] = set()  # asked for, and not answered yet
        self.timing = Timing()
        self.seen: dict[bytes, bytes] = {}
        self.size = np.inf if problem.vectorized else problem.space.size()
        self.recovered: Evaluated | None = None
        self.recovered_rows: dict[bytes, int] = {}
        if journal is not None:
            counted = journal.take(np.flatnonzero(journal.numbers < spent))
            self.remember(counted.population, counted.asked)
            self.recovered = journal.take(np.flatnonzero(journal.numbers >= spent))
            self.recovered_rows = {_key(x): row for row, x in enumerate(self.recovered.asked_points())}

    def exhausted(self) -> bool:
        return len(self.seen) >= self.size

    def all_promised(self) -> bool:
        """Whether every point is either paid for or under way."""
        return len(self.seen) + len(self.promised) >= self.size

    def promise(self, X: Floats) -> None:
        self.promised.update(map(_key, X))

    def is_paid(self, x: Floats) -> bool:
        return _key(x) in self.seen or _key(x) in self.recovered_rows

    def take_recovered(self) -> Evaluated | None:
        """For a search that will not ask for them again."""
        recovered, self.recovered = self.recovered, None
        return recovered if self.recovered_rows else None

    def remember(self, population: Population, asked: Floats | None = None) -> None:
        """A point that the function changed is followed by what it became, and that is known from now on too."""
        if self.promised:
            self.promised.difference_update(map(_key, population.X if asked is None else asked))
        if self.problem.vectorized:
            return
        values = np.column_stack([population.F, population.G, population.violation])
        if asked is None:
            self.seen.update((_key(x), row.tobytes()) for x, row in zip(population.X, values, strict=True))
            return
        space = self.problem.space
        for x, changed, row in zip(asked, population.X, values, strict=True):
            self.seen[_key(x)] = row.tobytes() + changed.tobytes()
        inside = ((space.lower <= population.X) & (space.upper >= population.X)).all(axis=1)
        for changed, row in zip(population.X[inside], values[inside], strict=True):
            self.seen.setdefault(_key(changed), row.tobytes())

    def evaluated(self, numbers: Ints, asked: Floats, answers: Answers) -> Evaluated:
        self.timing.add(len(asked), answers.seconds)
        population, changed = to_population(self.problem, asked, answers), None if answers.X is None else asked
        return Evaluated(numbers, population, answers.causes, answers.details, changed)

    def evaluate(
        self, evaluator: Evaluator, X: Floats, spent: int, deadline: float, rng: Stream | None
    ) -> Generator[Evaluated | None, None, Batch]:
        """Yield evaluations as they finish, and None while none does. Return all values, which rows were paid for, and
        those that failed.

        Given `rng`, a batch with nothing new is swapped for unseen points, so that the budget always runs down.
        """
        paid = self.unseen(X)
        if rng is not None and not paid.any():
            unseen = self.random_unseen(len(X), rng)
            X = np.vstack([unseen, X[len(unseen) :]])
            paid = self.unseen(X)
        new, numbers = X[paid], spent + np.arange(paid.sum())
        rows = np.array([self.recovered_rows.get(_key(x), -1) for x in new] if self.recovered_rows else [-1] * len(new))
        parts = [Evaluated(numbers[:0], Population.empty(X.shape[1], self.problem.n_obj, self.problem.n_con))]
        if self.recovered is not None and (rows >= 0).any():
            parts.append(self.recovered.take(rows[rows >= 0]))
            parts[-1].numbers = numbers[rows >= 0]
        due = np.flatnonzero(rows < 0)
        for done, answers in evaluator.evaluate(new[due], deadline) if len(due) else ():
            if answers is not None:
                parts.append(self.evaluated(numbers[due[done]], new[due[done]], answers))
            yield None if answers is None else parts[-1]
        evaluated = Evaluated.join(sorted(parts, key=lambda part: part.numbers[:1].tolist()))
        evaluated = evaluated.take(evaluated.numbers.argsort())
        self.remember(evaluated.population, evaluated.asked)
        return evaluated.population if paid.all() else self._look_up(X), paid, evaluated.failures()

    def unseen(self, X: Floats) -> Flags:
        if self.problem.vectorized:
            return np.ones(len(X), dtype=bool)
        first: dict[bytes, int] = {}
        keys = enumerate(map(_key, X))
        return np.array([self._is_new(key) and first.setdefault(key, row) == row for row, key in keys], dtype=bool)

    def _is_new(self, key: bytes) -> bool:
        return key not in self.seen and key not in self.promised

    def _look_up(self, X: Floats) -> Population:
        n_obj, stored = self.problem.n_obj, [self.seen[_key(x)] for x in X]
        size = X.itemsize * (n_obj + self.problem.n_con + 1)
        values = np.frombuffer(b"".join(entry[:size] for entry in stored)).reshape(len(X), -1)
        if any(len(entry) > size for entry in stored):
            X = np.array(
                [np.frombuffer(entry[size:]) if len(entry) > size else x for x, entry in zip(X, stored, strict=True)]
            )
        return Population(X, values[:, :n_obj].copy(), values[:, n_obj:-1].copy(), values[:, -1].copy())

    def random_unseen(self, count: int, rng: Stream) -> Floats:
        """At most `count` points. If there is none, the space counts as used up."""
        space, tries = self.problem.space, 20 * count + 100
        candidates = (self.draw(tries, rng) if self.draw else sample(tries, space.box, rng.state)) + 0.0
        unseen = candidates[self.unseen(candidates)]
        if not len(unseen) and np.isfinite(self.size) and not self.draw:
            every = (x for x in space.every_point() if self._is_new(_key(x)))
            unseen = np.array(list(itertools.islice(every, count))).reshape(-1, len(space))
        if not len(unseen):
            self.size = len(self.seen) + len(self.promised)
        return unseen[:count]
