"""A column of numbers, as they are written in one country or another, and with slips of the pen."""

import csv
from decimal import Decimal

import raydhh
from raydhh.running.starting_points import read_starting_points

PROBLEM = raydhh.Problem(variables={"n": raydhh.Integer(0, 99)}, objectives=["y"])
# A decimal mark, what groups thousands, and the delimiters of such files. Where no cell shows the mark, a comma
# between cells means a point, and a semicolon a comma.
STYLES = [(".", "", ",;\t|"), (".", ",", ",\t|"), (".", "'", ",;\t"), (".", " ", ",;"), (",", "", ",;\t|")]
STYLES += [(",", ".", ";\t|"), (",", "\N{NO-BREAK SPACE}", ";\t"), (",", "\N{NARROW NO-BREAK SPACE}", ";")]
SLIPS = [
    "{} kg",
    "{}%",
    "${}",
    "<{}",
    "~{}",
    "({})",
    "{}-",
    "{}O",
    "{}/2",
    "{}..5",
    "{}_0",
    "={}",
    "{} 5",
    "{}e999999",
    "{}²",
]


def written(rng, value, mark, group=""):
    text = rng.choice([f"{value:,f}", f"{value:,f}", f"{value:f}", f"{value:E}", f"{value:+f}", f"{value:e}"])
    text = text.translate({ord(","): group, ord("."): mark})
    if rng.random() < 0.1:
        text = text.replace("-", "\N{MINUS SIGN}")
    elif rng.random() < 0.05:
        text = text.translate({code: code + 0xFEE0 for code in range(0x21, 0x7F)})  # full width
    return rng.choice(["", "", " "]) + text + rng.choice(["", "", " "])


def check(rng, folder):
    mark, group, delimiters = rng.choice(STYLES)
    values = [
        Decimal(rng.randint(-(10 ** rng.randint(1, 9)), 10**4) or 1).scaleb(-rng.choice([0, 0, 1, 3, 3, 7]))
        for _ in range(rng.randint(1, 4))
    ]
    cells, delimiter = [written(rng, value, mark, group) for value in values], rng.choice(delimiters)
    if has_slip := rng.random() < 0.2:
        cells[-1] = rng.choice(SLIPS).format(cells[-1].strip())
    with (folder / "t.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows([["n", "y"], *enumerate(cells)])
    try:
        known, _ = read_starting_points(folder / "t.csv", PROBLEM)
    except raydhh.InputError as error:
        assert "column 'y'" in str(error), (cells, error)
        assert has_slip or group in (",", ".") or mark + delimiter not in (".,", ",;"), (cells, error)
        return "refused"
    assert not has_slip and known.F[:, 0].tolist() == list(map(float, values)), (cells, delimiter, known.F)
    return "read"
