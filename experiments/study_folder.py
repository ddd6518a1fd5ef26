"""The folder of a study: running the trials that it lacks, and its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from raydhh.components.parameters import components_in
from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import InputError, RunError, one_line, warn
from raydhh.core.options import SearchOptions
from raydhh.experiments.analysis import analyse
from raydhh.experiments.design import Case, Design
from raydhh.experiments.scoring import Rows, Scoring
from raydhh.experiments.sequence_searches import find_sequences
from raydhh.experiments.trials import Pilot, Run, Worker, read_trials
from raydhh.experiments.typesetting import write_tables
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.sources import users_folders
from raydhh.reports.page import Page
from raydhh.reports.study_report import fill_study
from raydhh.reports.summaries import study_summary
from raydhh.running.arguments import ResumeArguments
from raydhh.running.checking import make_plan
from raydhh.running.destination import Destination
from raydhh.running.folder import Folder, Watcher
from raydhh.running.independent_jobs import Map, Parallelism, job_map
from raydhh.running.resuming import noting_own_changes, same_problem
from raydhh.storage.component_specs import is_rebuildable
from raydhh.storage.files import Damaged, read_table, write_table
from raydhh.storage.manifest import write_manifest
from raydhh.storage.tables import TableLayout
from raydhh.strategies import build_strategy
from raydhh.tracking.mirror import TrackedFiles

_TABLES = ("results", "summary", "ranking", "comparisons", "tests", "curves", "use", "attainment")


class StudyProgress(NamedTuple):
    done: int
    total: int
    failed: int

    def as_bar(self) -> tuple[int, int, str]:
        text = f"{self.done:,} of {self.total:,} trials" + (f", {self.failed} failed" if self.failed else "")
        return self.done + self.failed, self.total, text


@dataclass(frozen=True, repr=False)
class Study:
    """`results` is tidy: one row for each trial and indicator. `failed` lists the trials that raised, with causes."""

    results: pa.Table
    summary: pa.Table
    ranking: pa.Table
    comparisons: pa.Table
    tests: pa.Table
    failed: list[dict[str, Any]]
    status: str
    folder: Path

    def __repr__(self) -> str:
        return (
            f"<Study in {self.folder}: {len(self.results):,} scores, {len(self.failed)} failed trials, {self.status}>"
        )


class StudyFolder(Folder):
    tracked = TrackedFiles(children="trials/*.parquet", subfolders=("tables",))
    losses = {
        "trials/p*.parquet": "that trial is run again",
        **{f"{name}.parquet": "it is computed again from the trials" for name in _TABLES},
    }

    def expected_files(self) -> list[str]:
        return [f"{name}.parquet" for name in _TABLES if self.manifest["status"] == "finished"]

    def needs_rerun(self, lost: list[str]) -> bool:
        return bool(lost or self._missing_trials())

    def _missing_trials(self) -> int:
        there = sum(1 for _ in self.path.glob("trials/p*.parquet"))
        return max(0, self.manifest.get("summary", {}).get("trials", 0) - there)

    def load(self) -> Study:
        if missing := self._missing_trials():
            warn(f"the files of {missing:,} trials are missing from {self.path}; `raydhh resume` runs those again")
        tables, manifest = self._tables(), self.manifest
        public = {name: tables[name] for name in ("results", "summary", "ranking", "comparisons", "tests")}
        return Study(**public, failed=manifest["failed"], status=manifest["status"], folder=self.path)

    def summary(self, result: Study) -> list[str]:
        return study_summary(result, self.manifest)

    def fill_report(self, page: Page, quickly: bool) -> None:
        if self.manifest["status"] == "finished" or not quickly:
            fill_study(page, self.manifest, self._tables())

    def has_failed_parts(self) -> bool:
        return bool(self.manifest.get("summary", {}).get("failed_trials"))

    def run_on(self, arguments: ResumeArguments, destination: Destination, watcher: Watcher | None) -> Study:
        parallelism = self.parallelism(arguments)
        return run_trials(self._design(arguments.allow_changed_code), parallelism, destination, self.manifest, watcher)

    def _design(self, allow_changed_code: bool) -> Design:
        manifest, stored = self.manifest, self.manifest["design"]
        if not is_rebuildable(stored["strategies"]) or not all(case["problem"]["source"] for case in stored["cases"]):
            raise InputError(
                "the study holds objects that a folder cannot name; call run_study again with the same output"
            )
        return Design(
            manifest["name"],
            {label: build_strategy(described) for label, described in stored["strategies"].items()},
            [
                Case(**case | {"problem": same_problem(case["problem"], None, None, allow_changed_code)})
                for case in stored["cases"]
            ],
            manifest["trials"],
            stored["seed"],
            manifest["indicators"],
            manifest["reference"],
            manifest["ud_radius"],
            manifest["rank_by"],
            stored["searches"],
        )

    def _tables(self) -> dict[str, pa.Table]:
        """The stored tables; for an unfinished study, those of the trials so far."""
        if self.manifest["status"] == "finished":
            try:
                return {name: read_table(self.path / f"{name}.parquet") for name in _TABLES}
            except Damaged as damage:
                warn(f"{damage}, so the tables are computed from the trials; `raydhh resume` stores them again")
        with job_map(Scoring.run, Parallelism.of("local"), []) as run_all:
            return {
                name: pa.Table.from_pylist(rows) for name, rows in _score(self.path, self.manifest, run_all).items()
            }


def run_trials(
    design: Design,
    parallelism: Parallelism,
    destination: Destination,
    manifest: dict[str, Any],
    watcher: Watcher | None,
) -> Study:
    manifest.update(means=vars(parallelism), failed=[])
    strategies = list(design.strategies.values())
    folders = users_folders([case.problem for case in design.cases], components_in(strategies))
    problems = zip(manifest["design"]["cases"], design.cases, strict=True)
    with (
        StudyFolder.recording(destination, manifest) as study,
        noting_own_changes(*((stored["problem"], case.problem) for stored, case in problems)),
    ):
        folder = study.path
        for case in design.cases:
            if isinstance(case.problem, Benchmark):
                case.problem.call_batch(next(case.problem.space.every_point())[None])
        find_sequences(design, folder, parallelism, watcher)
        for label in design.strategies:
            strategy = design.strategy_for(0, label)
            warm_up(make_plan(design.cases[0].problem, strategy, SearchOptions(evaluations=100, population=100)))
        with job_map(Worker(design), parallelism, folders) as run_all:
            _find_boxes(design, folder, manifest, run_all)
            done = _run_missing_trials(design, folder, manifest, run_all, watcher)
            tables = _score(folder, manifest, run_all)
        for name in _TABLES:
            write_table(folder / f"{name}.parquet", pa.Table.from_pylist(tables[name]))
        write_tables(folder / "tables", tables, design.indicators, list(design.strategies))
        manifest.update(status="finished", summary={"trials": done, "failed_trials": len(manifest["failed"])})
    if manifest["failed"] and watcher is None:
        warn(f"{len(manifest['failed'])} trials failed; the first: {manifest['failed'][0]['cause']}")
    return study.load()


def _find_boxes(design: Design, folder: Path, manifest: dict[str, Any], run_all: Map) -> None:
    boxes = manifest["boxes"]
    lacking = (
        n for n, case in enumerate(design.cases) if not isinstance(case.problem, Benchmark) and case.label not in boxes
    )
    for pilot, box in run_all(map(Pilot, lacking)):
        if not isinstance(box, Exception):  # its trials will fail too, and say why
            boxes[design.cases[pilot.problem].label] = box
    write_manifest(folder, manifest)


def _run_missing_trials(
    design: Design, folder: Path, manifest: dict[str, Any], run_all: Map, watcher: Watcher | None
) -> int:
    (folder / "trials").mkdir(exist_ok=True)
    finished = {file.name for file in folder.glob("trials/p*.parquet")}
    done, failed = len(finished), manifest["failed"]
    layouts = [TableLayout.of(case["problem"]) for case in manifest["design"]["cases"]]
    missing = (trial for trial in design.all_trials() if trial.file_name not in finished)
    for (trial, _), outcome in run_all(Run(t, manifest["boxes"].get(design.cases[t.problem].label)) for t in missing):
        if isinstance(outcome, Exception):
            names = {"problem": design.cases[trial.problem].label, "strategy": list(design.strategies)[trial.strategy]}
            cause = str(outcome) if isinstance(outcome, RunError | InputError) else one_line(outcome)
            failed.append({**names, "trial": trial.number, "cause": cause})
        else:
            write_table(folder / "trials" / trial.file_name, layouts[trial.problem].table(outcome[0]), outcome[1])
            done += 1
        if watcher:
            watcher(StudyProgress(done, design.size(), len(failed)))
    return done


def _score(folder: Path, manifest: dict[str, Any], run_all: Map) -> dict[str, Rows]:
    cases = manifest["design"]["cases"]

    def jobs() -> Iterator[Scoring]:
        for index, case in enumerate(cases):
            if trials := read_trials(folder, index, TableLayout.of(case["problem"])):
                yield Scoring(case, trials, manifest["indicators"], manifest["reference"], manifest["ud_radius"])

    scored = {}
    for job, outcome in run_all(jobs()):
        if isinstance(outcome, Exception):
            raise RunError(f"{job.case['label']} could not be scored: {outcome}") from outcome
        scored[job.case["label"]] = outcome
    parts = [scored[case["label"]] for case in cases if case["label"] in scored]
    tables = {
        name: [row for part in parts for row in part[name]] for name in ("results", "curves", "use", "attainment")
    }
    return tables | analyse(tables["results"], list(manifest["design"]["strategies"]), manifest["rank_by"])
