"""An external program, described in a TOML file."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from raydhh.core.answers import AnswerReader
from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError
from raydhh.core.extras import WithExtras
from raydhh.core.limits import positive_number
from raydhh.core.names import find
from raydhh.core.problem import Problem
from raydhh.inputs.python_files import is_reference, load_object
from raydhh.inputs.toml_files import known_keys, read_toml
from raydhh.inputs.toml_variables import read_variables
from raydhh.programs.printed_answers import last_object, read_json

_TAIL_BYTES = 2**20
_OPTIONAL = (
    "command",
    "formulas",
    "outputs",
    "constraints",
    "baseline",
    "name",
    "timeout",
    "noisy",
    "repair",
    "precheck",
)


class ProgramProblem(Problem):
    """It always runs in a sandbox, so that `timeout` can end the program and whatever it started."""

    timeout: float | None = None


def read_problem_file(path: Path) -> ProgramProblem:
    """Without a `command`, the problem has no function."""
    path = path.resolve()
    table = read_toml(path)
    try:
        required = ("variables", "objectives")
        table = known_keys(table, (*required, *_OPTIONAL), "the file", required)
        program = Program(_arguments(table["command"]), path.parent) if "command" in table else None
        problem = ProgramProblem(
            program,
            variables=read_variables(table["variables"], path.parent),
            formulas=_formulas(table.get("formulas"), path.parent),
            outputs=table.get("outputs"),
            objectives=table["objectives"],
            constraints=table.get("constraints", 0),
            baseline=table.get("baseline"),
            name=str(table.get("name", path.stem)),
            repair=_function("repair", table.get("repair"), path.parent),
            precheck=_function("precheck", table.get("precheck"), path.parent),
            noisy=table.get("noisy", False),
        )
        if program:
            program.objectives, program.constraints = problem.reader.objectives, problem.reader.constraints
            program.violates = problem.reader.violates
        elif "timeout" in table:
            raise InputError("the file has a timeout, but lacks the key 'command'")
        problem.timeout = positive_number("timeout", table["timeout"]) if "timeout" in table else None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    problem.recipe, problem.source = partial(read_problem_file, path), {"file": str(path)}
    return problem


def _function(key: str, reference: Any, folder: Path) -> Any:
    if reference is not None and not is_reference(reference):
        raise InputError(f'{key} must name a Python function, as in "checks.py:{key}"; got {reference!r}')
    return reference and load_object(os.path.join(folder, reference))


def _formulas(given: Any, folder: Path) -> Any:
    """Arithmetic stays text. A Python function is named as a repair is."""
    if not isinstance(given, dict):
        return given
    return {name: _function(name, one, folder) if is_reference(one) else one for name, one in given.items()}


def _arguments(command: Any) -> list[str]:
    if not isinstance(command, list) or not command or not all(isinstance(part, str | int | float) for part in command):
        raise InputError(
            f'command must be a list such as ["python", "simulate.py"] (no shell is used), got {command!r}'
        )
    return [str(part) for part in command]


class Program:
    """Runs in a scratch folder of its own. The point is `input.json` there, and also standard input; the answer is
    `output.json` if the program writes one, else the last JSON object on standard output. A seed is given
    as `{seed}` in the command, as the variable RAYDHH_SEED, and as `seed` beside the point."""

    def __init__(self, arguments: list[str], folder: Path) -> None:
        self.arguments, self.folder = arguments, folder
        self.objectives: list[str] = []
        self.constraints: list[str] = []
        self.violates: Callable[[Floats], Flags] = AnswerReader([], [], False).violates

    def files(self) -> dict[str, Path]:
        """The arguments that name a file beside the problem file."""
        paths = {part: self.folder / part.replace("{folder}", str(self.folder)) for part in self.arguments}
        return {part: path for part, path in paths.items() if os.path.isfile(path) and not Path(part).is_absolute()}

    def check_program(self) -> None:
        program = self._command(Path())[0]
        if shutil.which(program) is None:
            cause = "is not executable" if os.path.isfile(program) else "was not found"
            raise InputError(f"the program {self.arguments[0]!r} {cause}")

    def _command(self, scratch: Path, seed: int | None = None) -> list[str]:
        places: dict[str, Any] = {
            "input": scratch / "input.json",
            "output": scratch / "output.json",
            "folder": self.folder,
        }
        files, command = self.files(), []
        places |= {} if seed is None else {"seed": seed}
        for part in self.arguments:
            part = str(files.get(part, part))
            for key, value in {**places, "python": sys.executable}.items():
                part = part.replace(f"{{{key}}}", str(value))
            command.append(part)
        return command

    def __call__(self, point: dict[str, Any], seed: int | None = None) -> Any:
        answer = self._run(point if seed is None else point | {"seed": point.get("seed", seed)}, seed)
        constraints, objectives = _values(answer, "constraints", self.constraints), None
        try:
            objectives = _values(answer, "objectives", self.objectives)
        except ValueError:
            if not self.violates(np.array([constraints], dtype=float))[0]:  # else a skipped simulation
                raise
        extras = _others(answer, self.objectives, self.constraints)
        return WithExtras((objectives, constraints), extras) if extras else (objectives, constraints)

    def _run(self, point: dict[str, Any], seed: int | None) -> Any:
        environment = None if seed is None else {**os.environ, "RAYDHH_SEED": str(seed)}
        # Output goes to files: a pipe would fill memory, and stay open while any child of the program lives.
        with (
            tempfile.TemporaryDirectory(prefix="evaluation-", ignore_cleanup_errors=True) as folder,
            tempfile.TemporaryFile() as output,
            tempfile.TemporaryFile() as errors,
        ):
            scratch = Path(folder)
            (scratch / "input.json").write_text(json.dumps(point, default=_for_json) + "\n", encoding="utf-8")
            with (scratch / "input.json").open("rb") as given:
                command = self._command(scratch, seed)
                ended = subprocess.run(command, cwd=scratch, env=environment, stdin=given, stdout=output, stderr=errors)
            if ended.returncode:
                complaint = _tail(errors).strip().splitlines()[-20:]
                summary = (
                    f"the program ended with status {ended.returncode}: {complaint[-1] if complaint else 'no message'}"
                )
                raise RuntimeError("\n".join([summary, *complaint[:-1]]))
            written = scratch / "output.json"
            if written.exists():
                data = written.read_bytes()
                return read_json(data.decode(json.detect_encoding(data), errors="replace"))
            names = ["objectives", "constraints", *self.objectives, *self.constraints]
            return last_object(_tail(output), names, is_cut=output.tell() > _TAIL_BYTES)


def _for_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else str(value)


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read().decode("utf-8-sig", errors="replace")


def _values(answer: Any, group: str, names: list[str]) -> list[float | None]:
    """From {"mass": 1}, {"objectives": {"mass": 1}} or {"objectives": [1]}."""
    given = answer.get(group, answer) if isinstance(answer, dict) else None
    if isinstance(given, list):
        if len(given) != len(names):
            raise ValueError(f"the program must answer with {len(names)} {group}, got {len(given)}")
        given = dict(zip(names, given, strict=True))
    if not isinstance(given, dict):
        raise ValueError(f"the program must answer with a JSON object, got {answer!r:.200}")
    values = []
    for name in names:
        key = find(name, given)
        if key is None or not isinstance(given[key], int | float | None):
            raise ValueError(f"the program's answer has no number for {name!r}: {answer!r:.200}")
        values.append(given[key])
    return values


def _others(answer: dict[str, Any], objectives: list[str], constraints: list[str]) -> dict[str, Any]:
    """The extra outputs, beside the two groups or within them."""
    groups = ("objectives", "constraints")
    others = {key: value for key, value in answer.items() if key not in groups}
    for group in groups:
        others |= answer[group] if isinstance(answer.get(group), dict) else {}
    own = {find(name, others) for name in (*objectives, *constraints)}
    return {key: value for key, value in others.items() if key not in own}
