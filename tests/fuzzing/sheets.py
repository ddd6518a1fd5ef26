"""Tables as people save them, damaged ones, and rounds of `ask` and `tell`."""

import csv
import io
import json
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq

import raydhh
from fuzzing.written_numbers import written
from raydhh.cli import app
from raydhh.running.starting_points import read_starting_points

OPTIONS = [
    ["steel", " steel", "steel ", "Steel"],
    ["=x", "'=x", "-", "@a", "'", " =x"],
    ["a,b", 'say "hi"', "a;b", "größe", "two\nlines", "a|b"],
    ["NA", "none", "007", "7", "1e3", " "],
    [0.1 + 0.2, 1 / 3, -1 / 3, 2.5e-7],
    [-1, 1, 10**17 + 1, 10**17 + 2],
]
BOUNDS = [(0, 1), (1549.5, 1550.5), (-5e-9, 5e-9), (1e9, 1e9 + 10), (-2000, 30000)]
NAMES = ["x", "kind", "count", "f", "g"]


def _save(rng, rows, stem, is_tidy=False):
    """Numbers become text in the file's own style, but for whole ones, which may be labels."""
    if rng.random() < 0.3:
        book = openpyxl.Workbook()
        for number, row in enumerate(rows, rng.randint(1, 3)):
            for column, value in enumerate(row, 1):
                value = str(value) if isinstance(value, int) and value > 10**15 else value
                cell = book.active.cell(number, column, repr(value) if isinstance(value, float) else value)
                cell.data_type = "s" if isinstance(value, str) else "n"
        book.save(path := stem.with_suffix(".xlsx"))
        return path
    mark, delimiter = rng.choice([".,", ".,", ",;", ".\t", ",\t", ".;", ".|"])

    def text_of(cell):
        if isinstance(cell, float):
            return written(rng, Decimal(repr(cell)), mark)
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip("' ")[:1] in tuple("=+-@") else cell

    text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([] if is_tidy else rng.choice([[], [["Results, May"], []]]))
    for row in rows:
        writer.writerows([list(map(text_of, row)), *[[""] * len(row)] * (rng.random() < 0.1)])
    (path := stem.with_suffix(".csv")).write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return path


def _rounded(rng, cell):
    return float(f"{cell:.15g}") if isinstance(cell, float) and rng.random() < 0.5 else cell


def _shuffled_columns(rng, rows):
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    return [[row[place] for place in order] for row in rows]


def _table(rng, folder):
    options, (lower, upper) = rng.choice(OPTIONS), rng.choice(BOUNDS)
    variables = {"x": raydhh.Real(lower, upper), "kind": raydhh.Choice(options), "count": raydhh.Integer(0, 5000)}
    expected = [
        [rng.uniform(lower, upper), rng.randrange(len(options)), count, round(rng.gauss(0, 900), 3), rng.random()]
        for count in rng.sample(range(5000), rng.randint(1, 5))
    ]
    header = [rng.choice([name, name.upper(), f"{name} (mm)", f"{name} "]) for name in NAMES]
    units = [["mm", "", "1", "kg", "s"]] * (rng.random() < 0.2)
    rows = [[x, _rounded(rng, options[kind]), *rest] for x, kind, *rest in expected]
    path = _save(rng, _shuffled_columns(rng, [header, *units, *rows]), folder / "t")
    return raydhh.Problem(variables=variables, objectives=["f", "g"]), path, expected


def check_table(rng, folder):
    problem, path, expected = _table(rng, folder)
    known, unknown = read_starting_points(path, problem)
    found = [[*x, *f] for x, f in zip(known.X.tolist(), known.F.tolist(), strict=True)]
    assert found == expected and not len(unknown), (found, expected)
    return "read"


def check_damaged_table(rng, folder):
    """Damage may well make another table, so all that is known is that it must not end in a traceback."""
    problem, path, _ = _table(rng, folder)
    data = bytearray(path.read_bytes())
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        data[start : start + rng.choice([0, 1, 1, 9, 9999])] = rng.choice(
            [b"", rng.randbytes(1), *b'" , ; \0 e999 -'.split(), b"\n", b' "']
        )
    path.write_bytes(data)
    try:
        read_starting_points(path, problem)
    except raydhh.InputError as error:
        assert path.name in str(error), error
        return "refused"
    return "read"


def _call(*arguments):
    app([*map(str, arguments), "--no-tracking"], standalone_mode=False)


