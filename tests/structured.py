"""A problem in which every kind of variable has a condition."""

import raydhh
from raydhh import Boolean, Catalogue, Choice, Fractions, Integer, Permutation, Real

WATER = {"cooling": "water"}
VARIABLES = {  # children come before their switches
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


def chiller(x):
    """It fails for a design that breaks a rule."""
    assert set(x) == expected_names(x), x
    shares = list(x.get("mix", {"": 100}).values())
    assert abs(sum(shares) - 100) < 1e-12 and min(shares) >= 0 and sum(share > 0 for share in shares) <= 2, x
    total = sum(map(ord, repr(x))) % 101
    return [total, -total]


def problem_of(function, **options):
    return raydhh.Problem(function, variables=VARIABLES, objectives=2, **options)
