"""Sending the user's objects to other processes."""

import io
import os
import pickle
import sys
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from types import FunctionType
from typing import Any

import cloudpickle

from raydhh.core.errors import InputError, RaydhhError, one_line
from raydhh.core.problem import Problem
from raydhh.inputs.python_files import is_installed, unimportable_modules
from raydhh.workers.thread_settings import thread_settings

_NOT_THE_USERS = {"raydhh", "cloudpickle", "numpy", "pyarrow", *sys.stdlib_module_names}


def _within(path: str, folders: tuple[str, ...]) -> bool:
    return any(path == folder or path.startswith(folder + os.sep) for folder in folders)


def _is_users_code(item: Any) -> bool:
    if isinstance(item, Problem):  # it may travel as nothing but the name of its file
        return "built_in" not in (item.source or {})
    return isinstance(item, type | FunctionType) and str(item.__module__).partition(".")[0] not in _NOT_THE_USERS


def _users_import_path() -> list[str]:
    return [str(path) for path in (Path(entry).resolve() for entry in sys.path) if not is_installed(path)]


@dataclass(frozen=True)
class ShippedObject:
    """A pickled object with the surroundings that it expects.

    Attributes:
        root: Where `folders` were unpacked, on a node with another disk. Paths into them follow them there.
        users_code: Whether opening it may run code of the user's, whose process must then end normally.
    """

    payload: bytes
    folders: tuple[str, ...] = ()
    cwd: str = field(default_factory=os.getcwd)
    path: list[str] = field(default_factory=_users_import_path)
    threads: dict[str, str] = field(default_factory=thread_settings)
    root: str = ""
    users_code: bool = False

    @staticmethod
    def pack(thing: Any, what: str, folders: tuple[str, ...] = ()) -> "ShippedObject":
        class Packer(cloudpickle.Pickler):
            users_code = False

            def persistent_id(self, item: Any) -> bytes | None:
                self.users_code = self.users_code or _is_users_code(item)
                if folders and (type(item) is str or isinstance(item, PurePath)) and _within(str(item), folders):
                    return (b"s" if isinstance(item, str) else b"p") + os.fsencode(item)
                return None

        for module in unimportable_modules():
            cloudpickle.register_pickle_by_value(module)
        buffer = io.BytesIO()
        packer = Packer(buffer)
        try:
            packer.dump(thing)
        except Exception as error:
            raise InputError(
                f"{what} cannot be sent to another process ({one_line(error)}); have each worker build its own: "
                "pass 'file.py:name', or a function without arguments that returns it"
            ) from None
        return ShippedObject(buffer.getvalue(), folders, users_code=packer.users_code)

    def open(self) -> Any:
        """Only for a process that serves this run: it takes on the driver's folder and import path."""
        root, entries, cwd = self.root, self.path, self.cwd
        if root:
            entries = [root + entry for entry in entries if _within(entry, self.folders)]
            cwd = root + (cwd if _within(cwd, self.folders) else self.folders[0])
            os.makedirs(cwd, exist_ok=True)
        sys.path[:] = entries + [entry for entry in sys.path if entry not in entries]
        if os.path.isdir(cwd):
            os.chdir(cwd)

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, mark: bytes) -> str | Path:
                path = root + os.fsdecode(mark[1:])
                return path if mark.startswith(b"s") else Path(path)

        try:
            return Unpacker(io.BytesIO(self.payload)).load()
        except RaydhhError:
            raise
        except Exception as error:
            raise InputError(f"a worker could not load what it was sent ({one_line(error)})") from error
