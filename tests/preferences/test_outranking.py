"""Interval outranking and the region of interest, against the paper's tables."""

import tracemalloc

import numpy as np
import pytest

import raydhh
from raydhh.kernels.outranking import compare_pair, standings
from raydhh.preferences.decision_maker import read_preferences
from raydhh.preferences.region_of_interest import region_of_interest


def names(count):
    return [f"f{number + 1}" for number in range(count)]


def synthetic(count, seed):
    return raydhh.Preferences.synthetic(dict.fromkeys(names(count), 1.0), seed)


def possibility(a, b):
    widths = (a[1] - a[0]) + (b[1] - b[0])
    return float(a[1] >= b[0]) if widths == 0 else min(1, max(0, (a[1] - b[0]) / widths))


def table_1(x, y, maker):
    """sigma(x, y), line by line from Table 1 of Rivera et al."""
    w, v = list(maker.weights.values()), list(maker.vetoes.values())
    delta = [possibility((b, b), (a, a)) for a, b in zip(x, y, strict=True)]
    sigmas = [0.0]
    for gamma in {credibility for credibility in delta if credibility > 0}:
        C = [k for k in range(len(x)) if delta[k] >= gamma]
        D = [k for k in range(len(x)) if k not in C]
        (low_c, high_c), (low_d, high_d) = ([sum(w[k][side] for k in part) for side in (0, 1)] for part in (C, D))
        c = low_c if low_c + high_d >= 1 else 1 - high_d, high_c if high_c + low_d <= 1 else 1 - low_d
        vetoes = [possibility((x[k], x[k]), (y[k] + v[k][0], y[k] + v[k][1])) for k in D]
        sigmas.append(min(gamma, possibility(c, maker.majority), 1 - max(vetoes, default=0)))
    return max(sigmas)


def table_2(forward, backward, maker):
    at_least = possibility((forward, forward), maker.credibility) >= 0.5
    at_most = possibility(maker.credibility, (backward, backward)) >= 0.5
    five = [
        forward > backward,
        at_least,
        at_least and at_most,
        forward > max(backward, 0.5),
        at_least and backward < 0.5,
    ]
    return [*five, any(five)]


def test_table_a1():
    weights = dict(zip(names(3), [(0.35, 0.45), (0.30, 0.35), (0.20, 0.25)], strict=True))
    vetoes = dict(zip(names(3), [(0.05, 0.1), (0.03, 0.08), (0.07, 0.1)], strict=True))
    x, y = np.array([[0.40, 0.50, 0.60]]), np.array([[0.56, 0.70, 0.54]])

    def sigma(first, second, majority):
        return compare_pair(
            first, second, raydhh.Preferences(weights=weights, vetoes=vetoes, majority=majority).as_array(names(3))
        )[0]

    assert sigma(x, y, (0.65, 0.75)) == pytest.approx(1) and sigma(y, x, (0.65, 0.75)) == 0
    # The concordance is [0.75, 0.80]: against a crisp majority, the possibility falls from one end to the other.
    np.testing.assert_allclose([sigma(x, y, majority) for majority in (0.75, 0.76, 0.80)], [1, 0.8, 0], atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_credibility_relations_and_region_against_the_tables(seed):
    count = (2, 3, 5, 10)[seed % 4]
    maker, F = synthetic(count, seed), np.round(np.random.default_rng(seed).random((24, count)), 1 + seed % 3)
    F[:3] = F[3:6]
    array, sigma = maker.as_array(names(count)), np.array([[table_1(x, y, maker) for y in F] for x in F])
    relations = np.array([[table_2(sigma[i, j], sigma[j, i], maker) for j in range(24)] for i in range(24)])
    for i, j in np.ndindex(24, 24):
        ours, holding = compare_pair(F[i : i + 1], F[j : j + 1], array)
        assert ours == pytest.approx(sigma[i, j], abs=1e-12) and holding.tolist() == relations[i, j].tolist()
    weakness, strength = relations[:, :, 4].sum(axis=0), relations[:, :, 1].sum(axis=1)
    np.testing.assert_array_equal(standings(F, array, False), np.column_stack([weakness, strength]))
    keys = list(zip(weakness, -strength, strict=True))
    assert region_of_interest(F, array).tolist() == [i for i, key in enumerate(keys) if key == min(keys)]


def test_pruned_region_equals_the_full_count():
    F, array = raydhh.get_problem("dtlz2", n_obj=5).reference_front(3000), synthetic(5, 2).as_array(names(5))
    keys = [(weakness, -strength) for weakness, strength in standings(F, array, False).tolist()]
    best = min(keys)
    assert region_of_interest(F, array).tolist() == [i for i, key in enumerate(keys) if key == best]


def test_a_region_among_100_000_points_needs_no_matrix():
    F = np.random.default_rng(1).random((100_000, 3))
    F[77] = -0.1
    array = synthetic(3, 1).as_array(names(3))
    region_of_interest(F[:10], array)
    tracemalloc.start()
    assert region_of_interest(F, array).tolist() == [77]
    assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    tracemalloc.stop()


def test_crisp_weights_reach_a_majority_despite_rounding():
    array = raydhh.Preferences(weights={"f1": 0.35, "f2": 0.3, "f3": 0.35}, majority=0.65).as_array(names(3))
    assert compare_pair(np.array([[0, 0, 9.0]]), np.array([[1, 1, 0.0]]), array)[0] == 1


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"weights": {"f1": 0.7, "f2": [0.4, 0.5]}}, "lower limits must sum to at most 1"),
        ({"weights": {"f1": 0.3, "f2": [0.4, 0.5]}}, "upper limits must sum to at least 1"),
        ({"weights": {"f1": [0.6, 0.4], "f2": 0.5}}, "lower limit of the weight of 'f1'"),
        ({"weights": {"f1": 1}}, "lacks the key 'f2'"),
        ({"weights": {"f1": 0.5, "g2": 0.5}}, "nearest is 'f2'"),
        ({"vetoes": {"f1": -1}}, "must be above 0"),
        ({"majority": [0.4, 0.6]}, "within 0.5 and 1"),
        ({"credibility": 0.5}, "above 0.5"),
        ({"majorty": 0.6}, "nearest is 'majority'"),
    ],
)
def test_impossible_preferences_name_their_rule(change, rule):
    with pytest.raises(raydhh.InputError, match=rule):
        read_preferences({"weights": {"f1": 0.5, "f2": 0.5}, **change}).as_array(names(2))


