"""What every search holds, whoever drives it: the strategy, the budget, the paid points and the log."""

import copy
from typing import Any

import numpy as np

from raydhh.components.state import Packed, pack, restore, state_of, unpack
from raydhh.controller.events import Progress, SearchState, trace_labels
from raydhh.controller.heuristic_runner import HeuristicRunner, Runners
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.repeats import Repeats
from raydhh.controller.run_log import RunLog
from raydhh.core.errors import InputError, RunError
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream, derive
from raydhh.evaluation.cache import Draw, EvaluationCache
from raydhh.evaluation.precheck import Precheck
from raydhh.measuring.archive import front_from
from raydhh.measuring.fronts import best_part, front_of
from raydhh.preferences.near_goals import front_near, nearest_to
from raydhh.strategies.assignments import Assignment

_FEWEST_FAILURES = 20


def _own_sampling(plan: Plan) -> Draw | None:
    for index, heuristic in enumerate(plan.strategy.pool()):
        if heuristic.has_own_sampling:
            return HeuristicRunner(heuristic, index, plan.setting, plan.problem).draw
    return None


class Search:
    """A subclass decides when points are proposed: once all earlier ones are answered, or whenever some are wanted.

    Attributes:
        starting_points: The best of the user's own points, once they are evaluated, and the front from before the
            budget was raised.
        search_budget: The part of the budget that the strategy knows of.
        near_goals: The best points near the goals, which the strategy may not keep.
    """

    def __init__(self, plan: Plan, runners: Runners, recovery: Recovery) -> None:
        self.plan, self.setting, self.runners = plan, plan.setting, runners
        self.strategy = copy.deepcopy(plan.strategy)
        self.repeats = Repeats(plan.setting, plan.strategy, plan.goals) if plan.problem.noisy else None
        self.search_budget = plan.search_setting.evaluations
        self.strategy.start(plan.search_setting)
        self.notices: list[str] = []
        if plan.goals:  # points that were known before count towards the plain half
            self.strategy.take_goals(plan.goals, (plan.first_budget - len(plan.known)) // 2)
        self.near_goals = plan.setting.empty_population()
        self.labels = self.strategy.labels()
        self.log = RunLog(plan.setting, plan.box)
        self.decision = self.spent = 0
        self.starting_points: Population | None = None
        if recovery.checkpoint is not None:
            self.restore(unpack(recovery.checkpoint))
        precheck = Precheck(plan.problem, plan.setting.passing_points) if plan.problem.is_prechecked else None
        self.cache = EvaluationCache(
            plan.problem, recovery.journal, self.spent, _own_sampling(plan), precheck, plan.options.seed
        )
        self.cache.remember(plan.known)

    def is_over(self) -> bool:
        return self.spent >= self.setting.evaluations or self.cache.exhausted()

    def beyond_the_strategy(self) -> list[Population]:
        """Evaluated points of which the strategy has yet to hear."""
        raise NotImplementedError

    def heuristics_at_work(self) -> list[int]:
        raise NotImplementedError

    def stream(self, *name: int | str) -> Stream:
        return Stream(self.rng_state(*name))

    def rng_state(self, *name: int | str) -> int:
        return derive(self.plan.options.seed, *name)

    def known_points(self) -> list[str]:
        """For the name of a stream of random points, which with the same seed would repeat those of an earlier run."""
        return [np.sort(self.plan.known.X, axis=0).tobytes().hex()] if len(self.plan.known) else []

    def best_starting_points(self) -> Population:
        return self.plan.known if self.starting_points is None else self.starting_points

    def keep_starting_points(self, points: Population) -> None:
        self.starting_points = best_part(points.take(np.isfinite(points.violation)), self.most_starting_points())
        self.keep_near_goals([points])

    def estimated(self, points: Population) -> Population:
        """New answers. Those of a noisy function join the earlier ones, and all estimates are revised."""
        if not self.repeats:
            return points
        estimated, averaged = self.repeats.note(points, self.strategy.kept())
        self.strategy.revise(estimated, averaged)
        return estimated(points)

    def keep_near_goals(self, news: list[Population]) -> None:
        if (goals := self.plan.goals) and not self.repeats:
            self.near_goals = nearest_to(goals, Population.join([self.near_goals, *news]), self.setting.population)

    def most_starting_points(self) -> int:
        return max(1000, 2 * self.setting.population)

    def checked(self, assignments: list[Assignment]) -> list[Assignment]:
        chosen = [assignment.heuristic for assignment in assignments]
        if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(range(len(self.labels))):
            raise InputError(
                f"a strategy must choose distinct heuristics from 0 to {len(self.labels) - 1}, got {chosen}"
            )
        return assignments

    def stop_if_all_failed(self) -> None:
        """A few failures in a row are chance, so small batches go on for a quarter of the budget, within limits."""
        failed, setting = self.log.failed, self.setting
        patience = min(setting.population, max(_FEWEST_FAILURES, setting.evaluations // 4))
        enough = max(self.judged_together(), self.spent) >= patience or self.is_over()
        if enough and self.log.failures == self.spent > 0 and not len(self.best_starting_points()):
            cause = failed.details or failed.causes[0]
            raise RunError(f"all of the first {self.spent} evaluations failed. The first cause:\n{cause.rstrip()}")

    def judged_together(self) -> int:
        return 1

    def measure(self) -> None:
        """After the strategy has heard of new points."""
        log = self.log
        due = log.milestone_due(self.spent)
        if due or self.setting.n_obj <= 3:  # beyond that, measuring would cost more than a generation
            log.hypervolume = log.measure(self.strategy.kept())
        if due:
            log.mark(self.spent, log.hypervolume)

    def final_front(self) -> Population:
        if self.repeats:
            return self.repeats.front(is_over=True)[0]
        final, points, size = self.strategy.final(), self.best_starting_points(), self.setting.population
        if len(points):  # a good starting point may not have survived, but it was paid for
            final = front_from(front_of(final or points, size), [points.take(points.violation == 0)], size)
        return front_near(self.plan.goals, Population.join([final, self.near_goals]), size)

    def best_so_far(self) -> Population:
        if self.repeats:
            return self.repeats.front(is_over=False)[0]
        held = [self.strategy.kept() or self.best_starting_points(), *self.beyond_the_strategy(), self.near_goals]
        return front_near(self.plan.goals, Population.join(held), self.setting.population)

    def progress(self) -> Progress:
        log, labels = self.log, trace_labels(self.labels)
        return Progress(
            self.spent,
            self.setting.evaluations,
            log.history(),
            [labels[heuristic] for heuristic in self.heuristics_at_work() or log.last_heuristics()],
            self.best_so_far(),
            log.failures,
            log.failed.causes.get(0),
        )

    def state_so_far(self, status: str, with_checkpoint: bool) -> SearchState:
        state = self.log.search_state(status, self.spent, self.best_so_far(), self._checkpoint(with_checkpoint))
        state.spread = self.repeats.front(is_over=False)[1] if self.repeats else None
        return state

    def final_state(self, with_checkpoint: bool) -> SearchState:
        front, status = self.final_front(), "finished" if self.spent >= self.setting.evaluations else "exhausted"
        self.log.close(self.spent, front)
        state = self.log.search_state(status, self.spent, front, self._checkpoint(with_checkpoint))
        state.spread = self.repeats.front(is_over=True)[1] if self.repeats else None
        return state

    def _checkpoint(self, wanted: bool) -> Packed | None:
        return pack(self.state()) if wanted else None

    def state(self) -> dict[str, Any]:
        return {
            "budget": self.setting.evaluations,
            "decision": self.decision,
            "spent": self.spent,
            "seeds": self.starting_points,
            "near_goals": self.near_goals,
            "strategy": state_of(self.strategy),
            "logbook": self.log.state(),
            "repeats": self.repeats.state() if self.repeats else None,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.decision, self.spent, self.starting_points = state["decision"], state["spent"], state["seeds"]
        self.near_goals = state.get("near_goals", self.near_goals)
        restore(self.strategy, state["strategy"])
        self.log.restore(state["logbook"])
        if self.repeats:
            self.repeats.restore(state["repeats"], self.spent + len(state.get("under_way", {}).get("X", ())))
        if state.get("budget", self.plan.first_budget) < self.setting.evaluations:
            self.starting_points = Population.join([self.best_starting_points(), self.final_front()])
            self.strategy.take_larger_budget()
