"""A changed question keeps all data."""

import warnings

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, assert_same, slow

import raydhh
from raydhh import Catalogue, Choice, Fractions, Integer, Permutation, Real
from raydhh.running.starting_points import starting_points

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(generations|kept with|evaluations failed)", "error:.*(other code|left out,)"
)

SMALL = {"strategy": "nsga2", "population": 6}
VARIABLES = {"heat": Real(20, 120), "binder": Choice(["wax", "resin", "oil"])}
PAID = []


def coat(x):
    PAID.append(tuple(x.items()))
    heat, binder = x["heat"], len(x.get("binder", "wax"))
    return {"cost": heat + binder, "time": 100 * binder / heat, "waste": abs(heat - 70), "lot": f"at {heat:.0f}"}


def coating(objectives=("cost", "time"), variables=None, **options):
    variables = {name: one for name, one in (VARIABLES | (variables or {})).items() if one}
    return raydhh.Problem(coat, variables=variables, objectives=objectives, **options)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return raydhh.minimize(coating(), evaluations=30, output=tmp_path_factory.mktemp("first"), **SMALL)


def journal_of(result):
    return pq.read_table(result.folder / "journal")


def source(first, kind):
    if kind == "result alone":
        return raydhh.minimize(coating(), evaluations=30, **SMALL)
    return {"folder": first.folder, "result": first, "table": journal_of(first)}[kind]


SOURCES = pytest.mark.parametrize("kind", ["folder", "result alone", "table"])


def notes_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    return result, [str(one.message) for one in said if "generations" not in str(one.message)]


@SOURCES
def test_an_output_is_promoted_and_another_demoted_at_no_cost(first, kind):
    problem, initial = coating({"waste": "min", "cost": 90}, constraints={"time": "<= 6"}), source(first, kind)
    PAID.clear()
    result = raydhh.minimize(problem, initial=initial, evaluations=6, **SMALL)
    earlier = {(row["heat"], row["binder"]) for row in journal_of(first).to_pylist()}
    assert len(PAID) == 6 and not earlier & {(heat, binder) for (_, heat), (_, binder) in PAID}
    assert earlier & {(row["heat"], row["binder"]) for row in result.front.to_pylist()}
    assert all(row["time"] <= 6 and row["lot"] == f"at {row['heat']:.0f}" for row in result.front.to_pylist())
    demoted = raydhh.Optimizer(coating(["waste"]), initial=result, **SMALL).result().choose()
    assert demoted == pytest.approx(coat(demoted) | {name: demoted[name] for name in VARIABLES})


@SOURCES
def test_a_changed_formula_is_computed_anew(first, kind):
    def with_price(price):
        return coating(["bill", "time"], formulas={"bill": lambda cost, waste: cost + price * waste})

    second = raydhh.minimize(with_price(1), initial=source(first, kind), evaluations=2, **SMALL)
    result, notes = notes_of(raydhh.minimize, with_price(3), initial=second, evaluations=2, **SMALL)
    assert not any("other code" in note for note in notes)
    assert all(row["bill"] == row["cost"] + 3 * row["waste"] for row in result.front.to_pylist())
    assert len(starting_points(result, with_price(3)).known) == 34


@SOURCES
@pytest.mark.parametrize(
    ("change", "fits", "reason"),
    [
        ({"heat": Real(60, 110)}, lambda row: 60 <= row["heat"] <= 110, "a value of 'heat' outside its bounds"),
        ({"heat": Real(60, 110, log=True)}, lambda row: 60 <= row["heat"] <= 110, "'heat' outside its bounds"),
        ({"binder": Choice(["oil", "wax"])}, lambda row: row["binder"] != "resin", "'binder' that is not on offer"),
        ({"binder": Choice(["oil"])}, lambda row: row["binder"] == "oil", "'binder' that is not on offer"),
        ({"heat": Real(50, 50)}, lambda row: False, "'heat' outside its bounds"),
        ({"heat": Real(20, 120, step=5)}, lambda row: row["heat"] % 5 == 0, "'heat' between its steps"),
        ({"heat": Integer(20, 120)}, lambda row: row["heat"] % 1 == 0, "'heat' between its steps"),
    ],
)
def test_designs_that_no_longer_fit_are_evidence_and_come_back(first, kind, change, fits, reason):
    count, problem = sum(map(fits, journal_of(first).to_pylist())), coating(variables=change)
    optimizer, (note,) = notes_of(raydhh.Optimizer, problem, initial=source(first, kind), **SMALL)
    assert f"{count} designs are kept" in note and f"{30 - count} more cannot be on the front" in note
    assert reason in note and "this search has no models" in note
    assert all(map(fits, optimizer.result().front.to_pylist()))
    assert len(optimizer._run.plan.setting.evidence) == 30 - count
    again = starting_points(optimizer.result(), coating())
    assert len(again.known) == 30 and not again.evidence and None not in again.extras.columns["lot"]


