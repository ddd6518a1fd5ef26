"""Writing `report.html` from what a folder holds."""

from pathlib import Path

import pyarrow as pa

from raydhh.records.page import Page
from raydhh.records.run_report import fill_run
from raydhh.records.sequence_report import fill_sequence
from raydhh.records.storage import read_manifest, read_table, write_bytes
from raydhh.records.study_report import fill_study

STUDY_TABLES = ("results", "summary", "ranking", "comparisons", "tests", "curves", "use", "attainment")


def write_report(folder: Path, study_tables: dict[str, pa.Table] | None = None) -> Path:
    """An unfinished study has no tables on disk, so they must be given."""
    manifest = read_manifest(folder)
    page, status = Page(manifest["name"]), manifest["status"]
    if status == "exhausted":
        page.notice("The run ended early: every point of the search space has been evaluated.")
    elif status != "finished":
        cause = f" {manifest['error']}." if status == "failed" else ""
        page.notice(f"Not finished ({status}).{cause} To go on, use: raydhh resume")
    if manifest["kind"] != "study":
        (fill_run if manifest["kind"] == "run" else fill_sequence)(page, folder, manifest)
    elif study_tables or status == "finished":
        fill_study(
            page, manifest, study_tables or {name: read_table(folder / f"{name}.parquet") for name in STUDY_TABLES}
        )
    write_bytes(folder / "report.html", page.html().encode())
    return folder / "report.html"
