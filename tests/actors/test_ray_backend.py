"""The Ray back end gives what the local one gives, whatever is killed on the way."""

import contextlib
import functools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from functions import curved, hostile, logged
from helpers import EVERY_METHOD, assert_same, budget_for, is_running, lines_of, slow, unit_problem, wait_for

import raydhh
from raydhh.actors.heuristic_actor import RayRunners
from raydhh.controller.heuristic_runner import Step
from raydhh.controller.local_backend import control, search_locally
from raydhh.controller.plan import Recovery
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.running.checking import make_plan
from raydhh.strategies import build_strategy
from raydhh.workers.shipped_objects import ShippedObject

pytestmark = [
    pytest.mark.services,
    pytest.mark.usefixtures("shared_ray"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed"),
]


def actors(kind):
    found = []
    for process in psutil.Process().children(recursive=True):
        try:
            found += [process] if f"ray::{kind}" in " ".join(process.cmdline()) else []
        except psutil.Error:
            continue
    return found


@pytest.mark.parametrize(("n_var", "search"), [(30, "cma"), (60, "coordinate")])
@pytest.mark.slow
def test_both_back_ends_agree_on_the_local_searches(n_var, search):
    problem = raydhh.get_problem("uf3", n_var=n_var)
    there, here = (raydhh.minimize(problem, seed=1, backend=backend) for backend in ("ray", "local"))
    assert search in there.trace["heuristic"].to_pylist() and np.array_equal(there.X, here.X)


@pytest.mark.parametrize("strategy", ["auto", slow("hrise-r")])
@pytest.mark.slow
def test_both_back_ends_agree(strategy):
    local, on_ray = (
        raydhh.minimize("cs1", strategy, evaluations=1503, population=16, backend=way) for way in ("local", "ray")
    )
    assert_same(local, on_ray)


def runners_for(plan, kind=RayRunners):
    import ray

    shipped = ShippedObject.pack((plan.strategy.pool(), plan.setting, plan.problem), "the pool")
    home = ray.get_runtime_context().get_node_id()
    return kind(shipped, None, plan.strategy.labels(), home, plan.strategy.sharing_an_actor())


def assert_agrees_with_this_process(plan, runners):
    *_, on_ray = control(plan, ExecutionOptions(), runners, None, Recovery(), checkpoints=False)
    *_, local = search_locally(plan, ExecutionOptions(), Recovery(), checkpoints=False)
    for ours, theirs in ((on_ray.front.X, local.front.X), (on_ray.trace, local.trace), (on_ray.curve, local.curve)):
        np.testing.assert_array_equal(ours, theirs, err_msg=str(plan.strategy))


@pytest.mark.slow
def test_every_method_agrees_between_actors_and_this_process():
    """Starting an actor takes over a second, so here the same few serve every method. They share two CPUs."""
    import ray

    reused = {}

    class Reused(RayRunners):
        def new_actor(self, number):
            return reused.get(number) or reused.setdefault(number, super().new_actor(number))

    for method in EVERY_METHOD:
        options = SearchOptions(evaluations=budget_for(method, 1503, 203), population=16)
        plan = make_plan(raydhh.get_problem("cs1"), build_strategy(method), options)
        assert_agrees_with_this_process(plan, runners_for(plan, Reused))
    for actor in reused.values():
        ray.kill(actor)
    assert len(reused) == 9  # the swarms of hmopso


class Jiggle(raydhh.Heuristic):
    def ask(self, count, rng):
        return self.population.X[:count] + 0.1 * rng.uniform()


@pytest.mark.parametrize(
    ("strategy", "members", "calls"),
    [
        (
            raydhh.get_strategy("auto", heuristics=["sbx", Jiggle(), "stride", "gde3"], floor=0.25),
            [[0, 2, 3], [1]],
            [1, 3, 3, 3, 3],
        ),
        ("smpso", [[0]], [1, 1, 1, 1, 2, 1, 1, 1, 1]),  # the fourth call would have told it of the second generation
    ],
    ids=["auto, whose built-in members share one", "a generation that is proposed for again"],
)
def test_an_actor_may_die_between_any_two_calls(strategy, members, calls):
    import ray

    sizes = []

    class Mortal(RayRunners):
        def _send(self, number, calls):
            sizes.extend([len(calls)] if number == 0 else [])
            if number == 0 and len(sizes) == 4:
                ray.kill(self.actors[0])
                wait_for(lambda: len(actors("HeuristicActor")) == len(members) - 1)
            return super()._send(number, calls)

    plan = make_plan(unit_problem(), build_strategy(strategy), SearchOptions(evaluations=48, population=12))
    wait_for(lambda: not actors("HeuristicActor"))
    with contextlib.closing(runners_for(plan, Mortal)) as runners:
        assert_agrees_with_this_process(plan, runners)
    assert runners.members == members and sizes[: len(calls)] == calls


@pytest.mark.parametrize("vectorized", [slow(True), False])
@pytest.mark.slow
def test_the_function_is_called_exactly_as_often_as_asked(vectorized, tmp_path):
    problem = unit_problem(functools.partial(logged, tmp_path / "calls", 0), vectorized=vectorized)
    on_ray = raydhh.minimize(problem, "hrise-r", evaluations=777, population=12)  # Ray is running, so it is used
    assert len(lines_of(tmp_path / "calls")) == 777
    assert_same(on_ray, raydhh.minimize(problem, "hrise-r", evaluations=777, population=12, backend="local"))


def test_a_heuristic_is_not_sent_its_own_population():
    plan = make_plan(
        raydhh.get_problem("zdt1"), build_strategy("nsga2"), SearchOptions(evaluations=1000, population=100)
    )
    runners = runners_for(plan)
    (first,) = runners.run([Step(0, None, True, 1, 100, 100, False)])
    first.end.memory["unsendable"] = threading.Lock()
    assert runners.run([Step(0, first.end, False, 2, 100, 100, False)])[0].proposed == 100
    runners.close()


@pytest.mark.slow
def test_any_number_of_workers_gives_one_result():
    def uneven(x):  # a closure, which travels by value
        time.sleep(int.from_bytes(os.urandom(1)) / 50_000)
        return [x[0], (1 - x[0]) ** 2 + x[1] if x[2] < 0.9 else float("nan")]

    options = {"evaluations": 150, "population": 10}
    expected = raydhh.minimize(unit_problem(uneven), "nsga2", backend="local", **options)
    for workers in (1, 2, 4):
        assert_same(raydhh.minimize(unit_problem(uneven), "nsga2", workers=workers, **options), expected)


@pytest.mark.slow
def test_workers_see_the_real_home():
    home = os.environ["HOME"]
    problem = unit_problem(lambda x: [x[0], float(os.environ["HOME"] == home)])
    for workers in (None, 1):
        assert (raydhh.minimize(problem, "nsga2", evaluations=8, population=4, workers=workers).F[:, 1] == 1).all()


@pytest.mark.parametrize(
    ("victim", "vectorized", "workers"),
    [
        ("HeuristicActor", True, None),
        ("HeuristicActor", False, None),
        ("ControllerActor", True, None),
        ("ControllerActor", False, 2),
        ("EvaluatorActor", False, 2),
    ],
)
@pytest.mark.slow
def test_a_killed_actor_changes_nothing(victim, vectorized, workers, tmp_path):
    log, options = tmp_path / "calls", {"evaluations": 600, "population": 10, "heuristics": ["smpso", "moead"]}
    problem = unit_problem(functools.partial(logged, log, 0.03 if vectorized else 0.004), vectorized=vectorized)
    wait_for(lambda: not actors(victim))
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(raydhh.minimize, problem, "hrise-m", workers=workers, **options)
        for calls in (150, 400):
            wait_for(lambda calls=calls: len(lines_of(log)) > calls or run.done())
            for process in wait_for(lambda: actors(victim), 5):
                process.kill()
    assert_same(
        run.result(), raydhh.minimize(unit_problem(vectorized=vectorized), "hrise-m", backend="local", **options)
    )
    if workers:  # only points that were under way are paid for again
        assert len(lines_of(log)) <= 600 + 2 * 2 * workers


@pytest.mark.slow
def test_a_fault_that_repeats_ends_the_run_resumably(tmp_path):
    broken = tmp_path / "broken"
    broken.touch()
    calls = []

    def fatal(X):
        calls.append(1)
        if broken.exists() and (len(calls) > 5 or (tmp_path / "struck").exists()):
            (tmp_path / "struck").touch()
            os._exit(1)
        return curved(X)

    options = {"evaluations": 300, "population": 10}
    with pytest.raises(raydhh.RunError, match=r"nsga2 died 4 times.*The first time"):
        raydhh.minimize(unit_problem(fatal, vectorized=True), "nsga2", output=tmp_path / "run", **options)
    assert raydhh.load(tmp_path / "run").status == "failed"
    broken.unlink()
    expected = raydhh.minimize(unit_problem(vectorized=True), "nsga2", backend="local", **options)
    assert_same(raydhh.resume(tmp_path / "run"), expected)


@pytest.mark.slow
def test_workers_that_hang_or_exit_are_replaced_with_their_children(tmp_path):
    problem, options = (
        unit_problem(functools.partial(hostile, tmp_path / "pids")),
        {"evaluations": 8, "population": 4, "initial": [[0.8, 0, 0], [0.9, 0, 0], [0.1, 0, 0], [0.3, 0.2, 0]]},
    )
    local, on_ray = (
        raydhh.minimize(problem, "nsga2", workers=2, timeout=2, backend=way, **options) for way in ("local", "ray")
    )
    assert_same(local, on_ray)
    causes = {row["x1"] > 0.88: row["(cause)"] for row in on_ray.failed.to_pylist()}
    assert "timeout of 2 s" in causes[True] and "exit status 3" in causes[False]
    assert len(lines_of(tmp_path / "pids")) == 2 * on_ray.failures
    wait_for(lambda: not any(map(is_running, lines_of(tmp_path / "pids"))), 5)


@pytest.mark.slow
def test_errors_arrive_as_they_do_locally():
    def broken(x):
        raise KeyError("licence server")

    for workers in (None, 1):
        with pytest.raises(raydhh.RunError, match=r"(?s)all of the first 4.*in broken.*KeyError: 'licence server'"):
            raydhh.minimize(unit_problem(broken), "nsga2", population=4, workers=workers)
    with pytest.raises(raydhh.InputError, match=r"shape \(4, 2\), got shape \(2, 4\)"):
        raydhh.minimize(unit_problem(lambda X: X[:, :2].T, vectorized=True), "nsga2", population=4)


@pytest.mark.slow
def test_resources_are_reserved_or_refused():
    import ray

    for request in ({"cpus": 3}, {"gpus": 1}, {"cpus": 1, "workers": 3}):
        with pytest.raises(raydhh.InputError, match="fit on the cluster's 2 CPUs and 0 GPUs"):
            raydhh.minimize("zdt1", "nsga2", **request)
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(
            raydhh.minimize,
            unit_problem(lambda x: time.sleep(0.1) or x[:2]),
            "nsga2",
            evaluations=60,
            population=4,
            workers=2,
            cpus=1,
        )
        wait_for(lambda: not ray.available_resources().get("CPU"), 60)
    assert run.result().evaluations == 60


def make_locked_problem():
    lock = threading.Lock()
    return unit_problem(lambda x: lock.locked() or curved(x))


@pytest.mark.slow
def test_a_problem_that_holds_a_lock_is_built_in_the_worker():
    with pytest.raises(raydhh.InputError, match=r"cannot pickle.*lock.*file\.py:name"):
        raydhh.minimize(make_locked_problem(), workers=1)
    for recipe in (make_locked_problem, f"{Path(__file__)}:make_locked_problem"):
        assert raydhh.minimize(recipe, "nsga2", evaluations=12, population=4, workers=1).failures == 0


@pytest.mark.slow
def test_a_study_is_the_same_on_both_back_ends(tmp_path):
    design = {
        "strategies": ["nsga2", "auto"],
        "problems": ["zdt1", unit_problem()],
        "trials": 3,
        "evaluations": 300,
        "population": 12,
    }
    local, on_ray = (raydhh.run_study(design, tmp_path / way, backend=way) for way in ("local", "ray"))
    assert local.results.drop_columns("seconds").equals(on_ray.results.drop_columns("seconds"))


@pytest.mark.slow
def test_a_sequence_search_is_the_same_on_any_cpus_and_without_its_store():
    maker = raydhh.Preferences.synthetic(dict.fromkeys(["f1", "f2", "f3"], 1.0), 1)
    sizes = {
        "ants": 9,
        "iterations": 3,
        "runs": 2,
        "length": 6,
        "generations": 3,
        "population": 20,
        "fresh_runs": 2,
        "rho": 0.3,
    }
    ways = [{"backend": "local"}, {"cpus": 1}, {"cpus": 2}, {"store_megabytes": 0}, {"store_megabytes": 0.05}]
    first, *others = (raydhh.search_sequence("dtlz2", maker, **sizes, **way) for way in ways)
    for other in others:
        assert first.sequence == other.sequence
        assert (
            first.region.equals(other.region)
            and first.history.equals(other.history)
            and first.check.equals(other.check)
        )
    assert first.evaluations == others[1].evaluations < others[3].evaluations <= others[2].evaluations
