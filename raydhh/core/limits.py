"""The stated limits, and the checks for numbers that users give."""

import itertools
import math
from collections.abc import Iterable, Sized
from numbers import Integral, Real
from typing import Any

from raydhh.core.errors import InputError

MAX_OBJECTIVES = 30  # moocore's hypervolume stops at 31
MAX_CONSTRAINTS = 10_000
MAX_VARIABLES = 100_000
MAX_OPTIONS = 1_000_000
MAX_CATALOGUE_ROWS = 100_000
MAX_CATALOGUE_CELLS = 2_000_000  # `run.json` holds them
MIN_POPULATION = 4  # differential evolution needs a target and three others
DEFAULT_TOLD_EVALUATIONS = 60  # the budget of ask and tell
DEFAULT_POPULATION = 100
MAX_POPULATION = 10_000
MAX_POPULATION_VALUES = 100_000_000  # population x variables: 800 MB
MAX_EVALUATIONS = 10**12
MAX_MODELLED_VARIABLES = 500  # by default
MAX_MODELLED_CONSTRAINTS = 12  # the rest share one model
MAX_EXTRA_OUTPUTS = 200
MAX_EXTRA_TEXT = 2_000  # characters
MAX_WORKERS = 10_000
LARGEST_OBJECTIVE = 1e100  # beyond it squares overflow, and a value can only be a mark of failure
MAX_SETTINGS_BYTES = 10 * 2**20
MAX_TABLE_BYTES = 500 * 2**20
MAX_SHIPPED_BYTES = 200 * 2**20


def whole_number(name: str, value: object, lowest: int, highest: int | None = None) -> int:
    """`value` as an int. A float such as 1e5 passes if it is whole."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, got {value!r}")
    number = int(value)
    if number < lowest:
        raise InputError(f"{name} must be at least {lowest}, got {number}")
    if highest is not None and number > highest:
        raise InputError(f"{name} must be at most {highest:,}, got {number:,}")
    return number


def bounded_list(name: str, items: Iterable[Any], most: int) -> list[Any]:
    """Too many `items` are refused before they are listed, and so are endless ones. `name` is that of their number."""
    if isinstance(items, range) and items[most:]:  # its length may be more than `len` can give
        whole_number(name, (items[-1] - items[0]) // items.step + 1, 0, most)
    if isinstance(items, Sized):
        whole_number(name, len(items), 0, most)
    listed = list(itertools.islice(items, most + 1))
    if len(listed) > most:
        raise InputError(f"{name} must be at most {most:,}, got more")
    return listed


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def positive_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, got {value!r}")
    return number
