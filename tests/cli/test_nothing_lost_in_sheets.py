"""What people write into a sheet is recorded as they meant it, or refused, and is never overwritten."""

import cProfile
import pstats
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.comments import Comment
from openpyxl.worksheet.formula import ArrayFormula
from test_sheets_by_hand import call, journal, read, write

import raydhh

pytestmark = pytest.mark.usefixtures("here")
OFFSET = "lower = 1549.5, upper = 1550.5"


def begin(x="lower = 0, upper = 10", to="next.csv", count=3, noisy=False, more=""):
    Path("p.toml").write_text(
        f"noisy = {str(noisy).lower()}\nobjectives = ['a', 'b']\n[variables]\nx = {{ {x} }}\n{more}"
    )
    call("ask", "run", "--problem", "p.toml", "--strategy", "nsga2", "--count", count, "--to", to)
    return raydhh.Optimizer.open("run").pending


def tell(text):
    Path("own.csv").write_text(f"id,x,a,b\n{text}")
    call("tell", "run", "own.csv")


def with_formulas(first, second, is_flagged, formula="=B2*0"):
    """A workbook whose two formulas have these stored values."""
    book = openpyxl.Workbook()
    book.active.append(["id", "x", "a", "b"])
    book.active.append([None, 5, formula, "=B2+1" if isinstance(formula, str) else 0])
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("f.xlsx", "w") as changed:
        for name in plain.namelist():
            text = plain.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            text = text.replace("<v></v>", f"<v>{first}</v>", 1).replace("<v></v>", f"<v>{second}</v>", 1)
            text = text if is_flagged else text.replace('fullCalcOnLoad="1"', "")
            changed.writestr(name, text)
    return "f.xlsx"


@pytest.mark.parametrize(
    "stored",
    [(0, 0, True), (0, 6, True), (0, 0, False), ("", "", True), (0, 0, True, ArrayFormula("C2:D2", "=B2*{1,2}"))],
    ids=["XlsxWriter", "one value given", "unflagged", "openpyxl", "array"],
)
def test_formulas_that_were_never_calculated_are_refused(stored):
    begin()
    for use in (lambda file: call("tell", "run", file), lambda file: raydhh.Optimizer("p.toml", initial=file)):
        with pytest.raises(raydhh.InputError, match=r"row 2, column 'a'.*never calculated; open the file"):
            use(with_formulas(*stored))


def test_a_formula_may_be_calculated_as_zero():
    begin()
    call("tell", "run", with_formulas(0, 6, False))
    assert [(row["a"], row["b"]) for row in journal()] == [(0, 6)]
    with pytest.warns(UserWarning, match="may not have been calculated"):
        told = raydhh.Optimizer("p.toml", initial=with_formulas(3, 6, True))
    assert told.result().F.tolist() == [[3, 6]]


@pytest.mark.parametrize(
    "options", [[0.1 + 0.2, 0.7000000000000001, 1 / 3], [0.3, 0.1 + 0.2], ["a", " a", "a ", "=a", "'=a"]]
)
def test_options_come_back_as_they_were_asked_for(options, capsys):
    asked = [design["kind"] for design in begin(count=16, more=f"kind = {{ options = {options} }}")]
    rounded = (lambda text: text) if "a" in options else (lambda text: f"{float(text):.15g}")
    write([row | {"kind": rounded(row["kind"]), "a": 1, "b": 2} for row in read()])
    call("tell", "run", "next.csv")
    assert [row["kind"] for row in journal()] == asked and set(asked) == set(options)
    assert "note" not in capsys.readouterr().err


def test_a_number_is_not_an_option_that_differs_in_its_sign():
    begin(x="options = [-1, 2, 3, 4]")
    with pytest.raises(raydhh.InputError, match="'1' is not an option"):
        tell(",1,5,5")


@pytest.mark.parametrize("x", [OFFSET, f"{OFFSET}, log = true"])
def test_an_offset_does_not_make_a_change_a_rounding(x, capsys):
    asked = [design["x"] for design in begin(x)]
    tell(f"1,1550.00,1,9\n2,{asked[1]:.3f},2,8\n,1550.5,3,7")
    assert [row["x"] for row in journal()] == [1550, asked[1], 1550.5]
    assert "design 1 is recorded as the sheet has it" in capsys.readouterr().err
    assert raydhh.Optimizer.open("run").pending == [{"x": asked[2]}]


def test_an_offset_hides_neither_a_value_out_of_bounds_nor_another_answer():
    begin("lower = 1550.2, upper = 1550.4")
    with pytest.raises(raydhh.InputError, match=r"outside its bounds \[1550.2, 1550.4\]"):
        tell("1,1550,1,9")
    tell("1,1550.3,1550.316,9\n2,1550.25,1550.1,9")
    with pytest.raises(raydhh.InputError, match=r"another answer already \(a = 1550.316"):
        tell("1,1550.3,1550,9")