@SOURCES
def test_a_new_variable_takes_its_value_from_the_baseline_for_good(first, kind):
    def stirred(speed):
        return coating(variables={"speed": Real(0, 1)}, baseline={"heat": 50, "binder": "wax", "speed": speed})

    optimizer, (note,) = notes_of(raydhh.Optimizer, stirred(0.25), initial=source(first, kind), **SMALL)
    assert "30 designs are kept" in note and "The baseline gives the value of 'speed' in 30 rows" in note
    assert starting_points(optimizer.result(), stirred(0.75)).known.X[:, 2].tolist() == [0.25] * 30


def test_a_new_variable_without_a_baseline_leaves_evidence_or_advice(first):
    problem = coating(variables={"speed": Real(0, 1)})
    start = starting_points(first, problem)
    assert (len(start.known), len(start.unknown)) == (0, 0) and start.evidence.is_rough.tolist() == [True] * 30
    assert "30 have no value of 'speed' (a `baseline` would give one)" in start.note
    with pytest.raises(raydhh.InputError, match=r"no column 'speed'; if it is a new variable.*baseline"):
        starting_points(journal_of(first), problem)


def test_a_misspelt_heading_is_not_taken_for_a_new_variable():
    with pytest.raises(raydhh.InputError, match="no column 'binder', but 'bindr'"):
        starting_points([{"heat": 50, "bindr": "oil"}], coating(baseline={"heat": 50, "binder": "wax"}))


def test_designs_that_differ_in_a_dropped_variable_stay_evidence_until_it_is_back(first, tmp_path):
    dropped = coating(variables={"binder": None})
    raydhh.minimize(dropped, initial=first, evaluations=5, output=tmp_path, **SMALL)
    start = starting_points(tmp_path, dropped)
    assert (len(start.known), len(start.evidence)) == (5, 30) and "no longer a variable" in start.note
    assert len(starting_points(tmp_path, coating(baseline={"heat": 50, "binder": "wax"})).known) == 35


def test_a_variable_that_was_fixed_can_be_dropped():
    result = raydhh.minimize(coating(variables={"binder": Choice(["wax"])}), evaluations=8, **SMALL)
    assert len(starting_points(result, coating(variables={"binder": None})).known) == 8


@SOURCES
def test_rows_that_lack_a_new_output_are_not_paid_for_again(first, kind):
    start = starting_points(source(first, kind), coating(["cost", "time", "smell"]))
    assert (len(start.known), len(start.unknown), len(start.evidence)) == (0, 0, 30)
    assert "30 have no value of 'smell'" in start.note and np.isfinite(start.evidence.points.F[:, :2]).all()


def test_a_limit_on_variables_keeps_earlier_designs_off_the_front(first):
    problem = coating(formulas={"twice": "2 * heat"}, constraints={"twice": "<= 100"})
    start = starting_points(first, problem)
    assert start.known.X[:, 0].max() <= 50 < start.evidence.points.X[:, 0].min()
    assert len(start.known) + len(start.evidence) == 30


def told(variables, rows):
    return raydhh.Optimizer(raydhh.Problem(variables=variables, objectives=["y"]), initial=rows, **SMALL).result()


def sorted_for(result, variables, **options):
    start = starting_points(result, raydhh.Problem(variables=variables, objectives=["y"], **options))
    return sorted(start.known.F[:, 0].tolist()), start


def test_a_catalogues_rows_are_known_by_their_labels_and_cells():
    parts = [{"name": name, "mass": mass} for name, mass in zip("abc", (1, 2, 3), strict=True)]
    result = told({"part": Catalogue(parts)}, [{"part": part["name"], "y": part["mass"]} for part in parts])
    assert sorted_for(result, {"part": Catalogue([parts[2], parts[0]])})[0] == [1, 3]
    known, start = sorted_for(result, {"part": Catalogue([parts[0] | {"mass": 9}, *parts[1:]])})
    assert known == [2, 3] and "whose cells have changed" in start.note


def test_shares_may_be_added_and_dropped():
    rows = [{"a": 0.5, "b": 0.5, "c": 0, "y": 1}, {"a": 0.5, "b": 0.25, "c": 0.25, "y": 2}]
    result = told({"mix": Fractions(["a", "b", "c"])}, rows)
    assert sorted_for(result, {"mix": Fractions(["d", "c", "b", "a"])})[0] == [1, 2]
    for fewer in (Fractions(["a", "b"]), Fractions(["a", "b", "c"], most=2)):
        known, start = sorted_for(result, {"mix": fewer})
        assert known == [1] and start.evidence.points.X.sum() == pytest.approx(1)