def test_synthetic_decision_makers_are_seeded_and_labelled():
    assert vars(synthetic(5, 1)) == vars(synthetic(5, 1)) != vars(synthetic(5, 2))
    assert "synthetic" in synthetic(5, 1).label


def test_the_best_compromise_follows_the_users_weights_and_directions():
    problem = raydhh.Problem(lambda x: [x[0], x[0]], bounds=[(0, 1)], objectives={"cost": "min", "power": "max"})
    result = raydhh.minimize(problem, evaluations=500, population=20)
    assert result.best_compromise({"weights": {"cost": 0.8, "power": 0.2}})["cost"] == result.F[:, 0].min()
    assert result.best_compromise({"weights": {"Cost": 0.2, "Power": 0.8}})["power"] == result.F[:, 1].max()


# Wide intervals give credibilities between 0 and 1. With crisp preferences the six relations are one and the same.
MOSTLY_F1 = {
    "weights": {"f1": (0.6, 0.8), "f2": (0.1, 0.25), "f3": (0.05, 0.15)},
    "vetoes": {"f2": (0.3, 2), "f3": (0.3, 2)},
    "majority": (0.51, 0.75),
    "credibility": (0.8, 0.9),
}


def fronts_of_variants(problem, seeds):
    variants = [raydhh.get_strategy("moead-o", variant=variant, preferences=MOSTLY_F1) for variant in range(7)]
    return [[raydhh.minimize(problem, one, evaluations=8000, seed=seed).F for seed in range(seeds)] for one in variants]


def test_variant_0_is_moead():
    variant = raydhh.get_strategy("moead-o", variant=0, preferences=MOSTLY_F1)
    ours, plain = (raydhh.minimize("dtlz2", one, evaluations=8000) for one in (variant, "moead"))
    assert ours.front.equals(plain.front)


def test_preferences_steer_moead():
    """The ratio is about 0.72, with a deviation of 0.12 from seed to seed."""
    fronts = fronts_of_variants("dtlz2", seeds=40)
    plain, *steered = (np.mean([F[:, 0].mean() for F in runs]) for runs in fronts)
    assert max(steered) < 0.8 * plain
    assert len({np.vstack(fronts[variant]).tobytes() for variant in (1, 2, 4)}) == 3


def test_every_variant_searches_in_its_own_way():
    """Only ties let two designs outrank each other, and without that R6 is R1, and R3 and R5 are R2."""
    dtlz2 = raydhh.get_problem("dtlz2")
    tied = raydhh.Problem(lambda X: dtlz2.evaluate(X)[0].round(2), bounds=dtlz2.bounds, objectives=3, vectorized=True)
    assert len({np.vstack(runs).tobytes() for runs in fronts_of_variants(tied, seeds=8)}) == 7
