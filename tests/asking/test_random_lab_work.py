"""Whatever is asked, told, completed, corrected and withdrawn, the run holds just what a plain list would."""

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import AUTO_WITHOUT_MODELS, slow

import raydhh

pytestmark = pytest.mark.filterwarnings("error")
BUDGET = 14
VARIABLES = {"a": raydhh.Real(0, 1), "kind": raydhh.Choice(["p", "q"]), "b": raydhh.Real(0, 9, when={"kind": "q"})}
QUESTIONS = [
    {"objectives": {"cost": "min", "life": "max"}},
    {"objectives": {"cost": "min", "life": "max"}, "baseline": {"a": 0.5, "kind": "p"}},
    {"objectives": {"cost": "min", "twice": "max"}, "formulas": {"twice": "2 * life"}, "constraints": {"life": ">= 0"}},
]


def step(optimizer, told, rng):
    """`told` holds each design with its answer."""
    action, pending = (
        rng.choice(["ask", "ask", "tell", "tell", "tell", "complete", "correct", "withdraw"]),
        optimizer.pending,
    )
    answer, chosen = {"cost": rng.random(), "life": rng.random()}, told[rng.integers(len(told))] if told else None
    if action == "ask":
        optimizer.ask(2, same=["kind"] if rng.random() < 0.3 else None)
    elif action == "tell" and pending:
        asked = pending[rng.integers(len(pending))]
        built = asked | {"a": rng.random()} if rng.random() < 0.3 else asked
        told.append([built, answer | {"life": None} if rng.random() < 0.3 else answer])
        optimizer.tell(*told[-1], instead_of=asked)
    elif action == "complete" and (unfinished := [one for one in told if one[1]["life"] is None]):
        unfinished[0][1]["life"] = answer["life"]
        optimizer.tell(unfinished[0][0], {"life": answer["life"]})
    elif action == "correct" and chosen:
        chosen[1] = answer
        optimizer.correct(*chosen)
    elif action == "withdraw" and chosen and rng.random() < 0.6:
        optimizer.withdraw(chosen[0])
        told.remove(chosen)
    elif action == "withdraw" and pending:
        optimizer.withdraw(pending[0])
        assert optimizer.pending == pending[1:]


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 12))])
def test_the_front_is_that_of_the_present_answers(seed, tmp_path):
    rng, told, folder = np.random.default_rng(seed), [], tmp_path if seed % 2 else None
    problem, strategy = (
        raydhh.Problem(variables=VARIABLES, **QUESTIONS[seed % 3]),
        "auto" if seed % 4 == 3 else AUTO_WITHOUT_MODELS,
    )
    optimizer = raydhh.Optimizer(problem, strategy, evaluations=BUDGET, population=BUDGET, seed=seed, output=folder)
    for _ in range(60):
        optimizer = raydhh.Optimizer.open(folder) if folder and rng.random() < 0.3 else optimizer
        step(optimizer, told, rng)
        result = optimizer.result()
        whole = np.reshape([[one["cost"], -one["life"]] for _, one in told if one["life"] is not None], (-1, 2))
        best = whole[moocore.is_nondominated(whole), 0] if len(whole) else []
        assert sorted(result.front["cost"].to_pylist()) == sorted(best)
        assert (result.evaluations, result.failures) == (len(told), len(told) - len(whole))
        assert len(told) + len(optimizer.pending) <= BUDGET
    if folder:
        journal = pq.read_table(folder / "journal")
        ids = journal.filter(journal["(superseded)"].is_null())["(evaluation)"].to_pylist()
        assert len(set(ids)) == len(ids) == len(told) and raydhh.load(folder).front.equals(result.front)
