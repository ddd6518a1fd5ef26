"""The first seeds of each fuzzer."""

import random

import pytest
from fuzzing import FUZZERS

SEEDS = {"output": 1000, "numbers": 200, "tables": 40, "damage": 40, "rounds": 2}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FUZZERS)
def test_a_reader_gives_the_right_value_or_a_cause(name, tmp_path_factory):
    outcomes = [FUZZERS[name](random.Random(seed), tmp_path_factory.mktemp(name)) for seed in range(SEEDS[name])]
    assert "read" in outcomes
