"""The limit that a constraint sets on an output, as users state it and as messages speak of it."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.core.errors import InputError
from raydhh.core.limits import LARGEST_OBJECTIVE, finite_number
from raydhh.core.names import narrow

_FORMS = 'write ">= 60", "<= 60", "== 60", or a pair (lower, upper)'
_SIGNS = str.maketrans({"\N{GREATER-THAN OR EQUAL TO}": ">=", "\N{LESS-THAN OR EQUAL TO}": "<=", "\N{MINUS SIGN}": "-"})
_TEXT = re.compile(r"\s*(>=|<=|==|=|<|>)\s*(.*?)\s*", re.DOTALL)


@dataclass(frozen=True)
class Limit:
    """A side without a bound is infinite. By default it is that of a constraint that is only named: at most 0."""

    lower: float = -math.inf
    upper: float = 0.0

    @property
    def size(self) -> float:
        """Of the larger bound, or 0."""
        return max(abs(bound) for bound in (self.lower, self.upper) if math.isfinite(bound))

    def stated(self) -> str | list[float]:
        """As plain data that `read_limit` takes."""
        if self.lower == self.upper:
            return f"== {self.lower!r}"
        if math.isinf(self.lower) or math.isinf(self.upper):
            return f"<= {self.upper!r}" if math.isinf(self.lower) else f">= {self.lower!r}"
        return [self.lower, self.upper]

    def __str__(self) -> str:
        if self.lower == self.upper:
            return f"equal to {self.lower:.15g}"
        if math.isinf(self.lower) or math.isinf(self.upper):
            return f"at most {self.upper:.15g}" if math.isinf(self.lower) else f"at least {self.lower:.15g}"
        return f"from {self.lower:.15g} to {self.upper:.15g}"


def read_limit(name: str, given: Any) -> Limit:
    what = f"the limit of {name!r}"
    if given is None:
        return Limit()
    given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
    if isinstance(given, str):
        return _from_text(what, given)
    if isinstance(given, int | float) and not isinstance(given, bool):
        raise InputError(
            f'{what} is just {given}, which could be the most or the least; write "<= {given}" or ">= {given}"'
        )
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{what} cannot be {given!r:.60}; {_FORMS}")
    lower, upper = (
        end if side is None or side == end else _bound(what, side)
        for side, end in zip(given, (-math.inf, math.inf), strict=True)
    )
    if lower > upper:
        raise InputError(f"{what} cannot be met: its lower bound ({lower:g}) is above its upper bound ({upper:g})")
    if math.isinf(lower) and math.isinf(upper):
        raise InputError(f"{what} has no bound on either side; {_FORMS}")
    return Limit(lower, upper)


def _from_text(what: str, text: str) -> Limit:
    found = _TEXT.fullmatch(narrow(text).translate(_SIGNS))
    try:
        number = float(found[2]) if found else None
    except ValueError:
        number = None
    if not found or number is None:
        hint = " (one number, with a decimal point and no unit; to compare two names, limit a formula)" * bool(found)
        raise InputError(f"{what} cannot be {text!r:.60}; {_FORMS}{hint}")
    if found[1] in ("<", ">"):
        raise InputError(
            f'{what} is {text!r}, but a design at the limit always meets it; write "{found[1]}= {found[2]}"'
        )
    bound = _bound(what, number)
    return Limit(-math.inf if found[1] == "<=" else bound, math.inf if found[1] == ">=" else bound)


def _bound(what: str, given: Any) -> float:
    if abs(number := finite_number(what, given)) > LARGEST_OBJECTIVE:
        raise InputError(f"{what} must lie within ±{LARGEST_OBJECTIVE:g}, got {number:g}")
    return float(number) + 0.0
