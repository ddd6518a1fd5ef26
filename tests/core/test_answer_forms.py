"""Random forms of answer: each gives the clean result, costs just its bad points, or is refused with its cause."""

import collections
import dataclasses
import random
import types

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import assert_same

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:the extra output")
BAD = {
    "None": None,
    "NaN": float("nan"),
    "infinity": -float("inf"),
    "NA": pd.NA,
    "masked": np.ma.masked,
    "complex": 1 + 2j,
    "text": "no convergence",
    "huge": 10**400,
}


def numbers(values):
    """An array of the type that NumPy code would arrive at."""
    cells = np.array([[np.nan if cell is np.ma.masked else cell for cell in row] for row in values], dtype=object)
    mask = [[cell is np.ma.masked for cell in row] for row in values]
    if np.any(mask):
        return np.ma.array(np.where(mask, -5.0, cells).astype(float), mask=mask)
    return np.array(cells.tolist()) if all(isinstance(cell, float | complex) for cell in cells.flat) else cells


def structured(names, rows):
    return np.array([tuple(row) for row in rows], dtype=[(name, object) for name in names])


def columns(names, rows):
    return {name: numbers(rows)[:, place] for place, name in enumerate(names)}


def frame(names, rows):
    return pd.DataFrame(rows, columns=names, dtype=object)


def arrow(names, rows):
    cells = [[cell if isinstance(cell, float) else None for cell in column] for column in zip(*rows, strict=True)]
    return pa.table([pa.array(column, pa.float64()) for column in cells], names=names)


# Each takes the names and the rows of values.
POINT_BY_NAME = {
    "dict": lambda names, rows: dict(zip(names, rows[0], strict=True)),
    "dict of arrays": columns,
    "namedtuple": lambda names, rows: collections.namedtuple("Answer", names)(*rows[0]),
    "namespace": lambda names, rows: types.SimpleNamespace(**dict(zip(names, rows[0], strict=True))),
    "dataclass": lambda names, rows: dataclasses.make_dataclass("Answer", names, slots=True)(*rows[0]),
    "Series": lambda names, rows: pd.Series(rows[0], index=names, dtype=object),
    "DataFrame": frame,
    "DataFrame of one column": lambda names, rows: frame(names, rows).T,
    "record": lambda names, rows: structured(names, rows)[0],
}
BATCH_BY_NAME = {
    "dict": columns,
    "namedtuple": lambda names, rows: collections.namedtuple("Answer", names)(**columns(names, rows)),
    "DataFrame": frame,
    "transposed DataFrame": lambda names, rows: frame(names, rows).T,
    "named Series": lambda names, rows: tuple(column for _, column in frame(names, rows).items()),
    "structured array": structured,
    "Arrow table": arrow,
    "list of dicts": lambda names, rows: [POINT_BY_NAME["dict"](names, [row]) for row in rows],
    "list of Series": lambda names, rows: [POINT_BY_NAME["Series"](names, [row]) for row in rows],
}
POINT_IN_ORDER = {
    "list": lambda _, rows: rows[0],
    "tuple": lambda _, rows: tuple(rows[0]),
    "array": lambda _, rows: numbers(rows)[0],
    "row": lambda _, rows: numbers(rows),
    "column": lambda _, rows: numbers(rows).T,
    "nested list": lambda _, rows: rows,
    "arrays among numbers": lambda _, rows: [numbers(rows)[0, :1], *rows[0][1:]],
    "plain Series": lambda _, rows: pd.Series(rows[0], dtype=object),
}
BATCH_IN_ORDER = {
    "lists": lambda _, rows: rows,
    "array": lambda _, rows: numbers(rows),
    "list of arrays": lambda _, rows: list(numbers(rows)),
    "extra axis": lambda _, rows: numbers(rows)[:, :, None],
    "plain DataFrame": lambda _, rows: frame(None, rows),
}


