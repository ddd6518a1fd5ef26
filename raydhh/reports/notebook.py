"""A `Result` in a notebook. Its summary needs no script, so it also shows in a saved or shared one."""

import html
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Floats
from raydhh.preferences.choosing import decide, shares_of_extent
from raydhh.preferences.goals import read_goals, read_weights
from raydhh.reports.front_plots import BASELINE_COLOUR, front_figure, leading_rows
from raydhh.reports.page import PALETTE, table_markup
from raydhh.reports.question_text import aims, baseline_in_words, wishes
from raydhh.reports.run_report import trend_in_words
from raydhh.storage.result import Result
from raydhh.storage.variable_columns import flattened

_ROWS, _MOST_COLUMNS, _MOST_LIMITS, _MOST_DRAWN = 6, 16, 5, 500
_WIDTH, _HEIGHT, _MARGIN = 520, 280, 56
_CHOSEN = PALETTE[5]


def figure_of(result: Result) -> Any:
    from plotly.graph_objects import Figure  # slow to import

    question, known = result._layout.question, result.front.filter(np.isfinite(result.F).all(axis=1))
    if not len(known):
        return Figure()
    baseline = None if _baseline_values(result) is None or result._baseline is None else flattened(result._baseline)
    return Figure(front_figure(flattened(known), question, baseline=baseline))


def _objectives(table: pa.Table, result: Result) -> Floats:
    return np.column_stack([table[name].to_numpy() for name in result._layout.objectives])


def _baseline_values(result: Result) -> Floats | None:
    """Its objectives, if it has them."""
    values = None if result._baseline is None else _objectives(result._baseline, result)
    return values if values is not None and np.isfinite(values).all() else None


def summary_html(result: Result) -> str:
    layout, count = result._layout, len(result.F)
    found = f"{count:,} designs on the front" if result.feasible else f"nothing feasible; {count:,} least violating"
    failed = f", {result.failures:,} failed" * bool(result.failures)
    parts = [f"<p><b>{found.capitalize()}</b> after {result.evaluations:,} evaluations{failed} ({result.status}). "]
    parts.append(f"{html.escape(trend_in_words(result)) if result.feasible else ''}</p>")
    if count:
        goals, F = read_goals(result._goals, layout.objectives, layout.signs), result.F * layout.signs
        order = decide(F, read_weights(None, layout.objectives, goals), goals).order
        known = order[np.isfinite(F[order]).all(axis=1)][:_MOST_DRAWN]
        values, question = _objectives(result.front, result)[known], layout.question
        parts.append(_picture(values, aims(question), _baseline_values(result)) if len(known) else "")
        first = [*layout.objectives, *([] if question.is_plain else layout.constraints[:_MOST_LIMITS])]
        headings = {name: f"{name} ({wish})" for name, wish in wishes(question).items()}
        rows = [
            list(row.items())[:_MOST_COLUMNS]
            for row in leading_rows(flattened(result.front.take(order[:_ROWS])), first)
        ]
        parts.append(table_markup([{headings.get(name, name): cell for name, cell in row} for row in rows]))
        parts.append(
            "<p>The first row, drawn in orange, is what <code>choose()</code> gives. "
            "<code>front</code> has every row and column, and <code>plot()</code> is interactive.</p>"
        )
    if baseline := result.baseline:
        parts.append(f"<p>The baseline, in grey: {html.escape(baseline_in_words(layout.question, baseline))}.</p>")
    return f"<div>{''.join(parts)}</div>"


def _picture(F: Floats, directions: dict[str, str], baseline: Floats | None) -> str:
    """A scatter plot, or parallel coordinates. The first row is drawn last, and stands out."""
    names = [f"{name:.30} ({way})" for name, way in directions.items()]
    colours = [*[BASELINE_COLOUR] * (baseline is not None), *[PALETTE[0]] * (len(F) - 1), _CHOSEN]
    F = F if baseline is None else np.vstack([F, baseline])
    low, high, shares = F.min(axis=0), F.max(axis=0), shares_of_extent(F)[::-1]
    left, right, top, bottom = _MARGIN, _WIDTH - _MARGIN, 22, _HEIGHT - 40
    heights = bottom + (top - bottom) * shares
    if len(names) == 2:
        across = left + 10 + (right - left - 10) * shares[:, 0]
        marks = [f'<path d="M{left} {top - 8}V{bottom + 8}H{right}" fill="none" stroke="gray"/>']
        marks += [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{3 if colour == PALETTE[0] else 5}" fill="{colour}"/>'
            for x, y, colour in zip(across, heights[:, 1], colours, strict=True)
        ]
        marks += [_label(x, bottom + 24, text) for x, text in ((left + 10, low[0]), (right, high[0]))]
        marks += [_label(left - 4, y + 4, text, "end") for y, text in ((bottom, low[1]), (top, high[1]))]
        marks += [_label(_WIDTH / 2, bottom + 30, names[0]), _label(left + 6, 10, names[1], "start")]
    else:
        across, marks = np.linspace(left, right, len(names)), []
        for row, colour in zip(heights, colours, strict=True):
            points = " ".join(
                f"{x:.0f},{y:.0f}" for x, y in zip([*across, across[-1] + 8], [*row, row[-1]], strict=True)
            )
            width = 0.4 if colour == PALETTE[0] else 3
            marks.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"/>')
        for x, name, least, most in zip(across, names, low, high, strict=True):
            marks.append(f'<path d="M{x:.0f} {top}V{bottom}" stroke="gray"/>')
            short = name if len(names) < 5 else name.rpartition(" (")[0][: 70 // len(names)]
            marks += [_label(x, top - 6, most), _label(x, bottom + 14, least), _label(x, bottom + 30, short)]
    return f'<svg width="{_WIDTH}" height="{_HEIGHT}" font-size="11" role="img">{"".join(marks)}</svg>'


def _label(x: float, y: float, text: str | float, anchor: str = "middle") -> str:
    shown = html.escape(text) if isinstance(text, str) else f"{text:.4g}"
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="currentColor">{shown}</text>'
