"""Where earlier designs lie in the present space, and why those do not fit it that do not."""

import collections
import functools
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.blocks import Block, plain_option
from raydhh.core.errors import InputError
from raydhh.core.given_shares import check_sums, fill_in
from raydhh.core.legal_points import legal_points, onto_steps
from raydhh.core.mixtures import total_of
from raydhh.core.names import fold, is_slip
from raydhh.core.near_bounds import onto_bounds
from raydhh.core.problem import Problem
from raydhh.core.rounding import LAST_DIGIT
from raydhh.core.scales import Steps
from raydhh.core.variables import CHOICE, FIRST_SHARE, LOG_INTEGER, Space
from raydhh.inputs.designs import numbers_in, reader_of
from raydhh.inputs.written_numbers import is_missing
from raydhh.running.earlier_data import SHARE, TO_EVALUATE, VARIABLE, Cells, EarlierData, as_list

_SUM_NOISE = 1e-6
_MOST_CHECKED = 20
_ROW_OF, _FILLED = "(row of {})", "({} from the baseline)"
ON_NEW_VARIABLES = "; if it is a new variable, give the problem a `baseline`, and its value is taken from there"


@dataclass
class Placed:
    """
    Attributes:
        X: The coordinates of the designs that fit. The others have legal ones, as near as can be.
        loose: Where the models are to see each. NaN in a row that has no place at all.
        is_rough: Whether that place leaves out something that matters.
        misfits: The rows that do not fit, by the reason in words.
        filled: The rows that took a variable's value from the baseline, by its name.
        columns: The variables' cells, as they are to be kept.
    """

    X: Floats
    loose: Floats
    is_rough: Flags
    misfits: dict[str, Flags] = field(default_factory=dict)
    filled: dict[str, Flags] = field(default_factory=dict)
    columns: dict[str, Cells] = field(default_factory=dict)

    def fits(self) -> Flags:
        return ~functools.reduce(np.logical_or, self.misfits.values(), np.zeros(len(self.X), dtype=bool))

    def rule_out(self, reason: str, rows: Flags, is_rough: bool = False) -> None:
        if rows.any():
            self.misfits[reason] = self.misfits.get(reason, False) | rows
            self.is_rough |= rows & is_rough


def place(data: EarlierData, problem: Problem) -> Placed:
    space = problem.space
    values, foreign = _values(data, space)
    for block, at in _mixtures(space):
        fill_in(block, values[:, at], data.place)
    if not (data.is_of_runs or data.is_exact):
        values = onto_bounds(space, values, data.place)
    usual = np.full(len(space), np.nan) if problem.baseline_point is None else space.shown(problem.baseline_point)
    is_own = ~np.isnan(values) | foreign
    from_baseline, lacking = ~is_own & ~np.isnan(usual), ~is_own & np.isnan(usual)
    values = np.where(from_baseline, usual, np.where(lacking | foreign, space.values(space.middle()), values))
    faults = {"an option of {!r} that is not on offer": foreign, **_faults(space, values)}
    loose = _loose_coordinates(space, values, np.logical_or.reduce(list(faults.values())), foreign, lacking)
    exists = space.exists(loose)
    placed = Placed(loose, np.where(exists, loose, space.resting), np.zeros(data.size, dtype=bool))
    placed.columns = _kept_cells(data, space, np.where(is_own | (from_baseline & exists), values, np.nan), foreign)
    placed.columns |= catalogue_rows(space, data.with_columns(placed.columns))
    from_baseline, lacking = from_baseline & exists, lacking & exists
    faults = {reason: cells & exists for reason, cells in faults.items()}
    for block, at in space.blocks:
        if (filled := _rows_with(from_baseline, at)).any():
            placed.filled[block.name] = filled
            for column, name in enumerate(space.names[at], at.start):
                mark = _FILLED.format(name)
                placed.columns[mark] = np.where(from_baseline[:, column] | data.flags(mark), 1.0, np.nan)
        for row, column in () if data.is_of_runs else np.argwhere(lacking[:, at])[:1]:
            raise InputError(f"{data.place(row)}: {space.names[at][column]!r} is missing{ON_NEW_VARIABLES}")
        reason = f"no value of {block.name!r} (a `baseline` would give one)"
        placed.rule_out(reason, _rows_with(lacking, at), is_rough=True)
        for reason, cells in faults.items():
            placed.rule_out(reason.format(block.name), _rows_with(cells, at))
    _check_mixtures(placed, data, space, exists & ~lacking)
    _check_orders(placed, data, space, lacking)
    _check_catalogues(placed, data, space, exists)
    _check_dropped(placed, data, space)
    placed.X, rows = _nearest(space, placed), np.flatnonzero(placed.fits())
    legal = np.where(exists | (is_own & ~foreign & (not data.is_of_runs)), values, np.nan)[rows]
    placed.X[rows] = placed.loose[rows] = legal_points(space, legal, lambda row: data.place(rows[row]))
    for column in (column for _, at in _mixtures(space) for column in range(at.start, at.stop)):  # as evened out
        kept = placed.columns[space.names[column]]
        if not isinstance(kept, list):
            kept[rows] = np.where(exists[rows, column], placed.X[rows, column], kept[rows])
    return placed


