"""How many evaluations a run has paid for. A search that is resumed knows less, until it has caught up."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from raydhh.controller.events import Progress
from raydhh.controller.plan import Recovery
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.checkpoint import part_of
from raydhh.storage.losses import is_counted


@dataclass
class Tally:
    """`earlier_failures` are those from before the resume, and `first_cause` is that of the first since."""

    evaluations: int = 0
    failures: int = 0
    earlier_failures: int = 0
    first_cause: str | None = None

    @classmethod
    def of(cls, recovery: Recovery) -> Self:
        ahead, spent, failures = recovery.journal, 0, 0
        if checkpoint := recovery.checkpoint:
            record = part_of(checkpoint, "record")
            spent, failures = record["spent"], part_of(checkpoint, "log", "failures")
            ahead = ahead and ahead.take(np.flatnonzero(~is_counted(ahead.ids, record)))
        failures += len(ahead.causes) if ahead else 0
        return cls(spent + len(ahead or ()), failures, failures)

    def add(self, evaluated: Evaluated) -> None:
        self.evaluations += len(evaluated)
        self.failures += len(evaluated.causes)
        self.first_cause = self.first_cause or next(iter(evaluated.causes.values()), None)

    def applied_to(self, progress: Progress) -> Progress:
        return replace(
            progress,
            evaluations=min(progress.budget, max(progress.evaluations, self.evaluations)),
            failures=max(progress.failures, self.failures),
            first_cause=self.first_cause if self.earlier_failures else progress.first_cause,
        )
