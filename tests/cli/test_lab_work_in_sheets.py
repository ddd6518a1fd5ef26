"""A lab's sheets: shared settings, answers that come in parts, slips, planned rows, and old files."""

from pathlib import Path

import numpy as np
import pytest
from test_nothing_lost_in_sheets import begin, tell
from test_sheets_by_hand import call, journal, read, write

import raydhh

pytestmark = pytest.mark.usefixtures("here")
OVEN = "heat = { lower = 20, upper = 120 }"


def tell_rows(*rows):
    write(rows)
    call("tell", "run", "next.csv")


def history():
    return [(row["a"], row["b"], row.get("(superseded)")) for row in journal()]


def front():
    return sorted(raydhh.load("run").F.tolist())


def test_a_sheet_names_limits_and_targets_and_does_not_ask_for_formulas(capsys):
    Path("p.toml").write_text(
        "objectives = { colour = 600, mass = 'min' }\nconstraints = { margin = '>= 60', colour = [500, 700] }\n"
        "formulas = { mass = 'density * x' }\n[variables]\nx = { lower = 1, upper = 2 }"
    )
    call("ask", "run", "--problem", "p.toml", "--strategy", "nsga2", "--count", 2, "--to", "next.csv")
    first, second = read()
    colour, margin = "colour (target 600, from 500 to 700)", "margin (at least 60)"
    assert list(first) == ["id", "x", colour, "density", margin]
    tell_rows(first | {colour: 590, margin: 63, "density": 2}, second | {colour: 600, margin: 55, "density": 1})
    assert "line 3 is infeasible: margin 55, at least 60" in capsys.readouterr().err
    Path("next.csv").write_text(Path("next.csv").read_text().replace("margin (", "Margin (deg) ("))
    call("tell", "run", "next.csv")
    assert "2 told before" in capsys.readouterr().out
    for result in (raydhh.load("run"), raydhh.Optimizer("p.toml", initial="next.csv").result()):
        assert result.front.select(["colour", "margin", "mass"]).to_pylist() == [
            {"colour": 590, "margin": 63, "mass": 2 * float(first["x"])}
        ]


def test_a_round_may_have_fixed_and_shared_values():
    begin(count=0, more=f"{OVEN}\nkind = {{ options = ['a=b', 'c'] }}")
    call("ask", "run", "--count", 4, "--fixed", "kind=a=b", "--same", "heat", "--to", "next.csv")
    assert [len({row[name] for row in read()}) for name in ("x", "heat")] == [4, 1]
    assert {row["kind"] for row in read()} == {"a=b"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fixed", "heat"], "takes NAME=VALUE"),
        (["--fixed", "heat=500"], "outside its bounds"),
        (["--fixed", "x=1,000"], "write decimals with a point"),
        (["--same", "x,haet"], "nearest is 'heat'"),
        (["--same", "heat", "--pending"], "are for new designs"),
    ],
)
def test_a_bad_round_asks_for_nothing(flags, message):
    begin(count=0, more=OVEN)
    with pytest.raises(raydhh.InputError, match=message):
        call("ask", "run", *flags)
    assert not raydhh.Optimizer.open("run").pending


def test_a_changed_shared_setting_is_not_taken_for_a_half_sorted_sheet():
    begin("options = [1, 2]", count=5, more=OVEN)
    rows = [row | {"a": row["id"], "b": 1} for row in read()]
    with pytest.raises(raydhh.InputError, match="sort whole rows"):
        tell_rows(*(row | {"id": other["id"]} for row, other in zip(rows, rows[::-1], strict=True)))
    tell_rows(*(row | {"heat": rows[0]["heat"]} for row in rows))
    assert [row["heat"] for row in journal()] == [float(rows[0]["heat"])] * 5


@pytest.mark.parametrize("has_id", [True, False])
def test_half_a_row_is_kept_and_completed_later(has_id, capsys):
    begin(count=1)
    (row,) = read()
    tell_rows(row := row | {"a": 3.14159265, "b": "pending", "id": row["id"] * has_id})
    assert "1 design (1 in part)" in capsys.readouterr().out and journal()[0]["a"] == 3.14159265 and not front()
    call("ask", "run", "--pending", "--to", "next.csv")
    assert read() == [row | {"id": "1", "a": "3.14159265", "b": ""}]
    with pytest.raises(raydhh.InputError, match=r"has another answer already.*write `corrected`"):
        tell_rows(row | {"a": 4, "b": 2})
    for sheet in (row | {"a": 3.1416, "b": 2}, row | {"a": 3.1416, "b": 2}, row):
        tell_rows(sheet)
        assert front() == [[3.14159265, 2]] and raydhh.load("run").evaluations == 1


