"""`raydhh ask` and `raydhh tell`, with sheets as people leave them."""

import csv
import shutil
import warnings

import openpyxl
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, command

import raydhh
from raydhh.cli import app

PROBLEM = ROOT / "examples/lab.toml"


def call(*arguments):
    """In this process, which saves a second each time."""
    app([*map(str, arguments), *["--no-tracking"] * (arguments[0] != "export")], standalone_mode=False)


def read(file="next.csv"):
    with open(file, encoding="utf-8-sig", newline="") as opened:
        return list(csv.DictReader(opened))


def write(rows, file="next.csv", **dialect):
    with open(file, "w", newline="") as opened:
        writer = csv.DictWriter(opened, list(dict.fromkeys(key for row in rows for key in row)), **dialect)
        writer.writeheader()
        writer.writerows(rows)


def filled(row):
    return row | {"strength": 10.5 * int(row["id"]), "cost": int(row["id"]), "porosity": -1}


def journal():
    return sorted(pq.read_table("run/journal").to_pylist(), key=lambda row: row["(evaluation)"])


def stored():
    return {file: file.read_bytes() for file in raydhh.load("run").folder.rglob("*.parquet")}


@pytest.fixture
def rows(here):
    call("ask", "run", "--problem", PROBLEM, "--count", 4, "--to", "next.csv", "--evaluations", 8)
    return read()


@pytest.mark.slow
def test_the_commands_from_the_first_round_to_a_choice(here):
    for _ in range(2):
        command(
            "ask", "run", "--problem", PROBLEM, "--count", 3, "--to", "next.csv", "--evaluations", 6, "--no-tracking"
        )
        write(list(map(filled, read())))
        told = command("tell", "run", "next.csv").stdout
    assert (
        "6 of 6 evaluations" in told and "raydhh choose run" in told and "strength" in command("choose", "run").stdout
    )


def test_rows_may_be_sorted_blank_failed_unfinished_or_told_before(rows, capsys):
    assert [(row["id"], row["cost"]) for row in rows] == [("1", ""), ("2", ""), ("3", ""), ("4", "")]
    write([rows[3] | {"cost": "Failed"}, rows[2] | {"cost": 3}, filled(rows[1]), rows[0]])
    call("tell", "run", "next.csv")
    said = capsys.readouterr()
    assert (
        "3 designs (1 failed, 1 in part); 1 left blank" in said.out and "line 3 has no value for 'strength'" in said.err
    )
    total = {"id": "Total", "strength": 63, "cost": 6, "porosity": -3}
    write(
        [
            filled(rows[0]) | {"cost": "\N{FULLWIDTH DIGIT ONE}"},
            *map(filled, rows[1:3]),
            rows[3] | {"cost": "failed"},
            total,
        ]
    )
    with pytest.warns(UserWarning, match="line 6 is taken for a summary"):
        call("tell", "run", "next.csv")
    assert (
        "2 designs (1 completed); 2 told before" in capsys.readouterr().out and not raydhh.Optimizer.open("run").pending
    )
    assert [row["cost"] for row in journal() if not row["(cause)"]] == [1, 2, 3]  # by id, not as they were told


def test_slight_rounding_is_undone_and_a_change_is_kept(rows, capsys):
    exact = [float(row["hardener"]) for row in rows]
    for row in rows:
        row.update({key: f"{float(row[key]):.5g}" for key in ("hardener", "mix[0]", "mix[1]", "mix[2]")})
    rows[2].update(hardener="0.05", vacuum="yes")
    rows[3].update(hardener=f"{exact[3]:.0f}")  # 0, which cannot have been built
    write([filled(row) | {"operator": "=Ann", "batch": "007"} for row in rows])
    call("tell", "run", "next.csv")
    assert [row["hardener"] for row in journal()] == [exact[0], exact[1], 0.05, exact[3]]
    assert "design 3 is recorded as the sheet has it" in capsys.readouterr().err
    assert raydhh.load("run").choose()["operator"] == "=Ann" and journal()[0]["batch"] == "007"


