"""Reading designs as users give them, into checked rows of the search's matrix."""

import contextlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Floats
from raydhh.core.blocks import Block, plain_option
from raydhh.core.catalogues import CatalogueBlock
from raydhh.core.errors import InputError, warn
from raydhh.core.labels import labels_of
from raydhh.core.legal_points import Where, complete, legal_points
from raydhh.core.mixtures import total_of
from raydhh.core.names import find, suggestion
from raydhh.core.rounding import is_rounded_option
from raydhh.core.variables import Space
from raydhh.inputs.cells import Uncalculated, untrimmed
from raydhh.inputs.sheets import NoColumn, Sheet
from raydhh.inputs.written_numbers import is_missing, is_numeral, to_number

Columns = dict[str, list[Any]]
# Spreadsheets save these in their own language.
_TRUTH = dict.fromkeys(["true", "yes", "y", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"], 1.0)
_TRUTH |= dict.fromkeys(["false", "no", "n", "falsch", "faux", "falso", "onwaar"], 0.0)


def _numbered(row: int) -> str:
    return f"design {row + 1}"


def read_designs(designs: Any, space: Space, where: Where = _numbered, mark: str | None = ".") -> Floats:
    """The coordinates of `designs`, which may be in any form that `columns_of` takes. Text has the decimal `mark`."""
    return points_in(columns_of(designs, space, "designs", where), space, where, mark)


def columns_of(given: Any, space: Space, origin: str, where: Where, others: Sequence[str] = ()) -> Columns:
    """The cells for each column of the space, and for those of `others` that are there.

    `given` is a table, a dict of columns, or a list of rows. A row is read by name if it has names, else by position.
    An array variable is one list, or else `name[0]`, `name[1]` and so on. Named shares are one dict, or else each has
    its column. A variable with a condition needs no column.
    """
    names = dict.fromkeys([*space.variables, *space.names, *others])

    def known(label: Any) -> str | None:
        return label if label in names else find(str(label), names)

    named = by_name(given, lambda label: known(label) is not None)
    if named is None:
        named = _by_position(given, space, origin, where)
    columns: Columns = {}
    for label, cells in named.items():
        if name := known(label):
            columns[name] = _merged(columns[name], cells, name, where) if name in columns else cells
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"the columns of {origin} differ in length; give designs as a list, even if there is only one")
    for block, at in space.blocks:
        if block.is_array and block.name in columns:
            elements = _elements(columns.pop(block.name), block, where)
            for name, cells in zip(space.names[at], elements, strict=True):
                columns[name] = _merged(columns[name], cells, name, where) if name in columns else cells
        elif block.is_array and (beyond := f"{block.name}[{len(block.bounds)}]") in named:
            raise InputError(f"{origin} has a column {beyond!r}, but the last of {block.name!r} is one lower")
        for name in [name for name in space.names[at] if name not in columns]:
            if not _is_optional(block):
                lacking = name if block.shares or any(other in columns for other in space.names[at]) else block.name
                raise InputError(f"{origin} has no column {lacking!r}{_on_naming_shares(block, named, names)}")
    count = max(map(len, columns.values()), default=0)
    if not columns:
        raise InputError(f"{origin} has no column {space.names[0]!r}")
    return {name: [None] * count for name in space.names} | columns


def sheet_of_designs(path: Path, space: Space, others: Sequence[str], required: Sequence[str] = ()) -> Sheet:
    """With the columns of the variables and of `others`, of which it must have those that are `required`."""
    blocks = {name: block for block, at in space.blocks for name in space.names[at]}
    needed = [name for name, block in blocks.items() if not _is_optional(block)] or space.names[:1]
    try:
        return Sheet(path, [*space.names, *others], [*needed, *required])
    except NoColumn as error:
        block = blocks.get(error.name)
        advice = _on_naming_shares(block, error.headings, [*space.names, *others]) if block else ""
        raise InputError(f"{error}{advice}") from None


def _is_optional(block: Block) -> bool:
    return "when" in block.stated


def _on_naming_shares(block: Block, headings: Iterable[Any], known: Iterable[str]) -> str:
    """Which column is which share cannot be guessed."""
    others = [str(heading) for heading in headings if heading != "" and not find(str(heading), known)]
    if block.stated["type"] != "fractions" or block.shares or len(others) < len(block.bounds):
        return ""
    names = json.dumps(others[: len(block.bounds)][:20], ensure_ascii=False)
    return (
        f"; if the shares of {block.name!r} have columns of their own, give the problem their names, as in "
        f"Fractions({names}), or in a problem file names = {names}"
    )


def points_in(columns: Columns, space: Space, where: Where, mark: str | None) -> Floats:
    return legal_points(space, values_in(columns, space, where, mark), where)


def values_in(columns: Columns, space: Space, where: Where, mark: str | None) -> Floats:
    """The user's values, not yet checked. A variable that does not exist has the one at which it rests."""
    count = max(len(columns.get(name, ())) for name in space.names)
    values, given = np.full((count, len(space)), np.nan), np.zeros((count, len(space)), dtype=bool)
    always = [(block, at) for block, at in space.blocks if "when" not in block.stated]
    for block, at in always:
        read = reader_of(block)
        for column in range(at.start, at.stop):
            values[:, column] = numbers_in(columns, space.names[column], where, mark, read)
    for block, at, _ in space.conditions.variables:  # where it does not exist, a cell may hold anything
        rows, read = np.flatnonzero(space.exists(space.coordinates(values))[:, at.start]), reader_of(block)
        for column, name in enumerate(space.names[at], at.start):
            cells = columns.get(name, [None] * count)
            given[:, column] = [not _is_empty(cell) for cell in cells]
            own = [row for row in rows.tolist() if given[row, column] or _is_option(cells[row], block)]
            place = partial(_among, where, own)
            values[own, column] = numbers_in({name: [cells[row] for row in own]}, name, place, mark, read)
    complete(space, values, where, given)
    return values


def _among(where: Where, rows: list[int], place: int) -> str:
    return where(rows[place])


def _is_empty(cell: Any) -> bool:
    if isinstance(cell, Mapping):
        return all(map(_is_empty, cell.values()))
    return is_missing(str(cell).strip()) or str(cell) == "<NA>"


def _is_option(cell: Any, block: Block) -> bool:
    """For a cell that would else count as empty, such as None or "none"."""
    return any(str(plain_option(option)).strip().lower() == str(cell).strip().lower() for option in block.options)


def reader_of(block: Block) -> Callable[[Any, str | None], float]:
    if isinstance(block, CatalogueBlock):
        return partial(_row, block)
    if block.stated["type"] == "fractions":
        return partial(_share, total_of(block))
    return _option_reader(block.options) if block.options else _truth if block.element is bool else _number


def _number(cell: Any, mark: str | None) -> float:
    if isinstance(cell, int | float | np.number | np.bool_):
        return float(cell)
    return to_number("" if cell is None else str(cell), mark)


def _share(whole: float, cell: Any, mark: str | None) -> float:
    if isinstance(cell, str) and cell.endswith("%"):
        return float(f"{to_number(cell[:-1].strip(), mark) * whole / 100:.15g}")
    return _number(cell, mark)


def _row(block: CatalogueBlock, cell: Any, mark: str | None) -> float:
    if (index := block.index_of(cell)) is not None:
        return index
    if isinstance(cell, Mapping):
        raise ValueError("is no row of the catalogue")
    return _option_reader(block.options)(cell, mark)


def numbers_in(
    columns: Columns, name: str, where: Where, mark: str | None, read: Callable[[Any, str | None], float] = _number
) -> list[float]:
    """NaN for an empty cell."""
    numbers = []
    for row, cell in enumerate(columns[name]):
        try:
            if isinstance(cell, Uncalculated):
                raise ValueError(cell.FAULT)
            numbers.append(read(cell, mark))
        except (ValueError, OverflowError) as error:
            fault = error if isinstance(error, ValueError) else "is too large"
            raise InputError(f"{where(row)}, column {name!r}: {untrimmed(cell)!r:.200} {fault}") from None
    return numbers


def prepared(sheet: Sheet, space: Space, words: Collection[str] = ()) -> str | None:
    """Drop the sheet's row of units, and return its decimal mark. `words` may stand in place of any number."""
    blocks = {name: block for block, at in space.blocks for name in space.names[at]}

    def is_value(name: str, cell: str) -> bool:
        with contextlib.suppress(ValueError):
            return cell.lower() in words or (name in blocks and not np.isnan(reader_of(blocks[name])(cell, ".")))
        return False

    sheet.drop_units(is_value)
    # The labels of options may hold points and commas of their own.
    texts = {name for name, block in blocks.items() if not all(isinstance(one, int | float) for one in block.options)}
    return sheet.decimal_mark([name for name in sheet.columns if name not in texts])


def by_name(given: Any, is_known: Callable[[str], bool]) -> Columns | None:
    if isinstance(given, pa.Table) or hasattr(given, "__arrow_c_stream__"):
        return _of_table(given)
    if isinstance(given, np.ndarray) and given.dtype.names:
        return {name: np.atleast_1d(given)[name].tolist() for name in given.dtype.names}
    if isinstance(given, Mapping):
        return {label: _as_column(cells) for label, cells in given.items()}
    if not isinstance(given, list | tuple) or not given:
        return None
    rows = []
    for row in given:
        rows.append(dict(labels_of(row, is_known, [])))
        if not (isinstance(row, Mapping) or any(map(is_known, rows[-1]))):
            return None
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def _of_table(table: Any) -> Columns:
    try:
        return dict(pa.table(table).to_pydict())
    except (pa.ArrowException, OverflowError):  # a column of pandas may mix numbers and text, or hold any object
        if not hasattr(table, "notna"):
            raise
        return dict(table.astype(object).where(table.notna(), None).to_dict("list"))


def _as_column(cells: Any) -> list[Any]:
    """A vectorised function has named shares and the rows of a catalogue as a dict of columns."""
    if isinstance(cells, Mapping) and cells and all(map(_is_list, cells.values())):
        columns = {name: list(column) for name, column in cells.items()}
        if len(set(map(len, columns.values()))) == 1:
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return list(cells) if _is_list(cells) else [cells]


def _by_position(given: Any, space: Space, origin: str, where: Where) -> Columns:
    points = np.array(given, dtype=object, ndmin=2)
    if points.ndim != 2 or points.shape[1] != len(space):
        raise InputError(f"{origin} must have one row for each point and {len(space)} columns, got {points.shape}")
    columns = dict(zip(space.names, points.T.tolist(), strict=True))
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":  # as `Result.X`
        for block, at in space.blocks:
            if block.options:
                options = _options_at(points[:, at].astype(float), block.options, block.name, origin, where)
                columns.update(zip(space.names[at], options, strict=True))
    return columns


def _options_at(indices: Floats, options: list[Any], name: str, origin: str, where: Where) -> list[list[Any]]:
    labels, is_given = [plain_option(option) for option in options], ~np.isnan(indices)
    distinct = dict.fromkeys(indices[is_given].tolist())
    rule = f"in a NumPy array, the choice {name!r} is the index of its option"
    advice = "to give the options themselves, pass a list (array.tolist())"
    for row, column in np.argwhere(is_given & ~np.isin(indices, np.arange(len(options))))[:1]:
        raise InputError(f"{where(row)}: {indices[row, column]:g} is not an option's index, but {rule}; {advice}")
    if all(index in labels for index in distinct):
        for index in [index for index in distinct if labels[int(index)] != index][:1]:
            warn(f"{origin}: {rule}, so {index:g} is read as {labels[int(index)]!r}; {advice}")
    return [["" if np.isnan(index) else labels[int(index)] for index in column] for column in indices.T.tolist()]


def _is_list(cell: Any) -> bool:
    is_iterable = isinstance(cell, Iterable) and getattr(cell, "ndim", 1) > 0
    return is_iterable and not isinstance(cell, str | bytes | Mapping | set | frozenset)


def _elements(cells: list[Any], block: Block, where: Where) -> list[list[Any]]:
    """A column of lists, or of dicts of shares, as a column for each element."""
    rows, name, size = [], block.name, len(block.bounds)
    for row, cell in enumerate(cells):
        if block.shares and (labelled := labels_of(cell, lambda _: True, [])):
            cell = _shares_in_turn(labelled, block, where(row))
        elements = list(cell) if _is_list(cell) else [None] * size if _is_empty(cell) else None
        if elements is None or len(elements) != size:
            found = f"{cell!r:.60}" if elements is None else f"a list of {len(elements)}"
            raise InputError(f"{where(row)}: {name!r} must be a list of {size}, got {found}")
        rows.append(elements)
    return [[row[place] for row in rows] for place in range(size)]


def _shares_in_turn(labelled: list[tuple[str, Any]], block: Block, place: str) -> list[Any]:
    shares: dict[str | None, Any] = {}
    for label, cell in labelled:
        if (share := find(label, block.shares)) is None or share in shares:
            fault = "twice" if share else f"though it is none of its shares; {suggestion(label, block.shares)}"
            raise InputError(f"{place}: {block.name!r} has {label!r} {fault}")
        shares[share] = cell
    return list(map(shares.get, block.shares))


def _merged(first: list[Any], second: list[Any], name: str, where: Where) -> list[Any]:
    """Rows may spell a name in different ways, but each only in one."""
    pairs = list(zip(first, second, strict=False))
    for row, (one, other) in enumerate(pairs):
        if one is not None and other is not None:
            raise InputError(f"{where(row)}: {name!r} is given twice")
    return [other if one is None else one for one, other in pairs]


def _truth(cell: Any, mark: str | None) -> float:
    with contextlib.suppress(ValueError):
        number = _TRUTH[word] if (word := str(cell).strip().lower()) in _TRUTH else _number(cell, mark)
        if number in (0, 1) or np.isnan(number):
            return number
    raise ValueError("is not true or false")


def _option_reader(given: list[Any]) -> Callable[[Any, str | None], float]:
    options = [plain_option(option) for option in given]
    places = {str(option): place for place, option in enumerate(options)}

    numbers = {option: place for place, option in enumerate(options) if isinstance(option, int | float)}
    words = [label for label in places if not is_numeral(label)]  # spelling does not count in these; in -1 it does

    def index(cell: Any, mark: str | None) -> float:
        text = str(plain_option(untrimmed(cell)))
        if text in places:
            return places[text]
        alike = [place for label, place in places.items() if label.strip() == text.strip()]
        if not alike and not text.strip():
            raise ValueError("is empty")
        with contextlib.suppress(ValueError, OverflowError):
            number = _number(cell, mark)
            rounded = (place for option, place in numbers.items() if is_rounded_option(number, option))
            alike = alike or ([numbers[number]] if number in numbers else list(rounded))
        if not alike and not is_numeral(text.strip()) and (label := find(text, words)) is not None:
            alike = [places[label]]
        if len(alike) > 1:
            raise ValueError(f"may be the option {options[alike[0]]!r} or {options[alike[1]]!r}; write it exactly")
        if not alike:
            raise ValueError(f"is not an option; {suggestion(text, places)}")
        return alike[0]

    return index
