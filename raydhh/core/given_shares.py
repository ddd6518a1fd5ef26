"""Mixtures as labs write them: rounded, in per cent, or with an empty cell for what is left out."""

from collections.abc import Callable

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.blocks import SHARE_ROUNDING, Block, total
from raydhh.core.errors import InputError, warn
from raydhh.core.mixtures import total_of
from raydhh.core.rounding import half_a_digit

# As shares of the total.
_NOISE = 1e-6  # what a few sums in single precision do
_WEIGHING = 0.002  # a sum may be off by this, however many digits it shows
_MOST_OFF = 0.03


def fill_in(block: Block, mixtures: Floats, where: Callable[[int], str]) -> None:
    """In place: rows in per cent or in parts of 1 go to the block's total, and an empty share of a full row is 0."""
    whole, sums = total_of(block), np.nansum(mixtures, axis=1)
    is_full = np.abs(sums - whole) <= _MOST_OFF * whole
    for other, unit in ((100, "per cent"), (1, "parts of 1")) if whole in (1, 100) else ():
        if len(rows := np.flatnonzero(~is_full & (np.abs(sums - other) <= _MOST_OFF * other))):
            scaled = [float(f"{share:.15g}") for share in (mixtures[rows] * whole / other).ravel().tolist()]
            mixtures[rows], is_full[rows] = np.reshape(scaled, (len(rows), -1)), True
            warn(
                f"{where(rows[0])}: the shares of {block.name!r} sum to {other}, so they are read as {unit}; "
                f"to work in those throughout, give the variable total={other}"
            )
    is_full &= np.nansum(mixtures, axis=1) >= whole * (1 - _WEIGHING)
    mixtures[np.isnan(mixtures) & is_full[:, None]] = 0


def check_sums(block: Block, mixtures: Floats, where: Callable[[int], str]) -> None:
    """Refuses rows that miss the total by more than rounding explains."""
    whole = total_of(block)
    gaps = np.abs(1 - total(mixtures) / whole)
    for row in np.flatnonzero(gaps > _NOISE + _WEIGHING).tolist():
        shares = mixtures[row]
        digit = min(0.005, *(half_a_digit(share) / whole for share in shares[shares >= shares.max() / 2].tolist()))
        if gaps[row] > _NOISE + min(_MOST_OFF, len(shares) * digit):
            hint = "; if all designs have another sum, give the variable that `total`" * bool(gaps[row] > 0.2)
            found = f"must sum to {whole:g}, got {shares.sum():.15g}{hint}"
            raise InputError(f"{where(row)}: the shares of {block.name!r} {found}")


def make_whole(block: Block, mixtures: Floats, where: Callable[[int], str]) -> None:
    """In place: shares that reach their total but for rounding are made to. Those at a bound stay there if they can."""
    check_sums(block, mixtures, where)
    whole, (lower, upper) = total_of(block), np.array(block.bounds).T
    rounding, gaps = len(lower) * SHARE_ROUNDING * whole, np.abs(whole - total(mixtures))
    for row in np.flatnonzero(gaps > rounding).tolist():
        shares = mixtures[row]
        while abs(gap := whole - total(shares)) > rounding:
            room = upper - shares if gap > 0 else shares - lower
            choices = np.minimum(upper - shares, shares - lower), room * (shares > 0)
            weights = next((weights for weights in choices if weights.sum() >= abs(gap) - rounding / 2), room)
            shares[:] = (shares + gap * weights / weights.sum()).clip(lower, upper)
    counts, most = np.count_nonzero(mixtures, axis=1), block.stated.get("most", len(lower))
    for row in np.flatnonzero(counts > most)[:1]:
        raise InputError(f"{where(row)}: at most {most} shares of {block.name!r} may be above 0, got {counts[row]}")
    for row in np.flatnonzero(gaps > _NOISE * whole)[:1]:
        found = f"miss a sum of {whole:g} by {gaps[row]:.2g}"
        warn(f"{where(row)}: the shares of {block.name!r} {found}; such rounding is evened out")
