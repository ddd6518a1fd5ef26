"""The folder of a sequence search."""

import dataclasses
from typing import Any

import numpy as np

from raydhh.preferences.region_of_interest import DISTANCES
from raydhh.reports.page import Page
from raydhh.reports.sequence_report import fill_sequence
from raydhh.reports.summaries import sequence_summary
from raydhh.running.arguments import ResumeArguments
from raydhh.running.destination import Destination
from raydhh.running.folder import Folder, Watcher
from raydhh.running.independent_jobs import Parallelism
from raydhh.running.resuming import noting_own_changes, same_problem
from raydhh.sequencing.colony import minimised
from raydhh.sequencing.search import SequenceSearch
from raydhh.sequencing.sequence_result import PLAIN_FRONT, TABLES, SequenceResult, load_sequence, write_sequence
from raydhh.sequencing.settings import Settings
from raydhh.storage.checkpoint import CHECKPOINT
from raydhh.tracking.mirror import TrackedFiles


class SequenceFolder(Folder):
    tracked = TrackedFiles(curves="history.parquet")
    losses = {
        **dict.fromkeys([CHECKPOINT, "sets/*.parquet", PLAIN_FRONT], "the search begins again, to the same result"),
        **dict.fromkeys(TABLES, "it is written again"),
    }

    def expected_files(self) -> list[str]:
        return [*TABLES, PLAIN_FRONT] if self.manifest["status"] == "finished" else []

    def load(self) -> SequenceResult:
        return load_sequence(self.path, self.manifest)

    def summary(self, result: SequenceResult) -> list[str]:
        return sequence_summary(result, self.manifest, self._distance())

    def fill_report(self, page: Page, quickly: bool) -> None:
        fill_sequence(page, self.path, self.manifest, self._distance())

    def _distance(self) -> str:
        return minimised(self.manifest["settings"]["order"])

    def run_on(self, arguments: ResumeArguments, destination: Destination, watcher: Watcher | None) -> SequenceResult:
        manifest, parallelism = self.manifest, self.parallelism(arguments)
        search = SequenceSearch(
            same_problem(manifest["problem"], arguments.problem, None, arguments.allow_changed_code),
            manifest["replay"]["preferences"],
            Settings().replace(manifest["settings"]),
            manifest["population"],
            manifest["seed"],
        )
        return run_in_folder(search, parallelism, destination, manifest, watcher)


def run_in_folder(
    search: SequenceSearch,
    parallelism: Parallelism,
    destination: Destination,
    manifest: dict[str, Any],
    watcher: Watcher | None,
) -> SequenceResult:
    manifest["means"] = vars(parallelism)
    with (
        SequenceFolder.recording(destination, manifest) as folder,
        noting_own_changes((manifest["problem"], search.plan.problem)),
    ):
        result = search.run(parallelism, folder.path, watcher)
        write_sequence(folder.path, result)
        manifest.update(status="finished", summary=_summary_of(result))
    return dataclasses.replace(result, folder=destination.folder)


def _summary_of(result: SequenceResult) -> dict[str, Any]:
    """With the mean distances on fresh seeds: the sequence's, and the least that any single variant has."""
    names = np.array(result.check["sequence"].to_pylist())
    fresh = {}
    for indicator in DISTANCES:
        means = {name: float(result.check[indicator].to_numpy()[names == name].mean()) for name in set(names.tolist())}
        fresh[f"fresh/{indicator}"] = means.pop("found")
        fresh[f"fresh_best_variant/{indicator}"] = min(means.values())
    counts = {"evaluations": result.evaluations, "reused": result.reused, "region_points": len(result.region)}
    return {
        "sequence": ",".join(map(str, result.sequence)),
        "verdict": result.verdict,
        **counts,
        **fresh,
        "best_compromise": result.best_compromise,
    }
