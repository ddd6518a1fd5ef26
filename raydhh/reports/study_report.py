"""The report of a study."""

from typing import Any

import pyarrow as pa

from raydhh.measuring.indicators import HIGHER_IS_BETTER
from raydhh.reports.front_plots import objective_axes, scatter
from raydhh.reports.page import PALETTE, Figure, Page, axis, colour, figure, plain

Rows = list[dict[str, Any]]
_DASHES = ("solid", "dash", "dot", "dashdot")


def _grouped(rows: Rows, *keys: str) -> dict[Any, Rows]:
    groups: dict[Any, Rows] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]], []).append(row)
    return groups


def _column(rows: Rows, key: str) -> list[Any]:
    return [row[key] for row in rows]


def cliques(ranks: list[float], difference: float) -> list[tuple[int, int]]:
    """The longest stretches of sorted mean ranks within which no two differ significantly."""
    found: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = max(place for place, other in enumerate(ranks) if other - rank < difference)
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def _critical_difference(ranking: Rows, difference: float) -> Figure:
    """As in Demšar 2006: a line from each rank to its name, and bars over those that cannot be told apart."""
    ranks, count = _column(ranking, "mean_rank"), len(ranking)
    groups, half, data, labels = cliques(ranks, difference), (count + 1) // 2, [], []
    for place, row in enumerate(ranking):
        left = place < half
        level, edge = -0.5 * len(groups) - 1 - (place if left else count - 1 - place), 0.8 if left else count + 0.2
        data.append(
            {"x": [ranks[place], ranks[place], edge], "y": [0, level, level], "line": {"color": "#666", "width": 1}}
        )
        text = f"{plain(row['strategy'])} ({ranks[place]:.2f})"
        labels.append({"x": edge, "y": level, "text": text, "xanchor": "right" if left else "left", "showarrow": False})
    for nth, (first, last) in enumerate(groups, 1):
        data.append(
            {
                "x": [ranks[first] - 0.03, ranks[last] + 0.03],
                "y": [-0.5 * nth] * 2,
                "line": {"color": colour(0), "width": 5},
            }
        )
    depth = half + 0.5 * len(groups) + 0.5
    return figure(
        [line | {"mode": "lines", "hoverinfo": "skip"} for line in data],
        int(90 + 26 * depth),
        xaxis=axis(
            "mean rank (1 is best)",
            side="top",
            range=[0.8, count + 0.2],
            dtick=1 + count // 16,
            showline=True,
            showgrid=False,
            ticks="outside",
        ),
        yaxis={"visible": False, "range": [-depth, 0]},
        annotations=labels,
        margin={"l": 220, "r": 220, "t": 60, "b": 10},
        showlegend=False,
    )


def _line(index: int) -> dict[str, str]:
    return {"color": colour(index), "dash": _DASHES[index // len(PALETTE) % len(_DASHES)]}


def _boxes(results: Rows, indicator: str, order: dict[str, int]) -> Figure:
    boxes = [
        {"type": "box", "name": plain(name), "y": _column(rows, "value"), "marker": {"color": colour(order[name])}}
        for name, rows in _grouped(results, "strategy").items()
    ]
    return figure(boxes, xaxis=axis("", type="category"), yaxis=axis(indicator), showlegend=False)


def _bands(curves: Rows, order: dict[str, int]) -> Figure:
    data = []
    for name, rows in _grouped(curves, "strategy").items():
        steps, shared = _column(rows, "evaluations"), {"legendgroup": str(order[name]), "mode": "lines"}
        outline = {
            "x": steps + steps[::-1],
            "y": _column(rows, "upper") + _column(rows, "lower")[::-1],
            "line": {"width": 0},
        }
        data.append(
            outline
            | shared
            | {"fill": "toself", "fillcolor": colour(order[name], 0.15), "showlegend": False, "hoverinfo": "skip"}
        )
        data.append(
            {"x": steps, "y": _column(rows, "median"), "name": plain(name), "line": _line(order[name]), **shared}
        )
    return figure(data, xaxis=axis("evaluations"), yaxis=axis("hypervolume"))


def _use(use: Rows) -> Figure | None:
    shared = [row for row in use if row["share"] < 1]
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": plain(name),
            "marker": {"color": colour(index)},
            "x": _column(rows, "share"),
        }
        | {
            "y": list(map(plain, _column(rows, "strategy"))),
            "text": plain(name),
            "textposition": "inside",
            "textangle": 0,
        }
        for index, (name, rows) in enumerate(_grouped(shared, "heuristic").items())
    ]
    layout = {
        "xaxis": axis("share of evaluations", tickformat=".0%"),
        "yaxis": axis("", type="category", autorange="reversed"),
    }
    return figure(bars, 120 + 32 * len(_grouped(shared, "strategy")), barmode="stack", **layout) if bars else None