def check_round(rng, folder):
    """Two sheets in turn, each told twice. The second completes, corrects and withdraws rows of the first."""
    options, (lower, upper), is_noisy, run = rng.choice(OPTIONS), rng.choice(BOUNDS), rng.random() < 0.5, folder / "run"
    (folder / "p.toml").write_text(
        f"noisy = {json.dumps(is_noisy)}\nobjectives = {{ f = 'min', g = {rng.choice(['0.5', json.dumps('max')])} }}\n"
        f"[variables]\nx = {{ lower = {lower}, upper = {upper} }}\nkind = {{ options = {json.dumps(options)} }}"
    )
    first = folder / rng.choice(["first.csv", "first.xlsx"])
    _call("ask", run, "--problem", folder / "p.toml", "--strategy", "nsga2", "--count", 5, "--to", first)
    _call("ask", run, "--pending", "--to", first)  # what we wrote reads as what was asked for
    rows, has_work, pending = [], False, raydhh.Optimizer.open(run).pending
    used = [design["x"] for design in pending]
    for number, asked in enumerate(pending, 1):
        x, kind, answer = asked["x"], asked["kind"], [float(rng.randint(0, 2)), rng.random()]
        what = rng.choice(["told", "told", "changed", "no id", "blank", "to be built", "own", "beyond"])
        while what in ("changed", "to be built", "own") and min(abs(x - other) for other in used) < 0.002 * (
            upper - lower
        ):
            x = rng.uniform(lower, upper)
        cell = _rounded(rng, x) if x == asked["x"] else x
        if what == "beyond" and upper - max(used) > 0.002 * (upper - lower):
            x, cell = upper, upper + rng.uniform(0.001, 0.0099) * (upper - lower)
        used.append(x)
        row = Row("" if what in ("no id", "own") else number, [cell, _rounded(rng, kind)], [x, kind], answer)
        if what in ("blank", "to be built"):
            row.shown, row.later, has_work = [None, None], "", has_work or what == "to be built"
        elif copies := rng.randint(0, 2) * is_noisy:
            row.shown, row.later = answer, ""
            rows += [
                Row("", row.cells, row.design, answer, answer, rng.choice(["", "withdrawn"])) for _ in range(copies)
            ]
        else:
            row.later = rng.choice(["", "completed", "corrected", "withdrawn"])
            slipped = [answer[0], answer[1] + 10]
            row.shown = {"completed": [answer[0], None], "corrected": slipped}.get(row.later, answer)
        rows.append(row)
        row.error = rng.random() if is_noisy and not row.later and row.shown[0] is not None and not copies else None
    if is_planned := rng.random() < 0.5:
        rows.append(Row("", [lower, options[0]], [], [None, None], [None, None], "planned"))
    for is_second in (False, True):
        path = _tell_twice(rng, run, rows, is_second)
    assert ({"x": lower, "kind": options[0]} in raydhh.Optimizer.open(run).pending) == is_planned, rows
    before = path.read_bytes()
    try:
        _call("ask", run, "--to", path)
    except raydhh.InputError as error:
        assert has_work and "another 'x'" in str(error) and path.read_bytes() == before, (rows, error)
        return "refused"
    assert not has_work, rows
    return "read"


@dataclass
class Row:
    """`shown` is its answer in the first sheet, and `later` what the second does with it."""

    number: int | str
    cells: list
    design: list
    answer: list
    shown: list | None = None
    later: str = ""
    error: float | None = None


def _tell_twice(rng, run, rows, is_second):
    lines, expected = [], []
    for row in rng.sample(rows, len(rows)):
        answer, later = (row.answer, row.later) if is_second and row.later else (row.shown, "")
        cells = [rng.choice(["", "", "pending", "n/a"]) if value is None else value for value in answer]
        cells.append(row.error or "")
        lines.append([row.number, *row.cells, *cells, rng.choice([later, later.upper()]) * (later != "completed")])
        expected += [[*row.design, *answer, row.error]] * (answer[0] is not None and later != "withdrawn")
    path = _save(
        rng,
        _shuffled_columns(rng, [["id", "x", "kind", "f", "g", "f (standard error)", "status"], *lines]),
        run.parent / "next",
        True,
    )
    for _ in range(2):
        _call("tell", run, path)
        journal = pq.read_table(run / "journal").to_pylist() if (run / "journal").exists() else []
        found = [
            [
                row["x"],
                row["kind"],
                row["f"],
                *(None if one != one else one for one in (row["g"], row.get("f (standard error)"))),
            ]
            for row in journal
            if not row.get("(superseded)")
        ]
        assert Counter(map(tuple, found)) == Counter(map(tuple, expected)), (lines, found)
    return path
