"""Starting from known points."""

import collections
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import assert_same, command, slow, unit_problem

import raydhh
from raydhh.kernels import sorting
from raydhh.running.starting_points import read_starting_points


def counting(seen):
    return unit_problem(lambda x: seen.append(tuple(x)) or curved(x))


@pytest.mark.parametrize("strategy", ["auto", "hrise-r", "hh-cf", "moead", "hmopso-acf"])
@pytest.mark.parametrize("count", [3, 300])
def test_all_starting_points_are_used(strategy, count):
    seen, initial = [], np.random.default_rng(1).uniform(0.8, 1, (count, 3))
    initial[-1] = [0.3, 0.5, 0.5]
    result = raydhh.minimize(counting(seen), strategy, initial=initial, evaluations=count + 60, population=20)
    assert seen[:count] == list(map(tuple, initial)) and len(seen) == len(set(seen)) == count + 60
    assert np.abs(result.F - curved(initial[-1])).sum(axis=1).min() < 0.1
    with pytest.raises(raydhh.InputError, match="evaluations is only 2"):
        raydhh.minimize(counting(seen), initial=initial, evaluations=2)


@pytest.mark.parametrize(
    "source", ["folder", slow("front.parquet"), "front.csv", slow("exported"), slow("result"), slow("table"), "rows"]
)
def test_rows_with_values_are_not_evaluated_again(source, tmp_path):
    seen, folder = [], tmp_path / "first"
    first = raydhh.minimize(counting(seen), evaluations=600, population=20, output=folder)
    if source == "exported":
        command("export", folder, folder / source)
        assert "never overwritten" in command("export", folder, folder / source, status=2).stderr
    in_memory = {
        "folder": folder,
        "result": first,
        "table": pq.read_table(folder / "front.parquet"),
        "rows": first.front.to_pylist(),
    }
    earlier = set(seen) if source in ("folder", "result") else set(map(tuple, first.X))
    seen.clear()
    second = raydhh.minimize(
        counting(seen), initial=in_memory.get(source, folder / source), evaluations=40, population=20
    )
    assert len(seen) == 40 and not earlier & set(seen)
    assert raydhh.indicators.hypervolume(second.F, 1.1) > 0.995 * raydhh.indicators.hypervolume(first.F, 1.1)


def test_another_built_in_problem_lends_its_points_but_not_its_values(tmp_path):
    raydhh.minimize("zdt1", evaluations=300, population=10, output=tmp_path)
    result = raydhh.minimize("zdt2", initial=tmp_path, evaluations=30, population=10)
    np.testing.assert_array_equal(result.F, raydhh.get_problem("zdt2").evaluate(result.X)[0])


def measured(**options):
    return raydhh.Problem(
        lambda x: 1 / 0, variables={"a": raydhh.Real(0, 1)}, objectives={"y1": "min", "y2": "max"}, **options
    )


@pytest.mark.parametrize("order", [1, -1])
def test_replicates_count_by_their_mean(order):
    problem = raydhh.Problem(lambda x: [1 + x[0], 2 - x[0]], bounds=[(0, 1)], objectives=2)
    rows = [{"x1": 0.5, "f1": value, "f2": value} for value in (0.1, 0.2, 0.6)][::order]
    with pytest.warns(UserWarning, match=r"row 1: this design has replicates \(3 rows here\); the mean"):
        result = raydhh.minimize(problem, initial=rows, evaluations=20, population=8)
    assert result.front.to_pylist() == [{"x1": 0.5, "f1": 0.3, "f2": 0.3}]


def test_replicates_are_feasible_by_their_mean_and_incomplete_ones_are_left_out(tmp_path):
    lines = ["a,y1,y2,g", "0.5,,9,-9", "0.5,1,2,-1", "0.2,1,1,1", "0.5,3,6,2", "0.2,1,1,-3", "0.9,,,", "0.9,,,"]
    (tmp_path / "t.csv").write_text("\n".join([*lines, "0.7,,,1", "0.7,,,3"]))
    with pytest.warns(UserWarning) as said:
        known, unknown = read_starting_points(tmp_path / "t.csv", measured(constraints=["g"]))
    assert "line 3: this design and 2 more" in str(said[0].message)
    assert "line 2: this row and 1 more is left out" in str(said[1].message)
    assert known.F[:2].tolist() == [[2, -4], [1, -1]] and known.violation.tolist() == [0.5, 0, 2]
    assert unknown.tolist() == [[0.9]]


