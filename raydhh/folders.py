"""Opening and continuing a folder of any kind."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError
from raydhh.records.keeping import Keeping
from raydhh.records.report import write_report
from raydhh.records.result import read_result
from raydhh.records.storage import read_manifest
from raydhh.records.tracking import settled_uri
from raydhh.request import make_means
from raydhh.runs import continue_run, stored_plan


def load_folder(folder: Path) -> Any:
    manifest = read_manifest(folder)
    if manifest["kind"] == "study":
        from raydhh.experiments.study import load_study

        return load_study(folder, manifest)
    if manifest["kind"] == "sequence":
        from raydhh.sequencing.outcome import load_sequence

        return load_sequence(folder, manifest)
    return read_result(folder, manifest)


def report_folder(folder: Path) -> Path:
    manifest = read_manifest(folder)
    if manifest["kind"] != "study":
        return write_report(folder)
    from raydhh.experiments.study import study_tables

    return write_report(folder, study_tables(folder, manifest))


def resume_folder(
    folder: Path,
    problem: Any,
    strategy: Any,
    allow_changed_code: bool,
    changes: dict[str, Any],
    tracking_uri: str | None,
    watcher: Callable[[Any], None] | None = None,
    tracking: bool = True,
) -> Any:
    """`changes` replace the stored means where they are not None."""
    folder = folder.expanduser().absolute()
    manifest = read_manifest(folder)
    if manifest["status"] in ("finished", "exhausted") and not manifest.get("summary", {}).get("failed_trials"):
        return load_folder(folder)
    uri = (tracking_uri or manifest["tracking_uri"]) if tracking else None
    keeping = Keeping(folder, uri and settled_uri(uri), is_new=False)
    changes = {key: value for key, value in changes.items() if value is not None}
    means = {**manifest["means"], "time_limit": None, **changes}
    if changes.get("address") and "backend" not in changes:
        means["backend"] = "ray"
    if changes.get("backend") == "local":
        means.update({"address": None, "cpus": None, "gpus": None} | changes)
    if manifest["kind"] == "run":
        plan = stored_plan(folder, manifest, problem, strategy, allow_changed_code)
        return continue_run(plan, make_means(plan.problem, **means), keeping, manifest, watcher)
    for key in changes.keys() - {"backend", "address", "cpus"}:
        raise InputError(f"{key} applies to single runs, but {folder} holds a {manifest['kind']}")
    from raydhh.parallel import Spread

    spread = Spread.of(means["backend"], means["address"], means["cpus"])
    if manifest["kind"] == "study":
        from raydhh.experiments.study import continue_study

        return continue_study(manifest, spread, keeping, allow_changed_code, watcher)
    from raydhh.sequencing.search import continue_sequence

    return continue_sequence(manifest, problem, spread, keeping, allow_changed_code, watcher)
