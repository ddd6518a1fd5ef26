"""The frame of a report: one file, with plotly inside it, that may not reach the network."""

import html
import json
import math
from typing import Any

Figure = dict[str, Any]
PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7d5ba6", "#8c8c00", "#666666"]

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2530; max-width: 1100px; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: .5rem; overflow-wrap: anywhere } h2 { margin: 2rem 0 .2rem; font-size: 1.2rem }
p { color: #4a5663; margin: .2rem 0 .6rem } select { font: inherit; padding: .2rem; margin-right: 1rem }
.facts { display: flex; flex-wrap: wrap; gap: .6rem }
.facts div { background: #f1f4f7; border-radius: 6px; padding: .5rem .9rem }
.facts b { display: block; font-size: 1.15rem; overflow-wrap: anywhere }
.notice { background: #fff3d6; color: #1c2530; border-radius: 6px; padding: .6rem .9rem; margin-top: .8rem }
.choices { position: sticky; top: 0; background: white; z-index: 9; padding: .6rem 0; border-bottom: 1px solid #dde3e9 }
.scroll { overflow: auto; max-height: 28rem } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #e3e8ed; white-space: nowrap }
th { position: sticky; top: 0; background: #f1f4f7 } th:first-child, td:first-child { text-align: left }
"""
# Plots are drawn when shown and freed when hidden: a browser allows only a few 3-D plots at a time.
_SCRIPT = """
const figures = JSON.parse(document.getElementById("figures").textContent);
function show() {
  const choices = [...document.querySelectorAll("select")];
  for (const part of document.querySelectorAll("section"))
    part.hidden = choices.some(choice => (part.dataset[choice.name] ?? choice.value) !== choice.value);
  for (const plot of document.querySelectorAll(".plot")) {
    const figure = figures[plot.dataset.figure], visible = plot.offsetParent !== null;
    if (visible && !plot.data) Plotly.newPlot(plot, figure.data, figure.layout, {responsive: true, displaylogo: false});
    if (!visible && plot.data) Plotly.purge(plot);
  }
}
document.addEventListener("change", show);
show();
"""
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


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
    """Every method takes plain text, and escapes it."""

    def __init__(self, title: str) -> None:
        self.title = html.escape(title)
        self.parts: list[str] = []
        self.figures: list[Figure] = []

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
        **shown: int,
    ) -> None:
        conditions = "".join(f" data-{name}={index}" for name, index in shown.items())
        self.parts.append(f"<section{conditions}><h2>{html.escape(heading)}</h2><p>{html.escape(text)}</p>")
        if plot:
            height = plot["layout"]["height"]
            self.parts.append(f"<div class=plot data-figure={len(self.figures)} style='height:{height}px'></div>")
            self.figures.append(plot)
        if rows:
            head = "".join(f"<th>{html.escape(name)}</th>" for name in rows[0])
            body = ("".join(f"<td>{html.escape(number(cell))}</td>" for cell in row.values()) for row in rows)
            self.parts.append(
                f"<div class=scroll><table><tr>{head}</tr><tr>{'</tr><tr>'.join(body)}</tr></table></div>"
            )
        self.parts.append("</section>")

    def html(self) -> str:
        from plotly.offline import get_plotlyjs

        figures = json.dumps(_finite(self.figures), separators=(",", ":")).replace("<", "\\u003c")
        return (
            f"<!doctype html><html lang=en><meta charset=utf-8>"
            f'<meta http-equiv=Content-Security-Policy content="{_POLICY}">'
            f'<meta name=viewport content="width=device-width"><link rel=icon href="data:,"><title>{self.title}</title>'
            f"<style>{_STYLE}</style><h1>{self.title}</h1>{''.join(self.parts)}"
            f"<script type=application/json id=figures>{figures}</script>"
            f"<script>{get_plotlyjs()}</script><script>{_SCRIPT}</script></html>"
        )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
