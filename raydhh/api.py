"""The functions that users call."""

import pkgutil
from pathlib import Path
from typing import Any

from raydhh.inputs.python_files import stop_if_loading
from raydhh.running.arguments import FolderName, ResumeArguments, RunArguments, arguments_from
from raydhh.running.checking import check_run
from raydhh.running.destination import new_destination
from raydhh.running.folder import Folder
from raydhh.running.run_folder import start_run
from raydhh.storage.changeover import await_changeover
from raydhh.storage.manifest import read_manifest
from raydhh.storage.result import Result

# By name, because studies and sequence searches bring slow imports that a run does not need.
_FOLDER_KINDS = {
    "run": "raydhh.running.run_folder:RunFolder",
    "ask and tell": "raydhh.asking.ask_and_tell:AskAndTellFolder",
    "study": "raydhh.experiments.study_folder:StudyFolder",
    "sequence": "raydhh.sequencing.sequence_folder:SequenceFolder",
}


@arguments_from(RunArguments)
def minimize(arguments: RunArguments) -> Result:
    """Search for the Pareto front.

    Where and how fast the work is done does not change the result. The back end is by default "ray" if `address`,
    `workers`, `cpus` or `gpus` is given or Ray is running.
    """
    stop_if_loading()
    plan, execution = check_run(arguments)
    return start_run(
        plan, execution, new_destination(arguments.output, arguments.tracking_uri), callback=arguments.callback
    )


def load(folder: FolderName) -> Any:
    """Open the folder of a run, a study or a sequence search, finished or not. No code of it is executed."""
    return open_folder(Path(folder)).load()


@arguments_from(ResumeArguments)
def resume(arguments: ResumeArguments) -> Any:
    """Continue an interrupted run, study or sequence search, to the result that it would have had; or give a run more
    evaluations.

    This imports the files that the folder names as the problem's and the strategy's source. Arguments that are given
    replace those that the run began with.
    """
    stop_if_loading()
    return open_folder(Path(arguments.folder).expanduser().absolute()).resume(arguments)


def open_folder(path: Path) -> Folder:
    await_changeover(path)
    manifest = read_manifest(path)
    kind = "ask and tell" if manifest.get("ask_and_tell") else manifest["kind"]
    return pkgutil.resolve_name(_FOLDER_KINDS[kind])(path, manifest)
