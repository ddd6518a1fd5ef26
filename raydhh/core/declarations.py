"""The kinds of variable as users declare them, and the block that each declaration becomes once it is checked."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from numpy.typing import ArrayLike

from raydhh.core.blocks import Block, checked_size, flag, number_block, plain_option
from raydhh.core.catalogues import CatalogueBlock
from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_OPTIONS, MAX_VARIABLES, bounded_list
from raydhh.core.mixtures import fractions_block
from raydhh.core.scales import Scale, Steps


@dataclass(frozen=True)
class _Conditional:
    when: Mapping[str, Any] | None = field(default=None, kw_only=True, hash=False, repr=False)


@dataclass(frozen=True)
class Real(_Conditional):
    """Any number from `lower` to `upper`.

    Args:
        log: Search by ratios, so that each decade gets the same attention.
        step: Only `lower`, `lower + step` and so on, as far as `upper`.
        size: An array of so many. Each bound may then be a list, with a number for each element.
        when: As in {"cooling": "water"}: the variable exists only in designs with these values. A value may be a list
            of those that will do. Every kind of variable takes it.
    """

    lower: ArrayLike
    upper: ArrayLike
    log: bool = False
    step: float | None = None
    size: int | None = None


@dataclass(frozen=True)
class Integer(_Conditional):
    """A whole number from `lower` to `upper`, both included. `log`, `step` and `size` are as for `Real`."""

    lower: ArrayLike
    upper: ArrayLike
    log: bool = False
    step: int | None = None
    size: int | None = None


@dataclass(frozen=True)
class Boolean(_Conditional):
    """True or False; with `size`, an array of so many."""

    size: int | None = None


@dataclass(frozen=True)
class Choice(_Conditional):
    """One of several options. If they are `ordered`, as catalogue sizes are, neighbours count as alike."""

    options: Iterable[Any]
    ordered: bool = False


@dataclass(frozen=True)
class Catalogue(_Conditional):
    """One row of `table`: a list of dicts, a table, or a CSV, Excel or Parquet file.

    The function sees the row as a dict. To the search, rows are alike if their columns are.
    """

    table: Any = field(repr=False)


@dataclass(frozen=True)
class Permutation(_Conditional):
    """Given a count n, an array of 0 to n - 1 in some order. Given items, a list of them in some order."""

    items: int | Iterable[Any]


@dataclass(frozen=True)
class Fractions(_Conditional):
    """Shares that sum to `total`. Given a count `n`, an array of them. Given their names, a dict.

    Args:
        lower, upper: In the same unit as `total`: one number, a list with one for each share, or a dict for some.
        most: How many shares may be above 0.
    """

    n: int | Iterable[str]
    lower: ArrayLike | Mapping[str, float] = 0
    upper: ArrayLike | Mapping[str, float] | None = None
    total: float = 1
    most: int | None = None


@dataclass(frozen=True)
class Place(_Conditional):
    """For pymoo's problems, whose columns have names of their own: n of these in a row hold the n whole numbers from
    `lower` on, in some order."""

    n: int
    lower: int = 0


Variable = Real | Integer | Boolean | Choice | Catalogue | Permutation | Fractions | Place
_TYPES: dict[str, Any] = {kind.__name__.lower(): kind for kind in get_args(Variable)}
VARIABLE_TYPES = "raydhh.Real, Integer, Boolean, Choice, Catalogue, Permutation or Fractions"


def declared(stated: Mapping[str, Any]) -> Variable:
    """The variable that plain data stands for."""
    arguments = {key: value for key, value in stated.items() if key not in ("name", "type")}
    keys = ("items", "names", "size") if stated["type"] in ("permutation", "fractions") else ()
    first = [arguments.pop(key) for key in keys if key in arguments]
    return _TYPES[stated["type"]](*first, **arguments)


def read_once(variable: Variable, block: Block) -> Variable:
    """The same variable, without the files and iterators that could not be read again or sent to a worker."""
    if not isinstance(variable, Catalogue) and not any(isinstance(part, Iterator) for part in vars(variable).values()):
        return variable
    options = {key: block.options for key in ("options", "items") if key in block.stated}
    return declared(block.stated | options | {"when": variable.when})


def block_of(name: str, variable: Variable) -> Block:
    match variable:
        case Real(lower, upper, log, step, size) | Integer(lower, upper, log, step, size):
            return number_block(name, float if isinstance(variable, Real) else int, lower, upper, log, step, size)
        case Boolean(None):
            return Block(name, {"type": "boolean"}, [(0, 1)], bool)
        case Boolean(size):
            size = checked_size(name, size)
            return Block(name, {"type": "boolean", "size": size}, [(0, 1)] * size, bool, is_array=True)
        case Choice(given, ordered):
            options = _options(name, given, "options", MAX_OPTIONS)
            stated = {"type": "choice", "options": list(map(_stated_option, options))}
            order = {"ordered": True} if flag(f"`ordered` of {name!r}", ordered) else {}
            return Block(name, stated | order, [(0, len(options) - 1)], options=options)
        case Permutation(given):
            items = _options(name, given, "items", MAX_VARIABLES) if isinstance(given, Iterable) else []
            size = checked_size(name, len(items) or given)
            which: dict[str, Any] = {"items": list(map(_stated_option, items))} if items else {"size": size}
            return Block(name, {"type": "permutation", **which}, [(0, size - 1)] * size, is_array=True, options=items)
        case Catalogue(table):
            return CatalogueBlock(name, table)
        case Fractions(n, lower, upper, total, most):
            return fractions_block(name, n, lower, upper, total, most)
        case Place(n, first):
            scales: list[Scale] = [Steps(first, 1, 1, n - 1)] if first else []
            return Block(name, {"type": "place", "n": n, "lower": first}, [(first, first + n - 1)], scales=scales)
    raise InputError(f"variable {name!r} must be a {VARIABLE_TYPES}, got {variable!r}")


def _options(name: str, given: Iterable[Any], what: str, most: int) -> list[Any]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"the {what} of {name!r} must be a list, got {given!r}")
    options = bounded_list(f"the number of {what} of {name!r}", given, most)
    if not options:
        raise InputError(f"variable {name!r} has no {what}")
    seen = set()
    for option in options:
        label = plain_option(option)
        if str(label) in seen:
            raise InputError(f"variable {name!r} has two {what} that read {label!r}; give each its own name")
        seen.add(str(label))
    return options


def _stated_option(option: Any) -> str | int | float | bool | None:
    """Unlike a table, JSON holds any text as it is."""
    return option if type(option) is str else plain_option(option)
