"""Evidence beside a search's own points."""

import dataclasses

import numpy as np

import raydhh
from raydhh.components.setting import Setting
from raydhh.core.evidence import evidence_from
from raydhh.models.geometry import features
from raydhh.models.teaching import with_evidence

PROBLEM = raydhh.Problem(bounds=[(0, 1), (2, 2)], objectives={"cost": "min", "gain": "max"})
SETTING = Setting(PROBLEM.space, ("cost", "gain"), PROBLEM.signs, 0, 10, 60, 1)


def own(count):
    X = np.column_stack([np.linspace(0, 1, count), np.full(count, 2.0)])
    return PROBLEM.question.population(X, np.ones((count, 2))), np.zeros(count)


def test_a_partly_known_answer_takes_the_place_of_its_failure():
    data, ranks = own(3)
    data.violation[1:] = np.inf
    partly_known = evidence_from(PROBLEM.question, data.X[[1]], np.array([[np.nan, 3.0]]))
    _, taught, ranks = with_evidence(data, ranks, SETTING, partly_known, 160)
    assert taught.X[:, 0].tolist() == [0, 1, 0.5] and taught.F[2].tolist() == [np.inf, -3]
    assert np.isinf(taught.violation).tolist() == [False, True, False] and taught.violation[2] > 0 and ranks[2] > 0


def test_models_see_a_fixed_variable_that_the_evidence_varies_and_rough_evidence_fades():
    X, is_rough = np.array([[0.5, 1.0], [0.5, 3.0]]), np.array([False, True])
    setting = dataclasses.replace(SETTING, evidence=evidence_from(PROBLEM.question, X, np.ones((2, 2)), is_rough))
    space, taught, _ = with_evidence(*own(2), setting, None, 160)
    assert features(space, taught.X)[0][:, 1].tolist() == [0.5, 0.5, 0, 1]
    assert with_evidence(*own(20), setting, None, 160)[1].X[20:].tolist() == [[0.5, 1]]
