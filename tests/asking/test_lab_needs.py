"""The needs of a lab, each at the quality that makes it worth having. `make benchmark NAMES=lab-work` has medians."""

import numpy as np
import pytest

from raydhh.experiments.benchmarks import lab_work

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("oven", ["same", "instead_of"])
def test_rounds_in_one_oven_spend_the_whole_budget_well(oven):
    assert lab_work.rounds(1, oven) > 0.9


def test_the_best_heat_follows_the_humidity():
    assert np.median([lab_work.weather(seed) for seed in (1, 2, 3)]) < 0.08


def test_a_search_whose_answers_are_all_completed_later_still_converges():
    assert lab_work.slow_assay(1) > 0.85


def test_a_corrected_slip_does_no_lasting_harm():
    assert lab_work.slip(2) > 0.9 > lab_work.slip(2, is_corrected=False)


def test_stated_errors_give_truer_values():
    stated, plain = (np.mean([lab_work.uneven_errors(seed, flag) for seed in lab_work.SEEDS]) for flag in (True, False))
    assert stated < plain
