"""CSV files as people save them."""

import codecs

import pytest

import raydhh
from raydhh.running.starting_points import read_starting_points

BEAM = raydhh.Problem(
    lambda x: [0, 0],
    variables={
        "Höhe mm": raydhh.Real(0, 5000),
        "ribs": raydhh.Integer(2, 8),
        "alloy": raydhh.Choice(["steel", "Al 7,5", "=x"]),
    },
    objectives={"mass": "min", "stiffness": "max"},
)
CLEAN = 'Höhe mm,ribs,alloy,mass,stiffness\n1234.5,4,steel,1.25,-3e2\n0.5,8,"Al 7,5",,\n'
GERMAN = "Höhe mm;ribs;alloy;mass;stiffness\n1234,5;4;steel;1,25;-3E+02\n0,5;8;Al 7,5;;\n"
VARIANTS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": GERMAN.encode(),
    "grouped thousands": GERMAN.replace("1234,5", "1.234,5").encode(),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "title and blank rows": ("sep=;\nResults of May, bracket\n;;;;\n" + GERMAN.replace("\n", "\n\n;;;;\n")).encode(),
    "case and spaces": CLEAN.replace("Höhe mm,ribs", " HÖHE_MM , Ribs ").replace("steel", " Steel").encode(),
    "full-width units": CLEAN.replace("mass", "mass\uff08kg\uff09").encode(),
    "order": 'note,stiffness,alloy,mass,ribs,Höhe mm\nx,-300,steel,1.25,4.0,1234.5\ny,NaN,"Al 7,5",,8,.5'.encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(variant, tmp_path):
    (tmp_path / "t.csv").write_bytes(VARIANTS[variant])
    known, unknown = read_starting_points(tmp_path / "t.csv", BEAM)
    assert (known.X.tolist(), known.F.tolist(), unknown.tolist()) == ([[1234.5, 4, 0]], [[1.25, 300]], [[0.5, 8, 1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Höhe mm;ribs;alloy\n1.234;4;steel",
            r"t\.csv, line 2, column 'Höhe mm': '1\.234' may have a decimal mark or a thousands",
        ),
        (GERMAN.replace("0,5;", "0.5;"), r"line 2, column 'Höhe mm'.*not a number"),
        (CLEAN.replace("1234.5", "1234,5"), "line 2: 6 cells under 5 headings"),
        (CLEAN.replace("ribs", "rib"), "line 1: no column 'ribs'; the nearest is 'rib'"),
        (CLEAN.replace("stiffness", "Mass"), "two columns are called 'mass'"),
        (CLEAN.replace("steel", "stel"), "line 2, column 'alloy': 'stel' is not an option; the nearest is 'steel'"),
        (CLEAN.replace(",8,", ",9,"), r"line 3: 'ribs' is outside its bounds \[2, 8\], got 9"),
        (CLEAN.replace(",8,", ",7.5,"), "line 3: 'ribs' must be a whole number"),
        (CLEAN.replace(",8,", ",,"), "line 3: 'ribs' is missing"),
        (CLEAN.replace("1.25", "1.25 kg"), "column 'mass': '1.25 kg' is not a number"),
        ("высота".encode("cp1251"), "line 1: the encoding cannot be told"),
        (b"PK\x03\x04\x00\x00 a workbook, whatever its name", "not a text file"),
        (CLEAN.encode() + b"\xe9", "line 4: the encoding cannot be told"),
        (CLEAN.splitlines()[0], r"t\.csv holds no points"),
        ("", "is empty"),
    ],
)
def test_an_unclear_table_names_the_place_and_the_cause(content, message, tmp_path):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(raydhh.InputError, match=message):
        read_starting_points(tmp_path / "t.csv", BEAM)


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501 * 2**20)
    with pytest.raises(raydhh.InputError, match="limit of 500 MB"):
        read_starting_points(tmp_path / "huge.csv", BEAM)
