"""Digests of users' values that are the same in every process: no address, hash or clock goes into one."""

import argparse
import array
import collections
import configparser
import contextlib
import datetime
import enum
import functools
import hashlib
import inspect
import numbers
import os
import re
import string
import sys
import tempfile
import time
import types
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np
import psutil

from raydhh.inputs.python_files import is_users_class

_SETTINGS = (configparser.RawConfigParser, configparser.SectionProxy)
MAPPINGS = (dict, types.MappingProxyType, collections.ChainMap, collections.UserDict, *_SETTINGS)
SEQUENCES = (list, tuple, collections.deque, collections.UserList)
NAMESPACES = (types.SimpleNamespace, argparse.Namespace, string.Template)
_PLAIN = {type(None), bool, int, float, complex, bytes, range, slice}
_QUICK = {str, int, float, bool, type(None)}
_PRINTABLE = (numbers.Number, datetime.date, datetime.time, datetime.timedelta, np.dtype, array.array, bytearray)
# Objects of these packages, and those that can be closed, stand for something outside: they are no part of a model.
_SERVICES = {"ray", "mlflow", "wandb", "loguru", "structlog", "rich", "tqdm", "joblib", "numba", "psutil", "_pytest"}
_CLOSING = ("close", "shutdown", "__exit__")


