"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba

from raydhh.core.version import VERSION
from raydhh.kernels.machine_code import share_machine_code

Function = TypeVar("Function", bound=Callable[..., Any])
_ALLOCATORS = {"empty", "zeros", "full"}
_PACKAGE = Path(__file__).parent.parent
CACHE_FOLDERS: set[str | None] = set()  # of the kernels imported so far; None if there is nowhere to write


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code for later processes."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered and fused, so that its loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "nnan", "arcp"})


def inline(function: Function) -> Function:
    """A small piece of other kernels; never called from Python."""
    # Unless `fastmath` is stated, numba takes it from whichever caller happens to be compiled first.
    options = {"fastmath": {"contract"}, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Counting references is atomic, and in an inner loop costs more than the work; only code that allocates needs it.
    allocates = not _ALLOCATORS.isdisjoint(function.__code__.co_names)
    return numba.njit(function, error_model="numpy", _nrt=allocates, **options)


def _compile(function: Function, **options: Any) -> Function:
    folder = _cache_folder(function.__code__.co_filename)
    CACHE_FOLDERS.add(folder)
    # numba reads this setting as it decorates; users' own kernels keep theirs.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        compiled = numba.njit(function, cache=bool(folder), error_model="numpy", no_cfunc_wrapper=True, **options)
    finally:
        numba.config.CACHE_DIR = previous
    if folder:
        share_machine_code(compiled, folder)
    return compiled


@functools.cache
def _cache_folder(file: str) -> str | None:
    """A folder named after all the source that the file's kernels depend on; numba itself checks only the file."""
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            folder = root / f"{Path(file).stem}-{_digest(Path(file))}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


def _cache_roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"], "raydhh")
    yield _PACKAGE / "kernels" / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "raydhh", VERSION)
    # For a container without a home. What is cached gets executed, so nobody else may be able to write to it.
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir(), f"raydhh-cache-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o077:
            yield private / VERSION


@functools.cache
def _digest(file: Path) -> str:
    source = file.read_text(encoding="utf-8")
    imported = re.findall(r"^from raydhh\.(kernels\.\w+|core\.random_streams) import", source, re.MULTILINE)
    parts = [_digest(_PACKAGE / f"{module.replace('.', '/')}.py") for module in imported]
    return hashlib.blake2b("".join([source, *parts]).encode(), digest_size=6).hexdigest()
