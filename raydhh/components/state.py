"""A component's state as plain data and arrays, so that it can be stored without pickle."""

from collections import deque
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydhh.components.parameters import Component
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.errors import RunError
from raydhh.core.population import Population

_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}


@dataclass
class Packed:
    """A tree that JSON can hold, whose leaves refer to `arrays` by position."""

    tree: Any = None
    arrays: list[NDArray[Any]] = field(default_factory=list)


def pack(state: Any) -> Packed:
    packed = Packed()
    packed.tree = _encode(state, packed.arrays, "state")
    return packed


def unpack(packed: Packed) -> Any:
    return _decode(packed.tree, packed.arrays)


def state_of(component: Component) -> dict[str, Any]:
    """What a component, and every component that it holds, has learnt."""
    parameters = component.parameters()
    parts = {key: list(map(state_of, _components(value))) for key, value in vars(component).items()}
    own = {
        key: value
        for key, value in vars(component).items()
        if key not in parameters and not parts[key] and not isinstance(value, Setting) and not callable(value)
    }
    return {"own": own, "parts": {key: states for key, states in parts.items() if states}}


def restore(component: Component, state: dict[str, Any]) -> None:
    """Put `state_of` back into a component that has been started."""
    vars(component).update(state["own"])
    for key, states in state["parts"].items():
        for part, part_state in zip(_components(getattr(component, key)), states, strict=True):
            restore(part, part_state)


def _components(value: Any) -> list[Component]:
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, Component)]


def _encode(value: Any, arrays: list[NDArray[Any]], where: str) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays.append(value.copy())
        return {"array": len(arrays) - 1}
    if isinstance(value, Population):
        return {"population": _encode(value.parts(), arrays, where)}
    if isinstance(value, Snapshot):
        return {"snapshot": _encode([getattr(value, part.name) for part in fields(value)], arrays, where)}
    if isinstance(value, deque):
        return {"deque": _encode([list(value), value.maxlen], arrays, where)}
    if type(value) is dict:
        return {"dict": [[_encode(key, arrays, where), _encode(item, arrays, key)] for key, item in value.items()]}
    if type(value) in _COLLECTIONS.values():
        return {type(value).__name__: [_encode(item, arrays, where) for item in value]}
    raise RunError(f"{where!r} is a {type(value).__name__}, which cannot be saved; use numbers, lists, dicts or arrays")


def _decode(tree: Any, arrays: list[NDArray[Any]]) -> Any:
    if not isinstance(tree, dict):
        return tree
    ((kind, content),) = tree.items()
    if kind == "array":
        return arrays[content].copy()
    if kind == "dict":
        return {_decode(key, arrays): _decode(item, arrays) for key, item in content}
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](_decode(item, arrays) for item in content)
    makers: dict[str, Any] = {"population": Population, "snapshot": Snapshot, "deque": deque}
    return makers[kind](*_decode(content, arrays))
