"""The arguments of `minimize` and `resume`, as objects. The commands build the same ones."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ParamSpec, TypeVar

from raydhh.core.errors import InputError
from raydhh.core.options import ExecutionOptions, Option, Options, SearchOptions
from raydhh.inputs.python_files import load_if_reference

FolderName = str | os.PathLike[str]
Parameters = ParamSpec("Parameters")
Gathered = TypeVar("Gathered", bound=Options)
Returned = TypeVar("Returned")


def _callback(name: str, given: Any) -> Any:
    function = load_if_reference(given) if isinstance(given, str) else given
    try:
        inspect.signature(function).bind(None)
    except ValueError:  # some built-in functions do not say what they take
        pass
    except TypeError:
        raise InputError(f"{name} must be a function of one argument, the result so far; got {given!r}") from None
    return function


_CALLBACK = Option("Called with a Result at each point of its history. True stops the run, ready to resume.", _callback)
_budget = SearchOptions.declared()["evaluations"][1].check


@dataclass(frozen=True)
class RunArguments(ExecutionOptions, SearchOptions):
    problem: Annotated[
        Any, Option("A Problem, a pymoo problem, a built-in's name, file.py:name, a TOML file, or a factory of one.")
    ]
    strategy: Annotated[Any, Option("A strategy, or a heuristic to run alone: its name or an object.")] = "auto"
    _: KW_ONLY
    heuristics: Annotated[Any, Option("Names or objects, in place of the strategy's own pool.")] = None
    initial: Annotated[
        Any, Option("Points to start from: an array, a table, a CSV, .xlsx or Parquet file, a run folder or a Result.")
    ] = None
    goals: Annotated[
        Any, Option("{objective: (goal, acceptable)}: the second half of the budget is spent near these.")
    ] = None
    output: Annotated[FolderName | None, Option("A new folder for the results and the checkpoint.")] = None
    tracking_uri: Annotated[str | None, Option("An MLflow store or server that mirrors the run.")] = None
    callback: Annotated[Any, _CALLBACK] = None


@dataclass(frozen=True)
class ResumeArguments(ExecutionOptions):
    folder: Annotated[FolderName, Option("The folder of a run, a study or a sequence search.")]
    _: KW_ONLY
    evaluations: Annotated[int | None, Option("A larger budget for a run, finished or not.", _budget)] = None
    callback: Annotated[Any, _CALLBACK] = None
    problem: Annotated[Any, Option("The problem, if it has moved or no file defines it.")] = None
    strategy: Annotated[Any, Option("The strategy, if no file defines its parts.")] = None
    allow_changed_code: Annotated[bool, Option("The problem's code was edited, but its values are as before.")] = False
    tracking_uri: Annotated[str | None, Option("By default, where it was tracked before.")] = None

    def changes(self) -> dict[str, Any]:
        """The execution options that were given."""
        return {name: value for name in ExecutionOptions.declared() if (value := getattr(self, name)) is not None}


def arguments_from(
    kind: Callable[Parameters, Gathered],
) -> Callable[[Callable[[Gathered], Returned]], Callable[Parameters, Returned]]:
    """Make a function of one such object take its fields as its arguments, for callers, editors and `help`."""
    declared = kind.declared()  # type: ignore[attr-defined]
    parameters = [
        item.replace(annotation=declared[name][0]) for name, item in inspect.signature(kind).parameters.items()
    ]

    def decorate(function: Callable[[Gathered], Returned]) -> Callable[Parameters, Returned]:
        signature = inspect.signature(function).replace(parameters=parameters)

        @functools.wraps(function)
        def with_arguments(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(kind(*arguments, **keywords))

        meanings = "".join(f"\n    {item.name}: {declared[item.name][1].meaning}" for item in parameters)
        with_arguments.__doc__ = f"{inspect.getdoc(function)}\n\nArgs:{meanings}"
        with_arguments.__signature__ = signature  # type: ignore[attr-defined]
        return with_arguments

    return decorate
