"""Points on their way from whoever proposed them to the strategy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.evaluation.record import NO_ID
from raydhh.evaluation.requests import Requests
from raydhh.strategies.assignments import Outcome


@dataclass(slots=True)
class Proposals:
    """A proposal is not yet an evaluation: its design may be known, or the same as that of another.

    Attributes:
        points: Their values are infinite until they are answered.
        authors: Who proposed each, as the trace has it.
        places: Each one's place among all the proposals of the run.
        ids: Of the requests whose answers they share, if any.
        paid: Which have a request of their own.
    """

    points: Population
    authors: Ints
    places: Ints
    ids: Ints
    paid: Flags

    @staticmethod
    def of(X: Floats, authors: Ints | int, setting: Setting, first_place: int | None = None) -> "Proposals":
        count = len(X)
        points = Population(X, *(np.full((count, *width), np.inf) for width in ([setting.n_obj], [setting.n_con], [])))
        places = np.full(count, -1) if first_place is None else first_place + np.arange(count)
        return Proposals(points, np.full(count, authors), places, np.full(count, NO_ID), np.zeros(count, dtype=bool))

    @staticmethod
    def for_requests(requests: Requests, setting: Setting) -> "Proposals":
        """For those that the strategy never made, or does not remember."""
        proposals = Proposals.of(requests.X, requests.authors, setting)
        proposals.ids[:], proposals.paid[:] = requests.ids, True
        return proposals

    def __len__(self) -> int:
        return len(self.places)

    def columns(self) -> list[Any]:
        return [self.points, self.authors, self.places, self.ids, self.paid]

    def take(self, rows: Any) -> "Proposals":
        return Proposals(self.points.take(rows), *(column[rows] for column in self.columns()[1:]))

    def __add__(self, other: "Proposals") -> "Proposals":
        if not (len(self) and len(other)):
            return self if len(self) else other
        points, *columns = zip(self.columns(), other.columns(), strict=True)
        return Proposals(Population.join(points), *map(np.concatenate, columns))

    def answered(self, ids: Ints, values: Population) -> tuple["Proposals", "Proposals"]:
        """Those that wait for these rising `ids`, with their values; and the others."""
        rows = np.minimum(np.searchsorted(ids, self.ids), len(ids) - 1)
        found = ids[rows] == self.ids
        answered = self.take(found)
        answered.points = values.take(rows[found])
        return answered, self.take(~found)

    def in_order(self) -> "Proposals":
        return self.take(self.places.argsort(kind="stable"))

    def outcomes(self) -> list[Outcome]:
        """One for each author."""
        groups = {author: self.authors == author for author in dict.fromkeys(self.authors.tolist())}
        return [
            Outcome(author, Snapshot(self.points.take(rows)), int(self.paid[rows].sum()), places=self.places[rows])
            for author, rows in groups.items()
        ]