class Form:
    def __init__(self, seed):
        draw = random.Random(seed)
        self.many, by_name = draw.random() < 0.5, draw.random() < 0.6
        self.objectives = ["mass", "stiffness", "cost"][: draw.choice([1, 2, 2, 3])]
        self.constraints = ["stress", "gap"][: draw.choice([0, 0, 1, 2])]
        self.names = self.objectives + self.constraints
        kinds = [[POINT_IN_ORDER, BATCH_IN_ORDER], [POINT_BY_NAME, BATCH_BY_NAME]][by_name][self.many]
        self.container = draw.choice(list(kinds))
        self.build, self.by_name = kinds[self.container], by_name
        self.paired = bool(self.constraints) and (not by_name or draw.random() < 0.4)
        self.order = draw.sample(self.names, len(self.names)) if by_name else self.names
        self.capitals, self.extra = (by_name and draw.random() < 0.3 for _ in "ab")
        # The last batch has 1 to 4 points: as many points as columns, or as parts, are the doubtful cases.
        self.evaluations = draw.randint(25, 28)
        self.bad = draw.choice([None, None, *BAD])
        self.place = draw.choice([*self.names, "objectives", "answer"])
        self.fault = draw.random() < 0.15 and len(self.objectives) > 1

    def is_bad(self, x):
        return self.bad is not None and x[1] > 0.75

    def values(self, x, bad):
        values = dict(zip(["mass", "stiffness", "cost", "stress", "gap"], [*x, x[2] - 0.7, x[0] - 0.9], strict=True))
        spoilt = {"answer": self.names, "objectives": self.objectives}.get(self.place, [self.place])
        return values | dict.fromkeys(spoilt if self.is_bad(x) else [], bad)

    def part(self, names, points):
        names = [name for name in self.order if name in names]
        rows = [[self.values(x, BAD.get(self.bad))[name] for name in names] for x in points]
        if self.extra or (self.fault and not self.by_name):
            names, rows = [*names, "seconds"], [[*row, 7.0] for row in rows]
        if self.fault:
            names = ["weight" if name == "mass" else name for name in names]
        return self.build([name.upper() if self.capitals else name for name in names], rows)

    def __call__(self, given):
        points = np.atleast_2d(given).tolist()
        spoilt = self.place if any(map(self.is_bad, points)) else None
        if spoilt == "answer":
            return BAD[self.bad]
        if not self.paired:
            return self.part(self.names, points)
        objectives = BAD[self.bad] if spoilt == "objectives" else self.part(self.objectives, points)
        return objectives, self.part(self.constraints, points)

    def clean(self, given):
        rows = [self.values(x, np.nan) for x in np.atleast_2d(given).tolist()]
        self.asked.extend(rows)
        F, G = (
            np.array([[row[name] for name in names] for row in rows]) for names in (self.objectives, self.constraints)
        )
        F, G = (F, G) if self.many else (F[0], G[0])
        return (F, G) if self.constraints else F

    def run(self, function):
        self.asked = []
        objectives = dict(zip(self.objectives, ["min", "max", "min"], strict=False))
        shape = {"objectives": objectives, "constraints": self.constraints, "vectorized": self.many}
        problem = raydhh.Problem(function, bounds=[(0, 1)] * 3, **shape)
        return raydhh.minimize(problem, "nsga2", evaluations=self.evaluations, population=8)

    def fails(self, row):
        if any(np.isnan(row[name]) for name in self.objectives):
            return not any(row[name] > 0 for name in self.constraints)
        return any(np.isnan(row[name]) for name in self.constraints)


def check(form):
    if form.fault:
        with pytest.raises(raydhh.InputError, match="no value for 'mass'" if form.by_name else "shape"):
            form.run(form)
        return "refused"
    result = form.run(form)
    extras = [name for name in result.front.column_names if name.lower().startswith("seconds")]
    assert bool(extras) == (form.extra and form.container != "namespace")
    assert all(set(result.front[name].to_pylist()) == {7.0} for name in extras)
    assert_same(dataclasses.replace(result, front=result.front.drop_columns(extras)), form.run(form.clean))
    assert result.failures == sum(map(form.fails, form.asked))
    return "costs points" if result.failures else "clean"


@pytest.mark.parametrize("hundred", range(4))
def test_every_form_of_answer(hundred):
    outcomes = collections.Counter()
    for seed in range(100 * hundred, 100 * hundred + 100):
        form = Form(seed)
        try:
            outcomes[check(form)] += 1
        except BaseException as error:
            error.add_note(f"seed {seed}: { ({key: value for key, value in vars(form).items() if key != 'asked'}) }")
            raise
    assert set(outcomes) == {"clean", "costs points", "refused"}
