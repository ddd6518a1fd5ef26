"""A study's tables as CSV, Markdown and LaTeX. Names stay text in each."""

import re
from pathlib import Path
from typing import Any

import pyarrow as pa

from raydhh.experiments.scoring import Rows
from raydhh.measuring.indicators import HIGHER_IS_BETTER
from raydhh.storage.csv_export import to_csv
from raydhh.storage.files import write_bytes

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
_LATEX |= {
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    **{mark: "\\" + mark for mark in "&%$#_{}"},
}


class Bold(str):
    pass


def text_of(cell: Any) -> str:
    return "" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else " ".join(str(cell).split())


def markdown(rows: list[list[Any]]) -> str:
    def cell(value: Any) -> str:
        escaped = re.sub(r"([\\`*<>\[\]|&$~]|\b_|_\b)", r"\\\1", text_of(value))
        return f"**{escaped}**" if isinstance(value, Bold) else escaped

    lines = [f"| {' | '.join(map(cell, row))} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]) + "\n"


def latex(rows: list[list[Any]]) -> str:
    def cell(value: Any) -> str:
        escaped = "".join(_LATEX.get(character, character) for character in text_of(value))
        return rf"\textbf{{{escaped}}}" if isinstance(value, Bold) else escaped

    head, *body = (" & ".join(map(cell, row)) + r" \\" for row in rows)
    opening = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join([opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]) + "\n"


def by_problem(summary: Rows, indicator: str, strategies: list[str]) -> list[list[Any]]:
    """Problems down, strategies across, "mean (standard deviation)" within; the best mean is bold."""
    problems: dict[str, dict[str, Any]] = {}
    for row in summary:
        if row["indicator"] == indicator:
            problems.setdefault(row["problem"], {})[row["strategy"]] = row
    rows: list[list[Any]] = [["problem", *strategies]]
    for problem, entries in problems.items():
        best = (max if indicator in HIGHER_IS_BETTER else min)(entry["mean"] for entry in entries.values())
        cells = {
            strategy: (Bold if entry["mean"] == best else str)(f"{entry['mean']:.5g} ({entry['std']:.1e})")
            for strategy, entry in entries.items()
        }
        rows.append([problem, *map(cells.get, strategies)])
    return rows


def write_tables(folder: Path, tables: dict[str, Rows], indicators: list[str], strategies: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    grids = {indicator: by_problem(tables["summary"], indicator, strategies) for indicator in indicators}
    for name in ("summary", "ranking", "comparisons", "tests"):
        if tables[name]:
            grids[name] = [list(tables[name][0]), *(list(row.values()) for row in tables[name])]
    for name, grid in grids.items():
        columns = [pa.array([row[place] for row in grid[1:]]) for place in range(len(grid[0]))]
        write_bytes(folder / f"{name}.csv", to_csv(pa.Table.from_arrays(columns, grid[0])))
        write_bytes(folder / f"{name}.md", markdown(grid).encode())
        write_bytes(folder / f"{name}.tex", latex(grid).encode())
