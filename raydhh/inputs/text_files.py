"""Decoding the text files that people write, however their editor saved them."""

import codecs
import difflib
import os
import re
from pathlib import Path

from raydhh.core.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def check_size(path: Path, most: int) -> None:
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"there is no file {path}{_neighbour(path)}")
    if path.stat().st_size > most:
        raise InputError(f"{path} is larger than the limit of {most // 2**20} MB")


def _neighbour(path: Path) -> str:
    near = difflib.get_close_matches(path.name, os.listdir(path.parent), n=1) if path.parent.is_dir() else []
    return f"; the nearest is {near[0]!r}" if near else ""


def read_text(path: Path, most: int) -> str:
    """The file's text, with plain newlines."""
    check_size(path, most)
    try:
        text = _decode(path, path.read_bytes())
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path} cannot be read as text: {error}") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file; from a spreadsheet, save it as CSV")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(path: Path, data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:1000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        # Western text has an accent here and there. Whole words of high bytes are some other code page, and a
        # file that also has UTF-8 letters is a mixture.
        unclear = re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data)
        if unclear and b"\0" not in data:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: the encoding cannot be told; save the file as UTF-8") from None
        return data.decode("cp1252")
