"""Shares that sum to a total. The search holds them in the user's own total, so no conversion can change a bit."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.blocks import SHARE_ROUNDING, Block, checked_bounds, checked_size, stated_bounds, total
from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_VARIABLES, bounded_list, positive_number, whole_number
from raydhh.core.names import match

_TOTALS = 1e-100, 1e100


def fractions_block(name: str, given: Any, lower: Any, upper: Any, whole: Any, most: Any) -> Block:
    shares = _names(name, given) if isinstance(given, Iterable) else []
    size, whole = checked_size(name, len(shares) or given), positive_number(f"the total of {name!r}", whole)
    if not _TOTALS[0] <= whole <= _TOTALS[1]:
        raise InputError(f"the total of {name!r} must lie from {_TOTALS[0]:g} to {_TOTALS[1]:g}, got {whole:g}")
    most = size if most is None else whole_number(f"`most` of {name!r}", most, 1, size)
    lower, upper = _in_turn(name, shares, lower, 0), _in_turn(name, shares, whole if upper is None else upper, whole)
    bounds = checked_bounds(name, lower, upper, size)
    stated = {"type": "fractions", **({"names": shares} if shares else {"size": size}), **stated_bounds(bounds, float)}
    stated |= ({"total": whole} if whole != 1 else {}) | ({"most": most} if most < size else {})
    lows, highs = np.array(bounds).T
    if lows.min() < 0 or highs.max() > whole:
        bound, hint = (lows.min(), "") if lows.min() < 0 else (highs.max(), "; for another sum, give `total`")
        raise InputError(
            f"the bounds of {name!r} must lie from 0 to {whole:g}, as its shares sum to {whole:g}; got {bound:g}{hint}"
        )
    least, reach, rounding = total(lows), total(highs), size * SHARE_ROUNDING * whole
    if least > whole + rounding or reach < whole - rounding:
        side, reached = ("lower", least) if least > whole else ("upper", reach)
        raise InputError(f"the shares of {name!r} cannot sum to {whole:g}: their {side} bounds sum to {reached:.15g}")
    if (needed := np.count_nonzero(lows)) > most:
        raise InputError(f"at most {most} of the shares of {name!r} may be above 0, but {needed} have a lower bound")
    if (best := total(highs * _largest(highs, lows, most))) < whole - rounding:
        raise InputError(f"no {most} of the shares of {name!r} can sum to {whole:g}: their bounds allow {best:.15g}")
    if least >= whole - rounding or reach <= whole + rounding or np.count_nonzero(highs > lows) == 1:  # only one fits
        spare = (whole - least) * (least < whole - rounding)
        only = highs if reach <= whole + rounding else np.minimum(highs, lows + spare)
        bounds = [(share, share) for share in only.tolist()]
    return Block(name, stated, bounds, float, is_array=True, shares=shares)


def total_of(block: Block) -> float:
    return float(block.stated.get("total", 1))


def thinned(block: Block, mixtures: Floats) -> Floats:
    """Legal rows, in which only the `most` largest shares stay above 0. Those grow in proportion to fill the total."""
    most, whole, (lower, upper) = block.stated["most"], total_of(block), np.array(block.bounds).T
    rounding, mixtures = len(lower) * SHARE_ROUNDING * whole, mixtures.copy()
    rows = np.flatnonzero(np.count_nonzero(mixtures, axis=1) > most)
    kept = _largest(mixtures[rows], lower, most)
    while len(short := np.flatnonzero(total(upper * kept) < whole - rounding)):  # swap one for a share with more room
        leaving = np.where(kept[short] & (lower == 0), upper, np.inf).argmin(axis=1)
        coming = np.where(kept[short], -np.inf, upper).argmax(axis=1)
        if (upper[coming] <= upper[leaving]).all():
            break
        kept[short, leaving], kept[short, coming] = False, True
    shares, tops = mixtures[rows] * kept, upper * kept
    for _ in range(2 * most + 8):
        gaps = (whole - total(shares))[:, None]
        if not (unsettled := np.abs(gaps) > rounding).any():
            break
        weights = np.where(gaps > 0, (shares + 1e-9 * whole) * (shares < tops), shares - lower) * unsettled
        shares = (shares + gaps * (weights / (total(weights)[:, None] + 1e-300))).clip(lower, tops)
    mixtures[rows] = shares
    alone = np.count_nonzero(mixtures, axis=1) == 1  # else a pure ingredient would have twins in the last bit
    mixtures[alone] = (mixtures[alone] > 0) * upper
    return mixtures + 0.0


def _largest(shares: Floats, lower: Floats, count: int) -> Flags:
    """Those that cannot be 0 come first."""
    order = np.argsort(np.where(lower > 0, -np.inf, -shares), axis=-1, kind="stable")
    return order.argsort(axis=-1) < count


def _names(name: str, given: Any) -> list[str]:
    is_list = not isinstance(given, str | set | frozenset | Mapping)
    names = bounded_list(f"the number of shares of {name!r}", given, MAX_VARIABLES) if is_list else []
    if not names or not all(isinstance(share, str) and share.strip() for share in names):
        raise InputError(f"the shares of {name!r} must be a count or a list of names, got {reprlib.repr(given)}")
    return list(map(str, names))


def _in_turn(name: str, shares: list[str], bound: Any, default: float) -> Any:
    """A bound that is given for some shares by name, as a list."""
    if not shares or not isinstance(bound, Mapping):
        return bound
    given = {match(share, shares, f"share of {name!r}:"): value for share, value in bound.items()}
    return [given.get(share, default) for share in shares]
