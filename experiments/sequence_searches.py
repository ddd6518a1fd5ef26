"""The sequence searches of a study. Each has a folder of its own, and ends before any trial begins."""

from pathlib import Path

from raydhh.experiments.design import Design
from raydhh.running.destination import Destination
from raydhh.running.folder import Watcher
from raydhh.running.independent_jobs import Parallelism
from raydhh.sequencing.sequence_folder import run_in_folder
from raydhh.sequencing.sequence_result import load_sequence
from raydhh.sequencing.start import start_sequence
from raydhh.storage.manifest import has_manifest, read_manifest


def search_folder(study: Path, problem: int, strategy: int) -> Path:
    return study / "searches" / f"p{problem:03d}-s{strategy:03d}"


def find_sequences(design: Design, study: Path, parallelism: Parallelism, watcher: Watcher | None) -> None:
    for problem in range(len(design.cases)):
        for label in design.searches:
            folder = search_folder(study, problem, list(design.strategies).index(label))
            search, destination = design.search_for(problem, label), Destination(folder)
            if not has_manifest(folder):
                result = start_sequence(search, parallelism, destination, watcher)
            elif (manifest := read_manifest(folder))["status"] == "finished":
                result = load_sequence(folder, manifest)
            else:
                destination.is_new = False
                result = run_in_folder(search, parallelism, destination, manifest, watcher)
            design.found[problem, label] = result.strategy
