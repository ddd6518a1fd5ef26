"""Sharing a kernel's machine code between processes: one compiles it, and the others load it without the compiler."""

import contextlib
import fcntl
import functools
import gc
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.runtime import rtsys

_SECONDS_TO_WAIT = 60  # the process that is compiling may have been suspended


def share_machine_code(kernel: Any, folder: str) -> None:
    """`kernel` is cached in `folder`. It is left as it is if numba lacks the parts that this needs."""
    with contextlib.suppress(AttributeError):
        compile_or_load, cache = kernel.compile, kernel._cache
        load, disk_errors_ignored = cache._load_overload, cache._guard_against_spurious_io_errors

        def load_lightly(signature: Any, context: Any) -> Any:
            """numba would first import all that it can compile, and SciPy: a quarter of a process's start."""
            rtsys.initialize(context)
            with disk_errors_ignored():
                if (found := load(signature, context)) is not None:
                    return found
            _settle_powers(context)
            return None

        def in_turn(signature: Any) -> Any:
            with _locked(Path(folder, f"{kernel.__name__}.lock")), _without_collecting():
                return compile_or_load(signature)

        cache.load_overload, kernel.compile = load_lightly, in_turn


@functools.cache
def _settle_powers(context: Any) -> None:
    """numba compiles `x ** 2` once in a process, with the flags of its first caller. Whether a square is fused with a
    sum would so depend on what was compiled before, and with it the last bits of a run."""
    compiled = getattr(context, "cached_internal_func", {})
    for key in [key for key in compiled if key[0].co_name == "int_power"]:
        del compiled[key]
    signatures = ["float64(float64, int64)", "float32(float32, int64)"]
    numba.njit(signatures, fastmath={"contract"}, error_model="numpy")(lambda base, exponent: base**exponent)


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Looking for garbage among the compiler's many objects takes a tenth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextlib.contextmanager
def _locked(file: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a file system without locks: each process compiles for itself
            lock, deadline = stack.enter_context(file.open("a")), time.monotonic() + _SECONDS_TO_WAIT
            while time.monotonic() < deadline:
                try:
                    fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except (BlockingIOError, PermissionError):
                    time.sleep(0.01)
        yield
