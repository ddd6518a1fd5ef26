"""Running a study, continuing it, and opening its folder."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import InputError, RunError, one_line
from raydhh.core.registry import components_in, describe, is_rebuildable
from raydhh.core.userfiles import stop_if_loading
from raydhh.experiments.analysis import analyse
from raydhh.experiments.design import Case, Design, read_design
from raydhh.experiments.scoring import Rows, Scoring
from raydhh.experiments.trials import Pilot, Run, Worker, read_trials
from raydhh.experiments.typesetting import write_tables
from raydhh.parallel import Map, Spread, job_map
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.sources import users_folders
from raydhh.records.keeping import Keeping, kept
from raydhh.records.report import STUDY_TABLES
from raydhh.records.storage import MANIFEST, new_manifest, read_manifest, read_table, write_manifest, write_table
from raydhh.records.tables import Layout
from raydhh.records.tracking import settled_uri
from raydhh.request import make_plan
from raydhh.runs import describe_problem, same_problem
from raydhh.strategies import build_strategy, subject


class StudyProgress(NamedTuple):
    done: int
    total: int
    failed: int

    def as_bar(self) -> tuple[int, int, str]:
        text = f"{self.done:,} of {self.total:,} trials" + (f", {self.failed} failed" if self.failed else "")
        return self.done + self.failed, self.total, text


Watcher = Callable[[StudyProgress], None]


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


def run_study(
    design: Any,
    output: str | os.PathLike[str],
    *,
    trials: int | None = None,
    backend: str | None = None,
    address: str | None = None,
    cpus: int | None = None,
    tracking_uri: str | None = None,
) -> Study:
    """Run strategies x problems x trials. If `output` holds the same study, only what is missing is run.

    Args:
        design: A study file, the name of a paper's study, or a dict with the keys of such a file.
        trials: In place of the design's number.
        backend: "ray" (the default) spreads the trials over all CPUs; "local" runs them one by one.
        cpus: The most trials at a time.
    """
    stop_if_loading()
    keeping = Keeping(Path(output).absolute(), tracking_uri and settled_uri(tracking_uri))
    return start_study(read_design(design, trials), Spread.of(backend, address, cpus), keeping, None)


def _describe(design: Design) -> dict[str, Any]:
    return {
        "strategies": {label: describe(subject(strategy)) for label, strategy in design.strategies.items()},
        "cases": [vars(case) | {"problem": describe_problem(case.problem)} for case in design.cases],
        "seed": design.seed,
    }


def start_study(design: Design, spread: Spread, keeping: Keeping, watcher: Watcher | None) -> Study:
    assert keeping.folder is not None
    described = _describe(design)
    if (keeping.folder / MANIFEST).exists():
        manifest, keeping.is_new = read_manifest(keeping.folder), False
        if manifest["kind"] != "study" or _essence(manifest["design"]) != _essence(described):
            raise InputError(f"{keeping.folder} holds a different {manifest['kind']}; choose another output")
        design.trials = max(design.trials, manifest["trials"])
    else:
        names = {"strategies": list(design.strategies), "problems": [case.label for case in design.cases]}
        parameters = {**names, "seed": design.seed}
        manifest = new_manifest("study", name=design.name, tags={"study": design.name}, parameters=parameters, boxes={})
    manifest.update(design=described, trials=design.trials, indicators=design.indicators, reference=design.reference)
    return _run(design, spread, keeping, manifest, watcher)


def _essence(described: dict[str, Any]) -> str:
    """A design without the places of its files, which may have moved."""
    cases = [case | {"problem": case["problem"] | {"source": None}} for case in described["cases"]]
    return repr(described | {"cases": cases})


def continue_study(
    manifest: dict[str, Any], spread: Spread, keeping: Keeping, allow_changed_code: bool, watcher: Watcher | None
) -> Study:
    stored = manifest["design"]
    if not is_rebuildable(stored["strategies"]) or not all(case["problem"]["source"] for case in stored["cases"]):
        raise InputError("the study holds objects that a folder cannot name; call run_study again with the same output")
    design = Design(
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
    )
    return _run(design, spread, keeping, manifest, watcher)


def _run(design: Design, spread: Spread, keeping: Keeping, manifest: dict[str, Any], watcher: Watcher | None) -> Study:
    manifest.update(means=vars(spread), failed=[])
    strategies = list(design.strategies.values())
    folders = users_folders([case.problem for case in design.cases], components_in(strategies))
    with kept(keeping, manifest) as folder:
        for case in design.cases:
            if isinstance(case.problem, Benchmark):
                case.problem.evaluate(case.problem.space.lower)
        for strategy in strategies:
            warm_up(make_plan(design.cases[0].problem, strategy, 100, 100, 0))
        with job_map(Worker(design), spread, folders) as run_all:
            _find_boxes(design, folder, manifest, run_all)
            done = _run_trials(design, folder, manifest, run_all, watcher)
            tables = _tables(folder, manifest, run_all)
        for name in STUDY_TABLES:
            write_table(folder / f"{name}.parquet", pa.Table.from_pylist(tables[name]))
        write_tables(folder / "tables", tables, design.indicators, list(design.strategies))
        manifest.update(status="finished", summary={"trials": done, "failed_trials": len(manifest["failed"])})
    if manifest["failed"] and watcher is None:
        warnings.warn(
            f"{len(manifest['failed'])} trials failed; the first: {manifest['failed'][0]['cause']}", stacklevel=4
        )
    return load_study(folder, manifest)


def _find_boxes(design: Design, folder: Path, manifest: dict[str, Any], run_all: Map) -> None:
    boxes = manifest["boxes"]
    lacking = (
        n for n, case in enumerate(design.cases) if not isinstance(case.problem, Benchmark) and case.label not in boxes
    )
    for pilot, box in run_all(map(Pilot, lacking)):
        if not isinstance(box, Exception):  # its trials will fail too, and say why
            boxes[design.cases[pilot.problem].label] = box
    write_manifest(folder, manifest)


def _run_trials(design: Design, folder: Path, manifest: dict[str, Any], run_all: Map, watcher: Watcher | None) -> int:
    (folder / "trials").mkdir(exist_ok=True)
    finished = {file.name for file in folder.glob("trials/p*.parquet")}
    done, failed = len(finished), manifest["failed"]
    layouts = [Layout.of(case["problem"]) for case in manifest["design"]["cases"]]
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


def _tables(folder: Path, manifest: dict[str, Any], run_all: Map) -> dict[str, Rows]:
    cases = manifest["design"]["cases"]

    def jobs() -> Iterator[Scoring]:
        for index, case in enumerate(cases):
            if trials := read_trials(folder, index, Layout.of(case["problem"])):
                yield Scoring(case, trials, manifest["indicators"], manifest["reference"])

    scored = {}
    for job, outcome in run_all(jobs()):
        if isinstance(outcome, Exception):
            raise RunError(f"{job.case['label']} could not be scored: {outcome}") from outcome
        scored[job.case["label"]] = outcome
    parts = [scored[case["label"]] for case in cases if case["label"] in scored]
    tables = {
        name: [row for part in parts for row in part[name]] for name in ("results", "curves", "use", "attainment")
    }
    return tables | analyse(tables["results"], list(manifest["design"]["strategies"]))


def study_tables(folder: Path, manifest: dict[str, Any]) -> dict[str, pa.Table]:
    """The stored tables; for an unfinished study, those of the trials so far."""
    if manifest["status"] == "finished":
        return {name: read_table(folder / f"{name}.parquet") for name in STUDY_TABLES}
    with job_map(Scoring.run, Spread.of("local"), []) as run_all:
        return {name: pa.Table.from_pylist(rows) for name, rows in _tables(folder, manifest, run_all).items()}


def load_study(folder: Path, manifest: dict[str, Any]) -> Study:
    tables = study_tables(folder, manifest)
    public = {name: tables[name] for name in ("results", "summary", "ranking", "comparisons", "tests")}
    return Study(**public, failed=manifest["failed"], status=manifest["status"], folder=folder)
