"""Reading what the user's function returns.

An answer that carries names is read by them, and any other by position. What is not a real number becomes NaN and
costs its point. So does an answer without any number, whatever its shape; any other that does not fit is refused.
"""

import contextlib
import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raydhh.core.answer_values import (
    Cells,
    NotAnArray,
    cells_of,
    fits,
    has_number,
    numbers_of,
    plain_matrix,
    real_number,
)
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import Extras, WithExtras, join_extras, read_extras
from raydhh.core.labels import Labelled, labels_of, named_series
from raydhh.core.names import fold
from raydhh.core.output_limits import Limit
from raydhh.core.stated_errors import NEEDS_NOISE, errors_in, pairs_in

_GROUPS = {"objectives": 0, "f": 0, "constraints": 1, "g": 1}
NOT_KNOWN_YET = "not known yet"


class ShapeError(InputError):
    """The function's answer does not fit the problem. No other point would fare better, so the run ends."""


class BatchFailed(ValueError):
    """One bad value stands for many points, and only asking for each can tell which are at fault."""


@dataclass
class Answers:
    """Values in the user's own signs, the cause of each row that failed, and the first traceback.

    `X` holds the designs that the values belong to, if the function changed any; NaN stands in the rows of the others.
    """

    F: Floats
    G: Floats
    causes: dict[int, str] = field(default_factory=dict)
    details: str = ""
    X: Floats | None = None
    seconds: float = 0.0  # that the function took for all of them
    extras: Extras | None = None
    errors: Floats | None = None  # the standard errors of `F` and `G` together, NaN where none was given

    def take(self, rows: Ints) -> "Answers":
        causes = {place: self.causes[row] for place, row in enumerate(rows.tolist()) if row in self.causes}
        X, errors = (None if part is None else part[rows] for part in (self.X, self.errors))
        extras = self.extras.take(rows.tolist()) if self.extras else None
        return Answers(self.F[rows], self.G[rows], causes, X=X, extras=extras, errors=errors)


def is_partly_known(cause: str) -> bool:
    """Whether a failure with this cause only waits to be completed."""
    return cause.endswith(NOT_KNOWN_YET)


@dataclass
class Repaired:
    """What a function returns if it evaluated the designs `X`, one to a row, in place of those that it was given."""

    X: Floats
    answer: Any