def test_conditions_may_come_and_go():
    plain = {"cooling": Choice(["air", "water"]), "flow": Real(0, 1)}
    conditional = plain | {"flow": Real(0, 1, when={"cooling": "water"})}
    rows = [{"cooling": "air", "flow": 0.2, "y": 1}, {"cooling": "water", "flow": 0.4, "y": 2}]
    assert sorted_for(told(plain, rows), conditional)[0] == [1, 2]
    result = told(conditional, [rows[0] | {"flow": None}, rows[1]])
    assert sorted_for(result, plain)[0] == [2]
    assert sorted_for(result, plain, baseline={"cooling": "air", "flow": 0})[0] == [1, 2]


@pytest.mark.parametrize("items", ["ab", "abcd"])
def test_an_order_of_other_items_is_kept_but_not_used(items):
    result = told({"tour": Permutation(list("abc"))}, [{"tour": list(tour), "y": 1} for tour in ("abc", "cba")])
    known, start = sorted_for(result, {"tour": Permutation(list(items))})
    assert len(known) + len(start.evidence or ()) <= (items == "ab") and len(start.earlier_data) == 2


def test_a_failure_is_not_paid_for_again_and_may_be_an_answer_to_the_next_question():
    def partly(x):
        return {"a": x[0], "b": np.nan if x[0] > 0.5 else 1 - x[0]}

    def asked(objectives):
        return raydhh.Problem(partly, bounds=[(0, 1)], objectives=objectives)

    result = raydhh.minimize(asked(["a", "b"]), evaluations=12, **SMALL)
    start = starting_points(result, asked({"a": "max", "b": "min"}))
    assert np.count_nonzero(np.isinf(start.known.violation)) == result.failures > 0 and not len(start.unknown)
    assert np.isfinite(starting_points(result, asked(["a"])).known.violation).all()


def test_a_promoted_output_of_a_noisy_problem_has_its_count_and_error():
    def asked(objectives):
        return raydhh.Problem(variables={"heat": Real(0, 9)}, objectives=objectives, noisy=True)

    rows = [{"heat": 5, "cost": 1, "waste": waste} for waste in (0, 0, 0, 4)]
    first = raydhh.Optimizer(asked(["cost"]), initial=rows, **SMALL).result()
    row = raydhh.Optimizer(asked(["waste"]), initial=first, **SMALL).result().choose()
    assert (row["waste"], row["(count)"], row["waste (standard error)"]) == (1, 4, pytest.approx(1))


def test_a_sheets_other_columns_come_along_and_a_far_row_is_named(tmp_path):
    lines = ["heat;binder;cost;time;waste;lot;who", "30;wax;1;1;1,5;007;Ann", "300;wax;0;0;;008;", "40;wax;2;2;3;009;"]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    optimizer, (note,) = notes_of(raydhh.Optimizer, coating(), initial=tmp_path / "t.csv", **SMALL)
    assert "1 has a value of 'heat' outside its bounds (first: line 3)" in note
    assert list(optimizer.result().choose().values()) == [30, "wax", 1, 1, 1.5, "007", "Ann"]


def test_designs_without_any_outputs_must_still_fit():
    with pytest.raises(raydhh.InputError, match="row 2: 'heat' is outside its bounds"):
        starting_points([[50, "wax"], [300, "wax"]], coating())


@pytest.mark.parametrize("name", ["format-1/journalled", "format-1/finished", "format-2/auto-models-reals"])
def test_folders_of_earlier_releases_can_be_narrowed(name):
    earlier = raydhh.load(ROOT / "tests/data" / name)
    space, middle = earlier._layout.space, float(earlier.X[:, 0].mean())
    variables = space.variables | {space.names[0]: Real(space.bounds[0, 0], middle)}
    start = starting_points(earlier, raydhh.Problem(variables=variables, objectives=earlier._layout.objectives[:1]))
    assert start.known.X[:, 0].max() <= middle < start.evidence.points.X[:, 0].min()


@pytest.mark.parametrize("strategy", [slow("auto"), slow("model-global")])
def test_evidence_guides_the_models_and_survives_a_resume(strategy, tmp_path):
    def bowl(lower, upper):
        return raydhh.Problem(lambda x: np.square(x - [0.5, 0.3]).sum(), bounds=[(lower, upper), (0, 1)], objectives=1)

    X = np.random.default_rng(1).random((80, 2))
    X = X[np.abs(X[:, 0] - 0.5) > 0.11]
    rows = {"x1": X[:, 0], "x2": X[:, 1], "f1": np.square(X - [0.5, 0.3]).sum(axis=1)}
    options = {"strategy": strategy, "initial": rows, "evaluations": 7}
    unbroken = raydhh.minimize(bowl(0.4, 0.6), **options)
    assert unbroken.F.min() < 1e-4 < raydhh.minimize(bowl(0.4, 0.6), strategy, evaluations=7).F.min()
    raydhh.minimize(bowl(0.4, 0.6), output=tmp_path, callback=lambda so_far: True, **options)
    assert raydhh.load(tmp_path).evaluations < 7
    assert_same(raydhh.resume(tmp_path), unbroken)
