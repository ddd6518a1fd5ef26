"""What a command prints when a search is over."""

import json
import shlex
from typing import Any

from raydhh.cli.terminal import shown
from raydhh.records.storage import read_manifest
from raydhh.records.traces import use_of
from raydhh.records.tracking import DEFAULT_STORE, settled_uri


def print_summary(result: Any, as_json: bool) -> None:
    manifest = read_manifest(result.folder)
    if as_json:
        facts = {
            "status": manifest["status"],
            **manifest["tags"],
            **manifest["summary"],
            "seconds": manifest["seconds"],
        }
        print(json.dumps({**facts, "folder": str(result.folder)}))
        return
    lines = {"run": _run_lines, "study": _study_lines, "sequence": _sequence_lines}[manifest["kind"]](result, manifest)
    print(*lines, f"Results  {shown(result.folder)}", f"Report   {shown(result.folder / 'report.html')}", sep="\n")
    if uri := manifest["tracking_uri"]:
        default = uri == settled_uri(DEFAULT_STORE)
        command = "raydhh ui" if default else f"raydhh ui --tracking-uri {shlex.quote(uri)}"
        print(f"MLflow   {uri if uri.startswith('http') else command}")


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]


def design_lines(design: dict[str, Any] | None) -> list[str]:
    rows = [
        [name, f"{value:.6g}" if isinstance(value, float) else str(value)] for name, value in (design or {}).items()
    ]
    return aligned(rows) if rows else ["  none: no feasible point was found"]


def _run_lines(result: Any, manifest: dict[str, Any]) -> list[str]:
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
        lines += [f"  {name} ({direction}): {values.min():.6g} to {values.max():.6g}"] if len(values) else []
    if use := use_of(result.trace):
        lines.append("Used     " + ", ".join(f"{name} {cost / use.total():.0%}" for name, cost in use.most_common()))
    if result.failures:
        lines.append(f"Failed   {result.failures:,} evaluations, listed in failures.parquet")
    if result.status == "stopped":
        lines.append(f"Stopped  at the time limit; to go on: raydhh resume {shown(result.folder)}")
    return lines


def _study_lines(study: Any, manifest: dict[str, Any]) -> list[str]:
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


def _sequence_lines(result: Any, manifest: dict[str, Any]) -> list[str]:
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