def test_an_array_of_numeric_choices_is_not_misread_in_silence():
    problem = raydhh.Problem(abs, variables={"passes": raydhh.Choice([2, 4, 6, 8])}, objectives=2)
    assert read_starting_points([[2]], problem)[1].tolist() == [[0]]
    with pytest.warns(UserWarning, match="2 is read as 6"):
        assert read_starting_points(np.array([[2]]), problem)[1].tolist() == [[2]]
    with pytest.raises(raydhh.InputError, match="row 2: 8 is not an option's index"):
        read_starting_points(np.array([[2], [8]]), problem)


def test_rows_that_carry_names_are_read_by_them():
    row = {"x3": 0.3, "x1": 0.1, "x2": 0.2}
    records = np.array([tuple(row.values())], dtype=[(name, float) for name in row])
    for given in ([collections.namedtuple("Row", row)(**row)], [pd.Series(row)], records):
        assert read_starting_points(given, unit_problem())[1].tolist() == [[0.1, 0.2, 0.3]]


def on_a_grid(seen, fails=lambda x: False):
    def function(x):
        seen.append(tuple(x.values()))
        return [x["a"] + abs(x["b"] - 4), float("nan") if fails(x) else 9 - x["a"] + abs(x["c"] - 4)]

    return raydhh.Problem(function, variables={name: raydhh.Integer(0, 6) for name in "abc"}, objectives=2)


@pytest.mark.filterwarnings("error:.*(replicates|other code|left out)", "ignore:.*evaluations failed")
@pytest.mark.parametrize("link", ["folder", "result", "result alone"])
def test_a_chain_of_runs_never_pays_twice(link, tmp_path):
    seen, initial = [], None
    for leg in range(4):
        folder = None if link == "result alone" else tmp_path / str(leg)
        result = raydhh.minimize(
            on_a_grid(seen, lambda x: x["b"] == 3), initial=initial, evaluations=60, population=10, output=folder
        )
        initial = folder if link == "folder" else result
        shutil.rmtree(tmp_path / str(leg - 1), ignore_errors=True)
    assert len(seen) == len(set(seen)) == 240


def test_a_vectorised_chain_keeps_every_front(tmp_path):
    problem, initial, fronts = unit_problem(vectorized=True), None, set()
    for leg in range(3):
        folder = tmp_path / str(leg)
        result = raydhh.minimize(problem, initial=initial, evaluations=60, population=10, output=folder)
        initial, fronts = folder, fronts | set(map(tuple, result.X))
    known, unknown = read_starting_points(initial, problem)
    assert set(map(tuple, known.X)) == fronts and not len(unknown)


def test_starting_points_that_a_run_never_came_to_are_handed_on(tmp_path):
    seen = []
    raydhh.minimize(counting(seen), initial=np.eye(3), time_limit=1e-9, output=tmp_path)
    raydhh.minimize(counting(seen), initial=tmp_path, evaluations=10)
    assert seen[:3] == list(map(tuple, np.eye(3)))


def test_a_result_whose_folder_is_gone_still_lends_its_front(tmp_path):
    result = raydhh.minimize(unit_problem(), evaluations=30, population=10, output=tmp_path / "out")
    shutil.rmtree(result.folder)
    with pytest.warns(UserWarning, match="only its front is used"):
        np.testing.assert_array_equal(read_starting_points(result, unit_problem())[0].X, result.X)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_failures_stay_known_through_a_resume_and_are_tried_again_with_other_code(tmp_path):
    seen, sizes = [], {"evaluations": 100, "population": 10}
    problem = on_a_grid(seen, lambda x: x["b"] == 3)
    first = raydhh.minimize(problem, output=tmp_path / "first", **sizes)
    raydhh.minimize(problem, initial=first, output=tmp_path / "second", time_limit=1e-9, **sizes)
    resumed = raydhh.resume(tmp_path / "second")
    assert first.failures and len(seen) == len(set(seen)) == 200
    assert_same(resumed, raydhh.minimize(problem, initial=first, **sizes))
    seen.clear()
    with pytest.warns(UserWarning, match="made with other code"):
        raydhh.minimize(on_a_grid(seen), initial=first, **sizes)
    assert [b for _, b, _ in seen[: first.failures]] == [3] * first.failures


