"""The space that the decision variables span.

A point is a row of floats, with a column for each element of each variable. Users see its values, in which an option
or an item is its index. The search holds its coordinates. Those are the same, except that a number with a step is the
count of its steps, and one on a log scale is its logarithm. A variable that does not exist in a design is held at one
fixed coordinate, so that equal designs have equal bytes.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.blocks import Block
from raydhh.core.catalogues import CatalogueBlock
from raydhh.core.conditions import Conditions
from raydhh.core.declarations import Variable, block_of, declared, read_once
from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_VARIABLES, whole_number
from raydhh.core.mixtures import thinned, total_of
from raydhh.core.scales import Scale

# The kinds of column. Steps and ordered choices are INTEGER, and Booleans are CHOICE. An order of n items is n columns
# of ORDER, each with the upper bound n - 1. A mixture is a FIRST_SHARE and the columns of SHARE that follow it.
REAL, INTEGER, CHOICE, ORDER, LOG_INTEGER, LOG_REAL, FIRST_SHARE, SHARE = range(8)
_LARGEST_FACTORIAL = 170  # that a float holds


class Space:
    """Named variables as columns.

    Attributes:
        blocks: Each variable with its columns.
        names: Of the columns. The elements of an array are `name[0]`, `name[1]` and so on, or its shares' names.
        box: Three rows, which are also `lower`, `upper` and `kinds`. The bounds are coordinates. If some mixture
            does not sum to 1, `totals` is a fourth.
        totals: For each column of a mixture, what its shares sum to; 1 for any other.
        bounds: A (lower, upper) row for each column, in the user's values.
        options: Of each column that is a choice, or a place in an order of items.
        orders, mixtures: A row for each, with its first column and its length.
        bits: The columns that are Booleans.
        whole: For each column, whether its values are whole numbers.
        catalogues: By their columns.
        has_rules: Whether legal coordinates may differ from their `canonical` form.
        resting: The coordinates of variables while they do not exist.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        whole_number("the number of variables", len(variables), 1, MAX_VARIABLES)
        self.variables = dict(variables)
        self.blocks: list[tuple[Block, slice]] = []
        self.names: list[str] = []
        self.options: dict[int, list[Any]] = {}
        scaled: dict[Scale, list[int]] = {}
        for name, variable in variables.items():
            block, start = block_of(name, variable), len(self.names)
            self.variables[name] = read_once(variable, block)
            self.names += block.column_names()
            if len(self.names) > MAX_VARIABLES:
                raise InputError(f"with {name!r}, the variables have more than {MAX_VARIABLES:,} elements")
            self.blocks.append((block, slice(start, len(self.names))))
            self.options.update(dict.fromkeys(range(start, len(self.names)) if block.options else (), block.options))
            for column, scale in enumerate(block.scales, start):
                scaled.setdefault(scale, []).append(column)
        self.scales = {scale: np.array(columns) for scale, columns in scaled.items()}
        self.bounds: Floats = np.array([pair for block, _ in self.blocks for pair in block.bounds], dtype=float)
        kinds = [kind for block, _ in self.blocks for kind in _kinds(block)]
        self.totals: Floats = np.array([total_of(block) for block, _ in self.blocks for _ in block.bounds])
        rows = [self.bounds.T, np.array(kinds), self.totals]
        self.box: Floats = np.ascontiguousarray(np.vstack(rows if (self.totals != 1).any() else rows[:2]))
        for scale, columns in self.scales.items():
            self.box[:2, columns] = np.array(scale.ends)[:, None]
        self.lower, self.upper, self.kinds = self.box[:3]
        self.orders, self.mixtures = self._orders(), self._spans("fractions")
        elements = [block.element for block, _ in self.blocks for _ in block.bounds]
        self.bits = np.flatnonzero([element is bool for element in elements])
        self.whole: Flags = np.array([element is not float for element in elements])
        self.catalogues = {at.start: block for block, at in self.blocks if isinstance(block, CatalogueBlock)}
        whens = {name: variable.when for name, variable in variables.items() if variable.when is not None}
        self.conditions = Conditions(self.blocks if whens else [], whens)
        self.sparse = [(block, at) for block, at in self.blocks if "most" in block.stated]
        self.has_rules = bool(self.conditions or self.sparse)
        self.resting = self.middle() if self.conditions else self.lower

    def middle(self) -> Floats:
        """Numbers rest in the middle, which to a model is nearest to all their values."""
        middle = self.lower + (self.upper - self.lower) / 2
        middle = self._rescaled(self.values(np.where(self.kinds == INTEGER, np.floor(middle), middle)), "coordinates")
        return self._thinned(np.where(self.unordered | (self.kinds >= FIRST_SHARE), self._first_values(), middle))

    def _spans(self, kind: str) -> Ints:
        spans = [(at.start, at.stop - at.start) for block, at in self.blocks if block.stated["type"] == kind]
        return np.array(spans, dtype=np.int64).reshape(-1, 2)

    def _orders(self) -> Ints:
        spans, end = [], 0
        for column in np.flatnonzero(self.kinds == ORDER).tolist():
            if column >= end:
                end = column + int(self.upper[column]) + 1
                spans.append((column, end - column))
        return np.array(spans, dtype=np.int64).reshape(-1, 2)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def continuous(self) -> Flags:
        """The columns in which any coordinate between two legal ones has a meaning of its own."""
        return (self.kinds == REAL) | (self.kinds >= LOG_REAL)

    @property
    def unordered(self) -> Flags:
        """The columns whose numbers are only labels, on which arithmetic means nothing."""
        return (self.kinds == CHOICE) | (self.kinds == ORDER)

    @property
    def is_discrete(self) -> bool:
        return not (self.continuous & (self.upper > self.lower)).any()

    def size(self) -> float:
        """How many distinct points there are, at most; infinite as soon as a real number can vary."""
        varying = self.upper > self.lower
        if not self.is_discrete or (self.orders[:, 1] > _LARGEST_FACTORIAL).any():
            return math.inf
        lower, upper = self._whole_ends()
        counts = (upper - lower + 1)[varying & (self.kinds != ORDER)].tolist()
        return math.prod(counts + [float(math.factorial(length)) for length in self.orders[:, 1].tolist()])

    def _whole_ends(self) -> Floats:
        return np.where(self.kinds == LOG_INTEGER, self.bounds.T, self.box[:2])

    def _first_values(self) -> Floats:
        """A legal point, with whole numbers on a log scale as their values."""
        lower, upper = self._whole_ends()
        x = lower + 0.0
        for start, length in self.orders.tolist():
            x[start : start + length] = np.arange(length)
        for start, length in self.mixtures.tolist():
            room, spare = (upper - lower)[start : start + length], self.totals[start] - x[start : start + length].sum()
            x[start : start + length] += room * spare / (room.sum() or 1)
        return x

    def every_point(self) -> Iterator[Floats]:
        """The coordinates of each distinct point, one at a time. The first is legal even if `size` is infinite."""
        (lower, upper), logs = self._whole_ends(), self.kinds == LOG_INTEGER
        counted = np.flatnonzero((upper > lower) & ~self.continuous & (self.kinds != ORDER))
        # As the wheels of a counter. A variable turns before its switches do, and only while it exists.
        x, lengths = self._first_values(), dict(self.orders.tolist())
        wheels = sorted([*counted[::-1].tolist(), *lengths], key=lambda j: -len(self.conditions.needs.get(j, ())))
        while True:
            point = np.where(logs, self.coordinates(x), x) if logs.any() else x
            yield self.canonical(point)
            for column in (column for column in wheels if self.conditions.holds(column, point)):
                if column in lengths:
                    if _advance(x[column : column + lengths[column]]):
                        break
                elif x[column] < upper[column]:
                    x[column] += 1
                    break
                else:
                    x[column] = lower[column] + 0.0
            else:
                return

    def exists(self, X: Floats) -> Flags:
        """For each of these coordinates, whether its variable exists."""
        return self.conditions.exists(X)

    def canonical(self, X: Floats) -> Floats:
        """A copy of legal coordinates, in which what does not exist rests, and no mixture has too many shares."""
        X = self._thinned(X)
        return np.where(self.exists(X), X, self.resting) if self.conditions else X

    def _thinned(self, X: Floats) -> Floats:
        X = X.copy()
        for block, at in self.sparse:
            X[..., at] = thinned(block, np.atleast_2d(X[..., at]))
        return X

    def shown(self, X: Floats) -> Floats:
        """`values`, with NaN for variables that do not exist."""
        return np.where(self.exists(X), self.values(X), np.nan) if self.conditions else self.values(X)

    def values(self, X: Floats) -> Floats:
        """The user's values of legal coordinates: of one point, or of a row for each."""
        return self._rescaled(X, "values")

    def coordinates(self, values: Floats) -> Floats:
        """The reverse of `values` and of `shown`. Nothing is checked; see `core.legal_points` for that."""
        X = self._rescaled(values, "coordinates")
        return np.where(self.exists(X), X, self.resting) if self.conditions else X

    def _rescaled(self, X: Floats, direction: str) -> Floats:
        X = X.copy() if self.scales else X
        for scale, columns in self.scales.items():
            part = X[..., columns]
            X[..., columns] = getattr(scale, direction)(part.ravel()).reshape(part.shape)
        return X

    def decode(self, x: Floats) -> dict[str, Any]:
        """What the function is given for the coordinates of one point."""
        values = self.values(x)
        numbers = values.tolist()
        blocks = self.blocks
        if self.conditions.needs:
            point = x.tolist()
            blocks = [(block, at) for block, at in blocks if self.conditions.holds(at.start, point)]
        return {
            block.name: block.array(values[at]) if block.is_array else block.one(numbers[at.start])
            for block, at in blocks
        }

    def decode_many(self, X: Floats) -> dict[str, Any]:
        """What a vectorised function is given. Where a variable does not exist, it is NaN if a number, else None."""
        values, exists = self.values(X), self.exists(X)
        given = {block.name: block.of_many(values[:, at]) for block, at in self.blocks}
        for block, at, _ in self.conditions.variables:
            given[block.name] = _with_gaps(given[block.name], ~exists[:, at.start])
        return given

    def encode(self, designs: Iterable[Mapping[str, Any]]) -> Floats:
        """The reverse of `decode`, with one row for each design. Nothing is checked; see `inputs.designs` for that."""
        parts = [(block.name, block.is_array) for block, _ in self.blocks]
        rows = [
            list(itertools.chain.from_iterable(design[name] if many else [design[name]] for name, many in parts))
            for design in designs
        ]
        for column, options in self.options.items():
            for row in rows:
                row[column] = options.index(row[column])
        return self.coordinates(np.array(rows, dtype=float))

    def outside(self, X: Floats, of_values: bool = False) -> Flags:
        """The coordinates, or the values, that lie beyond their bounds by more than rounding explains."""
        lower, upper = self.bounds.T if of_values else self.box[:2]
        slack = 1e-6 * (upper - lower)
        return (lower - slack > X) | (upper + slack < X)

    def describe(self) -> list[dict[str, Any]]:
        """The variables as plain data, for `run.json`."""
        return [{"name": block.name, **block.stated} for block, _ in self.blocks]

    @classmethod
    def from_description(cls, described: list[dict[str, Any]]) -> "Space":
        return cls({item["name"]: declared(item) for item in described})


