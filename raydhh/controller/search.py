"""The search, behind every front door. It is asked for requests, and is told their answers.

It does not know who evaluates. In batches it is asked again only when all answers are told; otherwise at any time.
"""

import copy
import dataclasses
import math
from typing import Any

import numpy as np

from raydhh.components.snapshot import Snapshot
from raydhh.components.state import restore, state_of, unpack
from raydhh.controller.front import Front
from raydhh.controller.heuristic_runner import HeuristicRunner, Runners, Step, StepResult
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.proposals import Proposals
from raydhh.controller.repeats import Repeats
from raydhh.controller.run_log import MILESTONES, RunLog
from raydhh.controller.tasks import Task
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.evidence import Evidence
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream, derive
from raydhh.evaluation.archive import Archive
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.new_designs import Draw, NewDesigns
from raydhh.evaluation.precheck import Precheck
from raydhh.evaluation.record import NO_ID, Record
from raydhh.evaluation.requests import Requests
from raydhh.models.observations import ranks_of
from raydhh.models.twins import Twins
from raydhh.strategies.assignments import GIVEN, RANDOM, REPEAT, Assignment, Outcome
from raydhh.strategies.base import Verdict, best_starting_points

_FRUITLESS_ROUNDS = 3


class Search:
    """
    Attributes:
        queued, awaited, arrived: Proposals that have no request yet; no answer yet; and of which the strategy has yet
            to hear.
        proposed: How many there have been.
        tasks: Assignments of whole generations that are under way. Those of children end as soon as they have proposed.
        has_begun: Whether the strategy has its starting points. In batches, it waits until all have their values.
        partly_known: Answers that count as failures, but whose known outputs teach the models. It is not saved.
        search_budget: The part of the budget that the strategy knows of.
    """

    def __init__(self, plan: Plan, runners: Runners, recovery: Recovery) -> None:
        self.plan, self.setting, self.runners = plan, plan.setting, runners
        self.in_batches, self.search_budget = not plan.setting.asynchronous, plan.search_setting.evaluations
        self.strategy = copy.deepcopy(plan.strategy)
        self.strategy.start(plan.search_setting)
        if plan.goals:  # points that were known before count towards the plain half
            self.strategy.take_goals(plan.goals, (plan.first_budget - len(plan.known)) // 2)
        self.repeats = (
            Repeats(plan.setting, plan.strategy, plan.goals, plan.replicates()) if plan.problem.noisy else None
        )
        self.labels, self.pool = self.strategy.labels(), self.strategy.pool()
        self.share_an_actor = len(self.strategy.sharing_an_actor()) == len(self.pool)
        archive = Archive(plan.setting.empty_population(), plan.setting.population, plan.goals)
        self.record = Record(plan.problem, plan.noise_seed, archive)
        self.front, self.log = Front(self.strategy, self.repeats, archive, plan.known), RunLog(plan.setting, plan.box)
        self.precheck = Precheck.of(plan.problem, plan.setting)
        self.new_designs = NewDesigns(self.record, _own_sampling(plan), self.precheck)
        self.decision, self.proposed, self.has_begun = 0, 0, False
        self.queued = self._proposals(plan.unknown, GIVEN)
        self.awaited = self.arrived = self.nothing = self.queued.take(slice(0))
        self.tasks: list[Task] = []
        self.notices: list[str] = []
        self.partly_known: Evidence | None = None
        if recovery.checkpoint is None:
            self._begin()
        else:
            self._restore(unpack(recovery.checkpoint))
        self._recover(recovery)

    def is_over(self) -> bool:
        record = self.record
        return not len(record.waiting) and (record.spent >= self.setting.evaluations or record.is_exhausted())

    def left(self) -> int:
        """How many more requests may be asked for."""
        return max(0, self.setting.evaluations - self.record.asked)

    def ask(self, count: int, fixed: Floats | None = None, same: Flags | None = None) -> Requests:
        """Designs that are neither paid for nor waiting; fewer than `count` if the budget or the space runs out.

        Args:
            fixed: Coordinates that all of them must have, with NaN for the others.
            same: The columns in which all of them follow the first.
        """
        first = len(self.record.waiting)
        if same is not None and same.any() and count > 1 and len(leader := self.ask(1, fixed)):
            fixed, count = np.where(same, leader.X[0], np.nan if fixed is None else fixed), count - 1
        restricted = (
            None if fixed is None or np.isnan(fixed).all() else Precheck.of(self.plan.problem, self.setting, fixed)
        )
        if restricted:
            restricted.anchors = restricted.find_passing(self.record.waiting.X[::-1])
        self._ask(count, restricted)
        return self.record.waiting.take(slice(first, None))

    def _ask(self, count: int, restricted: Precheck | None) -> None:
        record, fruitless = self.record, 0
        wanted, patience = len(record.waiting) + min(count, self.left()), _FRUITLESS_ROUNDS if restricted else math.inf
        while (missing := wanted - len(record.waiting)) and not record.is_exhausted() and fruitless <= patience:
            self.decision += 1
            fits = restricted.keeps_fixed(self.queued.points.X) if restricted else np.ones(len(self.queued), dtype=bool)
            if len(rows := np.flatnonzero(fits)[:missing]):
                proposals, self.queued = self.queued.take(rows), self.queued.take(np.delete(np.arange(len(fits)), rows))
            else:
                proposals = self._propose(missing, fruitless >= _FRUITLESS_ROUNDS, restricted)
                self.queued += proposals.take(slice(missing, None))
            self._request(proposals.take(slice(missing)))
            fruitless = fruitless + 1 if wanted - len(record.waiting) == missing else 0

    def ask_batch(self) -> Requests:
        """`ask`, in batches: the strategy says how many there are. Those that have stored answers are left out."""
        proposals, self.queued = self.queued or self._propose(self.setting.batch), self.nothing
        self._request(proposals)
        return self.record.without_stored(self.record.waiting)

    def expect(self, X: Floats) -> Requests:
        """Requests for designs that somebody else has chosen."""
        requests = self.record.request(X, np.full(len(X), GIVEN))
        self.awaited += Proposals.for_requests(requests, self.setting)
        if self.repeats:
            self.repeats.spare(len(X))
        return requests

    def expect_again(self, requests: Requests) -> None:
        """Requests that another search has made."""
        self.awaited += Proposals.for_requests(self.record.wait_for(requests), self.setting)

    def inform_of_all(self) -> None:
        """Without waiting until the strategy has as many answers as it likes to hear of at once."""
        if self.arrived:
            self._inform_strategy()

    def tell(self, answers: list[Evaluated]) -> None:
        """Take answers to waiting requests, together with any that are stored."""
        if answers := [*answers, *self.record.take_stored()]:
            evaluated = Evaluated.by_id(answers)
            self.record.add(evaluated)
            self.log.fail(evaluated)
            self.front.offer(evaluated.population)
            values = self._estimated(evaluated.population, evaluated.errors)
            answered, self.awaited = self.awaited.answered(evaluated.ids, values)
            self.arrived += answered
        if self.in_batches:
            is_due = not len(self.record.waiting)
        else:
            is_due = len(self.arrived) >= self.strategy.fewest_answers() or self.is_over()
        if is_due:
            self._inform_strategy()

    def run_in_place(self) -> list[StepResult]:
        """The shortcut for a vectorised function: it is called where the heuristic lives, for many generations."""
        stride = max(1, self.setting.evaluations // MILESTONES) if self.record.spent > self.log.failures else 1
        tasks = self._next_tasks(self.setting.batch)
        for task in tasks:
            task.step.pause = min(stride, task.step.quota)
        results = self.runners.run([task.step for task in tasks])
        for result in results:
            if result.with_extras:
                result.with_extras.ids += self.record.spent
            if result.failures:
                result.failures.ids += self.record.spent
                self.log.fail(result.failures)
            self.record.count(result.proposed)
        if self.tasks:
            self._advance(tasks, results, [result.proposed for result in results])
            return results
        self.front.offer(Population.join(result.end.population for result in results))
        outcomes = [
            Outcome(task.author, result.end, result.proposed, places=places)
            for task, result, places in zip(tasks, results, map(self._note_proposal, tasks, results), strict=True)
        ]
        self._observe(outcomes, [task.author for task in tasks])
        return results

    def finish(self) -> None:
        """Once it is over. A journal that format 2 let grow beyond its budget counts in full."""
        self.inform_of_all()
        if self.record.stored:
            self.record.reopen(None, GIVEN)
            (beyond,) = self.record.take_stored()
            self.record.add(beyond)
            self.record.archive.add(beyond.population)
            self.log.fail(beyond)
            self.log.note(self.decision, GIVEN, len(beyond), self.record.spent, Verdict())

    def front_so_far(self) -> Population:
        return self.front.so_far([self.arrived.points, *self._populations_under_way()])

    def stream(self, *name: int | str) -> Stream:
        return Stream(derive(self.plan.options.seed, *name))

    # From the strategy to requests.

    def _propose(self, count: int, at_random: bool = False, restricted: Precheck | None = None) -> Proposals:
        asked, first = self.record.asked, self.proposed
        new_designs = NewDesigns(self.record, None, restricted) if restricted else self.new_designs
        if self.repeats and not self.tasks:
            sizes = (count, max(count, self.setting.population)) if self.in_batches else (1, count)
            again = self.repeats.due(self.strategy.kept(), asked, self.record.waiting.X, *sizes)
            if len(again := again[restricted.keeps_fixed(again)] if restricted else again):
                self.repeats.issue(len(again))
                return self._proposals(again, REPEAT)
        count = count if self.in_batches else min(count, self._room())
        tasks = [] if at_random else self._next_tasks(count)
        if not (steps := [task.step for task in tasks]) or steps[0].heuristic == RANDOM:
            rng = self.stream(self.decision, "unseen", *self._known_points())
            return self._proposals(new_designs.at_random(steps[0].quota if steps else count, rng), RANDOM)
        if self.tasks:
            batches = self.runners.propose(steps)
            self.proposed += sum(map(len, batches))
        else:
            results = self.runners.offer(
                [dataclasses.replace(step, restricted=restricted) for step in steps] if restricted else steps
            )
            batches = [result.points for result in results if result.points is not None]
            for task, result in zip(tasks, results, strict=True):
                self._note_proposal(task, result)
        X, authors = np.concatenate(batches), np.repeat([task.author for task in tasks], list(map(len, batches)))
        X = self.new_designs.renewed(X, self.stream(asked, "unseen")) if self.in_batches else X
        return Proposals.of(self._without_twins(X, authors, new_designs), authors, self.setting, first)

    def _without_twins(self, X: Floats, authors: Ints, new_designs: NewDesigns) -> Floats:
        """Heuristics with models avoid twins by themselves. Beside them, the others' are replaced."""
        if not (known := self.strategy.modelled_points()):
            return X
        unjudged = np.array([author >= 0 and not self.pool[author].uses_model for author in authors.tolist()])
        if not unjudged.any():
            return X
        waiting = np.vstack([self._under_way(), X[~unjudged]])
        twins = Twins(self.setting, known.X, waiting, int(unjudged.sum()), self.record.asked)
        twins.follow_progress(np.flatnonzero((ranks := ranks_of(known)) == ranks.min()))
        X[unjudged] = new_designs.without_twins(X[unjudged], twins, self.stream(self.decision, "twins"))
        return X

    def _under_way(self) -> Floats:
        """The designs whose answers the strategy has yet to hear."""
        return np.vstack([self.record.waiting.X, self.arrived.points.X])

    def _proposals(self, X: Floats, author: int) -> Proposals:
        self.proposed += len(X)
        return Proposals.of(X, author, self.setting, self.proposed - len(X))

    def _next_tasks(self, count: int) -> list[Task]:
        """Those under way, or else the strategy's next assignments, as far as the budget allows."""
        if self.tasks:
            return [task for task in self.tasks if task.step.quota]
        asked, left, tasks = self.record.asked, self._room(), []
        assignments = self.strategy.assign(
            min(asked, self.search_budget - 1), count, self.stream(self.decision, "assign")
        )
        chosen, size = [assignment.heuristic for assignment in assignments], len(self.pool)
        is_legal = chosen and len(set(chosen)) == len(chosen) and min(chosen) >= 0 and max(chosen) < size
        if not is_legal and (self.in_batches or chosen != [RANDOM]):
            raise InputError(f"a strategy must choose distinct heuristics from 0 to {size - 1}, got {chosen}")
        for assignment in assignments:
            if points := min(left, assignment.points or assignment.generations * self.setting.population):
                tasks.append(self._task(assignment, points, asked))
                left -= points
        self.tasks = [] if assignments[0].children_only else tasks
        return tasks

    def _task(self, assignment: Assignment, points: int, asked: int) -> Task:
        heuristic, start, children_only = int(assignment.heuristic), assignment.start, assignment.children_only
        if start is None:
            start = Snapshot(self.setting.empty_population() if children_only else self.front.starting_points)
        fresh = assignment.start is None and len(start.population) < self.setting.population
        state = derive(self.plan.options.seed, self.decision, heuristic, *(self._known_points() if fresh else ()))
        step = Step(
            heuristic, start, fresh, state, points, 1, children_only, asked, assignment.told, assignment.to_review
        )
        step.together = children_only and self.share_an_actor
        if not self.in_batches and heuristic >= 0 and self.pool[heuristic].uses_model:
            step.under_way = self._under_way()
            step.partly_known = self.partly_known
        return Task(RANDOM if assignment.is_random and (fresh or assignment.start) else heuristic, step)

    def _room(self) -> int:
        """The requests that the strategy may still cause."""
        asked = self.record.asked
        return (self.search_budget if asked < self.search_budget else self.setting.evaluations) - asked

    def _known_points(self) -> list[str]:
        """For the name of a stream of random points, which with the same seed would repeat those of an earlier run."""
        earlier = self.plan.known or (self.setting.evidence and self.setting.evidence.points)
        return [np.sort(earlier.X, axis=0).tobytes().hex()] if earlier else []

    def _note_proposal(self, task: Task, result: StepResult) -> range:
        """Returns the places of its children."""
        places = range(self.proposed, self.proposed + result.proposed)
        self.proposed = places.stop
        self._note_step(task, result)
        if not task.step.fresh:
            self.strategy.note_proposal(task.step.heuristic, result.end, places)
        return places

    def _note_step(self, task: Task, result: StepResult) -> None:
        self.log.node_of[task.author] = result.node
        self.notices += result.notices or []

    def _request(self, proposals: Proposals) -> None:
        """New designs get requests. The others get their answers from the record: now, or when those come."""
        record, X = self.record, proposals.points.X
        new = proposals.paid = record.is_new(X)
        proposals.ids[new] = record.request(X[new], proposals.authors[new]).ids
        if not new.all():
            if self.in_batches or self.strategy.hears_of_known_designs:
                proposals.ids[~new] = record.ids_waiting_for(X[~new])
                known = proposals.take(proposals.ids == NO_ID)
                known.points = record.look_up(known.points.X)
                self.arrived += known
            proposals = proposals.take(proposals.ids != NO_ID)
        self.awaited += proposals

    # From answers to the strategy.

    def _inform_strategy(self) -> None:
        """Of all that has arrived."""
        arrived, self.arrived = self.arrived.in_order(), self.nothing
        outcomes = arrived.outcomes()
        if not self.has_begun:
            self.log.note(0, GIVEN, self.record.spent, self.record.spent, Verdict())
            self._start_from(Population.join([self.plan.known, arrived.points]))
        elif self.tasks:
            tasks = self._next_tasks(0)
            results = self.runners.absorb([task.step for task in tasks], [one.end.population for one in outcomes])
            self._advance(tasks, results, [outcome.evaluations for outcome in outcomes])
        elif outcomes:
            self._observe(outcomes, [outcome.heuristic for outcome in outcomes])

    def _estimated(self, points: Population, errors: Floats | None = None) -> Population:
        """New answers. Those of a noisy function join the earlier ones, and all estimates are revised."""
        if not self.repeats:
            return points
        estimated, averaged = self.repeats.note(points, self.strategy.kept(), errors)
        self.strategy.revise(estimated, averaged)
        return estimated(points)

    def _advance(self, tasks: list[Task], results: list[StepResult], costs: list[int]) -> None:
        for task, result, cost in zip(tasks, results, costs, strict=True):
            task.advance(result, cost)
            self._note_step(task, result)
        if self.is_over() or not any(task.step.quota for task in tasks):
            tasks, self.tasks = self.tasks, []
            self._observe([task.outcome() for task in tasks], [task.author for task in tasks])
        else:
            self.front.measure(self.log, self.record.spent, self._populations_under_way())

    def _populations_under_way(self) -> list[Population]:
        return [task.outcome().end.population for task in self.tasks]

    def _observe(self, outcomes: list[Outcome], authors: list[int]) -> None:
        new = [outcome for outcome in outcomes if outcome.heuristic != REPEAT]  # the others are revised already
        spent, rng = self.record.spent, self.stream(self.decision, "observe")
        verdicts = iter(self.strategy.observe(new, min(spent, self.search_budget), rng) if new else ())
        self.decision += self.in_batches
        self.front.measure(self.log, spent, [])
        spent -= sum(outcome.evaluations for outcome in outcomes)
        for outcome, author in zip(outcomes, authors, strict=True):
            spent, verdict = spent + outcome.evaluations, Verdict() if author == REPEAT else next(verdicts)
            self.log.note(self.decision, author, outcome.evaluations, spent, verdict)

    # Beginning, saving and going on.

    def _begin(self) -> None:
        self.record.spent = self.plan.spent_before
        self.front.offer(self.plan.known)
        self._estimated(self.plan.known)
        if not (self.in_batches and self.queued):
            self._start_from(self.plan.known)

    def _start_from(self, points: Population) -> None:
        answered = points.take(np.isfinite(points.violation))
        self.front.starting_points, self.has_begun = best_starting_points(answered, self.setting), True
        self.strategy.take_starting_points(points, self.record.spent, self.stream("starting points"))

    def _recover(self, recovery: Recovery) -> None:
        """A search in batches comes to the stored answers as it asks again. Any other takes them at once."""
        self.record.recover(recovery.journal, recovery.under_way)
        self.record.remember(self.plan.known)
        if self.record.looks_up and len(recovery.journal or ()) < self.record.spent:  # the journal is damaged
            self.record.remember(self.front_so_far())
        if not self.in_batches:
            self.awaited += Proposals.for_requests(self.record.reopen(recovery.under_way, GIVEN), self.setting)
            if self.record.stored:
                self.tell([])

    def state(self) -> dict[str, Any]:
        """In batches it is whole only while nothing waits."""
        return {
            "budget": self.setting.evaluations,
            "decision": self.decision,
            "proposed": self.proposed,
            "starting_points": self.front.starting_points,
            "proposals": [proposals.columns() for proposals in (self.queued, self.awaited, self.arrived)],
            "tasks": [task.state() for task in self.tasks],
            "record": self.record.state(),
            "strategy": state_of(self.strategy),
            "log": self.log.state(),
            "repeats": self.repeats.state() if self.repeats else None,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.decision, self.proposed, self.has_begun = state["decision"], state["proposed"], True
        self.queued, self.awaited, self.arrived = (Proposals(*columns) for columns in state["proposals"])
        self.tasks, self.front.starting_points = (
            [Task.restored(*task) for task in state["tasks"]],
            state["starting_points"],
        )
        self.record.restore(state["record"])
        restore(self.strategy, state["strategy"])
        self.log.restore(state["log"])
        if self.repeats:
            self.repeats.restore(state["repeats"], self.record.asked)
        if state["budget"] < self.setting.evaluations:
            self.front.starting_points = Population.join([self.front.starting_points, self.front.final()])


def _own_sampling(plan: Plan) -> Draw | None:
    for index, heuristic in enumerate(plan.strategy.pool()):
        if heuristic.has_own_sampling:
            return HeuristicRunner(heuristic, index, plan.setting, plan.problem).draw
    return None
