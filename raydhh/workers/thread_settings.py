"""The user's limits on threads. They can change a sum's last digits, so every process of a run takes the driver's."""

import functools
import os

_OMP = "OMP_NUM_THREADS"
_VARIABLES = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)


def usable_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_settings() -> dict[str, str]:
    return {name: os.environ[name] for name in _VARIABLES if name in os.environ}


def adopt_thread_settings(settings: dict[str, str], has_own_cpus: bool) -> None:
    """In a worker of Ray. If the user set no limit, Ray sets one: it stays only where CPUs were reserved."""
    before = thread_settings()
    if not has_own_cpus and before.get(_OMP) == "1":
        del os.environ[_OMP]
    os.environ.update(settings)
    if thread_settings() != before:
        _tell_loaded_libraries(*thread_settings().items())


@functools.lru_cache(maxsize=1)
def _tell_loaded_libraries(*settings: tuple[str, str]) -> None:
    """They read the variables only as they load."""
    from threadpoolctl import ThreadpoolController

    values, cpus = dict(settings), usable_cpus()
    for library in ThreadpoolController().lib_controllers:
        text = values.get(f"{library.internal_api.upper()}_NUM_THREADS", values.get(_OMP, "")).partition(",")[0]
        threads = (int(text) if text.strip().isdecimal() else 0) or cpus
        library.set_num_threads(threads if library.user_api == "openmp" else min(threads, cpus))
