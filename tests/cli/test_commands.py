"""The commands, as a user types them."""

import json
import subprocess
import sys

import pytest
from helpers import assert_same, command, slow

import raydhh

LOCAL = ["--backend", "local", "--no-tracking"]
# As the command, but it fails if Ray was so much as imported.
WITHOUT_RAY = """
import atexit, os, sys
atexit.register(lambda: {"ray"} & set(sys.modules) and os._exit(99))
from raydhh.cli import main
main()
"""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run vc11", "unknown problem 'vc11'; the nearest is 'vc1'"),
        slow("run vc1 --strategy hrise_rr", "the nearest is 'hrise-r'"),
        ("run vc1 --evalutions 5", "the nearest is '--evaluations'"),
        ("run vc1 --evaluations -5", "evaluations must be at least 1, got -5"),
        ("run vc1 --evaluations many", "'many' is not a whole number"),
        slow("run vc1 --strategy hrise-r --set selection.alfa=1", "the nearest is 'alpha'"),
        slow("run vc1 --strategy nsga2 --set crossover_rate=2", "must be less than or equal to 1, got 2"),
        slow("run dtlz2 --set n_objs=4", "the nearest is 'n_obj'"),
        slow("run vc1 --set oops", "key=value"),
        slow("run vc1 --address nowhere", "HOST:PORT"),
        slow("run missing.py:problem", "there is no file"),
        ("rnu vc1", "run"),
        slow("study hrize", "the nearest is 'hrise'"),
        ("sequence dtlz2", "--preferences FILE or --synthetic"),
        slow("sequence dtlz2 --synthetic 1 --set ants=3", "greater than or equal to 7"),
        ("resume nowhere", "not a run folder"),
        ("ui", "there is no store"),
    ],
)
def test_bad_input_gets_one_line_before_ray_starts(arguments, message, here):
    done = subprocess.run([sys.executable, "-c", WITHOUT_RAY, *arguments.split()], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and message in done.stderr, done.stderr
    assert not list(here.iterdir())


def test_help_imports_nothing_heavy():
    light = WITHOUT_RAY.replace('{"ray"}', '{"ray", "numpy", "mlflow"}')
    done = subprocess.run([sys.executable, "-c", light, "--help"], capture_output=True, text=True)
    assert done.returncode == 0 and all(name in done.stdout for name in ("run", "resume", "study", "sequence", "sync"))


def test_list():
    everything = command("list").stdout
    assert all(
        name in everything for name in ("hrise-r", "sms-emoa", "adaptive-pursuit", "convex-c2-dtlz2", "hmopso-many")
    )
    assert "kappa" in command("list", "IBEA").stdout and "n_obj" in command("list", "wfg4").stdout


def test_flags_mean_what_the_arguments_mean(here):
    settings = [
        "--set",
        "n_obj=2",
        "--set",
        "Selection=FRRMAB",
        "--set",
        "selection.window=9",
        "--set",
        "generations=2",
    ]
    arguments = [
        "DTLZ_2",
        "--strategy",
        "Recombined",
        "--heuristics",
        "gde3,SMS_EMOA",
        "--evaluations",
        "1e3",
        "--population",
        20,
    ]
    summary = json.loads(command("run", *arguments, *settings, *LOCAL, "--json").stdout)
    strategy = raydhh.get_strategy("recombined", selection={"name": "frrmab", "window": 9}, generations=2)
    expected = raydhh.minimize(
        raydhh.get_problem("dtlz2", n_obj=2), strategy, heuristics=["gde3", "sms-emoa"], evaluations=1000, population=20
    )
    assert_same(raydhh.load(summary["folder"]), expected)
    assert (summary["status"], summary["hypervolume"]) == ("finished", expected.hypervolume)


@pytest.mark.slow
def test_json_stays_clean_and_a_failure_is_status_1(here):
    (here / "noisy.py").write_text(
        "import os, raydhh\n"
        "chatty = raydhh.Problem(lambda x: os.write(1, b'[bold]') and x, bounds=[(0, 1)] * 2, objectives=2)\n"
        "broken = raydhh.Problem(lambda x: x[5], bounds=[(0, 1)] * 2, objectives=2)\n"
    )
    assert (
        json.loads(command("run", "noisy.py:chatty", "--evaluations", 20, *LOCAL, "--json").stdout)["evaluations"] == 20
    )
    assert "IndexError" in command("run", "noisy.py:broken", *LOCAL, status=1).stderr


@pytest.mark.slow
def test_the_progress_bar_on_a_terminal(here):
    arguments = f"{sys.executable} -m raydhh run zdt1 --strategy hrise-r --evaluations 1e6 {' '.join(LOCAL)}"
    shown = subprocess.run(
        [sys.executable, "-c", f"import pty; pty.spawn({arguments.split()})"],
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
    ).stdout
    assert "of 1,000,000 evaluations, hypervolume 0." in shown and "Results  runs/" in shown


def test_a_log_that_the_problem_leaves_open_is_whole_after_the_command(here):
    (here / "logs.py").write_text(
        "import raydhh\n"
        "log = open('calls', 'w')\n"
        "problem = raydhh.Problem(lambda x: print(x, file=log) or x, bounds=[(0, 1)] * 2, objectives=2)\n"
    )
    sizes = ["--evaluations", 40, "--population", 10]
    command("run", "logs.py:problem", "--strategy", "nsga2", *sizes, "--backend", "local", "--no-tracking")
    assert len((here / "calls").read_text().splitlines()) == 40