class AnswerReader:
    """Reads the answers of one problem: the values that it needs, in two groups.

    `named` says that the user chose some of the names, `others` are the names that no output may have, and `limits`
    those of the constraints that are not "at most 0".
    """

    def __init__(
        self,
        objectives: list[str],
        constraints: list[str],
        vectorized: bool,
        named: bool = False,
        others: Iterable[str] = (),
        limits: Mapping[str, Limit] | None = None,
    ) -> None:
        self.objectives, self.constraints, self.vectorized = objectives, constraints, vectorized
        self.names = [*objectives, *constraints]
        folded = [fold(name) for name in self.names]
        self.spellings = {key: name for key, name in zip(folded, self.names, strict=True) if folded.count(key) == 1}
        self.exact = set(self.names)
        self.taken = self.exact.union(others)
        self.shape = len(objectives), len(constraints)
        self.limits = {name: (limits or {}).get(name, Limit()) for name in constraints}
        self.warns, self.takes_errors = named, False

    def read(self, answer: Any, count: int) -> Answers:
        """The answer for `count` points, with one row for each."""
        if type(answer) is WithExtras:
            answers = self.read(answer.answer, count)
            answers.extras = read_extras(list(answer.extras.items()), count, self.taken, False)
            return answers
        if not self.names:
            return Answers(
                np.empty((count, 0)), np.empty((count, 0)), extras=self._extras(answer, count, self.vectorized)
            )
        if (plain := self._plain(answer, count)) is not None:
            if type(answer) is dict and len(answer) > len(self.names):
                plain.extras = self._extras(answer, count, self.vectorized)
            return plain
        try:
            F, G = self._split(answer, count)
        except ShapeError:
            if count == 1 and (pairs := pairs_in(answer, self.name_of)):
                return self._with_errors(answer, pairs)
            raise
        answers = Answers(numbers_of(F), numbers_of(G), extras=self._extras(answer, count, self.vectorized))
        for cells, numbers, names in ((F, answers.F, self.objectives), (G, answers.G, self.constraints)):
            for row, column in np.argwhere(np.isnan(numbers)).tolist() if cells.dtype == object else ():
                if isinstance(cell := cells[row, column], _Nothing):
                    answers.causes.setdefault(row, cell.cause)
                elif real_number(cell) is None:
                    answers.causes.setdefault(row, f"{names[column]!r} is {_brief(cell)}")
        return answers

    def _with_errors(self, answer: Mapping[str, Any], pairs: dict[str, str]) -> Answers:
        if not self.takes_errors:
            raise ShapeError(f"for {next(iter(pairs.values()))!r}, {NEEDS_NOISE}") from None
        answers = self.read({**answer, **{label: answer[label][0] for label in pairs}}, 1)
        answers.errors = errors_in(answer, pairs, self.names)
        return answers

    def violates(self, G: Floats) -> Flags:
        """For each row of the constraints' values, whether it is known to break a limit."""
        lower, upper = np.reshape([(one.lower, one.upper) for one in self.limits.values()], (-1, 2)).T
        return np.asarray(((lower > G) | (upper < G)).any(axis=1))

    def _extras(self, answer: Any, count: int, in_columns: bool) -> Extras | None:
        if in_columns and type(answer) is list and len(answer) == count and any(map(self._other_labels, answer)):
            return join_extras((self._extras(row, 1, False), 1) for row in answer)
        return read_extras(self._other_labels(answer), count, self.taken, in_columns)

    def _other_labels(self, answer: Any) -> Labelled:
        """What an answer that is read by name holds under names that are not the problem's."""
        if not (labels := self._labels(answer) or named_series(answer, self._is_known)):
            return [pair for part in answer for pair in self._other_labels(part)] if _is_pair(answer) else []
        found = self._found(labels)
        if len(found) < len(self.names) and (parts := self._groups(labels)):
            rest = [(label, value) for label, value in labels if not any(value is part for part in parts)]
            return self._other_labels(parts) + [pair for pair in rest if fold(pair[0]) not in _GROUPS]
        if not (found or isinstance(answer, Mapping)) or _is_plain_object(answer):
            return []
        exact = self.exact.intersection(label for label, _ in labels)
        return [pair for pair in labels if pair[0] not in exact and self.name_of(pair[0]) in (None, *exact)]

    def _plain(self, answer: Any, count: int) -> Answers | None:
        """The usual forms, quickly."""
        n_obj, n_con = len(self.objectives), len(self.constraints)
        if type(answer) is dict:
            values = plain_matrix([answer.get(name) for name in self.names], n_obj + n_con, count)
            if values is None:
                return None
            return Answers(np.ascontiguousarray(values[:n_obj].T), np.ascontiguousarray(values[n_obj:].T))
        if not n_con:
            F = plain_matrix(answer, count, n_obj)
            return None if F is None else Answers(F, np.empty((count, 0)))
        if type(answer) in (tuple, list) and len(answer) == 2 and (count != 2 or type(answer) is tuple):
            F, G = plain_matrix(answer[0], count, n_obj), plain_matrix(answer[1], count, n_con)
            return None if F is None or G is None else Answers(F, G)
        return None

    def _split(self, answer: Any, count: int) -> tuple[Cells, Cells]:
        try:
            labels = self._labels(answer)
            return self._split_by_name(answer, labels, count) if labels else self._split_by_position(answer, count)
        except ShapeError:
            if self._holds_number(answer):
                raise
        if type(answer) is list and len(answer) == 1:  # a batch of one
            answer = answer[0]
        cells = _nothing(f"the function returned {_brief(answer)}", count, len(self.names))
        return cells[:, : len(self.objectives)], cells[:, len(self.objectives) :]

    def _split_by_name(self, answer: Any, labels: Labelled, count: int) -> tuple[Cells, Cells]:
        found = self._found(labels)
        if len(found) < len(self.names) and (pair := self._groups(labels)):
            return self._pair(*pair, count)
        if not found and _has_order(answer):
            parts = self._split_by_position(answer, count)
            self._say_unmatched(labels)
            return parts
        if found and found.keys().isdisjoint(self.objectives):  # a skipped simulation may give only what it violates
            G = self._columns(dict.fromkeys(self.constraints, np.full(count, np.nan)) | found, self.constraints, count)
            if self.violates(numbers_of(G)).all():
                return np.full((count, len(self.objectives)), np.nan), G
        _check_complete(found, self.names, labels)
        return self._columns(found, self.objectives, count), self._columns(found, self.constraints, count)

    def _split_by_position(self, answer: Any, count: int) -> tuple[Cells, Cells]:
        if isinstance(answer, list | tuple):
            labels, known = self._labels_within(answer)
            pairs = self.constraints and isinstance(answer, list) and any(type(item) is tuple for item in answer)
            if len(answer) == count and (labels or pairs):
                with self._unless_columns(known, may_be_pair=count == 2):
                    F, G = zip(*(self._split(item, 1) for item in answer), strict=True)
                    return np.vstack(F), np.vstack(G)
            if self.exact <= set(known) or (known and len(answer) != 2):
                return self._split_by_name(answer, labels, count)
            if len(answer) == 2 and (self.constraints or (isinstance(answer, tuple) and _is_empty(answer[1]))):
                return self._pair(answer[0], answer[1], count)
        if self.constraints:
            shapes = (self._shape(count, len(names)) for names in (self.objectives, self.constraints))
            raise ShapeError(
                "the function must return (objectives, constraints) with shapes {} and {}, ".format(*shapes)
                + f"got {_outline(answer)}"
            )
        return self._in_order(answer, "objectives", self.objectives, count), np.empty((count, 0))

    def _groups(self, labels: Labelled) -> tuple[Any, Any] | None:
        """The two parts of an answer such as {"objectives": ..., "constraints": ...}."""
        parts = {_GROUPS[fold(label)]: value for label, value in labels if fold(label) in _GROUPS}
        if not self.constraints:
            return (parts[0], ()) if 0 in parts and _is_empty(parts.get(1, ())) and not self._found(labels) else None
        if len(labels) == 2 and len(parts) == 1 and not self._found(labels):
            parts[1 - next(iter(parts))] = next(value for label, value in labels if fold(label) not in _GROUPS)
        return (parts[0], parts[1]) if len(parts) == 2 else None

    def _pair(self, objectives: Any, constraints: Any, count: int) -> tuple[Cells, Cells]:
        F = self.part(objectives, "objectives", self.objectives, count)
        if not self.constraints:
            return F, np.empty((count, 0))
        return F, self.part(constraints, "constraints", self.constraints, count)

    def part(self, values: Any, what: str, names: list[str], count: int) -> Cells:
        """The columns `names`, from the part of an answer that should hold just them."""
        try:
            labels = self._labels(values)
            found = self._found(labels)
            if found or (labels and not _has_order(values)):
                _check_complete(found, names, labels)
                return self._columns(found, names, count)
            cells = self._in_order(values, what, names, count)
            if labels:
                self._say_unmatched(labels)
            return cells
        except ShapeError:
            if self._holds_number(values):
                raise
        return _nothing(f"the function returned {_brief(values)} for the {what}", count, len(names))

    def _in_order(self, values: Any, what: str, names: list[str], count: int) -> Cells:
        labels, known = self._labels_within(values) if isinstance(values, list | tuple) else ([], [])
        if labels and len(values) == count:
            with self._unless_columns(known):
                return np.vstack([self.part(item, what, names, 1) for item in values])
        if known:
            _check_complete(self._found(labels), names, labels)
            return self._columns(self._found(labels), names, count)
        return self._shaped(values, what, count, len(names))

    def _labels_within(self, items: list[Any] | tuple[Any, ...]) -> tuple[Labelled, list[str]]:
        """The labels of all items, and the problem's names among them."""
        labels = [pair for item in items for pair in self._labels(item)]
        return labels, [name for label, _ in labels if (name := self.name_of(label))]

    @staticmethod
    def _unless_columns(known: list[str], may_be_pair: bool = False) -> contextlib.suppress:
        """As many items as points are tried as rows. If no name repeats, they may yet be something else."""
        return contextlib.suppress(*[ShapeError] * bool(len(set(known)) == len(known) and (known or may_be_pair)))

    def _columns(self, found: dict[str, Any], names: list[str], count: int) -> Cells:
        columns = [np.empty((count, 0))]
        for name in names:
            try:
                columns.append(self._shaped(found[name], repr(name), count, 1))
            except ShapeError:
                if self._holds_number(found[name]):
                    raise
                columns.append(_nothing(f"{name!r} is {_brief(found[name])}", count, 1))
        return np.hstack(columns)

    def _shaped(self, values: Any, what: str, count: int, width: int) -> Cells:
        shape = self._shape(count, width)
        try:
            cells = cells_of(values)
        except NotAnArray:
            raise ShapeError(
                f"the function must return {what} as numbers of shape {shape}, got {_outline(values)}"
            ) from None
        if fits(cells.shape, count, width):
            return cells.reshape(count, width)
        hint = "; it looks transposed" if cells.ndim == 2 and cells.shape == shape[::-1] else ""
        raise ShapeError(f"the function must return {what} of shape {shape}, got shape {cells.shape}{hint}")

    def _shape(self, count: int, width: int) -> tuple[int, ...]:
        return (count, width) if self.vectorized else (width,)

    def name_of(self, label: str) -> str | None:
        return label if label in self.exact else self.spellings.get(fold(label))

    def _labels(self, values: Any) -> Labelled:
        return labels_of(values, self._is_known, self.names)

    def _is_known(self, label: str) -> bool:
        return self.name_of(label) is not None

    def _found(self, labels: Labelled) -> dict[str, Any]:
        """The values by the problem's names. A label that is spelt exactly goes before one that is spelt alike."""
        exact = self.exact.intersection(label for label, _ in labels)
        found: dict[str, Any] = {}
        for label, value in labels:
            name = self.name_of(label)
            if name is not None and (label == name or name not in exact):
                if name in found:
                    raise ShapeError(f"the answer has two values for {name!r}")
                found[name] = value
        return found

    def _holds_number(self, values: Any) -> bool:
        labels = self._labels(values)
        if labels or isinstance(values, list | tuple | Mapping):
            return any(map(self._holds_number, [value for _, value in labels] if labels else values))
        try:
            return has_number(cells_of(values))
        except NotAnArray:
            return True

    def _say_unmatched(self, labels: Labelled) -> None:
        if self.warns:
            self.warns = False
            warn(
                f"the answer's labels ({_listed(labels)}) match none of the problem's names "
                f"({', '.join(map(repr, self.names))}), so it is read by position"
            )


