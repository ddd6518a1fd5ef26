"""The search that proposes points whenever some are wanted, and takes their answers in any order.

Asynchronous runs, `Optimizer` and the Optuna sampler all drive it. Evaluations are numbered as their answers arrive.
"""

from typing import Any

import numpy as np

from raydhh.components.snapshot import Snapshot
from raydhh.controller.events import GIVEN, RANDOM, REPEAT
from raydhh.controller.heuristic_runner import HOME_NODE, Runners, Step
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.search import Search
from raydhh.controller.under_way import UnderWay
from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.measuring.fronts import best_part
from raydhh.strategies.assignments import Outcome
from raydhh.strategies.base import Verdict

_FEWEST_PARENTS = 4
_FRUITLESS_ROUNDS = 3


class AsynchronousSearch(Search):
    """
    Attributes:
        arrived, authors: Answers of which the strategy has yet to hear, and who proposed each.
        usable: How many points it has heard of that did not fail.
    """

    def __init__(self, plan: Plan, runners: Runners, recovery: Recovery) -> None:
        self.under_way = UnderWay.empty(plan.setting.n_var)
        self.arrived, self.authors = plan.setting.empty_population(), np.empty(0, dtype=np.int64)
        self.usable, self.unknown = 0, plan.unknown
        self.nodes: dict[int, str] = {}
        self.uses_model = any(heuristic.uses_model for heuristic in plan.strategy.pool())
        super().__init__(plan, runners, recovery)
        self.cache.promise(self.under_way.X)
        if self.starting_points is None:
            self._take_known_points()
        if recovered := self.cache.take_recovered():
            self.take(recovered)

    def is_over(self) -> bool:
        return not len(self.under_way) and super().is_over()

    def left(self) -> int:
        """How many more points may be asked for."""
        return max(0, self.setting.evaluations - self.spent - len(self.under_way))

    def ask(self, count: int) -> Floats:
        """Points that are neither paid for nor under way; fewer than `count` if the budget or the space runs out."""
        first, fruitless = len(self.under_way), 0
        wanted = first + min(count, self.left())
        while (missing := wanted - len(self.under_way)) and not self.cache.all_promised():
            self.decision += 1
            for X, author in self._proposals(missing, at_random=fruitless >= _FRUITLESS_ROUNDS):
                X = X[self.cache.unseen(X)]
                self.cache.promise(X)
                self.under_way.add(X, author)
            fruitless = fruitless + 1 if wanted - len(self.under_way) == missing else 0
        return self.under_way.X[first:]

    def tell(self, X: Floats, answers: Answers) -> Evaluated:
        """Take the answers for these points, whether or not they were asked for."""
        evaluated = self.evaluated(X, answers)
        self.take(evaluated)
        return evaluated

    def evaluated(self, X: Floats, answers: Answers) -> Evaluated:
        """What `take` is to be given next. Nothing changes until then. `X` may be the evaluator's requests."""
        return self.cache.evaluated(self.spent + np.arange(len(X)), X, answers)

    def take(self, evaluated: Evaluated, ids: Ints | None = None) -> None:
        self.cache.remember(evaluated.population, evaluated.asked)
        self.cache.note_seeds(evaluated)
        self.authors = np.append(self.authors, self.under_way.remove(evaluated.asked_points(), ids))
        self.arrived = Population.join([self.arrived, self.estimated(evaluated.population)])
        self.spent += len(evaluated.numbers)
        self.log.fail(evaluated.failures())
        if len(self.arrived) >= self.strategy.fewest_answers() or self.is_over():
            self._inform_strategy()

    def beyond_the_strategy(self) -> list[Population]:
        return [self.arrived]

    def heuristics_at_work(self) -> list[int]:
        authors, counts = np.unique(self.under_way.authors, return_counts=True)
        return list(authors[np.argsort(-counts)].tolist())

    def final_front(self) -> Population:
        if len(self.arrived):
            self._inform_strategy()
        return super().final_front()

    def _take_known_points(self) -> None:
        self.keep_starting_points(self.estimated(self.plan.known))
        if len(known := best_part(self.plan.known, self.most_starting_points())):
            self.strategy.take_answers([Outcome(GIVEN, Snapshot(known), 0, 0.0)], 0, self.stream("starting points"))
            self.usable = len(self.best_starting_points())

    def _proposals(self, count: int, at_random: bool) -> list[tuple[Floats, int]]:
        """At most `count` points, in groups with their author."""
        if len(self.unknown):
            given, self.unknown = self.unknown[:count], self.unknown[count:]
            return [(given, GIVEN)]
        asked, size = self.spent + len(self.under_way), self.setting.population
        if self.repeats and len(again := self.repeats.due(self.strategy.kept(), asked, self.under_way.X, 1, count)):
            self.repeats.issue(len(again))
            return [(again, REPEAT)]
        count = min(count, self.search_budget - asked) if asked < self.search_budget else count
        opening = 0 if self.uses_model else size - asked - len(self.plan.known)
        if at_random or (not self.uses_model and self.usable < _FEWEST_PARENTS):
            opening = count
        if opening > 0:
            rng = self.stream(self.decision, "unseen", *self.known_points())
            return [(self.cache.random_unseen(min(count, opening), rng), RANDOM)]
        rng = self.stream(self.decision, "assign")
        assignments = self.checked(
            self.strategy.assign_points(min(count, size), min(asked, self.search_budget - 1), rng)
        )
        under_way = np.vstack([self.under_way.X, self.arrived.X]) if self.uses_model else None
        steps = [
            Step(
                assignment.heuristic,
                assignment.start,
                False,
                self.rng_state(self.decision, assignment.heuristic),
                assignment.points or count,
                assignment.points or count,
                True,
                asked,
                assignment.told,
                under_way,
            )
            for assignment in assignments
        ]
        proposals = []
        for assignment, result in zip(assignments, self.runners.offer(steps), strict=True):
            assert result.points is not None
            self.strategy.note_proposal(assignment.heuristic, result.end)
            self.nodes[assignment.heuristic] = result.node
            self.notices += result.notices or []
            proposals.append((result.points, RANDOM if assignment.is_random else assignment.heuristic))
        return proposals

    def _inform_strategy(self) -> None:
        groups: dict[int, Ints] = {author: np.flatnonzero(self.authors == author) for author in self.authors.tolist()}
        outcomes = [
            Outcome(author, Snapshot(self.arrived.take(rows)), len(rows), 0.0) for author, rows in groups.items()
        ]
        self.keep_near_goals([self.arrived])
        spent, self.usable = self.spent - len(self.arrived), self.usable + int(np.sum(self.arrived.violation < np.inf))
        self.arrived, self.authors = self.setting.empty_population(), self.authors[:0]
        rng = self.stream(self.spent, "answers")
        new = [outcome for outcome in outcomes if outcome.heuristic != REPEAT]  # the others are revised already
        verdicts = iter(self.strategy.take_answers(new, min(self.spent, self.search_budget), rng) if new else ())
        self.measure()
        for outcome in outcomes:
            verdict = Verdict() if outcome.heuristic == REPEAT else next(verdicts)
            spent, node = spent + outcome.evaluations, self.nodes.get(outcome.heuristic, HOME_NODE)
            self.log.note(self.decision, outcome.heuristic, outcome.evaluations, spent, verdict, node)

    def state(self) -> dict[str, Any]:
        own = {"arrived": self.arrived, "authors": self.authors, "usable": self.usable, "unknown": self.unknown}
        return super().state() | {"under_way": vars(self.under_way), "asynchronous": own}

    def restore(self, state: dict[str, Any]) -> None:
        self.under_way = UnderWay(**state["under_way"])
        super().restore(state)
        vars(self).update(state["asynchronous"])
