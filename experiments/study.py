"""Starting a study, or adding to the one that a folder already holds."""

import os
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError
from raydhh.experiments.design import Case, Design, read_design
from raydhh.experiments.study_folder import Study, run_trials
from raydhh.inputs.python_files import stop_if_loading
from raydhh.running.destination import Destination
from raydhh.running.folder import Watcher
from raydhh.running.independent_jobs import Parallelism
from raydhh.running.resuming import as_it_began, check_unchanged, describe_problem
from raydhh.storage.component_specs import describe
from raydhh.storage.manifest import has_manifest, new_manifest, read_manifest
from raydhh.strategies import subject
from raydhh.tracking.addresses import absolute_uri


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
    destination = Destination(Path(output).absolute(), tracking_uri and absolute_uri(tracking_uri))
    return start_study(read_design(design, trials), Parallelism.of(backend, address, cpus), destination, None)


def _describe(design: Design) -> dict[str, Any]:
    return {
        "strategies": {label: describe(subject(strategy)) for label, strategy in design.strategies.items()},
        "cases": [vars(case) | {"problem": describe_problem(case.problem)} for case in design.cases],
        "seed": design.seed,
        "searches": design.searches,
    }


def start_study(design: Design, parallelism: Parallelism, destination: Destination, watcher: Watcher | None) -> Study:
    assert destination.folder is not None
    manifest = read_manifest(destination.folder) if has_manifest(destination.folder) else {}
    began = manifest.get("design", {}).get("strategies", {})
    design.strategies = {label: as_it_began(own, began.get(label, {})) for label, own in design.strategies.items()}
    described = _describe(design)
    if manifest:
        destination.is_new = False
        if manifest["kind"] != "study" or _essence(manifest["design"]) != _essence(described):
            raise InputError(f"{destination.folder} holds a different {manifest['kind']}; choose another output")
        for stored, case, now in zip(manifest["design"]["cases"], design.cases, described["cases"], strict=True):
            now["problem"] = _brought_up_to_date(stored["problem"], case, destination.folder)
        design.trials = max(design.trials, manifest["trials"])
    else:
        names = {"strategies": list(design.strategies), "problems": [case.label for case in design.cases]}
        parameters = {**names, "seed": design.seed}
        manifest = new_manifest("study", name=design.name, tags={"study": design.name}, parameters=parameters, boxes={})
    manifest.update(design=described, trials=design.trials, indicators=design.indicators, reference=design.reference)
    manifest.update(ud_radius=design.ud_radius, rank_by=design.rank_by)
    return run_trials(design, parallelism, destination, manifest, watcher)


def _brought_up_to_date(stored: dict[str, Any], case: Case, folder: Path) -> dict[str, Any]:
    try:
        check_unchanged(stored, case.problem, allow_changed_code=False)
    except InputError as error:
        raise InputError(
            f"{folder} holds a different study; choose another output, or resume it. {case.label}: {error}"
        ) from None
    return stored


def _essence(described: dict[str, Any]) -> str:
    """A design without the places of its files, which may have moved, and without what `check_unchanged` compares."""
    cases = [
        case | {"problem": case["problem"] | dict.fromkeys(["source", "fingerprint", "other_code"])}
        for case in described["cases"]
    ]
    return repr(described | {"cases": cases})
