"""Variables that exist only in some designs."""

import collections
import itertools
import json

import numpy as np
import pytest
from structured import VARIABLES, expected_names

import raydhh
from raydhh import Boolean, Choice, Integer, Permutation, Real
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.heuristics.structured_moves import follow_structure
from raydhh.kernels.variation import legalise, sample
from raydhh.models.space_filling import latin_hypercube, random_points
from raydhh.storage.files import read_table, write_table
from raydhh.storage.variable_columns import flattened, variable_table, variable_values


def drawn(space, count=300):
    return space.canonical(sample(count, space.box, Stream(1).state))


def test_a_design_holds_just_the_variables_that_exist_and_equal_designs_have_equal_bytes():
    space = Space(VARIABLES)
    X, again = drawn(space), drawn(space)
    designs = [space.decode(x) for x in X]
    assert all(set(x) == expected_names(x) for x in designs) and set().union(*designs) == set(VARIABLES)
    assert len({x.tobytes() for x in X}) == len(set(map(repr, designs))) < len(X)
    legalise(again, space.box, Stream(2).state)
    assert space.canonical(again).tobytes() == X.tobytes()


def test_a_vectorised_function_gets_nan_or_none_for_what_does_not_exist():
    space = Space(VARIABLES)
    x = space.decode_many(drawn(space))
    dry = x["cooling"] != "water"
    for numbers in (x["flow"], x["mix"]["salt"], x["hose"]["d"]):
        np.testing.assert_array_equal(np.isnan(numbers), dry)
    for objects in (x["pump"], x["route"][:, 0], x["hose"]["name"]):
        assert [cell is None for cell in objects] == dry.tolist()


@pytest.mark.parametrize("rows", [0, 1, 300])
def test_tables_show_it_empty_and_give_the_same_coordinates_back(rows, tmp_path):
    space = Space.from_description(json.loads(json.dumps(Space(VARIABLES).describe())))
    X = drawn(space, rows)
    write_table(tmp_path / "t", variable_table(space, X))
    table = read_table(tmp_path / "t")
    assert space.coordinates(variable_values(space, table)).tobytes() == X.tobytes()
    assert flattened(table).column_names == space.names
    np.testing.assert_array_equal(np.transpose([c.is_valid() for c in flattened(table)]), space.exists(X))
    np.testing.assert_array_equal(np.isnan(space.shown(X)), ~space.exists(X))


def test_every_point_lists_each_design_once():
    space = Space(
        {
            "order": Permutation(3, when={"b": [2, 3]}),
            "b": Integer(1, 4, log=True, when={"a": True}),
            "a": Boolean(),
            "c": Choice(["x", "y"], when={"a": False}),
        }
    )
    points = [x.tobytes() for x in itertools.islice(space.every_point(), 99)]
    assert len(points) == 2 + 2 + 2 * 6 and set(points) == {x.tobytes() for x in drawn(space, 3000)}


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"colling": "air"}, "'colling', which is no variable; the nearest is 'cooling'"),
        ({"cooling": "ice"}, "'ice' is no option of 'cooling'"),
        ({"cooling": []}, "gives no value"),
        ({"flow": 1}, "'flow', which is continuous"),
        ({"gaps": 0.1}, r"name one element, such as 'gaps\[0\]'"),
        ({"gaps[0]": 0.15}, "runs from 0 to 1 in steps of 0.1"),
        ({"stages": 1001}, "runs from 1 to 1000"),
        ({"stages": range(10**9)}, "must be at most"),
        ({"pump": "yes"}, "is True or False"),
        ({"route": "a"}, "an order or a mixture"),
        ({"new": True}, "circle: 'new', which depends on 'new'"),
        ({"pump": True, "cooling": "air"}, "'new' can never exist.*'cooling'"),
        ("cooling == 'air'", "must be as in"),
    ],
)
def test_a_condition_that_cannot_work_is_refused(when, message):
    with pytest.raises(raydhh.InputError, match=message):
        Space(VARIABLES | {"new": Boolean(when=when)})


def test_a_circle_is_named():
    with pytest.raises(raydhh.InputError, match="circle: 'a', which depends on 'b', which depends on 'c'"):
        Space({"a": Boolean(when={"b": True}), "b": Boolean(when={"c": True}), "c": Boolean(when={"a": True})})


@pytest.mark.parametrize("start", [latin_hypercube, random_points])
def test_each_branch_of_a_chain_gets_its_share_of_the_start(start):
    chain = {f"on{n}": Boolean(when={f"on{n - 1}": True} if n else None) for n in range(5)}
    space = Space(chain | {"deep": Real(0, 1, when={"on4": True})})
    for seed in range(5):
        counts = collections.Counter(map(len, map(space.decode, start(space, 24, Stream(seed)))))
        assert len(counts) == 6 and min(counts.values()) >= 3


def test_a_branch_for_one_of_many_values_is_started_and_its_variable_spread_evenly():
    space = Space({"n": Integer(1, 10**6), "extra": Real(0, 1, when={"n": 77})})
    n, extra = space.shown(latin_hypercube(space, 20, Stream(1))).T
    assert len(set(n)) > 9 and sorted((10 * extra[n == 77]).astype(int)) == list(range(10))


@pytest.mark.filterwarnings("ignore:the run ended early", "ignore:.*fewer than three generations")
def test_a_small_space_is_used_up_with_one_evaluation_for_each_design():
    variables = {"on": Boolean(), "a": Integer(1, 3, when={"on": True}), "b": Integer(1, 4, when={"a": 3})}
    problem = raydhh.Problem(lambda x: [len(x), -sum(x.values())], variables=variables, objectives=2)
    result = raydhh.minimize(problem, "nsga2", evaluations=40, population=4)
    assert (result.evaluations, result.status) == (1 + 2 + 4, "exhausted")


def test_a_variable_that_comes_to_exist_does_not_start_where_it_rests():
    space = Space({"x": Real(0, 1), "on": Boolean(), "flow": Real(0, 1, when={"on": True})})
    parents, children = np.array([[0.1, 0, 0.5], [5 / 6, 1, 0.9]]), np.tile([0.1, 1, 0.5], (200, 1))
    follow_structure(space, children, parents[:1], Stream(1))
    assert len(set(children[:, 2])) == 200
    children[:, 2] = 0.5
    follow_structure(space, children, parents, Stream(1))
    assert 100 < np.count_nonzero(children[:, 2] == 0.9) < 200
