"""A function may read the declarations of its variables. Their digests must not change when those gain attributes."""

from typing import Any

from raydhh.core.blocks import Block
from raydhh.core.declarations import Fractions, Variable
from raydhh.core.variables import Space

_DERIVED = ("totals", "catalogues", "conditions", "sparse", "has_rules", "resting")
_UNUSED: dict[str, Any] = {"when": None, "most": None, "total": 1, "shares": []}


def as_released(thing: Any, state: dict[str, Any]) -> dict[str, Any]:
    """The `state` of an object, without what format 2 did not have and the object does not use."""
    if isinstance(thing, Space):
        return {name: value for name, value in state.items() if name not in _DERIVED}
    if not isinstance(thing, Variable | Block):
        return state
    if isinstance(thing, Fractions) and thing.upper is None:
        state = state | {"upper": thing.total}
    return {name: value for name, value in state.items() if name not in _UNUSED or value != _UNUSED[name]}
