"""Reading TOML files, and checking the keys of their tables."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_SETTINGS_BYTES
from raydhh.core.names import find, suggestion
from raydhh.inputs.text_files import read_text


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_SETTINGS_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise InputError(f"{path}: {error}{f': {line[:80]!r}' if line else ''}{_hint(line)}") from None


def _hint(line: str) -> str:
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write decimals with a point"
    if re.search("[“”‘’]", line):
        return "; use straight quotes"
    if "\u00a0" in line:
        return "; the line has a non-breaking space"
    return "; write a path with backslashes in single quotes" if "\\" in line else ""


def known_keys(table: Any, keys: Iterable[str], where: str, required: Iterable[str] = ()) -> dict[str, Any]:
    """`table` with its keys in their proper spelling. An unknown, repeated or missing key is an error."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table, got {table!r}")
    keys, found = list(keys), {}
    for given, value in table.items():
        key = find(str(given), keys)
        if key is None:
            raise InputError(f"{where} has the unknown key {given!r}; {suggestion(str(given), keys)}")
        if key in found:
            raise InputError(f"{where} has the key {key!r} twice")
        found[key] = value
    for key in required:
        if key not in found:
            raise InputError(f"{where} lacks the key {key!r}")
    return found
