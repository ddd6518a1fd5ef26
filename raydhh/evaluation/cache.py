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
from raydhh.core.variables import Space
from raydhh.evaluation.evaluated import Evaluated, to_population
from raydhh.evaluation.evaluators import Evaluator
from raydhh.evaluation.precheck import Precheck
from raydhh.evaluation.seeds import Seeds
from raydhh.evaluation.timing import Timing
from raydhh.kernels.nudging import nudge
from raydhh.kernels.variation import sample

Batch = tuple[Population, Flags, Evaluated]
Draw = Callable[[int, Stream], Floats]


_NUDGES = 4
_STALE = 0.25  # the share of new points below which a batch is not worth its generation
_MOST_PRECHECKED = 100_000


def point_key(x: Floats) -> bytes:
    return hashlib.sha256(x.tobytes()).digest()[:16]


def is_looked_up(problem: Problem) -> bool:
    """Whether a point that was paid for is never evaluated again. Not where that is wanted, or would seldom pay."""
    if problem.noisy or not problem.vectorized:
        return not problem.noisy
    return problem.is_prechecked or _is_discrete(problem.space)


def _is_discrete(space: Space) -> bool:
    return not (space.continuous & (space.upper > space.lower)).any()


class EvaluationCache:
    """Points are looked up if they were paid for before; see `is_looked_up` for the exceptions.

    After a resume, the journal's rows from beyond the checkpoint are recovered: the search asks for them again in
    the same order, and they are counted again but not evaluated.

    `draw` gives random points, for a search that may not visit every point within the bounds.
    """

    def __init__(
        self,
        problem: Problem,
        journal: Evaluated | None,
        spent: int,
        draw: Draw | None = None,
        precheck: Precheck | None = None,
        run_seed: int = 0,
    ) -> None:
        self.problem, self.draw, self.precheck, self.looks_up = problem, draw, precheck, is_looked_up(problem)
        self.seeds = Seeds(run_seed) if problem.noisy else None
        varying = np.flatnonzero(problem.space.upper > problem.space.lower)
        self.nudged = varying if _is_discrete(problem.space) and not draw else varying[:0]
        self.promised: set[bytes] = set()  # asked for, and not answered yet
        self.timing = Timing()
        self.seen: dict[bytes, bytes] = {}
        self.size = problem.space.size() if self.looks_up else np.inf
        self.recovered: Evaluated | None = None
        self.recovered_rows: dict[bytes, int] = {}
        if journal is not None:
            counted = journal.take(np.flatnonzero(journal.numbers < spent))
            self.remember(counted.population, counted.asked)
            self.recovered = journal.take(np.flatnonzero(journal.numbers >= spent))
            self.recovered_rows = {point_key(x): row for row, x in enumerate(self.recovered.requests())}
            self.note_seeds(journal)

    def exhausted(self) -> bool:
        return len(self.seen) >= self.size

    def all_promised(self) -> bool:
        """Whether every point is either paid for or under way."""
        return len(self.seen) + len(self.promised) >= self.size

    def promise(self, X: Floats) -> None:
        self.promised.update(map(point_key, X))

    def is_paid(self, request: Floats) -> bool:
        if self.seeds:
            return len(request) > self.problem.n_var and int(request[-1]) in self.seeds.used
        return point_key(request) in self.seen or point_key(request) in self.recovered_rows

    def requests(self, X: Floats, numbers: Ints | None = None) -> Floats:
        """What the evaluator is given: the points, and for a noisy function their seeds."""
        if not self.seeds:
            return X
        return np.column_stack([X, self.seeds.unused(len(X)) if numbers is None else self.seeds.of(numbers)])

    def note_seeds(self, evaluated: Evaluated) -> None:
        if self.seeds and evaluated.seeds is not None:
            self.seeds.used.update(evaluated.seeds.tolist())

    def take_recovered(self) -> Evaluated | None:
        """For a search that will not ask for them again."""
        recovered, self.recovered = self.recovered, None
        return recovered if self.recovered_rows else None

    def remember(self, population: Population, asked: Floats | None = None) -> None:
        """A point that the function changed is followed by what it became, and that is known from now on too."""
        if self.promised:
            self.promised.difference_update(map(point_key, population.X if asked is None else asked))
        if not self.looks_up:
            return
        values = np.column_stack([population.F, population.G, population.violation])
        if asked is None:
            self.seen.update((point_key(x), row.tobytes()) for x, row in zip(population.X, values, strict=True))
            return
        space = self.problem.space
        for x, changed, row in zip(asked, population.X, values, strict=True):
            self.seen[point_key(x)] = row.tobytes() + changed.tobytes()
        inside = ((space.lower <= population.X) & (space.upper >= population.X)).all(axis=1)
        for changed, row in zip(population.X[inside], values[inside], strict=True):
            self.seen.setdefault(point_key(changed), row.tobytes())

    def evaluated(self, numbers: Ints, requests: Floats, answers: Answers) -> Evaluated:
        self.timing.add(len(requests), answers.seconds)
        asked, seeds = requests, None
        if requests.shape[1] > self.problem.n_var:
            asked, seeds = np.ascontiguousarray(requests[:, :-1]), requests[:, -1].astype(np.int64)
        population, changed = to_population(self.problem, asked, answers), None if answers.X is None else asked
        return Evaluated(numbers, population, answers.causes, answers.details, changed, answers.extras, seeds)

    def evaluate(
        self, evaluator: Evaluator, X: Floats, spent: int, deadline: float, rng: Stream | None
    ) -> Generator[Evaluated | None, None, Batch]:
        """Yield evaluations as they finish, and None while none does. Return all values, which rows were paid for, and
        those that failed.

        Given `rng`, discrete points that are nearly all known are moved a little, and a batch with nothing new is
        swapped for unseen points, so that the budget always runs down.
        """
        paid = self.unseen(X)
        for _ in range(_NUDGES if len(self.nudged) else 0):
            if rng is not None and paid.mean() < _STALE:
                X = self._moved(X, np.flatnonzero(~paid), rng)
                paid = self.unseen(X)
        if rng is not None and not paid.any():
            unseen = self.random_unseen(len(X), rng)
            X = np.vstack([unseen, X[len(unseen) :]])
            paid = self.unseen(X)
        numbers = spent + np.arange(paid.sum())
        new = self.requests(X[paid], numbers)
        rows = np.array(
            [self.recovered_rows.get(point_key(x), -1) for x in new] if self.recovered_rows else [-1] * len(new)
        )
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

    def _moved(self, X: Floats, rows: Ints, rng: Stream) -> Floats:
        X, moved = X.copy(), X[rows]
        nudge(moved, self.problem.space.box, self.nudged, rng.state)
        moved = self.precheck.passing(moved) if self.precheck else moved
        X[rows[: len(moved)]] = moved
        return X

    def unseen(self, X: Floats) -> Flags:
        if not self.looks_up:
            return np.ones(len(X), dtype=bool)
        first: dict[bytes, int] = {}
        keys = enumerate(map(point_key, X))
        return np.array([self._is_new(key) and first.setdefault(key, row) == row for row, key in keys], dtype=bool)

    def _is_new(self, key: bytes) -> bool:
        return key not in self.seen and key not in self.promised

    def _look_up(self, X: Floats) -> Population:
        n_obj, stored = self.problem.n_obj, [self.seen[point_key(x)] for x in X]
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
        if self.precheck and not self.draw:
            passing = self.precheck.passing(candidates)
            candidates = np.vstack([passing, self.precheck.admitted(candidates[: 2 * count], candidates[:0], rng)])
        unseen = candidates[self.unseen(candidates)]
        if not len(unseen) and np.isfinite(self.size) and not self.draw:
            every = (x for x in space.every_point() if self._is_new(point_key(x)))
            unseen = np.array(list(itertools.islice(every, _MOST_PRECHECKED if self.precheck else count)))
            unseen = unseen.reshape(-1, len(space))
            if self.precheck:
                unseen = self.precheck.passing(unseen)
                unseen = unseen[self.unseen(unseen)]
        if not len(unseen):
            self.size = len(self.seen) + len(self.promised)
        return unseen[:count]
