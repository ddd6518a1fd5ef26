"""A variable that is one row of a table."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import raydhh
from raydhh import Catalogue, Choice
from raydhh.core.variables import Space
from raydhh.inputs.designs import read_designs
from raydhh.models.descriptors import descriptors_of
from raydhh.storage.xlsx_export import write_sheet

ROWS = [
    {"kind": "ball", "name": "=6004", "bore": 20, "mass": 0.069, "sealed": True},
    {"kind": "ball", "name": "6204", "bore": 20, "mass": None, "sealed": False},
    {"kind": "roller", "name": "NU 205", "bore": 25, "mass": 0.14, "sealed": False},
]


def space_of(table):
    return Space({"item": Catalogue(table)})


def rows_of(table):
    space = space_of(table)
    return [space.decode(x)["item"] for x in space.every_point()]


def labels_of(table):
    return list(map(str, space_of(table).options[0]))


def test_every_form_of_table_gives_the_same_rows(tmp_path):
    table, frame = pa.Table.from_pylist(ROWS), pd.DataFrame(ROWS)
    files = [tmp_path / name for name in ("t.csv", "t.xlsx", "t.parquet")]
    write_sheet(files[0], table), write_sheet(files[1], table), pq.write_table(table, files[2])
    by_name = {row["name"]: {key: cell for key, cell in row.items() if key != "name"} for row in ROWS}
    frames = frame, frame.set_axis([7, 3, 5]), frame.set_index("name"), frame.convert_dtypes()
    for given in (ROWS, iter(ROWS), table, table.to_pydict(), by_name, *frames, *files, str(files[0])):
        rows = rows_of(given)
        assert rows == ROWS and type(rows[0]) is dict and type(rows[0]["bore"]) is int


def test_the_function_cannot_change_the_table():
    space = space_of([{"curve": [1, 2]}, {"curve": [3, 4]}])
    space.decode(np.zeros(1))["item"]["curve"].clear()
    space.decode_many(np.zeros((1, 1)))["item"]["curve"][0].clear()
    assert space.decode(np.zeros(1)) == {"item": {"curve": [1, 2]}}


def test_a_row_is_known_by_its_name_its_id_or_else_by_its_own_cells():
    assert labels_of(ROWS) == ["=6004", "6204", "NU 205"]
    assert labels_of({"d": [1, 2], "ID": [70, 71]}) == ["70", "71"]
    assert labels_of({"d": [8, 2.5], "steel": ["a", "a"]}) == ["d=8, steel=a", "d=2.5, steel=a"]
    wide = [dict(zip("abcdefg", row, strict=True)) for row in 1 + 1e-9 * np.random.default_rng(1).random((9, 7))]
    labels = labels_of(wide)
    assert labels_of(wide[::-2]) == labels[::-2] and len(set(labels)) == 9 and max(map(len, labels)) <= 80


def test_readers_take_the_dict_or_a_label_even_that_of_a_larger_table():
    table = [{"steel": "a", "d": 8}, {"steel": "b", "d": 2.5}, {"steel": "a", "d": 9}]
    given = [{"item": cell} for cell in (table[1], "b", labels_of(table)[1], "A")]
    assert read_designs(given, space_of(table[:2]))[:, 0].tolist() == [1, 1, 1, 0]
    for cell, message in [(table[2], "is no row of the catalogue"), ("c", "is not an option")]:
        with pytest.raises(raydhh.InputError, match=message):
            read_designs([{"item": cell}], space_of(table[:2]))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([], "has no rows"),
        (["a", "b"], "use a Choice"),
        (np.zeros((3, 2)), "must be a dict of named cells"),
        ([{"d": 1}, {"d": 2}, {"d": 1.0}], "rows 1 and 3 .* are the same"),
        ({"a": [1], "b": [1, 2]}, "differ in length"),
        ([{"model": min}], "look the object up"),
        (itertools.repeat({"d": 1}, 10**6), "must be at most 100,000"),
        ("nowhere.csv", "nowhere.csv"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(table, message):
    with pytest.raises(raydhh.InputError, match=message):
        space_of(table)


def test_a_file_keeps_codes_as_text_and_tells_of_a_slip_among_numbers(tmp_path):
    (tmp_path / "t.csv").write_text("Resistors\n\ncase;ohms;price\n0603;1.000,5;0,1\n1206;47;O,2\n1206;5;0,3\n")
    with pytest.warns(UserWarning, match="line 5, column 'price': 'O,2' is not a number"):
        assert rows_of(tmp_path / "t.csv")[0] == {"case": "0603", "ohms": 1000.5, "price": "0,1"}


def test_units_and_totals_in_a_file_are_no_items(tmp_path):
    (tmp_path / "t.csv").write_text("name,bore,mass\n,mm,kg\na,20,1\nb,25,2\nTotal,45,3\n")
    with pytest.warns(UserWarning, match="line 2 is taken for the units"), pytest.warns(match="line 5 .* a summary"):
        assert [list(row.values()) for row in rows_of(tmp_path / "t.csv")] == [["a", 20, 1], ["b", 25, 2]]


def test_descriptors_are_the_columns_that_vary_on_the_scale_that_spreads_them():
    table = {"id": [4, 9, 2], "ohms": [1, 100, 10000], "volts": [1, None, 201], "same": [1, 1, 1], "case": list("aab")}
    values, labels = descriptors_of(space_of(table))[0]
    np.testing.assert_allclose(values, [[0, 0, 0], [0.5, 0.5, 0], [1, 1, 1]])
    assert labels.tolist() == [False, False, True]


@pytest.mark.parametrize(("method", "budget"), [("nsga2", 200), pytest.param("auto", 40, marks=pytest.mark.slow)])
def test_the_search_gains_from_the_columns(method, budget):
    items = np.random.default_rng(0).random((3000, 3))
    misses = np.square(items - [0.3, 0.7, 0.6]).sum(axis=1)
    ranks, table = misses.argsort().argsort(), dict(zip("abc", items.T, strict=True)) | {"id": range(3000)}

    def best(variable, row_of):
        problem = raydhh.Problem(lambda x: misses[row_of(x["item"])], variables={"item": variable}, objectives=1)
        runs = (raydhh.minimize(problem, method, evaluations=budget, population=10, seed=seed) for seed in (1, 2, 3))
        return np.median([ranks[int(run.X[0, 0])] for run in runs])

    assert best(Catalogue(table), lambda row: row["id"]) == 0 < best(Choice(range(3000)), int)
