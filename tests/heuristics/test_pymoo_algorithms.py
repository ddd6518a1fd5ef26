"""pymoo's algorithms as heuristics."""

import numpy as np
import pytest

import raydhh


def test_a_pymoo_algorithm_joins_a_pool():
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA

    for problem in ("cs2", raydhh.get_problem("zdt1", n_var=5)):
        runs = [
            raydhh.minimize(problem, "hh-all", heuristics=[NSGA2(), SMSEMOA()], evaluations=1010, population=20)
            for _ in "ab"
        ]
        assert runs[0].front.equals(runs[1].front) and runs[0].hypervolume > 0.6
        assert set(runs[0].trace["heuristic"].to_pylist()) == {"pymoo-nsga2", "pymoo-smsemoa"}
    with pytest.raises(raydhh.InputError, match="one child at a time"):
        raydhh.minimize("zdt1", MOEAD(np.eye(2)))
