"""Answers on their way to the journal.

The process that calls the function leaves each slow answer in a small file at once, and the driver removes the file
when the answer is in the journal. So a kill of any process between the two does not lose it.
"""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.extras import Extras
from raydhh.evaluation.calls import join_answers
from raydhh.evaluation.evaluators import Evaluator

_SUFFIX, _PROVISIONAL = ".json", ".provisional"


def one_by_one(answers: Answers) -> list[Answers]:
    """The opposite of `join_answers`."""
    F, G, X = answers.F, answers.G, answers.X
    parts = [Answers(F[[row]], G[[row]], X=None if X is None else X[[row]]) for row in range(len(F))]
    for row, part in enumerate(parts):
        part.extras = answers.extras.take([row]) if answers.extras else None
    for row, cause in answers.causes.items():
        parts[row].causes = {0: cause}
    if answers.causes:
        parts[min(answers.causes)].details = answers.details
    return parts


def _name(x: Floats) -> str:
    return hashlib.blake2b(x.tobytes(), digest_size=16).hexdigest()


@dataclass(frozen=True)
class PendingAnswers:
    """Where there is no such folder, as on a node with another disk, nothing is kept."""

    folder: str | None = None

    def create(self) -> None:
        with contextlib.suppress(OSError):
            if self.folder:
                os.mkdir(self.folder)

    def keep(self, X: Floats, answers: Answers, suffix: str = _SUFFIX) -> None:
        for x, part in zip(X, one_by_one(answers), strict=True) if self.folder else ():
            text = json.dumps(
                {**vars(part), "asked": x, "extras": part.extras and vars(part.extras)}, default=np.ndarray.tolist
            )
            with contextlib.suppress(OSError), open(f"{self.folder}/{_name(x)}{suffix}", "wb", buffering=0) as file:
                file.write(text.encode())

    def find(self, x: Floats) -> Answers | None:
        found = self._read(_name(x)) if self.folder else None
        return found and found[1]

    def everything(self) -> list[tuple[Floats, Answers]]:
        """Each answer, with its point as a matrix of one row."""
        return [found for name in sorted(self.names()) if (found := self._read(name))]

    def _read(self, name: str) -> tuple[Floats, Answers] | None:
        try:
            with open(f"{self.folder}/{name}{_SUFFIX}", "rb") as file:
                fields = json.load(file)
        except (OSError, ValueError):  # a file that was cut short holds no answer
            return None
        F, G, X = (None if fields[key] is None else np.array(fields[key], dtype=float) for key in "FGX")
        assert F is not None and G is not None
        causes = {int(row): cause for row, cause in fields["causes"].items()}
        extras = Extras(**fields["extras"]) if fields.get("extras") else None
        answers = Answers(F, G, causes, fields["details"], X, fields.get("seconds", 0.0), extras)
        return np.array([fields.get("asked", [])], dtype=float), answers

    def names(self, suffix: str = _SUFFIX) -> set[str]:
        try:
            files = os.listdir(self.folder) if self.folder else []
        except OSError:
            return set()
        return {file.removesuffix(suffix) for file in files if file.endswith(suffix)}

    def discard(self, X: Floats) -> None:
        if names := self.names():
            self._remove(names.intersection(map(_name, X)), _SUFFIX)

    @contextlib.contextmanager
    def provisionally(self, X: Floats, answers: Answers) -> Iterator[None]:
        """Answers that `settle` may confirm, if this process is killed within the block."""
        self.keep(X, answers, _PROVISIONAL)
        try:
            yield
        finally:
            self._remove(set(map(_name, X)), _PROVISIONAL)

    def settle(self, confirm: bool) -> bool:
        """Confirm or withdraw the provisional answers, and say whether there were any."""
        names = self.names(_PROVISIONAL)
        for name in names - self.names() if confirm else ():
            os.rename(f"{self.folder}/{name}{_PROVISIONAL}", f"{self.folder}/{name}{_SUFFIX}")
        self._remove(names, _PROVISIONAL)
        return bool(names)

    def remove(self, only_if_empty: bool = False) -> None:
        if self.folder and not (only_if_empty and self.names()):
            shutil.rmtree(self.folder, ignore_errors=True)

    def _remove(self, names: set[str], suffix: str) -> None:
        for name in names if self.folder else ():
            with contextlib.suppress(OSError):
                os.unlink(f"{self.folder}/{name}{suffix}")


NOT_KEPT = PendingAnswers()


class RecoveringEvaluator:
    """Hands on the answers that an earlier attempt left pending, and has `evaluator` find the rest."""

    def __init__(self, evaluator: Evaluator, pending: PendingAnswers) -> None:
        self.evaluator, self.pending, self.left = evaluator, pending, pending.names()

    def evaluate(self, X: Floats, deadline: float) -> Iterator[tuple[Ints, Answers | None]]:
        found: dict[int, Answers] = {}
        for row, name in enumerate(map(_name, X) if self.left else ()):
            if name in self.left and (answers := self.pending.find(X[row])):
                found[row] = answers
            self.left.discard(name)
        if not found:
            yield from self.evaluator.evaluate(X, deadline)
            return
        yield np.array(list(found)), join_answers(list(found.values()))
        due = np.delete(np.arange(len(X)), list(found))
        for rows, answers in self.evaluator.evaluate(X[due], deadline) if len(due) else ():
            yield due[rows], answers

    def close(self) -> None:
        self.evaluator.close()
