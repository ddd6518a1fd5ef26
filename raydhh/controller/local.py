"""The back end without Ray: the same controller and heuristics, called in this process."""

import contextlib
from collections.abc import Generator

from raydhh.controller.loop import Controller, Event
from raydhh.controller.plan import Means, Plan, Recovery
from raydhh.controller.runner import Crew, LocalCrew
from raydhh.evaluation.dealing import Dealer, Evaluator, InProcess, Staff


def is_pooled(plan: Plan, means: Means, recovery: Recovery) -> bool:
    """Whether points go through the ledger, instead of being evaluated where their heuristic lives."""
    return bool(means.workers) or not plan.problem.vectorized or recovery.journal is not None


def control(
    plan: Plan, means: Means, crew: Crew, staff: Staff | None, recovery: Recovery, checkpoints: bool
) -> Generator[Event, None, None]:
    """The events of a search with this crew, and these workers if there are any."""
    evaluator: Evaluator = InProcess(plan.problem)
    if staff is not None:
        evaluator = Dealer(staff, means.workers or 1, in_chunks=plan.problem.vectorized and not means.timeout)
    with contextlib.closing(evaluator):
        controller = Controller(plan, crew, evaluator, recovery, is_pooled(plan, means, recovery))
        yield from controller.events(means.time_limit, checkpoints)


def search_locally(plan: Plan, means: Means, recovery: Recovery, checkpoints: bool) -> Generator[Event, None, None]:
    staff = None
    if means.workers:
        from raydhh.evaluation.parcel import Parcel
        from raydhh.evaluation.sandbox import LocalStaff

        staff = LocalStaff(Parcel.pack(plan.problem, "the problem"), means.timeout, means.workers)
    crew = LocalCrew(plan.strategy.pool(), plan.setting, plan.problem)
    return control(plan, means, crew, staff, recovery, checkpoints)
