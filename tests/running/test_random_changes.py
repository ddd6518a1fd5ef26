"""For random problems and random changes of them: nothing is paid for twice, and the front meets the question."""

import random

import pytest
from helpers import slow

import raydhh
from raydhh import Boolean, Catalogue, Choice, Fractions, Integer, Real

pytestmark = pytest.mark.filterwarnings("ignore", "error:.*other code")

PARTS = [{"name": f"p{size}", "size": size} for size in range(1, 7)]
OUTPUTS = ["a", "b", "c", "d"]
USUAL = {"x": 0.5, "n": 3, "rate": 10.0, "metal": "tin", "lid": True, "flow": 0.5, "part": "p3"}
USUAL_MIX = {"wax": 50, "oil": 50, "resin": 0}


def outputs(design):
    """What is no variable has its usual value."""
    x, mix = USUAL | {"part": PARTS[2]} | design, USUAL_MIX | dict.fromkeys(USUAL_MIX if "mix" in design else (), 0)
    size, wax = x["part"]["size"], (mix | design.get("mix", {}))["wax"] / 100
    cooled = x["flow"] if x["metal"] == "tin" else 0.2
    a = x["x"] + x["n"] / 6 + wax
    b = float("nan") if x["n"] == 5 else 2 - x["x"] + cooled + size / 6
    return {"a": a, "b": b, "c": x["rate"] / 100 + x["lid"] - wax, "d": (a - 1) ** 2 + len(x["metal"]) / size}


def random_variables(rng, is_discrete):
    def some(options, usual):
        return [one for one in rng.sample(options, len(options)) if one == usual or rng.random() < 0.7]

    step = 0.25 if is_discrete or rng.random() < 0.2 else None
    variables = {
        "x": Real(rng.choice([0, 0.25, 0.5]), rng.choice([0.75, 1]), step=step),
        "n": Integer(rng.choice([0, 2, 3]), rng.choice([3, 4, 6])),
        "metal": Choice(some(["tin", "iron", "brass"], "tin"), ordered=rng.random() < 0.3),
        "lid": Boolean(),
        "part": Catalogue(some(PARTS, PARTS[2])),
        "flow": Real(0, 1, step=step, when={"metal": "tin"}),
        "rate": Real(rng.choice([1, 5, 10]), rng.choice([20, 100]), log=True),
        "mix": Fractions(rng.choice([["wax", "oil"], ["oil", "resin", "wax"]]), total=100, most=rng.choice([None, 2])),
    }
    optional = ["lid", "part", "flow"] + ["rate", "mix"] * (not is_discrete)
    return {
        name: variables[name] for name in ["x", "n", "metal", *optional] if name not in optional or rng.random() < 0.7
    }


def random_problem(rng, function, is_discrete):
    variables, factor = random_variables(rng, is_discrete), rng.choice([1, 2])
    formulas = {"sum": f"a + {factor} * d", "size": f"x + n / {factor}"}
    objectives = {
        name: rng.choice(["min", "max", 1.0]) for name in rng.sample([*OUTPUTS, *formulas], rng.randint(1, 3))
    }
    limits = {"a": rng.choice(["<= 2", ">= 1", (0.8, 2.2)]), "sum": "<= 6", "size": "<= 3.75"}
    constraints = {name: limit for name, limit in limits.items() if rng.random() < 0.4}
    baseline = {name: USUAL.get(name) for name in variables}
    if "mix" in variables:
        baseline["mix"] = {share: USUAL_MIX[share] for share in variables["mix"].n}
    question = {"formulas": formulas, "objectives": objectives, "constraints": constraints}
    return raydhh.Problem(function, variables=variables, baseline=baseline, **question), factor


def as_given(problem, x):
    return problem.space.decode(problem.space.coordinates(x))


def key_of(design):
    flat = {name: value for name, value in (design | design.get("mix", {})).items() if name != "mix"}
    return frozenset((name, value["name"] if name == "part" else value) for name, value in flat.items())


@pytest.mark.parametrize("seed", [*range(4), *map(slow, range(4, 40))])
def test_a_chain_of_changed_questions(seed, tmp_path):
    rng, paid, earlier, initial = random.Random(seed), [], [], None
    strategy = "auto" if seed % 8 == 7 else rng.choice(["nsga2", "spea2", "hh-cf"]) if seed >= 4 else "nsga2"

    def function(design):
        paid.append(design)
        return outputs(design)

    for leg in range(4):
        (problem, factor), folder = random_problem(rng, function, seed % 2), rng.choice([None, tmp_path / str(leg)])
        earlier, paid[:] = [*earlier, *paid], []
        result = raydhh.minimize(problem, strategy, initial=initial, evaluations=16, population=8, output=folder)
        assert len(paid) == len(set(map(key_of, paid))) == result.evaluations
        assert not set(map(key_of, paid)) & set(map(key_of, earlier))
        assert not problem.space.outside(result.X, of_values=True).any() and result.baseline
        for x, row in zip(result.X, result.front.to_pylist(), strict=True):
            true = outputs(design := as_given(problem, x))
            true |= {"sum": true["a"] + factor * true["d"], "size": design["x"] + design["n"] / factor}
            assert {name: row[name] for name in true if row.get(name) is not None} == pytest.approx(
                {name: true[name] for name in true if row.get(name) is not None}, nan_ok=True
            )
            for name, limit in problem.question.limits.items() if result.feasible else ():
                assert limit.lower - 1e-9 <= true[name] <= limit.upper + 1e-9
        initial = rng.choice([folder or result, result])
