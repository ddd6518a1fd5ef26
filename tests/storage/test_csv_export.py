"""Exported CSV files."""

import io

import numpy as np
import openpyxl
import pyarrow as pa

import raydhh
from raydhh.running.starting_points import read_starting_points
from raydhh.storage.xlsx_export import to_xlsx


def test_names_stay_text_in_csv_and_read_back(tmp_path):
    problem = raydhh.Problem(
        lambda x: [x["t"], -x["t"]],
        variables={"t": raydhh.Real(0, 1), "@kind": raydhh.Choice(["-1+1"])},
        objectives=["=1+1", "<b>cost</b>"],
    )
    result = raydhh.minimize(problem, evaluations=20, population=5)
    result.to_csv(tmp_path / "t.csv")
    header, first, *_ = (tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header == "t,'@kind,'=1+1,<b>cost</b>" and ",'-1+1," in first and ",-0." in first
    np.testing.assert_array_equal(read_starting_points(tmp_path / "t.csv", problem)[0].F, result.F)


def test_a_workbook_gets_long_whole_numbers_as_text_which_a_spreadsheet_leaves_alone():
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx(pa.table({"job": [2**62 + 1, 7]}))))
    assert [row[0] for row in book.active.values] == ["job", str(2**62 + 1), 7]