def test_single_precision_is_a_rounding_whatever_the_offset():
    optimizer = raydhh.Optimizer(raydhh.Problem(bounds=[(1549.5, 1550.5)] * 4, objectives=2), "nsga2")
    first, second = optimizer.ask(2)
    optimizer.tell(first.astype(np.float32), [1, 2])
    optimizer.tell(second.round(), [2, 1])
    assert np.array_equal(optimizer.pending, [second])


def test_a_value_between_fine_steps_is_refused():
    begin("lower = 0, upper = 1e-7, step = 1e-8")
    with pytest.raises(raydhh.InputError, match="is not on one of its steps"):
        tell(",3.04e-8,1,1")


def test_equal_replicates_count_but_a_sheet_counts_once(capsys):
    begin(noisy=True)
    sheet = ",5,0,2\n" * 3 + ",5,4,2\n"
    for text, count, mean in [(sheet, 4, 1), (sheet, 4, 1), (",5,0,2\n" + sheet, 5, 0.8), (",5,0,2", 5, 0.8)]:
        tell(text)
        (found,) = raydhh.load("run").front.to_pylist()
        assert (found["(count)"], found["a"]) == (count, pytest.approx(mean))
    assert "an equal replicate counts if" in capsys.readouterr().err
    raydhh.Optimizer.open("run").tell({"x": 5}, [0, 2])
    assert raydhh.load("run").front["(count)"].to_pylist() == [6]


def test_replicates_of_a_design_that_was_asked_for():
    x = begin(noisy=True)[0]["x"]
    with pytest.raises(raydhh.InputError, match="for a replicate, leave the id empty"):
        tell(f"1,{x},3,2\n" * 2)
    for _ in range(2):
        tell(f",{x:.6g},3,2\n1,{x:.6g},3,2\n,{x:.6g},failed,\n,{x:.6g},failed,")
        assert [row["x"] for row in journal()] == [x] * 4


def edit(change):
    book = openpyxl.load_workbook("next.xlsx")
    change(book.active)
    book.save("next.xlsx")


def put(**cells):
    def change(sheet):
        for place, value in cells.items():
            sheet[place] = value

    return change


@pytest.mark.parametrize(
    ("change", "work"),
    [
        (lambda sheet: sheet.parent.create_sheet("raw").append([1]), "the worksheet 'raw'"),
        (lambda sheet: setattr(sheet["B3"], "comment", Comment("cracked", "Ann")), "comments"),
        (lambda sheet: sheet.add_chart(BarChart()), "charts or pictures"),
        (lambda sheet: (sheet.insert_rows(1), put(A1="Round 1")(sheet)), "text above the headings, in row 1"),
        (put(E3="in oven 3"), "'note', in row 3"),
        (put(E2="cracked later"), "'note', which was not told, in row 2"),
        (put(H2="see the book"), "a cell without a heading, in row 2"),
        (put(B4=7.5), "another 'x' than was asked for, in row 4"),
        (put(B2=7.5), "another 'x' than was told, in row 2"),
        (put(B5=7.5), "a design of your own, in row 5"),
    ],
)
def test_ask_replaces_no_work(change, work):
    begin(to="next.xlsx")
    edit(put(C2=1, D2=2, E1="note", E2="fine"))
    call("tell", "run", "next.xlsx")
    edit(change)
    before = Path("next.xlsx").read_bytes()
    with pytest.raises(raydhh.InputError, match=f"work of yours: {work}. Name another file"):
        call("ask", "run", "--pending", "--count", 1, "--to", "next.xlsx")
    assert Path("next.xlsx").read_bytes() == before and len(raydhh.Optimizer.open("run").pending) == 2


def test_ask_replaces_a_csv_file_once_the_run_holds_all_of_it():
    begin()
    first, second, third = read()
    rows = [first | {"x": 7.5, "a": 1, "b": 2, "oven": 3}, second | {"a": "failed", "b": 4, "oven": "B"}, third]
    write([*rows[:2], third | {"oven": 2}])
    call("tell", "run", "next.csv")
    with pytest.raises(raydhh.InputError, match="work of yours: 'oven', in line 4"):
        call("ask", "run", "--to", "next.csv")
    write(rows)
    call("ask", "run", "--to", "next.csv")
    assert [row["id"] for row in read()] == ["4"]


def test_the_steps_of_telling_grow_only_as_the_rows_do():
    def calls(rows):
        begin(to=f"{len(counts)}.csv")
        with cProfile.Profile() as profile:
            tell("".join(f",{row / 100},{row},{row}\n" for row in range(rows)))
        assert len(journal()) == rows
        shutil.rmtree("run")
        return pstats.Stats(profile).total_calls

    counts = []
    for rows in (40, 40, 400):  # the first loads the code
        counts.append(calls(rows))
    assert counts[2] < 10 * counts[1]