def roles_in(space: Space) -> dict[str, str]:
    return dict(zip(space.names, np.where(space.kinds >= FIRST_SHARE, SHARE, VARIABLE).tolist(), strict=True))


def catalogue_rows(space: Space, data: EarlierData) -> dict[str, Cells]:
    """What each label stood for, since a later catalogue may have other cells under the same label."""
    columns: dict[str, Cells] = {}
    for block in space.catalogues.values():
        labels = as_list(data.columns[block.name])
        places = {label: at for label in set(labels) - {None} if (at := block.index_of(label)) is not None}
        texts = {label: json.dumps(dict(block.options[at]), default=str) for label, at in places.items()}
        noted = as_list(data.columns.get(name := _ROW_OF.format(block.name), [None] * data.size))
        columns[name] = [text or texts.get(label) for label, text in zip(labels, noted, strict=True)]
    return columns


def _values(data: EarlierData, space: Space) -> tuple[Floats, Flags]:
    """NaN for a cell that is empty, or else foreign: that holds nothing which its variable knows."""
    values = np.full((data.size, len(space)), np.nan)
    foreign = np.zeros(values.shape, dtype=bool)
    for block, at in space.blocks:
        read = _forgiving(block, data.is_of_runs)
        for column, name in enumerate(space.names[at], at.start):
            cells = data.columns.get(name, values[:, column])
            if isinstance(cells, list) or block.options or block.element is bool:
                cells = np.array(numbers_in({name: as_list(cells)}, name, data.place, data.mark, read), dtype=float)
            values[:, column], foreign[:, column] = cells, np.isinf(cells)
            if block.options and "when" not in block.stated and not (data.is_of_runs or data.is_exact):
                _refuse_slips(data, name, block, np.flatnonzero(foreign[:, column]))
    return np.where(foreign, np.nan, values), foreign


def _refuse_slips(data: EarlierData, name: str, block: Block, rows: Ints) -> None:
    """A label that only one row has, and that is an option but for a letter, is misspelt rather than removed."""
    cells = [data.columns[name][row] for row in rows.tolist()]
    counts = collections.Counter(map(str, cells))
    single = [(row, cell) for row, cell in zip(rows, cells, strict=True) if counts[str(cell)] == 1][:_MOST_CHECKED]
    labels = [fold(str(plain_option(option))) for option in block.options] if single else []
    for row, cell in single:
        if any(is_slip(fold(str(cell)), label) for label in labels):
            numbers_in(
                {name: [cell]}, name, functools.partial(_among, data, np.array([row])), data.mark, reader_of(block)
            )


def _forgiving(block: Block, is_of_runs: bool) -> Callable[[Any, str | None], float]:
    """It gives infinity for a foreign cell. But a user's text that is no number is a slip, and is refused."""
    read, refused = reader_of(block), set[str]()  # a refusal looks through all options

    def forgiving(cell: Any, mark: str | None) -> float:
        if cell is None and (is_of_runs or None not in block.options):
            return np.nan
        if refused and repr(cell) in refused:
            return np.inf
        try:
            return read(cell, mark)
        except ValueError as error:
            if is_missing(str(cell)):
                return np.nan
            is_removed = block.options and not str(error).startswith("may be")
            if not (is_of_runs or is_removed or "when" in block.stated):
                raise
            refused.add(repr(cell))
            return np.inf

    return forgiving


def _rows_with(cells: Flags, at: slice) -> Flags:
    return np.asarray(cells[:, at].any(axis=1))


def _mixtures(space: Space) -> list[tuple[Block, slice]]:
    return [(block, at) for block, at in space.blocks if block.stated["type"] == "fractions"]


def _faults(space: Space, values: Floats) -> dict[str, Flags]:
    """The cells that have each. Values that are on a step but for rounding are moved onto it."""
    off_steps, (lower, upper) = onto_steps(space, values), space.bounds.T
    slack = np.where(space.whole, 0, LAST_DIGIT * np.abs(space.bounds.T))
    return {
        "a value of {!r} outside its bounds": (lower - slack[0] > values) | (upper + slack[1] < values),
        "a value of {!r} between its steps": off_steps | (space.whole & (np.floor(values) != values)),
    }