def test_the_missing_half_may_turn_out_to_fail(capsys):
    begin(count=1)
    (row,) = read()
    for b in ("", "failed", "failed"):
        tell_rows(row | {"a": 3, "b": b})
    call("ask", "run", "--pending", "--to", "next.csv")
    assert read() == [] and raydhh.load("run").failed["(cause)"].to_pylist() == ["told as a failure"]
    with pytest.raises(raydhh.InputError, match=r"another answer already \(a = 3, failed\)"):
        tell_rows(row | {"a": 3, "b": 4})
    tell_rows(row | {"a": 3, "b": 4, "status": "corrected"})
    assert front() == [[3, 4]]


@pytest.mark.parametrize("has_id", [True, False])
def test_a_slip_is_corrected_only_where_the_row_says_so(has_id, capsys):
    begin(count=2)
    slipped, other = (row | {"id": row["id"] * has_id} for row in read())
    tell_rows(slipped | {"a": 0.1, "b": 0.2}, other := other | {"a": 2, "b": 1})
    with pytest.raises(raydhh.InputError, match="write `corrected`"):
        tell_rows(slipped | {"a": 1, "b": 2}, other)
    for _ in range(2):
        tell_rows(slipped | {"a": 1, "b": 2, "Status": "Corrected"}, other)
        assert sorted(history(), key=str) == [(0.1, 0.2, "corrected"), (1, 2, None), (2, 1, None)]
    assert "design 1 is corrected; it had a = 0.1, b = 0.2" in capsys.readouterr().err
    assert front() == [[1, 2], [2, 1]] and "Status" not in raydhh.load("run").front.column_names


def test_a_correction_may_be_of_the_design():
    begin(count=1)
    tell_rows(row := read()[0] | {"a": 1, "b": 2})
    tell_rows(row | {"x": 7.5, "status": "corrected"})
    assert raydhh.load("run").X.tolist() == [[7.5]]


@pytest.mark.parametrize("mark", [{"status": "withdrawn"}, {"a": "withdrawn"}])
@pytest.mark.parametrize("has_id", [True, False])
def test_what_is_withdrawn_does_not_come_back_with_an_old_sheet(mark, has_id, capsys):
    begin()
    wrong, right, unbuilt = (row | {"id": row["id"] * has_id} for row in read())
    old = [wrong | {"a": 0, "b": 0}, right | {"a": 2, "b": 1}, unbuilt]
    for sheet in (old, *[[old[0] | mark, old[1], unbuilt | mark]] * 2, old):
        tell_rows(*sheet)
    assert "passed over, as it was withdrawn" in capsys.readouterr().err
    assert front() == [[2, 1]] and (0, 0, "withdrawn") in history() and not raydhh.Optimizer.open("run").pending


def test_one_of_several_replicates_is_corrected_by_its_id():
    begin(count=0, noisy=True)
    rows = [{"id": "", "x": 5, "a": a, "b": 2} for a in (1, 20, 3)]
    tell_rows(*rows)
    with pytest.raises(raydhh.InputError, match=r"several answers; give the row the id of one .*2: a = 20"):
        tell_rows(rows[1] | {"a": 2, "status": "corrected"})
    tell_rows(rows[0], rows[1] | {"a": 2, "status": "corrected"}, rows[2])
    assert front() == [[2, 2]]


def test_a_mean_may_have_its_standard_error():
    begin(count=1, noisy=True)
    row = read()[0] | {"a": 1.2, "a (standard error)": 0.1, "b": 48}
    with pytest.raises(raydhh.InputError, match=r"column 'a \(standard error\)': a standard error must be"):
        tell_rows(row | {"a (standard error)": -1})
    for _ in range(2):
        tell_rows(row)
    assert raydhh.load("run").front["a (standard error)"].to_pylist() == [pytest.approx(0.1)] and len(journal()) == 1


def test_a_standard_error_needs_a_noisy_problem():
    begin(count=1)
    with pytest.raises(raydhh.InputError, match=r"line 2.*not noisy"):
        tell_rows(read()[0] | {"a": 1.2, "a (standard error)": 0.1, "b": 48})


@pytest.mark.filterwarnings("ignore:.*marked as planned")
@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("mark", [{"a": "planned"}, {"a": 0, "b": 0, "status": "Pending"}])
def test_planned_rows_wait(mark, noisy):
    (asked,) = begin(count=1, noisy=noisy)
    rows = [read()[0] | mark, {"x": 7.5} | mark, {"x": 2.5, "a": 1, "b": 1}]
    for _ in range(2):
        tell_rows(*rows)
        assert raydhh.Optimizer.open("run").pending == [asked, {"x": 7.5}] and len(journal()) == 1
    assert raydhh.Optimizer("p.toml", initial="next.csv").ask(2) == [asked, {"x": 7.5}]
    tell(",7.5,2,0")
    assert raydhh.Optimizer.open("run").pending == [asked]


