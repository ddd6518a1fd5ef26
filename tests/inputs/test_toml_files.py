"""TOML files as people save them."""

import pytest
from helpers import ROOT

from raydhh.problems.sources import to_problem


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_reads_the_same_however_it_was_saved(encoding, tmp_path):
    text = (ROOT / "examples/program/problem.toml").read_text().replace("height", '"Höhe"')
    (tmp_path / "clean.toml").write_text(text, encoding="utf-8")
    (tmp_path / "other.toml").write_bytes(
        text.replace("lower", "Lower").replace("[variables]", "[ VARIABLES ]").replace("\n", "\r\n").encode(encoding)
    )
    assert to_problem(tmp_path / "other.toml").describe() == to_problem(tmp_path / "clean.toml").describe()