@dataclass
class _Nothing:
    """A cell for which the function gave no value."""

    cause: str


def _nothing(cause: str, count: int, width: int) -> Cells:
    if count > 1:
        raise BatchFailed(cause)
    return np.full((1, width), _Nothing(cause), dtype=object)


def _check_complete(found: dict[str, Any], names: list[str], labels: Labelled) -> None:
    if missing := [name for name in names if name not in found]:
        raise ShapeError(f"the answer has no value for {', '.join(map(repr, missing))}; it has {_listed(labels)}")


def _has_order(values: Any) -> bool:
    """Whether labelled values can also be read by position."""
    if isinstance(values, np.ndarray | np.generic | Mapping):
        return False
    return isinstance(values, tuple) or hasattr(values, "__array__")


def _is_pair(answer: Any) -> bool:
    return type(answer) in (tuple, list) and len(answer) == 2


def _is_plain_object(answer: Any) -> bool:
    """Its attributes are its inner workings, not outputs."""
    return not (hasattr(answer, "__getitem__") or dataclasses.is_dataclass(answer))


def _is_empty(value: Any) -> bool:
    return (isinstance(value, list | tuple | dict) and not value) or getattr(value, "size", None) == 0


def _listed(labels: Labelled) -> str:
    return ", ".join(map(repr, list(dict(labels))[:30]))


def _brief(value: Any) -> str:
    return " ".join(repr(value.item() if isinstance(value, np.generic) else value).split())[:80]


def _outline(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"shape {value.shape}"
    return f"a {type(value).__name__} of {len(value)} items" if isinstance(value, list | tuple) else _brief(value)
