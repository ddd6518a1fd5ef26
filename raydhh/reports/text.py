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


def design_lines(design: dict[str, Any] | None) -> list[str]:
    rows = [
        [name, f"{value:.6g}" if isinstance(value, float) else str(value)] for name, value in (design or {}).items()
    ]
    return aligned(rows) if rows else ["  none: no feasible point was found"]
