"""A process that ends without a word is spoken of by the next resume."""

import warnings

import pytest
from helpers import command, unit_problem

import raydhh

STOPPING = """
import os
import raydhh

def simulate(x):
    if x[0] > 0.8:
        os._exit(0)
    return x[0], 1 - x[0] + x[1]

problem = raydhh.Problem(simulate, bounds=[(0, 1)] * 2, objectives=2)
"""


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_function_that_ends_the_process_is_named_before_it_does_so_again(here):
    (here / "stopping.py").write_text(STOPPING)
    sizes = ["--strategy", "nsga2", "--evaluations", 12, "--population", 12]
    first = command("run", "stopping.py:problem", *sizes, "--backend", "local", "--no-tracking", "--output", "out")
    assert "abruptly" not in first.stderr and raydhh.load("out").status == "running"
    again = command("resume", "out").stderr
    assert again.count("ended abruptly") == 1 and "--workers 1" in again
    with pytest.warns(UserWarning, match="ended abruptly"):
        result = raydhh.resume("out", workers=1)
    assert (result.status, result.evaluations) == ("finished", 12) and result.failures


def test_a_run_that_was_stopped_in_order_resumes_without_a_warning(here):
    raydhh.minimize(unit_problem(), "nsga2", evaluations=300, population=10, time_limit=1e-6, output="out")
    assert raydhh.load("out").status == "stopped"
    with warnings.catch_warnings(action="error"):
        assert raydhh.resume("out").status == "finished"
