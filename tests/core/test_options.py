"""The options of a run."""

import pytest

import raydhh
from raydhh import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 1}, "population must be at least 4"),
        ({"population": 3}, "population must be at least 4"),
        ({"population": 10_001}, "at most 10,000"),
        ({"evaluations": 0}, "evaluations must be at least 1"),
        ({"evaluations": 10.5}, "whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"timeout": 0}, "timeout must be above 0"),
        ({"backend": "rey"}, "nearest is 'ray'"),
        ({"backend": "local", "address": "head:6379"}, "cannot go with"),
        ({"backend": "local", "gpus": 1}, "need backend 'ray'"),
        ({"strategy": "nsga2", "heuristics": ["ibea"]}, "runs alone"),
        ({"heuristics": ["nsga2", "spae2"]}, "nearest is 'spea2'"),
        ({"heuristics": []}, "at least 1 item"),
        ({"tracking_uri": "mlruns"}, "sqlite:///"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        raydhh.minimize("zdt1", **options)
