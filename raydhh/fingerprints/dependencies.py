"""The walk from a problem's function through all the code and values that it reaches.

It gives a *part* for each function and value, under a label that says how the function reaches it. Labels hold no
name of a file or a module, so they are the same for a script, an import of it and a moved copy.
"""

import builtins
import collections
import contextlib
import datetime
import enum
import functools
import importlib.util
import inspect
import sys
from collections.abc import Callable
from pathlib import PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from raydhh.core.errors import one_line, warn
from raydhh.core.problem import Problem
from raydhh.fingerprints.code_digests import code_digests, digest, imported_files
from raydhh.fingerprints.global_definitions import definition_of
from raydhh.fingerprints.name_lookup import CHANGING, MISSING, Found, bound, class_of, follow, is_users, unwrapped
from raydhh.fingerprints.name_uses import Access, Call, Operand, Step, parameter_names, uses_of
from raydhh.fingerprints.own_changes import note_changes
from raydhh.fingerprints.released_attributes import as_released
from raydhh.fingerprints.value_digests import (
    MAPPINGS,
    SEQUENCES,
    Changing,
    ValueDigests,
    attributes_of,
    is_array,
    is_code,
    name_of,
)
from raydhh.inputs.python_files import is_users_class
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.from_pymoo import is_pymoo_problem

Parts = dict[str, dict[str, Any]]
Arguments = dict[int | str, Found | None]
MODULE, DEFINITION = "the module ", "the assignment to "  # begin the labels of parts that are read from files

# Beyond these, the members of a value share one part. They are still watched, but a message cannot tell them apart.
_MOST_MEMBERS, _MOST_DEPTH, _MOST_LABELS_OF_ONE_VALUE = 100, 3, 4
_LONGEST_LABEL = 120
_CONSTRUCTORS = {"__init__", "__new__", "__post_init__", "__setstate__", "__init_subclass__", "__setattr__"}
_ANNOTATIONS = ("__annotate__", "__annotate_func__")  # Python 3.14 keeps them as functions, which see the whole class
_PYMOO_METHODS = ("evaluate", "do", "_evaluate_vectorized", "_evaluate_elementwise", "_evaluate")
_PYMOO_MACHINERY = {"cache", "callback", "elementwise_runner", "exclude_from_serialization"}


def watched_parts(roots: dict[str, Any], folders: list[str], variables: list[str]) -> tuple[Parts, set[str]]:
    """With the names in the user's code. Walks again while it learns of more that this changes, or may call."""
    changing, names = Changing(), set[str]()
    digests = ValueDigests(folders, changing, _state_of)
    while True:
        before, walk = len(changing), _Walk(digests, names, set(variables))
        walk.run(roots)
        if len(changing) == before and not walk.passed_over & names:
            for fault in walk.faults[:1]:
                warn(fault)
            return walk.parts, names


def _state_of(thing: Any) -> dict[str, Any]:
    if isinstance(thing, Benchmark):  # by name, since a later release may compute it in another way
        k = getattr(thing.function, "args", [None])[-1] if thing.name.startswith("wfg") else None
        return {"name": thing.name, "n_var": thing.n_var, "n_obj": thing.n_obj, "k": k}
    if isinstance(thing, Problem) and not is_users(thing):
        return {"function": thing.function}
    state = as_released(thing, attributes_of(thing))
    if is_pymoo_problem(thing):
        state = {name: value for name, value in state.items() if name not in _PYMOO_MACHINERY}
        state.update({"wrapped": wrapped} if (wrapped := vars(thing).get("__object__")) else {})
    return state


