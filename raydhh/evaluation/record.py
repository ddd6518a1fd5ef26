"""The record of a run's evaluations: which requests wait, which designs are paid for, and which are the best.

The journal is its stored form. In memory it keeps the values of every design but not the design itself, only its
digest, so that a run with many variables does not outgrow the machine.
"""

import hashlib
import math
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.variables import FIRST_SHARE
from raydhh.evaluation.archive import Archive
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.requests import Requests, seeds_of

NO_ID = -1
_ROUNDING = 2.0**-32  # as a share of a range
_SPARE_SEEDS = 2**30  # the ids from here on lend theirs


def design_key(x: Floats) -> bytes:
    return hashlib.sha256(x.tobytes()).digest()[:16]


def _grid_of(problem: Problem) -> Floats | None:
    """For each column, the change that counts as mere rounding, or 0. None if all are 0.

    Shares are rescaled to their sum, and designs are moved onto limits, so the same one comes with other last bits.
    """
    space = problem.space
    is_rounded = space.continuous if problem.exact_limits else space.kinds >= FIRST_SHARE
    grid = _ROUNDING * (space.upper - space.lower) * is_rounded
    return grid if grid.any() else None


def is_looked_up(problem: Problem) -> bool:
    """Whether a design that was paid for is never evaluated again. Not where that is wanted, or would seldom pay."""
    if problem.noisy or not problem.vectorized:
        return not problem.noisy
    return problem.is_prechecked or problem.space.is_discrete


