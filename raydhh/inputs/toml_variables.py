"""The variables of a problem file."""

from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError
from raydhh.core.names import match
from raydhh.core.variables import Variable, declared
from raydhh.inputs.toml_files import known_keys

_NUMBER = ["lower", "upper"], ["log", "step", "size"]
_KEYS = {  # those that each type of variable needs, and those that it may have
    "real": _NUMBER,
    "integer": _NUMBER,
    "boolean": ([], ["size"]),
    "choice": (["options"], ["ordered"]),
    "permutation": ([], ["size", "items"]),
    "fractions": (["size"], ["lower", "upper"]),
}


def read_variables(table: Any, folder: Path) -> dict[str, Variable]:
    """Files are named relative to `folder`."""
    if not isinstance(table, dict):
        raise InputError(f"variables must be a table, got {table!r}")
    return {name: _variable(name, given) for name, given in table.items()}


def _variable(name: str, given: Any) -> Variable:
    where = f"variable {name!r}"
    every = {key: None for needed, optional in _KEYS.values() for key in (*needed, *optional)}
    table = known_keys(given, ["type", "n", *every], where)
    implied = "choice" if "options" in table else "permutation" if "items" in table else "real"
    kind = match(str(table.pop("type", implied)), _KEYS, f"type of {where}:")
    if kind in ("permutation", "fractions") and "n" in table and "size" not in table:  # as Python calls it
        table["size"] = table.pop("n")
    needed, optional = _KEYS[kind]
    for key in table:
        if key not in (*needed, *optional):
            raise InputError(
                f"{where} is of type {kind!r}, which takes {', '.join(needed + optional)}, but not {key!r}"
            )
    if kind == "permutation" and len(table) != 1:
        raise InputError(f"{where} must have either the key 'size' or the key 'items'")
    return declared({"type": kind, **known_keys(table, every, where, needed)})
