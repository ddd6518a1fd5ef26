"""Starting from known points."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import command, unit_problem

import raydhh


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


@pytest.mark.parametrize("source", ["folder", "front.parquet", "front.csv", "exported", "result", "table", "rows"])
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
    earlier = set(seen) if source == "folder" else set(map(tuple, first.X))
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