def test_a_value_a_hair_beyond_its_bound_is_taken():
    begin(count=1)
    with pytest.raises(raydhh.InputError, match="outside its bounds"):
        tell("1,10.11,1,2")
    with pytest.warns(UserWarning, match="within 1 % of the range beyond its bound"):
        for _ in range(2):
            tell("1,10.1,1,2\n,-0.05,2,1")
    assert [row["x"] for row in journal()] == [10, 0]


OLD_FILES = {
    "a row of types": (
        "objectives = { yld = 'max' }\n[variables]\nligand = { options = ['L1', 'L2'] }\n"
        "dose = { lower = 0.5, upper = 2.5 }",
        "NAME,ligand,dose,yld\nTYPE,DATA,DATA,DATA\n0,L1,0.498,1\n1,L2,2.515,8\n2,L2,2.508,6\n3,L1,1.2,4\n",
    ),
    "per cent": (
        "objectives = { yld = 'max' }\n[variables]\nmix = { type = 'fractions', names = ['A', 'B'], total = 100 }",
        "\ufeffA (%),B (%),yld (measured) (g/l)\n45,55,1\n70.05,30,8\n70.05,30,6\n10,89.9,4\n",
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("noisy", ["false", "true"])
@pytest.mark.parametrize("kind", OLD_FILES)
def test_old_files_load_as_they_are(kind, noisy, capsys):
    problem, text = OLD_FILES[kind]
    Path("p.toml").write_text(f"noisy = {noisy}\n{problem}")
    Path("lab.csv").write_text(text, encoding="utf-8")
    call("ask", "run", "--problem", "p.toml", "--strategy", "nsga2", "--count", 0)
    for _ in range(2):
        call("tell", "run", "lab.csv")
    told, begun = raydhh.load("run"), raydhh.Optimizer("p.toml", "nsga2", initial="lab.csv").result()
    assert told.F.tolist() == begun.F.tolist() == [[7]] and told.evaluations == 3 + (noisy == "true")
    np.testing.assert_array_equal(told.X, begun.X)


def test_a_long_noisy_file_is_not_followed_by_a_round_of_repeats():
    begin(count=0, noisy=True)
    call("ask", "run", "--count", 0, "--evaluations", 200)
    tell("".join(f",{row / 10},{row},{row}\n" for row in range(100)))
    assert len({design["x"] for design in raydhh.Optimizer.open("run").ask(8)}) == 8


@pytest.mark.parametrize("file", ["next.csv", "next.xlsx"])
def test_conditions_catalogues_and_named_shares_go_through_a_sheet(file, capsys):
    Path("pumps.csv").write_text("name,price\nP1,3\nP2,5\nP3,4\n")
    more = (
        "cooling = { options = ['air', 'water'] }\n"
        "flows = { lower = 1, upper = 2, size = 2, when = { cooling = 'water' } }\n"
        "pump = { type = 'catalogue', table = 'pumps.csv' }\n"
        "mix = { type = 'fractions', names = ['A', 'B', 'C'], total = 100, most = 2 }"
    )
    asked = begin(count=6, to=file, more=more)
    call("ask", "run", "--pending", "--to", file)
    call("ask", "run", "--pending", "--to", "own.csv")
    rows = [row | {"a": place, "b": -place, "A": f"{float(row['A']):.6g}"} for place, row in enumerate(read("own.csv"))]
    for sheet in (rows, [row | {"id": ""} for row in rows], [row | {"status": "corrected"} for row in rows]):
        tell_rows(*sheet)
    assert [(row["pump"], row["A"], row["flows"] is None) for row in journal()] == [
        (x["pump"]["name"], x["mix"]["A"], x["cooling"] == "air") for x in asked
    ]
    assert "note" not in capsys.readouterr().err and len({x["cooling"] for x in asked}) == 2


@pytest.mark.parametrize("mark", [{"status": "withdrawn"}, {"a": "withdrawn"}])
def test_a_withdrawal_takes_one_replicate_however_often_it_is_told(mark):
    begin(count=0, noisy=True)
    row = {"x": 5, "a": 0, "b": 2}
    for sheet in ([row] * 3, *[[row | mark, row, row]] * 2):
        tell_rows(*sheet)
    assert raydhh.load("run").front["(count)"].to_pylist() == [2]
