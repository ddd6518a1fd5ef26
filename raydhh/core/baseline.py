"""The design to beat."""

import pkgutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.blocks import plain_option
from raydhh.core.errors import InputError
from raydhh.core.names import match
from raydhh.core.variables import Space


def read_baseline(given: Any, space: Space) -> Floats:
    """Its coordinates."""
    if isinstance(given, str | bytes | int | float):
        raise InputError(f"baseline must map the variables' names to their values, got {given!r:.60}")
    for name in given if isinstance(given, Mapping) else ():
        match(name, dict.fromkeys([*space.variables, *space.names]), "variable in the baseline:")
    read = pkgutil.resolve_name("raydhh.inputs.designs:read_designs")  # by name, as that builds on this folder
    rows = given[None] if isinstance(given, np.ndarray) else [given]
    try:
        return np.asarray(read(rows, space, lambda _: "the baseline")[0])
    except InputError as error:
        raise InputError(str(error).replace("designs has no column", "the baseline has no value of")) from None


def describe_baseline(x: Floats, space: Space) -> dict[str, Any]:
    """As plain data, by the names of the columns."""
    values = space.shown(x).tolist()
    return {
        name: plain_option(block.options[int(value)]) if block.options else block.element(value)
        for block, at in space.blocks
        for name, value in zip(space.names[at], values[at], strict=True)
        if not np.isnan(value)
    }
