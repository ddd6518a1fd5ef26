"""Shares with names, a total of their own, and a limit on how many are used."""

import collections

import numpy as np
import pytest

import raydhh
from raydhh import Fractions
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.heuristics.structured_moves import follow_structure
from raydhh.inputs.designs import prepared, read_designs, sheet_of_designs
from raydhh.kernels.variation import legalise, sample
from raydhh.models.space_filling import latin_hypercube

NAMES = ["resin", "filler", "wax"]


def test_random_mixtures_keep_their_total_their_bounds_and_their_bits():
    rng, made = np.random.default_rng(1), 0
    for seed in range(300):
        size, total = rng.integers(2, 8), rng.choice([1, 100, 0.3, 7e5])
        lower, upper = (
            total * rng.choice([0, 0, 0, 0.1], size),
            total * rng.choice([0.1, 0.3, 0.5, 0.7, 1], size),
        )
        try:
            space = Space({"m": Fractions(size, lower, upper, total, most := rng.integers(1, size + 1))})
        except raydhh.InputError:
            continue
        X = np.vstack(
            [space.canonical(sample(30, space.box, Stream(seed).state)), latin_hypercube(space, 9, Stream(seed))]
        )
        again, made = X.copy(), made + 1
        np.testing.assert_allclose(X.sum(axis=1), total, rtol=1e-14)
        assert (lower <= X).all() and (upper >= X).all() and np.count_nonzero(X, axis=1).max() <= most
        legalise(again, space.box, Stream(0).state)
        assert space.canonical(again).tobytes() == read_designs(X.tolist(), space).tobytes() == X.tobytes()
    assert made > 100


def test_the_start_tries_every_pair_in_any_ratio():
    space = Space({"m": Fractions(5, total=100, most=2)})
    X = latin_hypercube(space, 1000, Stream(1))
    pairs = collections.Counter(tuple(np.flatnonzero(x)) for x in X)
    assert len(pairs) == 10 and min(pairs.values()) > 60 and 0.15 < np.mean(X.max(axis=1) > 90) < 0.25


def test_a_small_step_can_bring_in_another_ingredient():
    space, X = Space({"m": Fractions(3, most=2)}), np.tile([0.6, 0.39, 0.01], (200, 1))
    follow_structure(space, X, np.array([[0.6, 0.4, 0]]), Stream(1))
    assert 10 < np.count_nonzero(space.canonical(X)[:, 2]) < 100


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Fractions(NAMES, upper=60), "must lie from 0 to 1.*give `total`"),
        (Fractions(NAMES, total=100, upper=30), "cannot sum to 100"),
        (Fractions(NAMES, total=100, upper=40, most=2), "no 2 of the shares .* allow 80"),
        (Fractions(NAMES, lower=0.1, most=2), "3 have a lower bound"),
        (Fractions(NAMES, upper={"wex": 0.1}), "the nearest is 'wax'"),
        (Fractions(NAMES, most=0), "at least 1"),
        (Fractions(NAMES, total=0), "above 0"),
        (Fractions("abc"), "a count or a list of names"),
        (Fractions(["a", "a"]), "'a' is used twice"),
        (Fractions(["a", "f1"]), "'f1' is used twice"),
    ],
)
def test_a_mixture_that_cannot_be_made_is_refused(variable, message):
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.Problem(variables={"mix": variable}, objectives=2)


def read(text, variable, tmp_path):
    (tmp_path / "lab.csv").write_text(text)
    sheet = sheet_of_designs(tmp_path / "lab.csv", space := Space({"mix": variable}), ["decay"])
    return read_designs(sheet.columns, space, sheet.where, prepared(sheet, space)).tolist()


@pytest.mark.filterwarnings("error")
def test_a_sheet_has_named_shares_in_any_order_with_units_and_gaps(tmp_path):
    text = "Wax (%),resin (%),filler (%),decay\n33.3,66.7,0,1\n,40,60,2\n10%,90 %,-,3\n"
    expected = [[66.7, 0, 33.3], [40, 60, 0], [90, 0, 10]]
    assert read(text, Fractions(NAMES, total=100, most=2), tmp_path) == expected


def test_per_cent_are_read_with_a_note_and_rounding_brings_in_no_ingredient(tmp_path):
    with pytest.warns(UserWarning, match="read as per cent.*total=100"):
        assert read("mix[0] (%),mix[1] (%),mix[2] (%),decay\n50,30,20,3\n", Fractions(3), tmp_path) == [[0.5, 0.3, 0.2]]
    with pytest.warns(UserWarning, match="miss a sum of 100 by 0.11"):
        assert read("resin,filler,wax,decay\n99.89,0,0,3\n", Fractions(NAMES, total=100), tmp_path) == [[100, 0, 0]]


@pytest.mark.parametrize(
    ("text", "variable", "message"),
    [
        ("0.5,0.3,0.2", Fractions(3), r'give the problem their names, as in Fractions\(\["resin", "filler", "wax"\]\)'),
        ("5,3,2", Fractions(NAMES), "must sum to 1, got 10; .*`total`"),
        ("0.5,0.3,", Fractions(NAMES), "'wax' is missing"),
        ("0.5,0.3,0.2", Fractions(NAMES, most=2), "at most 2 shares of 'mix' may be above 0, got 3"),
    ],
)
def test_a_sheet_that_does_not_fit_says_what_to_change(text, variable, message, tmp_path):
    with pytest.raises(raydhh.InputError, match=message):
        read(f"resin,filler,wax,decay\n{text},3\n", variable, tmp_path)