class Record:
    """After a resume the journal may be ahead of the search. Its further answers are held as `stored`, and one rule
    makes each count once: a request whose id has a stored answer is not evaluated, but gets that answer.

    A search that repeats itself so meets its own designs again. One that now goes another way, as after an upgrade,
    is told the stored designs in place of those that it proposed.

    Attributes:
        spent: How many answers count.
        open_ids: Those below `next_id` that neither count nor wait. They are given out first.
        most_designs: How many distinct designs can be had.
        superseded: How many answers had been completed, corrected or withdrawn when it was told the others.
        earlier_ids: For a folder that began in format 2, the id of each design that its sheets numbered 1, 2, ...
    """

    def __init__(self, problem: Problem, run_seed: int, archive: Archive) -> None:
        self.problem, self.run_seed, self.archive, self.looks_up = problem, run_seed, archive, is_looked_up(problem)
        self.grid = _grid_of(problem)
        self.spent = self.next_id = self.superseded = 0
        self.waiting = Requests.empty(problem.n_var)
        self.open_ids: list[int] = []
        self.earlier_ids: list[int] = []
        self.most_designs = problem.space.size() if self.looks_up else math.inf
        self.values: dict[bytes, bytes] = {}  # by design; a design that the function changed follows its values
        self.waiting_ids: dict[bytes, int] = {}
        self.stored: Evaluated | None = None
        self.stored_ids: dict[bytes, int] = {}
        self.stored_seeds: Ints | None = None

    @property
    def asked(self) -> int:
        return self.spent + len(self.waiting)

    def key(self, x: Floats) -> bytes:
        if self.grid is not None:
            x = np.where(self.grid > 0, np.rint(x / np.where(self.grid > 0, self.grid, 1)), x) + 0.0
        return design_key(x)

    def is_exhausted(self) -> bool:
        """Whether every design is either paid for or waiting."""
        return len(self.values) + len(self.waiting_ids) >= self.most_designs

    def note_exhausted(self) -> None:
        self.most_designs = len(self.values) + len(self.waiting_ids)

    def is_paid(self, x: Floats) -> bool:
        return self.key(x) in self.values

    def is_new(self, X: Floats) -> Flags:
        """Which rows are neither paid for, nor waiting, nor a copy of an earlier row."""
        if not self.looks_up:
            return np.ones(len(X), dtype=bool)
        first, values, waiting = dict[bytes, int](), self.values, self.waiting_ids
        keys = enumerate(map(self.key, X))
        flags = [key not in values and key not in waiting and first.setdefault(key, row) == row for row, key in keys]
        return np.array(flags, dtype=bool)

    def ids_waiting_for(self, X: Floats) -> Ints:
        return np.array([self.waiting_ids.get(self.key(x), NO_ID) for x in X], dtype=np.int64)

    def look_up(self, X: Floats) -> Population:
        """The values of designs that are paid for."""
        question, n_obj = self.problem.question, self.problem.n_obj
        width = len(question.names) + question.is_plain
        X, values = X.copy(), np.empty((len(X), width))
        for row, x in enumerate(X):
            entry = np.frombuffer(self.values[self.key(x)])
            values[row], X[row] = entry[:width], entry[width:] if len(entry) > width else x
        if not question.is_plain:
            return question.population(X, values)
        return Population(X, values[:, :n_obj].copy(), values[:, n_obj:-1].copy(), values[:, -1].copy())

    def request(self, X: Floats, authors: Ints) -> Requests:
        """From now on these wait, and hold their place in the budget."""
        ids = np.full(len(X), NO_ID)
        if self.stored_ids:
            ids[:] = [self.stored_ids.pop(self.key(x), NO_ID) for x in X]
            ids[~np.isin(ids, self.open_ids)] = NO_ID
            self.open_ids = sorted(set(self.open_ids) - set(ids.tolist()))
        count = int(np.count_nonzero(ids == NO_ID))
        reused, self.open_ids = self.open_ids[:count], self.open_ids[count:]
        ids[ids == NO_ID] = [*reused, *range(self.next_id, self.next_id + count - len(reused))]
        self.next_id += count - len(reused)
        return self.wait_for(Requests(ids, X, authors))

    def waiting_requests(self, ids: Ints) -> Requests:
        order = self.waiting.ids.argsort()
        return self.waiting.take(order[np.searchsorted(self.waiting.ids, ids, sorter=order)])

    def without_stored(self, requests: Requests) -> Requests:
        """Those that must be evaluated."""
        return requests.take(~np.isin(requests.ids, self.stored.ids)) if self.stored else requests

    def take_stored(self) -> list[Evaluated]:
        """The stored answers of the waiting requests, for `add`."""
        if not self.stored or not (due := np.isin(self.stored.ids, self.waiting.ids)).any():
            return []
        answers, self.stored = self.stored.take(np.flatnonzero(due)), self.stored.take(np.flatnonzero(~due))
        self.stored_ids = self.stored_ids if self.stored else {}
        is_other = (answers.asked_points() != self.waiting_requests(answers.ids).X).any(axis=1)
        self.archive.add(answers.population.take(is_other))  # a search that went another way may well drop these
        return [answers]

    def add(self, evaluated: Evaluated) -> None:
        """The answers to waiting requests."""
        answered = np.isin(self.waiting.ids, evaluated.ids)
        if answered.all():
            self.waiting_ids.clear()
        for x in self.waiting.X[answered] if self.waiting_ids else ():
            self.waiting_ids.pop(self.key(x), None)
        self.waiting = self.waiting.take(~answered)
        self.remember(evaluated.population, evaluated.asked)
        self.spent += len(evaluated)

    def count(self, evaluations: int) -> None:
        """Evaluations that were made where their heuristic lives. They take ids, and leave nothing else."""
        self.spent, self.next_id = self.spent + evaluations, self.next_id + evaluations

    def remember(self, population: Population, asked: Floats | None = None) -> None:
        """A design that the function changed is followed by what it became, and that is known from now on too."""
        if not self.looks_up:
            return
        question = self.problem.question
        values = np.column_stack(population.arrays()[1:]) if question.is_plain else question.outputs_of(population)
        asked = population.X if asked is None and self.grid is not None else asked
        if asked is None:
            self.values.update((self.key(x), row.tobytes()) for x, row in zip(population.X, values, strict=True))
            return
        for x, changed, row in zip(asked, population.X, values, strict=True):
            self.values[self.key(x)] = row.tobytes() + changed.tobytes()
        inside = ~self.problem.space.outside(population.X).any(axis=1)
        for changed, row in zip(population.X[inside], values[inside], strict=True):
            self.values.setdefault(self.key(changed), row.tobytes() + changed.tobytes())

    def recover(self, journal: Evaluated | None, under_way: Requests | None) -> None:
        """After any `restore`: take in what the earlier attempt had paid for, and what it had left with workers."""
        ids = [*(journal.ids.tolist() if journal else ()), *(under_way.ids.tolist() if under_way else ())]
        end = max(self.next_id, max(ids, default=-1) + 1)
        self.open_ids, self.next_id = [*self.open_ids, *range(self.next_id, end)], end
        if journal:
            is_ahead = np.isin(journal.ids, [*self.open_ids, *self.waiting.ids])
            counted, self.stored = journal.take(np.flatnonzero(~is_ahead)), journal.take(np.flatnonzero(is_ahead))
            self.remember(counted.population, counted.asked)
            self.stored_seeds = journal.seeds
            self.waiting.seeds = self._seeds_for(self.waiting.ids)
            if not self.problem.noisy:
                keys = map(self.key, self.stored.asked_points())
                self.stored_ids = dict(zip(keys, self.stored.ids.tolist(), strict=True))

    def reopen(self, under_way: Requests | None, author: int) -> Requests:
        """Let an earlier attempt's requests wait again, if the checkpoint does not know them.

        They are those that were `under_way`, and those of stored answers, which get this `author`.
        """
        requests, stored = [under_way or self.waiting.take(slice(0))], self.stored
        requests += [Requests(stored.ids, stored.asked_points(), np.full(len(stored), author))] if stored else []
        joined = Requests.join([Requests(one.ids, one.X, one.authors) for one in requests])
        ids, rows = np.unique(joined.ids, return_index=True)
        rows, self.open_ids = rows[np.isin(ids, self.open_ids)], sorted(set(self.open_ids) - set(ids.tolist()))
        return self.wait_for(joined.take(rows))

    def wait_for(self, requests: Requests) -> Requests:
        self.waiting = Requests.join([self.waiting, requests])
        self.waiting.seeds = self._seeds_for(self.waiting.ids)
        if self.looks_up:
            self.waiting_ids.update(zip(map(self.key, requests.X), requests.ids.tolist(), strict=True))
        return self.waiting.take(slice(len(self.waiting) - len(requests), None))

    def _seeds_for(self, ids: Ints) -> Ints | None:
        if not self.problem.noisy or self.problem.function is None:
            return None
        seeds = seeds_of(ids, self.run_seed)
        if self.stored_seeds is None:
            return seeds
        # In format 2 an asynchronous run gave out seeds in another order.
        return np.where(np.isin(seeds, self.stored_seeds), seeds_of(ids + _SPARE_SEEDS, self.run_seed), seeds)

    def state(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("spent", "next_id", "open_ids", "earlier_ids", "superseded")}
        return own | {"waiting": [self.waiting.ids, self.waiting.X, self.waiting.authors], **self.archive.state()}

    def restore(self, state: dict[str, Any]) -> None:
        for name in ("spent", "next_id", "open_ids", "earlier_ids"):
            setattr(self, name, state[name])
        self.superseded = state.get("superseded", 0)
        self.wait_for(Requests(*state["waiting"]))
        self.archive.restore(state)
