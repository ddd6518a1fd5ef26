"""The report of a run."""

from collections import Counter
from pathlib import Path
from typing import Any

from raydhh.core.question import Question
from raydhh.explaining.binding_constraints import NEAR, constraint_rows
from raydhh.measuring.trend import trend_of
from raydhh.reports.designs import FRONT, Designs, designs_of
from raydhh.reports.explorer import add_explorer
from raydhh.reports.heuristic_shares import shares_over_time
from raydhh.reports.page import Page
from raydhh.reports.question_text import baseline_in_words, broken_limits, limits_in_words
from raydhh.storage.result import Result, design_of, has_tables, read_result
from raydhh.storage.traces import with_random_opening

_MOST_LISTED = 50
_ADVICE = {
    "still improving": "The run {was} still improving: {gain}. More evaluations are likely to give a better front.",
    "improving slowly": "The run {was} improving slowly: {gain}. More evaluations are likely to refine it a little.",
    "levelled off": "The run {had} levelled off: {gain}. More evaluations of this kind are unlikely to change much.",
    "too early to tell": "There is too little history to tell whether the run {was} still improving.",
}


def fill_run(page: Page, folder: Path, manifest: dict[str, Any]) -> None:
    if not has_tables(folder, manifest):
        return
    result = read_result(folder, manifest)
    question = result._layout.question
    page.facts(
        {
            "Designs on the front": len(result.front),
            "Evaluations": result.evaluations,
            "Failures": result.failures,
            "Hypervolume": round(result.hypervolume, 4),
            "Population": manifest["population"],
            "Seed": str(manifest["seed"]),
        }
    )
    if result.feasible:
        page.text(trend_in_words(result))
    elif len(result.front):
        nearest = design_of(result, 0)
        missed = limits_in_words(question, nearest, broken_limits(question, nearest))
        page.notice(f"No feasible point was found. These are the least violating ones. The first has {missed}.")
    if baseline := result.baseline:
        page.text(f"The baseline: {baseline_in_words(question, baseline)}.")
    if len(result.front) or len(result.failed):
        designs = designs_of(result, folder)
        _say_what_is_left_out(page, designs, result)
        add_explorer(page, designs, result)
        if len(result.front) and question.constraints:
            _add_constraints(page, designs, question)
    _add_progress(page, result, manifest)
    if len(result.failed):
        _add_failures(page, result)


def trend_in_words(result: Result) -> str:
    trend = trend_of(result.history["evaluations"].to_numpy(), result.history["hypervolume"].to_numpy())
    share = f"{trend.gain:.1%}" if trend.gain >= 0.001 else "under 0.1%"
    gain = f"its last {trend.evaluations:,} evaluations brought {share} of the hypervolume"
    was, had = ("is", "has") if result.status in ("running", "waiting") else ("was", "had")
    return _ADVICE[trend.verdict].format(gain=gain, was=was, had=had)


def _say_what_is_left_out(page: Page, designs: Designs, result: Result) -> None:
    if designs.columns_left_out:
        page.notice(
            f"This front is too large for one page: {designs.columns_left_out:,} columns are left out, also of "
            "downloads. front.csv has them all, and a design's number is its row there."
        )
    if designs.is_sample:
        others = int((designs.groups != FRONT).sum())
        page.text(
            f"Beside the whole front, this page shows a sample: {others:,} of {result.evaluations:,} evaluations."
        )


def _add_constraints(page: Page, designs: Designs, question: Question) -> None:
    rows = constraint_rows(question, *designs.answered())
    text = (
        f"A constraint binds where it is within {NEAR:.0%} of its usual distance from its limit. "
        "Easing one that binds is likely to give a better front."
    )
    more = f" These are the {_MOST_LISTED} that matter most, of {len(rows):,}." if len(rows) > _MOST_LISTED else ""
    page.section("Which constraints bind", text + more, rows=rows[:_MOST_LISTED])


def _add_progress(page: Page, result: Result, manifest: dict[str, Any]) -> None:
    page.include("dom.js", "axes.js", "progress.js")
    progress: dict[str, Any] = {}
    if result.feasible and len(result.history):
        estimated = " It is estimated." if manifest.get("hypervolume", {}).get("method") == "estimated" else ""
        text = f"The volume that the population of the moment dominates, all in one box; higher is better.{estimated}"
        page.section("Hypervolume", text, chart="hypervolume")
        progress["history"] = result.history.to_pydict()
    if result.trace["cost"].to_numpy().any():
        shares = progress["shares"] = shares_over_time(with_random_opening(result.trace, manifest))
        pale = " Pale: the result was rejected." * any(any(own["rejected"]) for own in shares["heuristics"])
        page.section(
            "Which heuristic ran", f"Each one's share of the evaluations as the run went on.{pale}", chart="shares"
        )
    page.data("progress", progress)


def _add_failures(page: Page, result: Result) -> None:
    numbers, causes = (result.failed.column(place).to_pylist() for place in (-2, -1))
    first = dict(zip(reversed(causes), reversed(numbers), strict=True))
    counts = Counter(causes)
    rows = [
        {"cause": cause, "evaluations": count, "first at": first[cause]}
        for cause, count in counts.most_common(_MOST_LISTED)
    ]
    which = f"The first {len(causes):,}" if len(causes) < result.failures else "They"
    more = f" These are the commonest {_MOST_LISTED} of {len(counts):,} causes." if len(counts) > _MOST_LISTED else ""
    page.section("Failed evaluations", f"{which} are in failures.parquet, with their variables.{more}", rows=rows)
