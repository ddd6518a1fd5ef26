"""Matching the names that users type, and suggesting the nearest when none matches."""

import difflib
import re
from collections.abc import Iterable

from raydhh.core.errors import InputError

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SHORTEST_MISSPELT = 4


def fold(name: str) -> str:
    """A name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", narrow(name)).casefold()


def narrow(text: str) -> str:
    """With plain letters and digits for the full-width ones of East Asian keyboards."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def find(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` means: itself if it is one, else the only one that differs just in spelling."""
    choices = list(choices)
    if name in choices:
        return name
    alike = [choice for choice in choices if fold(choice) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def match(name: str, choices: Iterable[str], kind: str) -> str:
    """Like `find`, but an unknown name is an error that suggests the nearest choice."""
    choices = list(choices)
    found = find(str(name), choices)
    if found is None:
        raise InputError(f"unknown {kind} {name!r}; {suggestion(str(name), choices)}")
    return found


def suggestion(name: str, choices: Iterable[str]) -> str:
    spellings = {fold(choice): choice for choice in choices}
    nearest = difflib.get_close_matches(fold(name), spellings, n=1, cutoff=0)
    return f"the nearest is {spellings[nearest[0]]!r}" if nearest else "there are none to choose from"


def is_slip(one: str, other: str) -> bool:
    """Whether they differ at most by an added letter, or in the order of two. An added number is meant."""
    if one == other or min(len(one), len(other)) < _SHORTEST_MISSPELT:
        return one == other
    at = next(
        (place for place, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other))
    )
    one, other = sorted((one[at:], other[at:]), key=len)
    is_swapped = one[:2] == other[1::-1] and one[2:] == other[2:]
    return other[0].isalpha() and (one == other[1:] or (len(one) > 1 and is_swapped))