@dataclass
class Changing:
    """What the function itself changes, by `id`: whole containers, the keys of dicts, and single members."""

    wholly: set[int] = field(default_factory=set)
    keys: set[int] = field(default_factory=set)
    members: dict[int, set[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.wholly) + len(self.keys) + sum(map(len, self.members.values()))

    def add(self, owner: Any, member: Any) -> None:
        self.members.setdefault(_identity(owner), set()).add(member)

    def of(self, owner: Any) -> set[Any]:
        return self.members.get(_identity(owner), set())


def _identity(owner: Any) -> int:
    """A module is one with its globals, and an object with its `__dict__`, which a wrapper may share."""
    return id(owner if isinstance(owner, (type, *MAPPINGS)) else _own_dict(owner, owner))


def _own_dict(thing: Any, default: Any) -> Any:
    try:
        return object.__getattribute__(thing, "__dict__")
    except AttributeError:
        return default


def package_of(thing: Any) -> str:
    return str(type(thing).__module__).partition(".")[0]


def name_of(thing: Any) -> str:
    """Of a class or a function. A terminal, a notebook's output and a file are all one."""
    is_stream = isinstance(thing, type) and hasattr(thing, "flush") and not is_users_class(thing)
    return "a stream" if is_stream else str(getattr(thing, "__name__", ""))


def is_code(thing: Any) -> bool:
    return isinstance(thing, type | types.ModuleType | functools.partial | np.ufunc) or inspect.isroutine(thing)


def is_array(thing: Any) -> bool:
    """An array or a table of any library."""
    kind = type(thing)
    return hasattr(kind, "__array__") or (package_of(thing) == "scipy" and hasattr(kind, "tocoo"))


def attributes_of(thing: Any) -> dict[str, Any]:
    """The state of an object; none for a file, a lock, a logger, a random generator or the like."""
    kind: Any = type(thing)
    if not _has_state(kind):
        return {}
    found = dict(_own_dict(thing, {}))
    for name, member in _slots_and_cached(kind):
        if isinstance(member, functools.cached_property):
            found.pop(name, None)
        else:
            with contextlib.suppress(AttributeError):
                found[name] = member.__get__(thing)
    if not found and not is_users_class(kind):  # a compiled class may still tell its state
        with contextlib.suppress(Exception):
            found = state if isinstance(state := thing.__getstate__(), dict) else {}
    return {name: value for name, value in found.items() if isinstance(name, str) and not name.startswith("__")}


@functools.lru_cache(maxsize=256)
def _has_state(kind: type) -> bool:
    if is_users_class(kind) or issubclass(kind, NAMESPACES):
        return True
    module = str(kind.__module__)
    is_service = module.partition(".")[0] in _SERVICES or any(hasattr(kind, name) for name in _CLOSING)
    return not (is_service or module.partition(".")[0] in sys.stdlib_module_names or module.startswith("numpy.random"))


@functools.lru_cache(maxsize=256)
def _slots_and_cached(kind: type) -> list[tuple[str, Any]]:
    members = (member for base in kind.__mro__ for member in vars(base).items())
    return [item for item in members if isinstance(item[1], types.MemberDescriptorType | functools.cached_property)]


def in_order(items: Iterable[Any]) -> list[Any]:
    """The keys of a dict or the members of a set, in an order that no hash decides."""

    def key(item: Any, deep: bool = True) -> str:
        if type(item) in _QUICK:
            return repr(item)
        if isinstance(item, (str, PurePath, enum.Enum, *_PLAIN, *_PRINTABLE)):
            return str(item) + type(item).__name__
        if isinstance(item, tuple | frozenset):
            return str([key(part, deep) for part in (item if isinstance(item, tuple) else in_order(item))])
        state = sorted((name, key(value, False)) for name, value in attributes_of(item).items()) if deep else ""
        return item.__qualname__ if isinstance(item, type | types.FunctionType) else f"{type(item).__name__} {state}"

    return sorted(items, key=key)


class ValueDigests:
    """A value has one digest; or, if it holds paths, also one with them relative to each of `folders`."""

    def __init__(self, folders: list[str], changing: Changing, state_of: Callable[[Any], dict[str, Any]]) -> None:
        self.folders, self.changing, self.state_of = folders, changing, state_of
        self.started = psutil.Process().create_time() - 2  # it is known to the second only
        self.arrays: dict[int, tuple[Any, bytes]] = {}  # each is kept, so that its `id` is not used again

    def of(self, value: Any) -> tuple[list[str], list[Any]]:
        """The digests, and the functions and classes that were met, of which only the names went in."""
        hashes = [hashlib.blake2b(digest_size=8) for _ in range(1 + len(self.folders))]
        waiting, code = collections.deque([value]), {}
        met: dict[int, tuple[int, Any]] = {}
        while waiting:
            item = waiting.popleft()
            if isinstance(item, str | PurePath) and not isinstance(item, enum.Enum):
                marks = self._spellings(str(item))
            elif type(item) in _QUICK:
                marks = [self._open(item)[0]] * len(hashes)
            elif id(item) in met:
                marks = [f"again {met[id(item)][0]}"] * len(hashes)
            else:
                mark, parts = self._open(item)
                marks = [f"{mark} {len(parts)}"] * len(hashes)
                waiting += parts
                if parts and not isinstance(item, tuple | frozenset | np.generic):
                    met[id(item)] = len(met), item
                found: Any = item if mark.startswith("code ") else type(item)
                if found is item or is_users_class(found):
                    code[id(found)] = found
            for one, mark in zip(hashes, marks, strict=True):
                one.update(f"{len(mark)}:{mark}".encode(errors="backslashreplace"))
        digests = [one.hexdigest() for one in hashes]
        return digests if len(set(digests)) > 1 else digests[:1], list(code.values())

    def is_clock_reading(self, value: Any) -> bool:
        """Whether it is a moment since this process began."""
        if type(value) is datetime.datetime and value.year > 2000:
            value = value.timestamp()
        return type(value) is float and self.started <= value <= time.time()

    def _open(self, item: Any) -> tuple[str, list[Any]]:
        """What an item is, and the items within it."""
        kind: Any = type(item)
        if id(item) in self.changing.wholly or item is sys.argv or self.is_clock_reading(item):
            return "changing", []
        if kind in _PLAIN:
            return hex(item) if kind is int else repr(item), []
        if isinstance(item, enum.Enum):
            return f"enum {item.name}", [item.value]
        if isinstance(item, np.generic) and not item.dtype.names:
            return "NumPy", [item.item() if item.dtype.itemsize <= 8 else str(item)]
        if isinstance(item, _PRINTABLE):
            return str(item), []
        if isinstance(item, re.Pattern):
            return "pattern", [item.pattern, item.flags]
        if kind not in (list, tuple, dict) and is_code(item):
            return f"code {getattr(item, '__name__', '')}", []
        changed = self.changing.of(item)
        if isinstance(item, MAPPINGS):
            if id(item) in self.changing.keys:
                return "changing", []
            return "dict", [part for key in in_order(item) if key not in changed for part in (key, item[key])]
        if isinstance(item, SEQUENCES):
            if not changed and len(item) > 20 and set(map(type, item)) <= {int, float}:
                return str(list(item)), []
            if not changed:
                return "list", list(item)
            return "list", [part for index, part in enumerate(item) if not {index, index - len(item)} & changed]
        if isinstance(item, set | frozenset):
            return "set", in_order(item)
        if is_array(item) and not is_users_class(kind):
            return ("changing", []) if changed and not isinstance(item, np.ndarray) else self._open_array(item)
        state = self.state_of(item)
        return name_of(kind), [part for name in sorted(state.keys() - changed) for part in (name, state[name])]

    def _open_array(self, item: Any) -> tuple[str, list[Any]]:
        if hasattr(item, "tocoo"):
            entries = item.tocoo(copy=True)
            entries.sum_duplicates()
            return f"sparse {item.shape}", [np.array(entries.coords, dtype=np.int64), entries.data]
        if package_of(item) == "pandas" and hasattr(item, "axes"):
            return "table", [*item.axes, *([column for _, column in item.items()] if item.ndim > 1 else [item.array])]
        if hasattr(item, "column_names"):
            return "table", [item.column_names, *item.columns]
        if isinstance(item, np.ma.MaskedArray):
            return "masked", [item.filled(), np.ma.getmaskarray(item)]
        values = np.asarray(item.detach().cpu() if hasattr(item, "detach") else item)
        if values.dtype.names:  # the gaps between fields hold anything
            return f"fields {values.dtype.names}", [values[name] for name in values.dtype.names]
        if changed := self.changing.of(item):
            values = values.copy()
            for index in changed:
                values[index] = 0
        if values.dtype.kind in "OT":
            return f"objects {values.shape}", values.ravel().tolist()
        if changed or id(item) not in self.arrays:
            flat = values.astype(float) if values.dtype == np.longdouble else values
            self.arrays[id(item)] = (
                item,
                hashlib.sha256(np.ascontiguousarray(flat).ravel().view(np.uint8).data).digest(),
            )
        return f"array {values.dtype.str} {values.shape} {self.arrays[id(item)][1].hex()}", []

    def _spellings(self, text: str) -> list[str]:
        if os.sep not in text:
            return [f"text {text}"] * (1 + len(self.folders))
        is_path = os.path.isabs(text) and "\0" not in text
        moved = [os.path.relpath(text, folder) if is_path else text.replace(folder, "") for folder in self.folders]
        return [f"text {spelling}" for spelling in [_without_temporary_name(text) if is_path else text, *moved]]


def _without_temporary_name(path: str) -> str:
    """`tempfile` ends a name with eight random characters, and keeps others from reading what it names."""
    found = re.match(rf"({re.escape(tempfile.gettempdir())}/[^/]*?)[a-z0-9_]{{8}}(\.\w+)?(?=/|$)", path)
    with contextlib.suppress(OSError):
        if found and not os.stat(found[0]).st_mode & 0o077:
            return f"{found[1]}*{found[2] or ''}{path[found.end() :]}"
    return path
