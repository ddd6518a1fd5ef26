"""Evenly spread weight vectors."""

import itertools

import numpy as np

from raydhh.measuring.weight_vectors import directions, lattice, lattice_of_at_most


def test_weight_vectors():
    assert [len(lattice_of_at_most(m, n)) for m, n in ((2, 91), (3, 91), (5, 210), (8, 156), (10, 275))] == [
        91,
        91,
        210,
        156,
        275,
    ]
    assert {tuple(row) for row in lattice(2, 2)} == {(0, 1), (0.5, 0.5), (1, 0)}
    for n_obj, count in itertools.product((2, 3, 10), (4, 7, 100)):
        weights = directions(n_obj, count)
        assert len(np.unique(weights, axis=0)) == count
        np.testing.assert_allclose(weights.sum(axis=1), 1)
