"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from raydhh.core.names import narrow
from raydhh.inputs.cells import Uncalculated

WAITING = {"planned", "pending"}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", *WAITING}
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:\%s\d{3})+(?:\%s\d*)?"
_WITH_MARK = r"[+-]?(?:\d*|[1-9]\d{0,2}(?:\%s\d{3})+)\%s\d*(?:[eE][+-]?\d+)?"
_GAP = re.compile(r"[\s'’](?<=\d.)(?=\d{3}\b)")


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """None if no cell shows it beyond doubt and the delimiter does not either."""
    cells = [_compact(cell) for cell in texts]
    for mark, other in (".,", ",."):
        shown, grouped = (re.compile(form) for form in (_WITH_MARK % (other, mark), _GROUPED % (mark, other)))
        if any(mark in cell and shown.fullmatch(cell) and not grouped.fullmatch(cell) for cell in cells):
            return mark
    if delimiter == "," and not any("," in cell for cell in cells):
        return "."
    return "," if delimiter == ";" and not any("." in cell for cell in cells) else None


def is_numeral(cell: str) -> bool:
    """Whether it is a number with some decimal mark or other."""
    return bool(re.fullmatch(r"[+-]?([\d.,]*\d[\d.,]*(e[+-]?\d+)?|inf|infinity|nan)", _compact(cell).lower()))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def to_number(cell: str, mark: str | None) -> float:
    """NaN for an empty cell. Raises ValueError, whose message completes "the cell ..."."""
    text = _compact(cell)
    if text.lower() in _MISSING:
        return float("nan")
    if text.startswith("="):
        raise ValueError(Uncalculated.FAULT)
    if mark is None and re.search("[.,]", text):
        raise ValueError("may have a decimal mark or a thousands separator; save the file without thousands separators")
    thousands = "," if mark == "." else "."
    if re.fullmatch(_GROUPED % (thousands, mark or ","), text):
        text = text.replace(thousands, "")
    try:
        number = float("x" if thousands in text or "_" in text else text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number" + (f" with the file's decimal mark {mark!r}" if mark else "")) from None
    if math.isinf(number) and "inf" not in text.lower():
        raise ValueError("is too large")
    return number


def _compact(cell: str) -> str:
    return _GAP.sub("", narrow(cell)).replace("−", "-")
