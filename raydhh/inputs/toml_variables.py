"""The variables of a problem file."""

from pathlib import Path
from typing import Any

from raydhh.core.declarations import Variable, declared
from raydhh.core.errors import InputError
from raydhh.core.names import match
from raydhh.inputs.toml_files import known_keys

_NUMBER = ["lower", "upper"], ["log", "step", "size"]
_KEYS = {  # those that each type of variable needs, and those that it may have
    "real": _NUMBER,
    "integer": _NUMBER,
    "boolean": ([], ["size"]),
    "choice": (["options"], ["ordered"]),
    "catalogue": (["table"], []),
    "permutation": ([], ["size", "items"]),
    "fractions": ([], ["size", "names", "lower", "upper", "total", "most"]),
}
_IMPLIED = {"options": "choice", "table": "catalogue", "items": "permutation", "names": "fractions"}
_LISTS = {"permutation": "items", "fractions": "names"}  # what stands in place of a size
_OTHER_WORDS = {"file": "table", "shares": "names"}


def read_variables(table: Any, folder: Path) -> dict[str, Variable]:
    """Files are named relative to `folder`."""
    if not isinstance(table, dict):
        raise InputError(f"variables must be a table, got {table!r}")
    return {name: _variable(name, given, folder) for name, given in table.items()}


def _variable(name: str, given: Any, folder: Path) -> Variable:
    where = f"variable {name!r}"
    every = {key: None for needed, optional in _KEYS.values() for key in (*needed, *optional, "when")}
    table = known_keys(given, ["type", "n", *every, *_OTHER_WORDS], where)
    table |= {key: table.pop(word) for word, key in _OTHER_WORDS.items() if word in table and key not in table}
    implied = next((kind for key, kind in _IMPLIED.items() if key in table), "real")
    kind = match(str(table.pop("type", implied)), _KEYS, f"type of {where}:")
    if kind in _LISTS and "n" in table and "size" not in table:  # as Python calls it
        table["size"] = table.pop("n")
    needed, optional = _KEYS[kind]
    for key in table:
        if key not in (*needed, *optional, "when"):
            raise InputError(
                f"{where} is of type {kind!r}, which takes {', '.join(needed + optional)}, but not {key!r}"
            )
    if kind in _LISTS and ("size" in table) == (_LISTS[kind] in table):
        raise InputError(f"{where} must have either the key 'size' or the key {_LISTS[kind]!r}")
    if isinstance(table.get("table"), str):
        table["table"] = folder / Path(table["table"]).expanduser()
    return declared({"type": kind, **known_keys(table, every, where, needed)})
