"""Kernels are compiled once for a machine."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, command

from raydhh.kernels.compiler import CACHE_FOLDERS


@pytest.mark.services
@pytest.mark.slow
def test_a_second_process_compiles_nothing(here):
    arguments = [
        "run",
        ROOT / "examples/bracket.py:problem",
        "--strategy",
        "spea2",
        "--evaluations",
        900,
        "--no-tracking",
    ]
    # Without the marks of earlier runs, the driver rehearses too.
    for marks in {Path(folder).parent / "warmed-up" for folder in CACHE_FOLDERS}:
        shutil.rmtree(marks, ignore_errors=True)
    command(*arguments, "--backend", "local")
    done = command(*arguments, env={**os.environ, "NUMBA_DEBUG_CACHE": "1", "RAY_DEDUP_LOGS": "0"})
    loaded = [line for line in done.stdout.splitlines() if "data loaded" in line]
    assert any("HeuristicActor" in line for line in loaded) and any("Actor" not in line for line in loaded)
    assert "data saved" not in done.stdout and "Compiling" not in done.stderr
