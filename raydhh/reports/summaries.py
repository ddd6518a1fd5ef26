"""The lines that a command prints when a run, a study or a sequence search is over."""

from typing import Any

from raydhh.reports.text import aligned, design_lines, shown
from raydhh.storage.traces import use_of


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
    for (name, direction), values in zip(manifest["problem"]["objectives"].items(), result.F.T, strict=True):
        known = values[abs(values) < float("inf")]  # a skipped point has no objectives
        lines += [f"  {name} ({direction}): {known.min():.6g} to {known.max():.6g}"] if len(known) else []
    if use := use_of(result.trace):
        lines.append("Used     " + ", ".join(f"{name} {cost / use.total():.0%}" for name, cost in use.most_common()))
    if result.failures:
        lines.append(f"Failed   {result.failures:,} evaluations, listed in failures.parquet")
    if result.status == "stopped":
        lines.append(f"Stopped  at the time limit; to go on: raydhh resume {shown(result.folder)}")
    return lines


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


def sequence_summary(result: Any, manifest: dict[str, Any]) -> list[str]:
    summary, label = manifest["summary"], manifest["replay"]["preferences"]["label"]
    return [
        f"{manifest['name']}{f' ({label})' if label else ''}: {summary['sequence']}",
        f"  {result.evaluations:,} evaluations in {manifest['seconds']:.0f} s; {result.reused:,} more were reused",
        f"  least distance to the region of interest on fresh seeds: {summary['fresh/min_euclidean']:.4g} "
        f"(best single variant: {summary['fresh_best_variant/min_euclidean']:.4g})",
        f"Best compromise, of {len(result.region)} in the region:",
        *design_lines(result.best_compromise),
        f"Replay   raydhh run PROBLEM --strategy {shown(result.folder)}",
    ]
