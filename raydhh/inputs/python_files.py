"""Loading objects that users name as `file.py:name`, and telling users' files from installed ones."""

import contextvars
import functools
import importlib.util
import sys
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from raydhh.core.errors import InputError, RaydhhError, one_line
from raydhh.core.names import suggestion
from raydhh.core.random_streams import derive

_PACKAGE = Path(__file__).parent.parent
_OURS = [(_PACKAGE / part).resolve() for part in ("", "actors", "problems", "experiments")]
_STANDARD_LIBRARY = Path(importlib.__file__).resolve().parent.parent
_UNIMPORTABLE: set[str] = set()
_loading = contextvars.ContextVar("loading", default=False)


class _SearchReached(BaseException):
    """A script that is being read for its definitions has come to its own search."""


def stop_if_loading() -> None:
    """Called as a search starts, so that reading a script without a `__main__` guard does not run its search."""
    if _loading.get():
        raise _SearchReached


def is_reference(text: object) -> bool:
    return isinstance(text, str) and (".py:" in text or text.endswith(".py"))


def split_reference(reference: str) -> tuple[Path, str]:
    if reference.endswith(".py"):
        raise InputError(f"say which object of {reference} to use, as in {reference}:problem")
    file, _, name = reference.rpartition(":")
    return Path(file).expanduser().resolve(), name


def load_object(reference: str) -> Any:
    path, name = split_reference(reference)
    found: Any = _load_module(path)
    for part in name.split("."):
        if not hasattr(found, part):
            public = [key for key in vars(found) if not key.startswith("_")]
            raise InputError(f"{path} defines no {name!r}; {suggestion(part, public)}")
        found = getattr(found, part)
    return found


def load_if_reference(given: Any) -> Any:
    return load_object(given) if is_reference(given) else given


def reference_to(thing: Any) -> str | None:
    """Where a function or a class can be found again, if it stands at the top level of a file."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    file, name = getattr(module, "__file__", None), getattr(thing, "__qualname__", "")
    if not file or not file.endswith(".py") or getattr(module, name, None) is not thing:
        return None
    return f"{Path(file).resolve()}:{name}"


def unimportable_modules() -> list[ModuleType]:
    """Users' files that no other process can import: their name was taken, or importing them starts a search."""
    return [sys.modules[name] for name in _UNIMPORTABLE if name in sys.modules]


def is_running_script(path: Path) -> bool:
    file = getattr(sys.modules["__main__"], "__file__", None)
    return file is not None and Path(file).resolve() == path


def is_users_file(file: str | None) -> bool:
    """Whether a module's file is the user's own: not installed, not the standard library's, and not ours."""
    if not file or not file.endswith(".py"):
        return False
    path = Path(file).resolve()
    return not is_installed(path) and not any(folder in path.parents for folder in _OURS)


def is_users_namespace(namespace: dict[str, Any]) -> bool:
    """Whether these are the globals of a user's file, or of a notebook, a prompt or text given to `exec`."""
    if file := namespace.get("__file__"):
        return _is_users_module(str(file))
    name = str(namespace.get("__name__"))
    if spec := namespace.get("__spec__"):  # built in, or a package without an `__init__.py`
        folders = spec.submodule_search_locations or ()
        return name == "__main__" or any(_is_users_module(f"{folder}/__init__.py") for folder in folders)
    return not name.startswith("namedtuple_")


@functools.lru_cache(maxsize=1024)
def _is_users_module(file: str) -> bool:
    return file == "<stdin>" or is_users_file(file)


@functools.lru_cache(maxsize=256)
def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    if module and is_users_namespace(vars(module)):
        return True
    if module and kind.__module__ not in ("builtins", "__main__"):
        return False
    methods = (member for member in vars(kind).values() if isinstance(member, FunctionType))  # as made by `exec`
    return any(is_users_namespace(method.__globals__) for method in methods)


def is_installed(path: Path) -> bool:
    return "site-packages" in path.parts or "dist-packages" in path.parts or path.is_relative_to(_STANDARD_LIBRARY)


def _load_module(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    # The file keeps its own module name where it can, so that its siblings import the same module.
    private_name = f"_raydhh_{path.stem}_{derive(str(path), path.stat().st_mtime_ns):x}"
    for known in ("__main__", path.stem, private_name):
        module = sys.modules.get(known)
        file = getattr(module, "__file__", None)
        fresh = getattr(module, "__raydhh_stamp__", private_name) == private_name
        if module and file and fresh and Path(file).resolve() == path:
            return module
    name = private_name if path.stem in sys.modules or path.stem in sys.stdlib_module_names else path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    vars(module)["__raydhh_stamp__"] = private_name
    if name == private_name:
        _UNIMPORTABLE.add(name)
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    token = _loading.set(True)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except _SearchReached:
        _UNIMPORTABLE.add(name)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(f"{path}: {error if isinstance(error, RaydhhError) else one_line(error)}") from error
    finally:
        _loading.reset(token)
    return module
