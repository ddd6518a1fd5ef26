"""Strategies, heuristics and rules as plain data, for `run.json`."""

from collections.abc import Mapping
from typing import Any

from raydhh.components.parameters import Component, is_built_in
from raydhh.inputs.python_files import reference_to


def describe(value: Any) -> Any:
    """Plain data from which `Registry.build` makes the component again. Its name is None where it cannot."""
    if isinstance(value, Component):
        name = value.name if is_built_in(value) else reference_to(type(value))
        if type(value).__init__ is not Component.__init__:
            return {"name": None, "label": value.name}
        return {"name": name, **describe(value.parameters())}
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return {"name": None, "label": type(value).__name__}


def is_rebuildable(described: Any) -> bool:
    if isinstance(described, dict):
        return described.get("name", "") is not None and all(map(is_rebuildable, described.values()))
    return all(map(is_rebuildable, described)) if isinstance(described, list) else True