def _loose_coordinates(space: Space, values: Floats, unfit: Flags, foreign: Flags, lacking: Flags) -> Floats:
    """Scales go on beyond their ends and between their steps. Any unknown label differs from all that are known."""
    loose = space.coordinates(values) + 0.0
    for scale, columns in space.scales.items():
        with np.errstate(all="ignore"):
            own = values[:, columns]
            own = (own * scale.divisor - scale.first) / scale.stride if isinstance(scale, Steps) else np.log10(own)
        loose[:, columns] = np.where(unfit[:, columns], own, loose[:, columns])
    is_label = (space.kinds == CHOICE) & ~np.isin(np.arange(len(space)), list(space.catalogues))
    return np.where((foreign | lacking) & is_label, -1, np.where(foreign | np.isinf(loose), np.nan, loose))


def _check_mixtures(placed: Placed, data: EarlierData, space: Space, is_given: Flags) -> None:
    for block, at in _mixtures(space):
        shares, rows = placed.loose[:, at], np.flatnonzero(is_given[:, at].all(axis=1))
        if not data.is_of_runs:
            check_sums(block, shares[rows], functools.partial(_among, data, rows))
        elif (is_off := np.abs(shares.sum(axis=1) / total_of(block) - 1) > _SUM_NOISE).any():
            placed.rule_out(f"other shares than {block.name!r} has", is_off, is_rough=True)
            with np.errstate(invalid="ignore", divide="ignore"):
                shares[is_off] *= total_of(block) / shares[is_off].sum(axis=1, keepdims=True)
        too_many = np.count_nonzero(shares, axis=1) > block.stated.get("most", np.inf)
        placed.rule_out(f"more shares of {block.name!r} than it allows", too_many)


def _among(data: EarlierData, rows: Ints, row: int) -> str:
    return data.place(rows[row])


def _check_orders(placed: Placed, data: EarlierData, space: Space, lacking: Flags) -> None:
    """An order of other items has no place. In a user's table it is a slip, which `legal_points` refuses."""
    for start, length in space.orders.tolist():
        orders = placed.loose[:, start : start + length]
        is_other = (np.sort(orders, axis=1) != np.arange(length)).any(axis=1)
        placed.rule_out(f"other items than {space.names[start].removesuffix('[0]')!r} has", is_other & data.is_of_runs)
        orders[is_other | lacking[:, start : start + length].any(axis=1)] = np.nan


def _check_catalogues(placed: Placed, data: EarlierData, space: Space, exists: Flags) -> None:
    for column, block in space.catalogues.items():
        texts = as_list(data.columns.get(_ROW_OF.format(block.name), [None] * data.size))
        changed = {text for text in set(texts) if text and block.index_of(json.loads(text)) is None}
        rows = np.array([text in changed for text in texts], dtype=bool) & exists[:, column]
        placed.rule_out(f"a row of {block.name!r} whose cells have changed", rows, is_rough=True)


def _check_dropped(placed: Placed, data: EarlierData, space: Space) -> None:
    """One that always had the same value is taken to have it still.

    A share of 0 is as good as none, and so is the value that a baseline gave to designs without the variable.
    """
    for name in sorted(set(data.variables).intersection(data.columns).difference(space.names)):
        cells = as_list(data.columns[name])
        if len(set(cells) - {None}) > 1:
            usual = {cells[row] for row in np.flatnonzero(data.flags(_FILLED.format(name))).tolist()}
            absent = {None, *usual, *[0] * (data.variables[name] == SHARE)}
            rows = np.array([cell not in absent for cell in cells]) & ~data.flags(TO_EVALUATE)
            reason = (
                f"a value of {name!r}, which is no longer a variable (fix it instead, to keep those with one value)"
            )
            placed.rule_out(reason, rows, is_rough=True)


def _nearest(space: Space, placed: Placed) -> Floats:
    """For formulas to be computed."""
    X = np.where(np.isnan(placed.loose), space.middle(), placed.loose).clip(space.lower, space.upper)
    return np.where(space.continuous | (space.kinds == LOG_INTEGER), X, np.rint(X))


def _kept_cells(data: EarlierData, space: Space, values: Floats, foreign: Flags) -> dict[str, Cells]:
    """Numbers and labels, whatever way they were written in. What is foreign stays as it was."""
    columns: dict[str, Cells] = {}
    for column, name in enumerate(space.names):
        cells: Cells = values[:, column].copy()
        if options := space.options.get(column):
            cells = [index if index is None else _label(options[int(index)]) for index in as_list(cells)]
        if foreign[:, column].any():
            cells, given = as_list(cells), as_list(data.columns[name])
            for row in np.flatnonzero(foreign[:, column]).tolist():
                cells[row] = _label(given[row])
        columns[name] = cells
    return columns


def _label(option: Any) -> Any:
    return "None" if option is None else plain_option(option)