class _Walk:
    def __init__(self, digests: ValueDigests, names: set[str], variables: set[str]) -> None:
        self.digests, self.changing, self.names, self.variables = digests, digests.changing, names, variables
        self.parts: Parts = {}
        self.passed_over: set[str] = set()
        self.prefixes: dict[int, str] = {}
        self.labels: dict[Any, set[str]] = collections.defaultdict(set)
        self.kept: list[Any] = []  # so that no `id` is used twice
        self.waiting: collections.deque[tuple[functools.partial[None], bool]] = collections.deque()
        self.together: dict[int, tuple[Any, list[str], list[Any]]] = {}
        self.surely_runs = True
        self.faults: list[str] = []

    def run(self, roots: dict[str, Any]) -> None:
        for label, root in roots.items():
            self._later(self._call, Found(root, label), {})
        while self.waiting:
            job, self.surely_runs = self.waiting.popleft()
            try:
                job()
            except Exception as error:  # users' objects may raise anything, which must not keep a run from starting
                self.faults.append(f"{job.args[0].label} cannot be watched for changes ({one_line(error)})")

    def _later(self, method: Callable[..., None], *arguments: Any, surely_runs: bool = True) -> None:
        self.waiting.append((functools.partial(method, *arguments), surely_runs and self.surely_runs))

    def _is_new(self, job: str, label: str, *things: Any) -> bool:
        self.kept.append(things)
        labels = self.labels[job, self.surely_runs, *map(id, things)]
        if label in labels or len(labels) >= _MOST_LABELS_OF_ONE_VALUE:
            return False
        labels.add(label)
        return True

    def _call(self, callee: Found, arguments: Arguments) -> None:
        """Go into the user's own code. Any other may read all of the callee and its arguments."""
        thing, label = unwrapped(callee.value), callee.label
        if callee.owner:
            self._call(Found(thing, label), _after([callee.owner], arguments))
        elif isinstance(thing, MethodType) and is_users(thing.__func__):
            self._call(Found(thing.__func__, label, Found(thing.__self__, label)), arguments)
        elif isinstance(thing, functools.partial):
            first = [Found(value, f"{label}(argument {n})") for n, value in enumerate(thing.args, 1)]
            named: Arguments = {name: Found(value, f"{label}({name})") for name, value in thing.keywords.items()}
            self._call(Found(thing.func, label), named | _after(first, arguments))
        elif isinstance(thing, FunctionType) and is_users(thing):
            self._function(thing, label, arguments)
        elif not is_code(thing) and callable(thing) and (method := self._method(Found(thing, label), "__call__")):
            self._call(Found(method.value, label, method.owner), arguments)
        else:
            if thing is not CHANGING and callable(thing):
                self.parts[f"the code of {label}"] = _named(thing if is_code(thing) else type(thing))
            for value in filter(None, (Found(thing, label), *arguments.values())):
                self._later(self._read, value)

    def _method(self, owner: Found, name: str) -> Found | None:
        found, left = follow(owner, (Step("attribute", name),), self.changing)
        return found if found.owner and not left else None

    def _function(self, function: FunctionType, label: str, arguments: Arguments) -> None:
        code, uses = function.__code__, uses_of(function.__code__)
        self._code(function, label)
        given = {key: value for key, value in arguments.items() if value}
        whence = " ".join([label, *(f"{key}={value.label}" for key, value in given.items())])
        if not self._is_new("call", whence, function, *(value.value for value in given.values())):
            return
        if len(label) > _LONGEST_LABEL:  # down a long chain of objects
            for value in given.values():
                self._together(value)
            return
        self.names |= uses.names
        self.prefixes.setdefault(id(function.__globals__), f"{label}: " if self.prefixes else "")
        local = self._locals(function, label, arguments)

        def start_of(access: Access) -> Found | None:
            return local.get(access.name) if access.scope == "local" else self._outer(function, label, access)

        if self.surely_runs:
            note_changes(function, start_of, self.changing)
        reads = [*uses.reads, *(Access("local", name) for name in code.co_varnames[:1] if "super" in uses.names)]
        for access in reads:
            if found := self._resolve(start_of(access), access)[0]:
                self._later(self._read, found)
        for call in uses.calls:
            self._call_made(call, start_of)
        for name, text in imported_files(sorted(uses.imports), function.__globals__.get("__package__")).items():
            self.parts[MODULE + name] = {"digests": [text]}

    def _code(self, function: FunctionType, label: str) -> None:
        if not _is_generated(function):
            self.parts[f"the code of {label}"] = code_digests(function.__code__)

    def _locals(self, function: FunctionType, label: str, arguments: Arguments) -> dict[str, Found | None]:
        """The closure, the defaults and the arguments, by name."""
        code, positional = function.__code__, function.__code__.co_varnames[: function.__code__.co_argcount]
        values = dict(zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False))
        values.update(function.__kwdefaults__ or {})
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not assigned yet
                values[name] = CHANGING if self.changing.of(cell) else cell.cell_contents
        values.pop("__class__", None)
        local: dict[str, Found | None] = {name: Found(v, f"{label}({name})") for name, v in values.items()}
        for key, value in arguments.items():
            name = positional[key] if isinstance(key, int) and key < len(positional) else str(key)
            if name in parameter_names(code):
                local[name] = value
            elif value:
                self._later(self._read, value)
        return local

    def _outer(self, function: FunctionType, label: str, access: Access) -> Found | None:
        """A global, or a module that the function imports itself, if that has been loaded."""
        namespace, name = function.__globals__, access.name
        if access.scope == "import":
            with contextlib.suppress(ImportError, KeyError):
                module = sys.modules[importlib.util.resolve_name(name, namespace.get("__package__"))]
                return Found(module, f"{label}: {name}") if is_users(module) else None
            return None
        if name.startswith("__") or (name not in namespace and hasattr(builtins, name)):
            return None
        value = CHANGING if name in self.changing.of(namespace) else namespace.get(name, MISSING)
        return self._assigned(Found(value, self.prefixes[id(namespace)] + name), namespace, name)

    def _assigned(self, found: Found, namespace: dict[str, Any], name: str) -> Found:
        """A global that cannot be watched by its value is watched by the statement that assigns it."""
        if is_code(found.value) or not (definition := definition_of(name, namespace)):
            return found
        if definition.differs_by_process and isinstance(found.value, str | int | float | PurePath | datetime.date):
            found = Found(CHANGING, found.label)
        label = DEFINITION + found.label
        if found.value is CHANGING or id(found.value) in self.changing.wholly | self.changing.keys:
            self.parts[label] = {"text": definition.text}
        elif type(found.value) in (bool, int, float, str) and definition.literal is not None:
            self.parts[label] = {"stale": definition.literal != found.value}
        return found

    def _resolve(self, start: Found | None, access: Access) -> tuple[Found | None, bool]:
        """What has to be read for an access, and whether that is its very value rather than what holds it."""
        for step in access.steps:
            if start is None or start.value is CHANGING:
                return None, True
            owner, (start, left) = start, follow(start, (step,), self.changing)
            if is_users(owner.value) or not isinstance(owner.value, ModuleType):
                self.parts[f"the type of {owner.label}"] = _named(type(owner.value))
            if left:
                return start, False
            if isinstance(owner.value, ModuleType):
                if access.scope == "import" and start.value is MISSING:  # a submodule that has not been loaded
                    return None, True
                start = self._assigned(start, vars(owner.value), step.key)
        return start, True

    def _call_made(self, call: Call, start_of: Callable[[Access], Found | None]) -> None:
        def exactly(operand: Operand) -> Found | None:
            found, is_exact = self._resolve(start_of(operand), operand) if isinstance(operand, Access) else (None, True)
            if found and not is_exact:
                self._later(self._read, found)
            return found if is_exact else None

        callee, arguments = exactly(call.function), {key: exactly(value) for key, value in call.arguments.items()}
        self._later(self._call, callee or Found(CHANGING, ""), arguments)

    def _read(self, found: Found, depth: int = 0) -> None:
        """Watch all of a value."""
        thing, label = unwrapped(found.value), found.label
        if thing is CHANGING or id(thing) in self.changing.wholly:
            return
        if thing is MISSING:
            self.parts[label] = {"value": "undefined"}
        elif found.owner or isinstance(thing, functools.partial) or _is_users_routine(thing):
            self.parts[label] = {"value": "a function"}
            self._call(found, {})
        elif isinstance(thing, ModuleType | type):
            self._definitions(Found(thing, label))
        elif is_code(thing):
            self._installed_function(thing, label)
        elif shown := _shown(thing):
            self.parts[label] = {"value": shown} | ({"clock": True} if self.digests.is_clock_reading(thing) else {})
        elif is_pymoo_problem(thing) and (methods := self._pymoo_methods(Found(thing, label))):
            self.parts[f"{label}.replace_nan_values_by"] = {"value": repr(vars(thing).get("replace_nan_values_by"))}
            self.parts[f"the type of {label}"] = _named(type(thing))
            for method in methods:
                self._call(method, {})
        else:
            self._object(Found(thing, label), depth)

    def _pymoo_methods(self, problem: Found) -> list[Found]:
        """Those by which it evaluates, if all that are not the base class's are the user's."""
        if not self._is_new("pymoo", "", problem.value):  # one of them has handed on the whole problem
            return []
        kind = type(problem.value)
        own = [name for name in _PYMOO_METHODS if getattr(kind, name).__module__ != "pymoo.core.problem"]
        methods = [self._method(problem, name) for name in own]
        return list(filter(None, methods)) if all(methods) else []

    def _installed_function(self, function: Any, label: str) -> None:
        self.parts[label] = _named(function)
        owner = getattr(function, "__self__", None)
        if owner is not None and not isinstance(owner, ModuleType) and not self._holds_own_method(owner, label):
            self._later(self._read, Found(owner, f"{label}.__self__"))
        if isinstance(function, FunctionType) and function.__closure__ and self._is_new("closure", label, function):
            for name, cell in zip(function.__code__.co_freevars, function.__closure__, strict=True):
                with contextlib.suppress(ValueError):
                    self._later(self._read, Found(cell.cell_contents, f"{label}({name})"))

    def _holds_own_method(self, owner: Any, label: str) -> bool:
        """Whether the walk has come from this object back to it, now or before. It would go round for ever."""
        self.kept.append(owner)
        earlier = self.labels["owner", id(owner)]
        if label.startswith(tuple(earlier)):
            earlier.add("")
            return True
        earlier.add(f"{label}.__self__")
        return False

    def _object(self, found: Found, depth: int) -> None:
        thing, label = found.value, found.label
        if label in self.labels.get(("members", self.surely_runs, id(thing)), ()):
            return
        members = self._members(thing, label)
        if members is None or depth >= _MOST_DEPTH or not self._is_new("members", label, thing):
            self._together(found)
            return
        if not isinstance(thing, MAPPINGS + SEQUENCES):
            self.parts[label] = _named(type(thing))
        elif id(thing) not in self.changing.keys:
            self.parts[label] = {"digests": [digest([key.removeprefix(label) for key in members])]}
        for member_label, value in members.items():
            self._later(self._read, Found(value, member_label), depth + 1)
        if is_users(thing):
            self._definitions(found)

    def _members(self, thing: Any, label: str) -> dict[str, Any] | None:
        """Those that get a part each, by label; None if the value is to be one part."""
        changed = self.changing.of(thing)
        if isinstance(thing, MAPPINGS):
            if id(thing) in self.changing.keys:
                changed = changed | self.variables
            elif len(thing) > _MOST_MEMBERS or not all(type(key) is str for key in thing):
                return None
            keys = sorted(key for key in thing if key not in changed)[: 10 * _MOST_MEMBERS]
            return {f"{label}[{key!r}]": thing[key] for key in keys}
        if isinstance(thing, SEQUENCES):
            if changed or len(thing) > _MOST_MEMBERS or not any(callable(item) or is_users(item) for item in thing):
                return None
            return {f"{label}[{index}]": item for index, item in enumerate(thing)}
        if isinstance(thing, enum.Enum | set | frozenset | str | int | float) or is_array(thing):
            return None
        state = _state_of(thing)
        if not is_users(thing) and not state:
            return None
        return {f"{label}.{name}": state[name] for name in sorted(state.keys() - changed)}

    def _together(self, found: Found) -> None:
        if id(found.value) not in self.together:
            self.together[id(found.value)] = found.value, *self.digests.of(found.value)
        _, digests, code = self.together[id(found.value)]
        self.parts[found.label] = {"digests": digests}
        for number, thing in enumerate(code, 1):
            self._later(self._read, Found(thing, f"{found.label} (item {number}, {getattr(thing, '__name__', '')})"))

    def _definitions(self, owner: Found) -> None:
        """What a module or a class defines. Of a function that nothing names, only its own code is watched."""
        thing, label = owner.value, owner.label
        if not is_users(thing):
            self.parts[label] = _named(thing)
        if not is_users(thing) or not self._is_new("definitions", label, thing):
            return
        holders = [thing] if isinstance(thing, ModuleType) else [*filter(is_users_class, class_of(thing).__mro__)]
        installed = [kind for kind in class_of(thing).__mro__ if kind not in holders]
        unread = set().union(*map(self.changing.of, [thing, *holders]))
        unread |= set() if is_code(thing) else attributes_of(thing).keys()  # these hide the class's
        times: collections.Counter[str] = collections.Counter()
        for holder in holders:
            for name, member in list(vars(holder).items()):
                if name in _ANNOTATIONS:
                    continue
                times[name] += 1
                member_label = f"{label}{'.super' * (times[name] - 1)}.{name}"
                is_module = isinstance(holder, ModuleType)
                found = Found(unwrapped(member), member_label) if is_module else bound(owner, member, member_label)
                if found and isinstance(found.value, FunctionType):
                    self._definition(found, name, thing, any(name in vars(kind) for kind in installed))
                elif found and not name.startswith(("__", "_abc_")) and name not in unread:
                    self._later(self._read, found)

    def _definition(self, function: Found, name: str, owner: Any, overrides: bool) -> None:
        if _is_generated(inspect.unwrap(function.value)) and name != "__init__":
            return
        if name in _CONSTRUCTORS:
            runs = isinstance(owner, type)
        else:
            runs = overrides or name.startswith("__") or name in self.names
        if runs or "getattr" in self.names:
            self._later(self._call, function, {}, surely_runs=runs)
        elif is_users(function.value):
            self._code(function.value, function.label)
        if not runs:
            self.passed_over |= {name, "getattr"} - self.names


def _after(first: list[Found], arguments: Arguments) -> Arguments:
    """The arguments, with these before them."""
    return dict(enumerate(first)) | {
        key + len(first) if isinstance(key, int) else key: v for key, v in arguments.items()
    }


def _is_generated(function: Any) -> bool:
    """Whether `dataclasses` wrote it, as each Python does in its own way."""
    return isinstance(function, FunctionType) and function.__code__.co_qualname.startswith("__create_fn__")


def _is_users_routine(thing: Any) -> bool:
    function = thing.__func__ if isinstance(thing, MethodType) else thing
    return isinstance(function, FunctionType) and is_users(function)


def _named(thing: Any) -> dict[str, Any]:
    """The part of a class or an installed function. Its module is left out, since releases move things."""
    return {"value": name_of(thing)}


def _shown(thing: Any) -> str | None:
    """A number as a folder holds it. Text is never stored, since it may be a password."""
    thing = thing.item() if isinstance(thing, np.number | np.bool_) else thing
    return (
        repr(thing)
        if thing is None or type(thing) in (bool, float) or (type(thing) is int and abs(thing) < 2**63)
        else None
    )
