"""The frame of a report: one file, with its scripts inside it, that may not reach the network."""

import functools
import html
import importlib.resources
import json
import math
from typing import Any

Figure = dict[str, Any]
PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7d5ba6", "#8c8c00", "#666666"]

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data: blob:; script-src 'unsafe-inline'"


@functools.cache
def asset(name: str) -> str:
    return (importlib.resources.files("raydhh.reports") / "assets" / name).read_text(encoding="utf-8")


def plain(text: Any) -> str:
    """For labels in plots, where plotly would read tags and formulas."""
    return html.escape(str(text), quote=False).replace("$", "&#36;")


def number(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if type(value) is int else "" if value is None else str(value)


def colour(index: int, opacity: float = 1.0) -> str:
    code = PALETTE[index % len(PALETTE)]
    return f"rgba({int(code[1:3], 16)},{int(code[3:5], 16)},{int(code[5:], 16)},{opacity})"


def axis(title: Any, **options: Any) -> dict[str, Any]:
    return {"title": {"text": plain(title)}, "automargin": True, "zeroline": False, **options}


def figure(data: list[dict[str, Any]], height: int = 380, **layout: Any) -> Figure:
    common = {
        "height": height,
        "margin": {"t": 20, "r": 20, "b": 50},
        "font": {"family": "system-ui, sans-serif", "size": 13},
    }
    return {"data": data, "layout": {**common, **layout}}


class Page:
    """Every method but `markup` takes plain text, and escapes it. Plotly is included only if there are figures."""

    def __init__(self, title: str) -> None:
        self.title = html.escape(title)
        self.parts: list[str] = []
        self.figures: list[Figure] = []
        self.assets = ["page.css"]

    def include(self, *assets: str) -> None:
        """Styles and scripts from assets/. Scripts share one scope, and run in this order."""
        self.assets += [name for name in assets if name not in self.assets]

    def markup(self, markup: str) -> None:
        self.parts.append(markup)

    def data(self, name: str, value: Any) -> None:
        """JSON for the scripts, in the element with this id."""
        self.parts.append(_data(name, value))

    def text(self, text: str) -> None:
        self.parts.append(f"<p class=lead>{html.escape(text)}</p>")

    def facts(self, facts: dict[str, Any]) -> None:
        cards = (f"<div>{html.escape(name)}<b>{html.escape(number(value))}</b></div>" for name, value in facts.items())
        self.parts.append(f"<div class=facts>{''.join(cards)}</div>")

    def notice(self, text: str) -> None:
        self.parts.append(f"<p class=notice>{html.escape(text)}</p>")

    def choices(self, **options: list[str]) -> None:
        """Menus. A section that names one is shown only while that option is chosen."""
        self.parts.append("<div class=choices>")
        for name, labels in options.items():
            entries = "".join(f"<option value={n}>{html.escape(label)}</option>" for n, label in enumerate(labels))
            self.parts.append(f"<label>{name.capitalize()} <select name={name}>{entries}</select></label>")
        self.parts.append("</div>")

    def section(
        self,
        heading: str,
        text: str,
        plot: Figure | None = None,
        rows: list[dict[str, Any]] | None = None,
        chart: str | None = None,
        **shown: int,
    ) -> None:
        """`plot` is drawn by plotly, and `chart` is the id of an element for a script of ours to draw in."""
        conditions = "".join(f" data-{name}={index}" for name, index in shown.items())
        self.parts.append(f"<section{conditions}><h2>{html.escape(heading)}</h2><p>{html.escape(text)}</p>")
        if plot:
            height = plot["layout"]["height"]
            self.parts.append(f"<div class=plot data-figure={len(self.figures)} style='height:{height}px'></div>")
            self.figures.append(plot)
        if chart:
            self.parts.append(f"<div class=chart id={chart}></div>")
        if rows:
            self.parts.append(f"<div class=scroll>{table_markup(rows)}</div>")
        self.parts.append("</section>")

    def html(self) -> str:
        styles, scripts = (
            "".join(asset(name) for name in self.assets if name.endswith(end)) for end in (".css", ".js")
        )
        policy, ending = _POLICY, f'<script>"use strict";\n{scripts}</script>'
        if self.figures:
            from plotly.offline import get_plotlyjs

            policy += " 'unsafe-eval'"
            ending += f"{_data('figures', self.figures)}<script>{get_plotlyjs()}</script>"
            ending += f"<script>{asset('figures.js')}</script>"
        return (
            f"<!doctype html><html lang=en><meta charset=utf-8>"
            f'<meta http-equiv=Content-Security-Policy content="{policy}">'
            f'<meta name=viewport content="width=device-width"><link rel=icon href="data:,"><title>{self.title}</title>'
            f"<style>{styles}</style><h1>{self.title}</h1>"
            f"<noscript><p class=notice>The plots of this page need JavaScript.</p></noscript>"
            f"{''.join(self.parts)}{ending}</html>"
        )


def table_markup(rows: list[dict[str, Any]]) -> str:
    head = "".join(f"<th>{html.escape(name)}</th>" for name in rows[0])
    body = ("".join(f"<td>{html.escape(number(cell))}</td>" for cell in row.values()) for row in rows)
    return f"<table><tr>{head}</tr><tr>{'</tr><tr>'.join(body)}</tr></table>"


def _data(name: str, value: Any) -> str:
    text = json.dumps(_finite(value), separators=(",", ":")).replace("<", "\\u003c")
    return f"<script type=application/json id={name}>{text}</script>"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
