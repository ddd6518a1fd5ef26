"""One BLAS thread for model work. Sums then run in one order, so results do not depend on the machine's cores."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """The user's function is never called inside, so it keeps its own threads and floating-point warnings."""
    with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield
