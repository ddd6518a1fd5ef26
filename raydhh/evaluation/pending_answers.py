"""Evaluations on their way to the journal, as small files that are named by id.

The process that calls the function leaves each slow answer in a file at once, and the driver removes the file when the
answer is in the journal. So a kill of any process between the two does not lose it. An asynchronous search cannot
derive its requests again, so those are kept here too.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Ints
from raydhh.core.extras import Extras
from raydhh.evaluation.requests import Requests

_ANSWER, _PROVISIONAL, _REQUEST = ".answer", ".provisional", ".request"


def one_by_one(answers: Answers) -> list[Answers]:
    """The opposite of `join_answers`."""
    parts = [answers.take(np.array([row])) for row in range(len(answers.F))]
    if answers.causes:
        parts[min(answers.causes)].details = answers.details
    return parts


def answer_in(fields: dict[str, Any]) -> Answers:
    F, G = np.array(fields["F"], dtype=float), np.array(fields["G"], dtype=float)
    X = None if fields["X"] is None else np.array(fields["X"], dtype=float)
    causes = {int(row): cause for row, cause in fields["causes"].items()}
    extras = Extras(**fields["extras"]) if fields.get("extras") else None
    errors = None if fields.get("errors") is None else np.array(fields["errors"], dtype=float)
    return Answers(F, G, causes, fields["details"], X, fields.get("seconds", 0.0), extras, errors)


def _request_in(fields: dict[str, Any]) -> Requests:
    ids, X, authors, seeds = fields["request"]
    return Requests(np.array(ids), np.array(X, dtype=float), np.array(authors), seeds and np.array(seeds))


@dataclass(frozen=True)
class PendingAnswers:
    """Where there is no such folder, as on a node with another disk, nothing is kept."""

    folder: str | None = None

    def create(self) -> None:
        with contextlib.suppress(OSError):
            if self.folder:
                os.mkdir(self.folder)

    def keep_requests(self, requests: Requests) -> None:
        for row in range(len(requests)) if self.folder else ():
            self._write(requests.one(row), {}, _REQUEST)

    def keep(self, requests: Requests, answers: Answers, suffix: str = _ANSWER) -> None:
        for row, part in enumerate(one_by_one(answers)) if self.folder else ():
            self._write(requests.one(row), {**vars(part), "extras": part.extras and vars(part.extras)}, suffix)

    def find(self, request: Requests) -> Answers | None:
        fields = self.read(f"{request.ids[0]}{_ANSWER}")
        return answer_in(fields) if fields and np.array_equal(_request_in(fields).X, request.X) else None

    def requests(self) -> Requests | None:
        found = [_request_in(fields) for fields in self._all(_REQUEST)]
        return Requests.join(found) if found else None

    def answers(self) -> list[tuple[Requests, Answers]]:
        return [(_request_in(fields), answer_in(fields)) for fields in self._all(_ANSWER)]

    def discard(self, ids: Ints) -> None:
        if names := self.names():
            self.delete(names.intersection(f"{one}{suffix}" for one in ids.tolist() for suffix in (_REQUEST, _ANSWER)))

    @contextlib.contextmanager
    def provisionally(self, requests: Requests, answers: Answers) -> Iterator[None]:
        """Answers that `settle` may confirm, if this process is killed within the block."""
        self.keep(requests, answers, _PROVISIONAL)
        try:
            yield
        finally:
            self.delete(f"{one}{_PROVISIONAL}" for one in requests.ids.tolist())

    def settle(self, confirm: bool) -> bool:
        """Confirm or withdraw the provisional answers, and say whether there were any."""
        names = self.names(_PROVISIONAL)
        for name in names if confirm else ():
            if (confirmed := name.replace(_PROVISIONAL, _ANSWER)) not in self.names():
                os.rename(f"{self.folder}/{name}", f"{self.folder}/{confirmed}")
        self.delete(names)
        return bool(names)

    def remove(self, only_if_empty: bool = False) -> None:
        if self.folder and not (only_if_empty and self.names()):
            shutil.rmtree(self.folder, ignore_errors=True)

    def names(self, suffix: str = "") -> set[str]:
        try:
            return {name for name in os.listdir(self.folder) if name.endswith(suffix)} if self.folder else set()
        except OSError:
            return set()

    def read(self, name: str) -> dict[str, Any] | None:
        """None for a file that is missing, or was cut short."""
        with contextlib.suppress(OSError, ValueError), open(f"{self.folder}/{name}", "rb") as file:
            return json.load(file) if self.folder else None
        return None

    def delete(self, names: Iterable[str]) -> None:
        for name in names if self.folder else ():
            with contextlib.suppress(OSError):
                os.unlink(f"{self.folder}/{name}")

    def _all(self, suffix: str) -> list[dict[str, Any]]:
        return sorted(filter(None, map(self.read, self.names(suffix))), key=lambda fields: fields["request"][0])

    def _write(self, request: Requests, fields: dict[str, Any], suffix: str) -> None:
        fields = {"request": [request.ids, request.X, request.authors, request.seeds], **fields}
        text = json.dumps(fields, default=np.ndarray.tolist)
        with contextlib.suppress(OSError), open(f"{self.folder}/{request.ids[0]}{suffix}", "wb", buffering=0) as file:
            file.write(text.encode())


NOT_KEPT = PendingAnswers()