@pytest.mark.filterwarnings("ignore:the run ended early")
def test_a_chain_ends_when_no_point_is_left():
    seen = []
    first = raydhh.minimize(on_a_grid(seen), evaluations=400, population=50)
    second = raydhh.minimize(on_a_grid(seen), initial=first, evaluations=400, population=50)
    assert len(seen) == 7**3 and (second.status, second.evaluations) == ("exhausted", 0)
    assert set(map(tuple, second.F)) == set(map(tuple, first.F))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_small_front_is_not_filled_up_with_the_earlier_runs_random_points(vectorized):
    seen, initial = [], None
    problem = unit_problem(lambda X: seen.extend(map(tuple, np.atleast_2d(X))) or curved(X), vectorized=vectorized)
    for _ in range(3):
        result = raydhh.minimize(problem, "nsga2", initial=initial, evaluations=20, population=40)
        initial = result if vectorized else result.front
    assert len(set(seen[:10] + seen[20:30] + seen[40:50])) == 30


def test_a_result_of_another_built_in_problem_lends_only_its_points():
    result = raydhh.minimize("zdt2", initial=raydhh.minimize("zdt1", evaluations=30, population=10), evaluations=30)
    np.testing.assert_array_equal(result.F, raydhh.get_problem("zdt2").evaluate(result.X)[0])


def test_a_result_holds_only_so_much_and_says_so(monkeypatch):
    monkeypatch.setattr("raydhh.storage.memory_journal._MOST_BYTES", 0)
    result = raydhh.minimize(unit_problem(), evaluations=30, population=10)
    with pytest.warns(UserWarning, match="does not hold its last 30 evaluations"):
        np.testing.assert_array_equal(read_starting_points(result, unit_problem())[0].X, result.X)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_the_default_fills_its_first_population_up_with_random_points():
    start = np.column_stack([np.linspace(0, 1, 12), np.repeat([0.5, 0.95], 6), np.zeros(12)])
    problem = unit_problem(lambda x: None if x[1] == 0.95 else curved(x))
    strategy = raydhh.get_strategy("auto", model=False)
    trace = raydhh.minimize(problem, strategy, evaluations=100, population=20, initial=start).trace.to_pylist()
    assert [(row["heuristic"], row["cost"]) for row in trace[:2]] == [("initial", 12), ("random", 14)]


@pytest.mark.parametrize(
    "start", [raydhh.minimize, lambda *given, **options: raydhh.Optimizer(*given, **options).ask()]
)
def test_dominance_is_never_held_for_all_pairs_of_many_starting_points(start, monkeypatch):
    sizes, dominators = [], sorting.dominators
    monkeypatch.setattr(sorting, "dominators", lambda F: sizes.append(len(F)) or dominators(F))
    X = np.random.default_rng(1).random((12_000, 3))
    rows = {"x1": X[:, 0], "x2": X[:, 1], "x3": X[:, 2], "f1": X[:, 0], "f2": 1 - X[:, 0] + X[:, 1]}
    start(unit_problem(), initial=rows, evaluations=8)
    assert 0 < max(sizes) < 7000


@pytest.mark.parametrize("options", [[1, "auto"], [2**53 + 1, 0.5], [2**70, 2**70 + 1]])
def test_options_and_columns_that_no_arrow_type_holds(options, tmp_path):
    problem = raydhh.Problem(variables={"mesh": raydhh.Choice(options), "x": raydhh.Real(0, 1)}, objectives=["a", "b"])
    rows = {"mesh": pd.Series(options, dtype=object), "x": 0.5, "a": [1, 2], "b": [2, 1], "lot": [7, "old"]}
    first = raydhh.Optimizer(problem, "nsga2", population=4, initial=pd.DataFrame(rows), output=tmp_path).result()
    again = raydhh.Optimizer(problem, "nsga2", population=4, initial=tmp_path).result()
    assert first.X[:, 0].tolist() == again.X[:, 0].tolist() == [0, 1]
    assert again.front["mesh"].to_pylist() == list(map(str, options)) and again.front["lot"].to_pylist() == ["7", "old"]


def test_a_table_that_lacks_a_whole_output_is_evaluated_if_the_budget_allows():
    problem, row = raydhh.Problem(bounds=[(0, 1)], objectives=["a", "b"]), {"x1": 0.25, "a": 1}
    with pytest.warns(UserWarning, match="1 will be evaluated"):
        assert raydhh.Optimizer(problem, "nsga2", population=4, initial=[row]).ask()[0] == [0.25]
    rows = [{"x1": number / 8, "a": number} for number in range(5)]
    with pytest.warns(UserWarning, match="5 have no value of 'b'.*if the budget can pay"):
        assert len(raydhh.Optimizer(problem, "nsga2", population=4, evaluations=4, initial=rows).ask(4)) == 4
    assert raydhh.Optimizer(problem, "nsga2", population=4, initial=[row | {"b": None}]).ask()[0] == [0.25]