def test_units_decimal_commas_and_designs_of_ones_own(rows):
    units = dict.fromkeys(rows[0], "") | {"temperature": "°C", "strength": "MPa", "cost": "€", "porosity": "1"}
    sheet = [filled(rows[0]), filled(rows[1]) | {"id": ""}, filled(rows[2]) | {"id": "", "hardener": 0.0123}]
    write([units, *({key: str(cell).replace(".", ",") for key, cell in row.items()} for row in sheet)], delimiter=";")
    for _ in range(2):
        call("tell", "run", "next.csv")
        assert [row["strength"] for row in journal()] == [10.5, 21, 31.5]
    assert len(raydhh.Optimizer.open("run").pending) == 2 and journal()[2]["hardener"] == 0.0123


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": "1O"}, "line 4, column 'cost': '1O' is not a number"),
        ({"id": 99}, "no design was asked for with the id 99"),
        ({"id": 2}, "the id 2 is also that of"),
        ({"id": 4}, "the id is 4, but the design is that of 3"),
        ({"id": 1, "cost": 7}, "design 1 has another answer already"),
        ({"temperature": 300}, "'temperature' is outside its bounds"),
        ({"filler": "glas"}, "the nearest is 'glass'"),
    ],
)
def test_one_doubtful_row_refuses_the_file(change, message, rows):
    write([filled(rows[0])])
    call("tell", "run", "next.csv")
    write([filled(rows[0]), filled(rows[1]), filled(rows[2]) | change])
    before = stored()
    with pytest.raises(raydhh.InputError, match=f"{message}.* Nothing was told"):
        call("tell", "run", "next.csv")
    assert stored() == before


def test_answers_are_never_overwritten_and_a_lost_sheet_can_be_written_again(rows, here):
    write([filled(rows[0])])
    (here / "mine.csv").write_text("thesis,data\n1,2\n")
    for file, message in (("next.csv", "not told yet"), ("mine.csv", "may hold work of yours")):
        with pytest.raises(raydhh.InputError, match=message):
            call("ask", "run", "--to", file)
    with pytest.raises(raydhh.InputError, match="--seed is not what the run began with"):
        call("ask", "run", "--seed", 2)
    call("ask", "run", "--pending", "--to", "again.csv")
    assert read("again.csv") == rows
    call("ask", "run", "--count", 9, "--evaluations", 11, "--to", "more.csv")
    assert [row["id"] for row in read("more.csv")] == list(map(str, range(5, 12)))


def test_workbooks_for_asking_telling_exporting_and_starting(here):
    (here / "p.toml").write_text(PROBLEM.read_text().replace('"glass"', '"=1+1"'))
    call("ask", "run", "--problem", "p.toml", "--count", 6, "--to", "next.xlsx")
    book, asked = openpyxl.load_workbook("next.xlsx"), raydhh.Optimizer.open("run").pending
    assert {cell.data_type for cell in book.active["G"]} == {"s"} and "=1+1" in [
        cell.value for cell in book.active["G"]
    ]
    for number, row in enumerate(book.active.iter_rows(min_row=2), 1):
        row[-3].value, row[-2].value, row[-1].value = number, f"{number},5", -1
    book.active.insert_rows(2)
    book.active["I2"], book.active["K8"] = "MPa", "=1-2"
    book.save("next.xlsx")
    with pytest.raises(raydhh.InputError, match=r"row 8, column 'porosity'.*never calculated"):
        call("tell", "run", "next.xlsx")
    book.active["K8"] = -1
    book.save("next.xlsx")
    call("tell", "run", "next.xlsx")
    assert [(row["hardener"], row["cost"]) for row in journal()] == [
        (x["hardener"], n + 1.5) for n, x in enumerate(asked)
    ]
    call("export", "run", "front.xlsx")
    with warnings.catch_warnings(action="error"):
        assert raydhh.Optimizer("p.toml", initial="front.xlsx").result().front == raydhh.load("run").front
    shutil.copy("p.toml", "broken.xlsx")
    with pytest.raises(raydhh.InputError, match="cannot be read as an Excel workbook"):
        call("tell", "run", "broken.xlsx")