def _surfaces(attainment: Rows, objectives: dict[str, str | float], order: dict[str, int]) -> Figure:
    data = []
    for name, rows in _grouped(attainment, "strategy").items():
        columns = [[float(f"{value:.6g}") for value in column] for column in zip(*_column(rows, "point"), strict=True)]
        style: dict[str, Any] = {"mode": "lines", "line": _line(order[name]) | {"shape": "hv"}}
        if len(columns) == 3:
            style = {"mode": "markers", "marker": {"size": 2.5, "color": colour(order[name])}}
        data.append(scatter(columns, name=plain(name), showlegend=True, **style))
    ways = {name: way if isinstance(way, str) else f"distance from {way:.15g}" for name, way in objectives.items()}
    return figure(data, 480, legend={"itemsizing": "constant"}, **objective_axes(ways))


def fill_study(page: Page, manifest: dict[str, Any], stored: dict[str, pa.Table]) -> None:
    tables = {name: table.to_pylist() for name, table in stored.items()}
    cases, indicators = manifest["design"]["cases"], manifest["indicators"]
    order = {name: index for index, name in enumerate(manifest["design"]["strategies"])}
    done = len(tables["results"]) // len(indicators)
    page.facts(
        {"Strategies": len(order), "Problems": len(cases), "Trials of each": manifest["trials"], "Trials done": done}
    )
    if manifest["failed"]:
        page.section(
            "Failed trials",
            "They are left out below. Resuming the study tries them again.",
            rows=manifest["failed"][:100],
        )
    page.choices(indicator=indicators, problem=[case["label"] for case in cases])
    tests = {(row["indicator"], row["problem"]): row for row in tables["tests"]}
    for indicator, ranking in _grouped(tables["ranking"], "indicator").items():
        test, columns = tests[indicator, None], ("strategy", "mean_rank", "borda", "mu_norm")
        text = (
            f"By {manifest['rank_by']}, on {ranking[0]['problems']} problems (Friedman p = {test['p']:.2g}). "
            f"A bar joins mean ranks closer than {test['critical_difference']:.2f}, Nemenyi's critical difference. "
            "Borda counts the rivals beaten; mu_norm runs from 0 for the best trial to 1 for the worst."
        )
        plot, rows = (
            _critical_difference(ranking, test["critical_difference"]),
            [{key: row[key] for key in columns} for row in ranking],
        )
        page.section(f"Ranking over all problems: {indicator}", text, plot, rows, indicator=indicators.index(indicator))
    results = _grouped(tables["results"], "problem", "indicator")
    curves, use, attainment = (_grouped(tables[name], "problem") for name in ("curves", "use", "attainment"))
    for place, case in enumerate(cases):
        label = case["label"]
        if label not in curves:
            continue
        for nth, indicator in enumerate(indicators):
            way = "Higher" if indicator in HIGHER_IS_BETTER else "Lower"
            p = tests[indicator, label]["p"]
            text = f"{way} is better. Kruskal-Wallis p = {p:.2g}; pairs are tested in tables/comparisons.csv."
            page.section(
                f"{label}: {indicator}",
                text,
                _boxes(results[label, indicator], indicator, order),
                problem=place,
                indicator=nth,
            )
        page.section(
            f"{label}: convergence",
            "The median, and the middle half of the trials.",
            _bands(curves[label], order),
            problem=place,
        )
        if plot_of_use := _use(use[label]):
            page.section(f"{label}: heuristic use", "Over all trials.", plot_of_use, problem=place)
        if label in attainment:
            surfaces = _surfaces(attainment[label], case["problem"]["objectives"], order)
            text = "What at least half of a strategy's trials reach. Click a name to hide it."
            page.section(f"{label}: median attainment", text, surfaces, problem=place)
