"""Every way of naming a problem, and finding a problem again."""

import contextlib
import inspect
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

from raydhh.core.blocks import plain_option
from raydhh.core.errors import InputError, RaydhhError, one_line
from raydhh.core.problem import Problem
from raydhh.core.variables import Space
from raydhh.inputs.python_files import (
    is_reference,
    is_running_script,
    is_users_file,
    load_object,
    reference_to,
    split_reference,
)
from raydhh.problems.catalogue import get_problem
from raydhh.problems.from_pymoo import from_pymoo, is_pymoo_problem
from raydhh.programs.external_program import read_problem_file


def is_file_name(text: str) -> bool:
    return is_reference(text) or text.lower().endswith(".toml")


def to_problem(given: Any) -> Problem:
    """From a `Problem`, a pymoo problem, a built-in's name, `file.py:name`, a TOML file, or a factory."""
    if isinstance(given, Problem):
        return given
    if is_pymoo_problem(given):
        return from_pymoo(given)
    if isinstance(given, str | os.PathLike):
        text = str(given)
        if is_reference(text):
            return _from_reference("{}:{}".format(*split_reference(text)))
        return read_problem_file(Path(text)) if is_file_name(text) else get_problem(text)
    if not _takes_no_arguments(given):
        hint = "; wrap it as raydhh.Problem(function, bounds=..., objectives=...)" if callable(given) else ""
        raise InputError(f"{getattr(given, '__name__', given)!r} is not a problem{hint}")
    try:
        problem = to_problem(given())
    except RaydhhError:
        raise
    except Exception as error:
        raise InputError(f"the problem could not be built: {one_line(error)}") from error
    problem.recipe = partial(to_problem, given)
    if not problem.source and (reference := reference_to(given)):
        problem.source = {"file": reference}
    return problem


def _takes_no_arguments(thing: Any) -> bool:
    try:
        inspect.signature(thing).bind()
    except (TypeError, ValueError):
        return False
    return True


def _from_reference(reference: str) -> Problem:
    problem = to_problem(load_object(reference))
    problem.source = {"file": reference}
    if not is_running_script(split_reference(reference)[0]):  # there, it may exist only under the `__main__` guard
        problem.recipe = partial(_from_reference, reference)
    return problem


def source_of(problem: Problem) -> dict[str, Any]:
    """Plain data for `find_problem`; empty if the problem lives only in this process."""
    if problem.source:
        return problem.source
    source: dict[str, Any] = {}
    theirs = getattr(problem.function, "__wrapped__", problem.function)
    for module in filter(None, (sys.modules["__main__"], inspect.getmodule(theirs))):
        file = getattr(module, "__file__", None)
        for name, value in vars(module).items() if is_users_file(file) else ():
            if value is problem or (value is theirs and is_pymoo_problem(value)):
                source["file"] = f"{Path(str(file)).resolve()}:{name}"
    choices = [options for column, options in problem.space.options.items() if column not in problem.space.catalogues]
    plain = all(plain_option(option) is option for options in choices for option in options)
    checks = {key: reference_to(given) for key, given in problem.side_functions().items()}
    if checks and all(checks.values()):
        source.update(checks=checks, checks_many=problem.prechecks_many)
    if plain and all(checks.values()) and (reference := reference_to(problem.function)):
        source.update(function=reference, takes_names=problem.takes_names)
    return source


def checks_in(source: dict[str, Any]) -> dict[str, Any]:
    """The problem's `side_functions`, if they stand at the top level of a file."""
    return {key: load_object(reference) for key, reference in source.get("checks", {}).items()}


def find_problem(source: dict[str, Any], description: dict[str, Any]) -> Problem | None:
    if "built_in" in source:
        return get_problem(source["built_in"], **source["options"])
    if "file" in source:
        # A problem made under `if __name__ == "__main__"` is not there on import, but its function is.
        with contextlib.suppress(*[InputError] * ("function" in source)):
            return to_problem(source["file"])
    if "function" not in source:
        return None
    return described_problem(description, source["takes_names"], load_object(source["function"]), **checks_in(source))


def described_problem(
    description: dict[str, Any], takes_names: bool, function: Any = None, space: Space | None = None, **checks: Any
) -> Problem:
    """From what `Problem.describe` gives. A `space` has the options themselves, which a description may only name."""
    space = space or Space.from_description(description["variables"])
    shape: dict[str, Any] = {"variables": space.variables} if takes_names else {"bounds": space.bounds}
    rest = {key: description[key] for key in ("objectives", "constraints", "vectorized", "name")}
    rest |= {key: checks.get(key) for key in ("repair", "precheck")}
    rest["baseline"] = description.get("baseline")
    if "further" in description:
        formulas = description.get("formulas", {})
        rest["formulas"] = {name: checks.get(f"formula {name}", one) for name, one in formulas.items()}
        rest["outputs"] = [name for name in description["further"] if name not in formulas]
    return Problem(function, **shape, **rest, noisy=description.get("noisy", False))


def users_folders(problems: list[Problem], components: list[Any]) -> list[Path]:
    """The folders whose code and data these problems, heuristics and rules may need on another node."""
    things = [getattr(problem.function, "__wrapped__", problem.function) for problem in problems] + components
    things += [given for problem in problems for given in problem.side_functions().values()]
    things = [thing.func if isinstance(thing, partial) else thing for thing in things]
    modules = [inspect.getmodule(thing) for thing in things]
    folders = []
    for module in filter(None, modules):
        file = getattr(module, "__file__", None)
        if is_users_file(file):
            path = Path(str(file)).resolve()
            folders.append(path.parents[module.__name__.count(".") + (path.name == "__init__.py")])
        elif module.__name__ == "__main__":  # a notebook
            folders.append(Path.cwd())
    for problem in problems:
        if file := (problem.source or {}).get("file"):
            folders.append((split_reference(file)[0] if is_reference(file) else Path(file)).parent)
    return folders
