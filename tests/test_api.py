"""The public functions."""

import inspect
import os
import subprocess
import sys

import pytest
from helpers import command

import raydhh


def test_nothing_is_written_or_imported_unless_asked_for(here):
    heavy = "assert not {'ray', 'mlflow', 'plotly'} & set(sys.modules)"
    code = f"import sys, raydhh; {heavy}; raydhh.minimize('zdt1', evaluations=200); {heavy}"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert os.listdir() == []


RELEASED = {
    "minimize": "problem strategy heuristics evaluations population seed backend address workers timeout cpus gpus "
    "time_limit initial output tracking_uri",
    "resume": "folder problem strategy allow_changed_code backend address workers timeout cpus gpus time_limit "
    "tracking_uri",
}


@pytest.mark.parametrize(("function", "name"), [("minimize", "run"), ("resume", "resume")])
def test_every_released_argument_is_there_with_its_flag_and_its_help(function, name):
    parameters, flags = inspect.signature(getattr(raydhh, function)).parameters, command(name, "--help").stdout
    assert set(RELEASED[function].split()) <= set(parameters)
    for argument in list(parameters)[1:]:
        assert f"{argument}: " in getattr(raydhh, function).__doc__
        assert f"--{argument.replace('_', '-')}" in flags or (function, argument) == ("resume", "strategy")


def test_an_unknown_argument_is_a_type_error_that_names_the_function():
    with pytest.raises(TypeError, match=r"minimize\(\) got an unexpected keyword argument 'budget'"):
        raydhh.minimize("zdt1", budget=5)


def test_the_benchmarks_can_be_named():
    done = subprocess.run([sys.executable, "-m", "raydhh.experiments.benchmarks", "--help"], capture_output=True)
    assert done.returncode == 0 and b"published" in done.stdout and b"hyperaco" in done.stdout