def _with_gaps(cells: Any, absent: Flags) -> Any:
    if isinstance(cells, dict):
        return {name: _with_gaps(column, absent) for name, column in cells.items()}
    cells = cells.astype(float if cells.dtype.kind in "iuf" else object)
    cells[absent] = None
    return cells


def _kinds(block: Block) -> list[int]:
    stated, count = block.stated, len(block.bounds)
    if stated["type"] == "fractions":
        return [FIRST_SHARE] + [SHARE] * (count - 1)
    if "log" in stated:
        return [LOG_REAL if block.element is float else LOG_INTEGER] * count
    if "step" in stated or "ordered" in stated:
        return [INTEGER] * count
    kinds = {"real": REAL, "integer": INTEGER, "permutation": ORDER, "place": ORDER}
    return [kinds.get(stated["type"], CHOICE)] * count


def _advance(order: Floats) -> bool:
    """In place: the next order as a dictionary would list them. After the last comes the first, and False."""
    rises = np.flatnonzero(order[:-1] < order[1:])
    pivot = rises[-1] if len(rises) else -1
    if len(rises):
        larger = np.flatnonzero(order > order[pivot])[-1]
        order[[pivot, larger]] = order[[larger, pivot]]
    order[pivot + 1 :].sort()
    return bool(len(rises))
