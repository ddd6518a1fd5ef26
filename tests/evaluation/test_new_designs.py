"""No point is paid for twice."""

import pytest

import raydhh
from raydhh import Choice, Integer, Real

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


@pytest.mark.parametrize("strategy", ["auto", "hrise-r", "moead", "smpso"])
def test_a_space_that_runs_out_ends_the_run(strategy):
    seen = []

    def lookup(x):
        seen.append((x["n"], x["kind"]))
        return [x["n"] + len(x["kind"]), -x["n"]]

    problem = raydhh.Problem(
        lookup, variables={"n": Integer(-10, 29), "kind": Choice(["a", "bb", "ccc"]), "t": Real(1, 1)}, objectives=2
    )
    with pytest.warns(UserWarning, match="no unseen point is left after 120"):
        result = raydhh.minimize(problem, strategy, evaluations=5000, population=10)
    assert result.status == "exhausted" and result.evaluations == len(seen) == len(set(seen)) == 120
