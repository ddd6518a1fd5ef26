"""Plain advice on settings that waste a budget or workers. Each is given at most once in a run."""

from raydhh.controller.events import WorkerNews
from raydhh.controller.plan import Plan
from raydhh.core.errors import warn
from raydhh.core.options import ExecutionOptions
from raydhh.core.seeding import generators_in
from raydhh.programs.external_program import Program
from raydhh.reports.summaries import idle_workers
from raydhh.running.sizes import uses_model
from raydhh.strategies import Auto
from raydhh.strategies.portfolio import Portfolio

_FEWEST_GENERATIONS = 3
_SECONDS_WORTH_A_WARNING = 10


def advise_on_workers(plan: Plan, execution: ExecutionOptions, is_new: bool) -> None:
    workers, batch = execution.workers or 0, plan.setting.batch
    if plan.options.asynchronous and workers == 1:
        warn(
            "an asynchronous run with one worker gains nothing; set workers to how many points can be evaluated at once"
        )
    if workers <= batch or plan.options.asynchronous:
        return
    is_free = isinstance(plan.strategy, Portfolio) or workers <= plan.setting.population
    larger = f"set {'batch' if is_free else 'population'}={workers} to finish sooner at some cost to the front, or "
    warn(
        f"{workers - batch:,} of {workers:,} workers will stand idle, since the batch is {batch:,}; "
        f"{larger if is_new else ''}use {batch:,}"
    )


def advise_on_chance(plan: Plan, execution: ExecutionOptions) -> None:
    function = plan.problem.function
    if plan.problem.noisy:
        return
    if isinstance(function, Program) and any("{seed}" in part for part in function.arguments):
        warn("the command holds {seed}, which is filled in only if the problem file says noisy = true")
    elif (execution.workers or 0) > 1 and generators_in(function):
        warn(
            "the function holds a random generator, and each worker gets a copy, so they may all draw the same "
            "numbers; if its answers vary, give the problem noisy=True, and each evaluation gets its own seed"
        )


def advise_on_idle_workers(plan: Plan, execution: ExecutionOptions, news: WorkerNews) -> None:
    workers = execution.workers or 1
    lost = (news.seconds_ready - news.seconds_busy) / workers
    advice = idle_workers(news.busy_share(), workers, not plan.strategy.why_synchronous(), "asynchronous=True")
    if advice and lost >= _SECONDS_WORTH_A_WARNING and not plan.options.asynchronous:
        warn(advice)


def advise_on_budget(plan: Plan) -> None:
    setting, strategy = plan.setting, plan.strategy
    if plan.options.asynchronous and uses_model(strategy):
        return
    all_guided = (any if isinstance(strategy, Auto) else all)(heuristic.uses_model for heuristic in strategy.pool())
    generation = setting.batch if all_guided else setting.population
    if setting.evaluations < _FEWEST_GENERATIONS * generation and setting.evaluations > _FEWEST_GENERATIONS:
        remedy = "use a smaller batch" if all_guided else f"use a smaller population, or {_the_model(plan)}"
        warn(
            f"{setting.evaluations:,} evaluations allow fewer than three generations of {generation:,} points, so the "
            f"search is little better than a random one; {remedy}"
        )


def advise_on_slow_evaluations(plan: Plan, seconds: float) -> None:
    if not uses_model(plan.strategy):
        warn(
            f"an evaluation takes {seconds:,.1f} s, and no model guides the search; {_the_model(plan)} would spend "
            "some milliseconds on choosing each point, and usually needs far fewer"
        )


def _the_model(plan: Plan) -> str:
    return "model=true" if isinstance(plan.strategy, Auto) else "the strategy 'auto' with model=true"
