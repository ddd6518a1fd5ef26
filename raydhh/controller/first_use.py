"""A machine's first run: other processes help to compile the common kernels, side by side and while Ray starts.

All go through one list, each from its own place in it. A kernel that another is compiling is waited for, and loaded.
Whatever the list misses is compiled when it is called.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from raydhh.kernels import credit, crowding, evolution_strategy, hypervolume, operators, rows, variation
from raydhh.kernels.compile_notices import announce_first_use, nothing_is_compiled
from raydhh.kernels.random_draws import draws, permutation
from raydhh.workers.thread_settings import usable_cpus

_MOST_HELPERS = 3
_X, _BOX, _VALUES, _ROWS = np.eye(4), np.array([[0.0] * 4, [1.0] * 4, [0.0] * 4]), np.zeros(4), np.arange(4)
_STATE, _MEMBERS = np.ones(1, np.uint64), (_X, _X, _X, _VALUES)
# Neighbours share inlined parts, which each process compiles for itself.
_CALLS: tuple[Callable[[], object], ...] = (
    lambda: crowding.crowding_survival(_X, 2),
    lambda: hypervolume.thin_exactly(_X, 2, 1.1),
    lambda: credit.rescue_sectors(_X, _ROWS, _VALUES, _X),
    lambda: credit.gains(rows.scale(_X), _X),
    lambda: operators.families(_X, _VALUES, 2, 1, 2, _STATE),
    lambda: rows.pick_members(_ROWS, _MEMBERS, _MEMBERS),
    lambda: rows.score(_X.copy(), _X, _VALUES, 1.0),
    lambda: operators.hold_back(_X.copy(), _X, permutation(4, _STATE), _BOX),
    lambda: operators.follow_drift(_X.copy(), _X, np.zeros(4), 1.0, 0.5, _BOX, _STATE),
    lambda: operators.blend_weights(len(draws(2, 4, _STATE)), 2, 1.0, _STATE),
    lambda: evolution_strategy.adapt(_ROWS, _X, _X, 1.0, np.zeros(4), np.zeros((2, 4)), _X.copy(), _X.copy()),
    lambda: evolution_strategy.draw_steps(0 * _ROWS, _X, _VALUES, _X[None].copy(), _BOX, _STATE),
    lambda: variation.crossover(_X, _ROWS, 4, _BOX, 1.0, 20.0, _STATE),
    lambda: variation.mutate(_X.copy(), _BOX, 0.5, 20.0, _STATE),
    lambda: variation.combine(_X, _ROWS, _ROWS[:, None].copy(), np.ones((1, 1)), 1.0, _BOX, _STATE),
    lambda: variation.redraw(_X.copy(), _BOX, _STATE),
    lambda: variation.legalise(variation.sample(4, _BOX, _STATE), _BOX, _STATE),
)


@contextlib.contextmanager
def compiling_ahead() -> Iterator[Callable[[], None]]:
    """Yields a function with which this process joins in, from the end of the list, until all is compiled."""
    count = min(_MOST_HELPERS, usable_cpus() - 1) if nothing_is_compiled() else 0
    helpers: list[subprocess.Popen[bytes]] = []
    try:
        for number in range(count):
            announce_first_use()
            with contextlib.suppress(OSError):
                helpers.append(_helper(number * len(_CALLS) // (count + 1)))
        yield lambda: _compile(_CALLS[::-1] if helpers else ())
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _compile(calls: Iterable[Callable[[], object]]) -> None:
    for call in calls:
        call()


def _helper(first: int) -> "subprocess.Popen[bytes]":
    """It must import this very package, and nothing from the user's folder."""
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment, nowhere = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, subprocess.DEVNULL
    command = [sys.executable, "-P", "-m", __name__, str(first)]
    return subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)


if __name__ == "__main__":
    _compile(_CALLS[int(sys.argv[1]) :])
