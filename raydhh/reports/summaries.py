"""The lines that a command prints when a run, a study or a sequence search is over."""

from typing import Any

from raydhh.reports.question_text import aims, baseline_in_words, broken_limits, in_words, limits_in_words
from raydhh.reports.text import aligned, design_lines, shown
from raydhh.storage.traces import use_of

_MOST_IDLE = 1 / 3


def run_summary(result: Any, manifest: dict[str, Any]) -> list[str]:
    found = (
        f"{len(result.F)} points on the front"
        if result.feasible
        else f"nothing feasible; {len(result.F)} least violating"
    )
    estimated = " (estimated)" if manifest["hypervolume"]["method"] == "estimated" else ""
    lines = [
        f"{manifest['name']}: {found} after {result.evaluations:,} evaluations in {manifest['seconds']:.1f} s, "
        f"hypervolume {result.hypervolume:.4f}{estimated}"
    ]
    lines += _front_lines(result)
    if use := use_of(result.trace):
        lines.append("Used     " + ", ".join(f"{name} {cost / use.total():.0%}" for name, cost in use.most_common()))
    if result.failures:
        lines.append(f"Failed   {result.failures:,} evaluations, listed in failures.parquet")
    if (busy := manifest["summary"].get("workers_busy")) is not None and (manifest["means"]["workers"] or 1) > 1:
        advice = idle_workers(busy, manifest["means"]["workers"], manifest.get("may_be_asynchronous"), "--asynchronous")
        lines.append(
            f"Idle     {advice}" if advice and not manifest.get("asynchronous") else f"Workers  {busy:.0%} busy"
        )
    if result.status == "stopped":
        when = "at the time limit" if manifest["means"]["time_limit"] else "by the callback"
        lines.append(f"Stopped  {when}; to go on: raydhh resume {shown(result.folder)}")
    return lines


def _front_lines(result: Any) -> list[str]:
    question, lines = result._layout.question, []
    for name, aim in aims(question).items():
        values = result.front[name].to_numpy()
        known = values[abs(values) < float("inf")]  # a skipped point has no objectives
        lines += [f"  {name} ({aim}): {known.min():.6g} to {known.max():.6g}"] if len(known) else []
    if result.feasible:
        chosen, why = result.choose(), "nearest the goals" if result._goals else "balanced"
        values = in_words(question, chosen, question.objectives)
        lines.append(f"Choice   {values} ({why}); to see it whole: raydhh choose {shown(result.folder)}")
        if others := [
            name for name in question.constraints if name not in question.objectives and not question.is_plain
        ]:
            lines.append(f"Limits   {limits_in_words(question, chosen, others)}")
    elif len(result.front):
        nearest = result.front.slice(0, 1).to_pylist()[0]
        lines.append(f"Missed   {limits_in_words(question, nearest, broken_limits(question, nearest))}")
    if baseline := result.baseline:
        lines.append(f"Baseline {baseline_in_words(question, baseline)}")
    return lines


def idle_workers(busy: float, workers: int, may_be_asynchronous: bool | None, option: str) -> str | None:
    """Advice for a run that waits for whole batches, if that has cost much."""
    if workers < 2 or 1 - busy <= _MOST_IDLE:
        return None
    strategy = "" if may_be_asynchronous else " and a strategy that allows it, such as auto"
    return (
        f"the workers were idle {1 - busy:.0%} of the time; with {option}{strategy}, one that finishes gets a new "
        "point at once"
    )


def study_summary(study: Any, manifest: dict[str, Any]) -> list[str]:
    indicator = manifest["indicators"][0]
    ranking = [row for row in study.ranking.to_pylist() if row["indicator"] == indicator]
    rows = [[row["strategy"], f"{row['mean_rank']:.2f}", f"{row['mu_norm']:.3f}"] for row in ranking]
    lines = [f"{manifest['name']}: {manifest['summary']['trials']:,} trials. Ranked by {indicator}, the best first:"]
    lines += aligned([["strategy", "mean rank", "mu_norm"], *rows])
    if study.failed:
        first = study.failed[0]
        lines.append(
            f"Failed   {len(study.failed)} trials (see run.json); the first, {first['strategy']} on {first['problem']}:"
        )
        lines.append(first["cause"])
    return lines


def distance_in_words(distance: str) -> str:
    return distance.replace("min", "least").replace("_e", " E").replace("_c", " C") + " distance"


def sequence_summary(result: Any, manifest: dict[str, Any], distance: str) -> list[str]:
    summary, label = manifest["summary"], manifest["replay"]["preferences"]["label"]
    return [
        f"{manifest['name']}{f' ({label})' if label else ''}: {summary['sequence']}",
        *([f"  {result.verdict}"] if result.verdict else []),
        f"  {result.evaluations:,} evaluations in {manifest['seconds']:.0f} s; {result.reused:,} more were reused",
        f"  {distance_in_words(distance)} to the region of interest on fresh seeds: {summary['fresh/' + distance]:.4g} "
        f"(best single variant: {summary['fresh_best_variant/' + distance]:.4g})",
        f"Best compromise, of {len(result.region)} in the region:",
        *design_lines(result.best_compromise),
        f"Replay   raydhh run PROBLEM --strategy {shown(result.folder)}",
    ]
