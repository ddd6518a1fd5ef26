"""Paths and small tables for the terminal."""

from pathlib import Path
from typing import Any

from raydhh.core.errors import quoted


def shown(path: Path) -> str:
    """A path that is short, and safe to paste into a shell."""
    return quoted(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]


def design_lines(design: dict[str, Any] | None, remarks: dict[str, str] | None = None) -> list[str]:
    """What a design does not have, as a variable that does not exist in it, is left out."""
    rows = [
        [name, f"{value:.6g}" if isinstance(value, float) else str(value), (remarks or {}).get(name, "")]
        for name, value in (design or {}).items()
        if value is not None
    ]
    width = max((len(value) for _, value, remark in rows if remark), default=0)  # a long list does not push them away
    lines = aligned([[name, f"{value:{width}}  {remark}".rstrip()] for name, value, remark in rows])
    return lines or ["  none: no feasible point was found"]
