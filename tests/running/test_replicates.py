"""Replicates among the starting points of a noisy problem."""

import collections

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import assert_same

import raydhh

pytestmark = pytest.mark.filterwarnings(
    "error:.*(replicates|other code|left out|needs the standard)", "ignore:.*generations"
)

DEFECTS = [0, 0, 0, 4]
ROWS = [{"width": 5.0, "defects": defects, "hours": 2} for defects in DEFECTS]
EXPECTED = {
    "width": 5,
    "defects": 1,
    "hours": 2,
    "(count)": 4,
    "defects (standard error)": 1,
    "hours (standard error)": 0,
}
SMALL = {"strategy": "nsga2", "population": 6}


def trial(x, seed):
    return np.array([1, 2]) + 3 * abs(x["width"] - 5) + np.random.default_rng(seed).normal(0, 0.1, 2)


def problem(function=None, noisy=True, **options):
    variables = {"width": raydhh.Real(0, 10)}
    return raydhh.Problem(function, variables=variables, objectives=["defects", "hours"], noisy=noisy, **options)


def front_from(initial, **options):
    return raydhh.Optimizer(problem(**options), initial=initial, **SMALL).result().front.to_pylist()


@pytest.mark.parametrize("form", ["rows", "table", "sheet", "front", "front as a sheet", "two means"])
def test_replicates_keep_their_count_and_standard_error(form, tmp_path):
    result, path = raydhh.Optimizer(problem(), initial=ROWS, **SMALL).result(), tmp_path / "t.csv"
    path.write_text("width;defects;hours\n" + "".join(f"5;{defects};2\n" for defects in DEFECTS))
    if form == "front as a sheet":
        result.to_csv(path)
    means = [EXPECTED | {"defects": mean, "(count)": 2, "defects (standard error)": mean} for mean in (0, 2)]
    forms = {"rows": ROWS, "table": pa.Table.from_pylist(ROWS), "front": result.front, "two means": means}
    assert front_from(forms.get(form, path)) == [pytest.approx(EXPECTED)]


def test_a_precheck_leaves_each_count_with_its_design():
    rows = [{"width": 9.0, "defects": 0, "hours": 0}] * 2 + ROWS
    with pytest.warns(UserWarning, match="do not pass the precheck"):
        assert front_from(rows, precheck=lambda x: [x["width"] - 8]) == [pytest.approx(EXPECTED)]


@pytest.mark.parametrize("link", ["folder", "result", "result alone"])
def test_told_replicates_join_the_given_ones_down_a_chain(link, tmp_path):
    initial, answers = ROWS, list(DEFECTS)
    for leg in range(3):
        folder = None if link == "result alone" else tmp_path / str(leg)
        optimizer = raydhh.Optimizer(problem(), initial=initial, output=folder, **SMALL)
        optimizer = raydhh.Optimizer.open(folder) if folder else optimizer
        for _ in range(2):
            optimizer.tell({"width": 5.0}, [3, 2])
            answers.append(3)
        result = optimizer.result()
        (row,) = result.front.to_pylist()
        assert (row["(count)"], row["defects"]) == (len(answers), pytest.approx(np.mean(answers)))
        assert row["defects (standard error)"] == pytest.approx(np.std(answers, ddof=1) / len(answers) ** 0.5)
        initial = folder if link == "folder" else result


def test_replicates_survive_a_run_that_was_not_declared_noisy(tmp_path):
    with pytest.warns(UserWarning, match="has replicates"):
        raydhh.Optimizer(problem(noisy=False), initial=ROWS, output=tmp_path, **SMALL)
    assert front_from(tmp_path) == [pytest.approx(EXPECTED)]


def test_a_finalist_keeps_the_replicates_that_it_came_with_through_a_resume(tmp_path):
    rows, options = [row | {"defects": 1 + row["defects"] / 50} for row in ROWS] * 10, {"evaluations": 30, **SMALL}
    unbroken = raydhh.minimize(problem(trial), initial=rows, **options)
    raydhh.minimize(problem(trial), initial=rows, output=tmp_path, callback=lambda so_far: True, **options)
    assert raydhh.load(tmp_path).evaluations < 30
    assert_same(raydhh.resume(tmp_path), unbroken)
    assert {row["width"]: row["(count)"] for row in unbroken.front.to_pylist()}[5] > 40


def test_a_successor_counts_each_answer_once_and_has_seeds_of_its_own(tmp_path):
    raydhh.minimize(problem(trial), evaluations=30, output=tmp_path / "a", **SMALL)
    raydhh.minimize(problem(trial), evaluations=30, initial=tmp_path / "a", output=tmp_path / "b", **SMALL)
    journal = pa.concat_tables(pq.read_table(tmp_path / name / "journal") for name in "ab")
    counts, front = collections.Counter(journal["width"].to_pylist()), front_from(tmp_path / "b")
    assert [row["(count)"] for row in front] == [counts[row["width"]] for row in front]
    assert max(row["(count)"] for row in front) > 1 and len(set(journal["(seed)"].to_pylist())) == 60


@pytest.mark.parametrize(("name", "cell"), [("(count)", 0), ("(count)", 2.5), ("hours (standard error)", -1)])
def test_an_impossible_count_or_error_is_refused(name, cell):
    with pytest.raises(raydhh.InputError, match=f"row 1: .* got {cell}"):
        front_from([EXPECTED | {name: cell}])


def test_a_count_without_its_errors_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="needs the standard error of each"):
        assert front_from([EXPECTED | {"hours (standard error)": None}])[0]["(count)"] == 1


@pytest.mark.parametrize("answers", [[(1, 0.1)], [(1, 0.1), (2, 0.2)]])
def test_stated_errors_are_handed_on(answers):
    optimizer = raydhh.Optimizer(problem(), **SMALL)
    for answer in answers:
        optimizer.tell({"width": 5}, {"defects": answer, "hours": (2, 0.5)})
    assert front_from(optimizer.result()) == [pytest.approx(optimizer.result().front.to_pylist()[0])]
