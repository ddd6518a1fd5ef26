"""The part of a run's report in which one decides. Its scripts are in assets/; this hands them their data."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from raydhh.explaining.binding_constraints import margins
from raydhh.inputs.csv_files import FORMULA_STARTS
from raydhh.preferences.choosing import NOTICEABLE, SUM_TERM
from raydhh.reports.columns import CONSTRAINT, OBJECTIVE
from raydhh.reports.designs import GROUPS, Designs
from raydhh.reports.page import Page, asset
from raydhh.reports.question_text import aims, targets
from raydhh.storage.result import Result

_SCRIPTS = "unpack choosing state marks scatter parallel wishes limits design table download explorer"
_MISSING = 0x7FF8_0000_0000_0001  # a NaN that its lowest byte tells from the others, which CSV writes as "nan"


def add_explorer(page: Page, designs: Designs, result: Result) -> None:
    page.include("explorer.css", "dom.js", "axes.js", *(f"{name}.js" for name in _SCRIPTS.split()))
    page.markup(asset("explorer.html"))
    page.data("designs", _packed(_description(designs, result), designs))


def _description(designs: Designs, result: Result) -> dict[str, Any]:
    question = result._layout.question
    signs, labels, aimed = (
        dict(zip(question.objectives, question.signs.tolist(), strict=True)),
        aims(question),
        targets(question),
    )
    bounds = np.column_stack([question.lower, question.upper, margins(question, *designs.answered())]).tolist()
    limits = {  # JSON has no infinity, so the numbers are text
        name: {"text": str(limit), "numbers": [str(one).replace("inf", "Infinity") for one in numbers]}
        for (name, limit), numbers in zip(question.limits.items(), bounds, strict=True)
    }
    columns = []
    for column in designs.columns:
        entry = {name: getattr(column, name) for name in ("name", "role", "kind", "levels", "log")}
        if column.exact is not None:
            entry["digits"] = list(map(str, column.exact.tolist()))
        if column.role == OBJECTIVE:
            entry |= {"sign": signs[column.name], "goal": (result._goals or {}).get(column.name)}
            entry |= {"aim": labels[column.name], "target": aimed.get(column.name)}
        if column.role in (OBJECTIVE, CONSTRAINT) and column.name in limits:
            entry["requirement"] = limits[column.name]
        columns.append(entry)
    return {
        "columns": columns,
        "frontColumns": designs.front_columns,
        "isCut": designs.columns_left_out > 0,
        "groupNames": GROUPS,
        "groups": designs.groups.tolist(),
        "baseline": designs.baseline,
        "feasible": result.feasible,
        "sumTerm": SUM_TERM,
        "noticeable": NOTICEABLE,
        "formulaStarts": FORMULA_STARTS,
    }


def _packed(description: dict[str, Any], designs: Designs) -> str:
    """A line of JSON, then all first bytes of the numbers, all second bytes and so on, which deflate better."""
    values = np.concatenate([column.values for column in designs.columns])
    bits = np.where(np.isnan(values), np.nan, values).astype("<f8").view("<u8")
    bits[np.concatenate([column.missing for column in designs.columns])] = _MISSING
    planes = bits.view(np.uint8).reshape(-1, 8).T.tobytes()
    return base64.b64encode(zlib.compress(json.dumps(description).encode() + b"\n" + planes, 1)).decode()
