"""Variables that exist only in some designs."""

import itertools
import json

import numpy as np
import pytest

import raydhh
from raydhh import Boolean, Catalogue, Choice, Fractions, Integer, Permutation, Real
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.kernels.variation import legalise, sample
from raydhh.storage.files import read_table, write_table
from raydhh.storage.variable_columns import flattened, variable_table, variable_values

WATER = {"cooling": "water"}
EVERY_KIND = {  # children come before their switches
    "stages": Integer(1, 1000, log=True, when={"pump": True}),
    "pump": Boolean(when=WATER),
    "flow": Real(1e-3, 10, log=True, when=WATER),
    "gaps": Real(0, 1, step=0.1, size=2, when={"cooling": ["air", "oil"]}),
    "cooling": Choice(["air", "water", "oil"]),
    "fins": Choice([None, 4, 8], when={"cooling": "air", "gaps[0]": [0.1, 0.3, 0.7]}),
    "route": Permutation(["a", "b", "c"], when=WATER),
    "mix": Fractions(["glycol", "salt", "aqua"], total=100, most=2, when=WATER),
    "hose": Catalogue([{"name": "thin", "d": 4}, {"name": "thick", "d": 9}], when=WATER),
    "clamp": Boolean(size=2, when={"hose": "thick"}),
}


def expected_names(x):
    names = {"cooling"} | ({"pump", "flow", "route", "mix", "hose"} if x["cooling"] == "water" else {"gaps"})
    names |= {"stages"} if x.get("pump") else set()
    names |= {"fins"} if x["cooling"] == "air" and x["gaps"][0] in (0.1, 0.3, 0.7) else set()
    return names | ({"clamp"} if x.get("hose") == {"name": "thick", "d": 9} else set())


def drawn(space, count=300):
    return space.canonical(sample(count, space.box, Stream(1).state))


def test_a_design_holds_just_the_variables_that_exist_and_equal_designs_have_equal_bytes():
    space = Space(EVERY_KIND)
    X, again = drawn(space), drawn(space)
    designs = [space.decode(x) for x in X]
    assert all(set(x) == expected_names(x) for x in designs) and set().union(*designs) == set(EVERY_KIND)
    assert len({x.tobytes() for x in X}) == len(set(map(repr, designs))) < len(X)
    legalise(again, space.box, Stream(2).state)
    assert space.canonical(again).tobytes() == X.tobytes()


def test_a_vectorised_function_gets_nan_or_none_for_what_does_not_exist():
    space = Space(EVERY_KIND)
    x = space.decode_many(drawn(space))
    dry = x["cooling"] != "water"
    for numbers in (x["flow"], x["mix"]["salt"], x["hose"]["d"]):
        np.testing.assert_array_equal(np.isnan(numbers), dry)
    for objects in (x["pump"], x["route"][:, 0], x["hose"]["name"]):
        assert [cell is None for cell in objects] == dry.tolist()


@pytest.mark.parametrize("rows", [0, 1, 300])
def test_tables_show_it_empty_and_give_the_same_coordinates_back(rows, tmp_path):
    space = Space.from_description(json.loads(json.dumps(Space(EVERY_KIND).describe())))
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
        Space(EVERY_KIND | {"new": Boolean(when=when)})


def test_a_circle_is_named():
    with pytest.raises(raydhh.InputError, match="circle: 'a', which depends on 'b', which depends on 'c'"):
        Space({"a": Boolean(when={"b": True}), "b": Boolean(when={"c": True}), "c": Boolean(when={"a": True})})
