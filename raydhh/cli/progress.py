"""Messages and progress, on standard error. Users' text is never read as markup."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from raydhh.core.errors import RunError, legible
from raydhh.reports.text import shown

_SECONDS_BETWEEN_LINES = 10


def say(text: str) -> None:
    print(legible(text), file=sys.stderr, flush=True)


Show = Callable[[int, int, str], None]


class Display:
    """The progress of a search of any kind. The bar appears only once the input has passed its checks."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self.stack = stack
        self.folder: Path | None = None
        self.cause_shown = False

    def watcher_of(self, folder: Path | None) -> Callable[[Any], None]:
        self.folder, self.show = folder, self.stack.enter_context(_bar())
        return self._watch

    def _watch(self, progress: Any) -> None:
        if (cause := getattr(progress, "first_cause", None)) and not self.cause_shown:
            self.cause_shown = True
            say(f"warning: an evaluation failed: {cause}")
        self.show(*progress.as_bar())


@contextlib.contextmanager
def working(as_json: bool) -> Iterator[Display]:
    """Announce compilation, and say how to go on if the search stops."""
    from raydhh.kernels.compile_notices import compilation_announced

    display = Display(contextlib.ExitStack())
    try:
        with (
            _output_kept_clean() if as_json else contextlib.nullcontext(),
            compilation_announced(say),
            display.stack,
        ):
            yield display
    except (KeyboardInterrupt, RunError) as error:
        folder = display.folder
        if folder and (folder / ("checkpoint.parquet" if isinstance(error, RunError) else "run.json")).exists():
            say(f"Stopped. What was found is in {shown(folder)}; to go on: raydhh resume {shown(folder)}")
        raise


@contextlib.contextmanager
def _output_kept_clean() -> Iterator[None]:
    """Whatever the user's function prints, even from C, goes to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextlib.contextmanager
def _bar() -> Iterator[Show]:
    if not sys.stderr.isatty():
        yield _as_lines()
        return
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    columns = [
        progress.SpinnerColumn(),
        progress.BarColumn(bar_width=20),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold")),
    ]
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, speed_estimate_period=600) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda done, total, text: bar.update(task, completed=done, total=total, description=text)


def _duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 300
        else f"{seconds / 60:.0f} min"
        if seconds < 7200
        else f"{seconds / 3600:,.1f} h"
    )


def _as_lines() -> Show:
    """For a log file."""
    first: tuple[float, int] | None = None
    last, before = -float("inf"), 0

    def show(done: int, total: int, text: str) -> None:
        nonlocal first, last, before
        now = time.monotonic()
        first, before = first if first and done >= before else (now, done), done  # a study's searches each count anew
        if now - last >= _SECONDS_BETWEEN_LINES:
            last = now
            left = (now - first[0]) * (total - done) / (done - first[1]) if done > first[1] else None
            say(text if left is None else f"{text}, about {_duration(left)} left")

    return show
