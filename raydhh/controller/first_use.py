"""A machine's first run: other processes compile the common kernels, side by side and while Ray starts.

Run as a module, it compiles the parts whose numbers it is given. Whatever is missed is compiled when it is called.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from raydhh.kernels import credit, crowding, evolution_strategy, hypervolume, operators, rows, sorting, variation
from raydhh.kernels.compile_notices import announce_first_use, nothing_is_compiled
from raydhh.kernels.random_draws import draws, permutation

_LONGEST = 120  # seconds; the helpers may have been suspended
_X, _BOX, _VALUES, _ROWS = np.eye(4), np.array([[0.0] * 4, [1.0] * 4, [0.0] * 4]), np.zeros(4), np.arange(4)
_STATE = np.ones(1, np.uint64)


def _variation() -> None:
    X = variation.sample(4, _BOX, _STATE)
    variation.legalise(X, _BOX, _STATE)
    variation.mutate(variation.crossover(X, _ROWS, 4, _BOX, 1.0, 20.0, _STATE), _BOX, 0.5, 20.0, _STATE)
    variation.redraw(
        variation.combine(X, _ROWS, _ROWS[:, None].copy(), np.ones((1, 1)), 1.0, _BOX, _STATE), _BOX, _STATE
    )


def _survival() -> None:
    members = (_X, _X, _X, _VALUES)
    rows.pick_members(_ROWS, members, members)
    sorting.split_at(sorting.front_ranks(_X), 2)
    crowding.crowding_survival(_X, 2)
    hypervolume.thin_exactly(_X[:, :2].copy(), 2, 1.1)
    credit.gains(rows.scale(_X), _X)
    credit.rescue_sectors(_X, _ROWS, _VALUES, _X)
    operators.families(_X, _VALUES, 2, 1, 2, _STATE)


def _operators() -> None:
    rows.score(_X.copy(), _X, _VALUES, 1.0)
    operators.hold_back(_X.copy(), _X, permutation(4, _STATE), _BOX)
    operators.follow_drift(_X.copy(), _X, np.zeros(4), 1.0, 0.5, _BOX, _STATE)
    operators.blend_weights(len(draws(2, 4, _STATE)), 2, 1.0, _STATE)
    Z, Y, _ = evolution_strategy.draw_steps(0 * _ROWS, _X, _VALUES, _X[None].copy(), _BOX, _STATE)
    evolution_strategy.adapt(_ROWS, Z, Y, 1.0, np.zeros(4), np.zeros((2, 4)), _X.copy(), _X.copy())


_PARTS = (_variation, _survival, _operators)


@contextlib.contextmanager
def compiling_ahead() -> Iterator[Callable[[], None]]:
    """Yields a function that waits for the helpers. With one CPU there are none, as each costs seconds to start."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = min(len(_PARTS), cpus) if cpus > 1 and nothing_is_compiled() else 0
    helpers: list[subprocess.Popen[bytes]] = []

    def wait() -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            for helper in helpers:
                helper.wait(_LONGEST)

    try:
        for first in range(count):
            announce_first_use()
            with contextlib.suppress(OSError):
                helpers.append(_helper(range(first, len(_PARTS), count)))
        yield wait
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _helper(parts: range) -> "subprocess.Popen[bytes]":
    """It must import this very package, and nothing from the user's folder."""
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment, nowhere = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, subprocess.DEVNULL
    command = [sys.executable, "-P", "-m", __name__, *map(str, parts)]
    return subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)


if __name__ == "__main__":
    for number in sys.argv[1:]:
        _PARTS[int(number)]()
