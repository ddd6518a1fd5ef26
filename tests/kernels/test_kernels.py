"""Kernels against their plain definitions and moocore, on seeded inputs full of ties and duplicates."""

import itertools
import math

import moocore
import numba
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from raydhh.core.random_streams import Stream
from raydhh.kernels import archiving, arithmetic, credit, crowding, decomposition, density, mating, sorting, variation
from raydhh.kernels.hypervolume import thin_by_rays, thin_exactly
from raydhh.kernels.ibea import indicator_survival
from raydhh.kernels.niching import associate, fill_niches, intercepts
from raydhh.kernels.rows import columns_of, scale
from raydhh.measuring.hypervolume import rays, volume

SEEDS = range(30)


def points(seed, most=90, objectives=(1, 2, 3, 5, 10), tied=None):
    """Every other set lies on a coarse grid, and repeats some of its rows."""
    random = np.random.default_rng(seed)
    F = random.random((random.integers(1, most), random.choice(objectives)))
    if seed % 2 if tied is None else tied:
        F = np.floor(F * 4)[random.integers(len(F), size=len(F))]
    return F


def on_sphere(seed, count, n_obj):
    F = np.abs(np.random.default_rng(seed).normal(size=(count, n_obj)))
    return F / np.linalg.norm(F, axis=1, keepdims=True)


def dominance(F):
    return (F[:, None] <= F[None]).all(axis=2) & (F[:, None] < F[None]).any(axis=2)


def plain_crowding(F):
    distances = np.zeros(len(F)) if len(F) > 1 else np.full(1, np.inf)
    for column in F.T:
        order, width = column.argsort(kind="stable"), np.ptp(column)
        if width:
            distances[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / width
            distances[order[[0, -1]]] = np.inf
    return distances


def test_exp_and_log():
    both = numba.njit(lambda x: (arithmetic.exp(x), arithmetic.log(math.exp(x))))
    for x in np.linspace(-600, 600, 2001):
        assert both(x) == (pytest.approx(math.exp(x), rel=1e-12), pytest.approx(x, abs=1e-12))


@pytest.mark.parametrize("size", [0, 1, 2, 63, 64, 200, 256, 257, 1500])
def test_argsort_is_stable_even_where_single_precision_ties(size):
    random = np.random.default_rng(size)
    for values in (random.random(size), random.integers(5, size=size) * 1.0, 1 + random.random(size) * 1e-12):
        for extreme in (values, values * 1e300, np.where(values > 0.5, np.inf, -values)):
            np.testing.assert_array_equal(sorting.argsort(extreme), extreme.argsort(kind="stable"))


@pytest.mark.parametrize("seed", SEEDS)
def test_dominance_ranks_and_strength(seed):
    F = points(seed, 400)
    beats, sets = dominance(F), sorting.dominators(F)
    np.testing.assert_array_equal(sorting.count_sets(sets), beats.sum(axis=0))
    np.testing.assert_array_equal(sorting.raw_fitness(sets), beats.sum(axis=1) @ beats)
    expected = moocore.pareto_rank(F) if F.shape[1] > 1 else np.unique(F, return_inverse=True)[1].ravel()
    np.testing.assert_array_equal(sorting.front_ranks(F), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_crowding_survival(seed):
    F = points(seed)
    ranks, columns, expected = sorting.front_ranks(F), columns_of(F), np.empty(len(F))
    for rank in set(ranks):
        expected[ranks == rank] = plain_crowding(F[ranks == rank])
    distances = crowding.crowding_distances(columns, sorting.sort_columns(columns), ranks)
    np.testing.assert_allclose(distances, expected)
    count = 1 + seed % len(F)
    assert set(crowding.crowding_survival(F, count)[0]) == set(np.lexsort((-distances, ranks))[:count])


@pytest.mark.parametrize("seed", SEEDS)
def test_spea2_truncation(seed):
    F = points(seed, 50)
    count, left, squares = 1 + seed % len(F), list(range(len(F))), cdist(F, F, "sqeuclidean")
    while len(left) > count:
        left.remove(min(left, key=lambda i: sorted(squares[i, left])))
    # Mirror images on a grid can be dropped in either order, so the sets are compared by their distances.
    kept = density.thin_by_density(F, count)
    assert len(set(kept)) == count
    np.testing.assert_allclose(
        np.sort(squares[np.ix_(kept, kept)].ravel()), np.sort(squares[np.ix_(left, left)].ravel())
    )


@pytest.mark.parametrize("epsilon", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_ibea(seed, epsilon):
    F = points(seed, 30, (2, 3), tied=False)
    F = np.vstack([F, F[:2], [F.max(axis=0) + 0.1]])
    scaled = scale(F)

    def indicator(a, b):
        if epsilon:
            return (a - b).max()
        pair = [b] if (a <= b).all() else [a, b]
        return moocore.hypervolume(pair, ref=2) - moocore.hypervolume([a], ref=2)

    values = np.array([[indicator(a, b) for b in scaled] for a in scaled])
    terms = np.exp(-values / (0.05 * np.abs(values).max())) * (1 - np.eye(len(F)))
    count, left = 1 + seed % len(F), list(range(len(F)))
    while len(left) > count:
        left.remove(max(left, key=lambda b: terms[left, b].sum()))
    kept, losses = indicator_survival(F, count, 0.05, epsilon)
    np.testing.assert_array_equal(np.unique(F[kept], axis=0), np.unique(F[left], axis=0))
    np.testing.assert_allclose(np.sort(losses), np.sort(terms[np.ix_(left, left)].sum(axis=0)), rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_thinning_drops_a_least_hypervolume_contributor(seed):
    F = on_sphere(seed, 40, 2 + seed % 2)
    F = [F, np.round(F * 6) / 6, np.vstack([F, F[:5], F[:5] + 0.01]), F[:, [0, 0, 1]]][seed % 4]
    left = np.arange(len(F))
    for count in range(len(F) - 1, 2, -1):
        best = max(moocore.hypervolume(np.delete(F[left], row, axis=0), ref=1.1) for row in range(len(left)))
        left = left[thin_exactly(F[left], count, 1.1)]
        assert moocore.hypervolume(F[left], ref=1.1) == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("n_obj", [2, 3, 4, 7])
def test_thinning_at_once_equals_thinning_one_by_one(n_obj):
    def thin(F, count):
        return thin_exactly(F, count, 1.1) if n_obj <= 3 else thin_by_rays(F, count, 1.1, rays(n_obj, 4096))

    F, left = on_sphere(n_obj, 150, n_obj), np.arange(150)
    for count in range(149, 39, -1):
        left = np.sort(left[thin(F[left], count)])
    assert set(thin(F, 40)) == set(left)
    by_chance = max(volume(F[start : start + 40], False) for start in range(0, 110, 20))
    assert volume(F[left], False) > by_chance


@pytest.mark.parametrize("n_obj", [2, 3, 6, 8])
def test_estimated_volume_is_near_the_exact_one(n_obj):
    F = on_sphere(1, 40, n_obj)
    assert volume(F, estimated=True) == pytest.approx(moocore.hypervolume(F, ref=1.1), rel=0.01)


def test_grid_truncation_empties_the_fullest_cell_first():
    F = np.array([[0, 1], [1, 0], [0.5, 0.5], [0.501, 0.502], [0.503, 0.501], [0.2, 0.8], [0.201, 0.801]])
    for seed in SEEDS:
        kept = set(crowding.thin_by_grid(F, 4, 32, Stream(seed).state))
        assert {0, 1} < kept and len(kept & {2, 3, 4}) == len(kept & {5, 6}) == 1


def test_grid_truncation_keeps_the_least_of_each_objective():
    F = np.array([[0.001, 0.999], [0, 1], [0.002, 0.998], [0.999, 0.001], [1, 0], [0.5, 0.5]])
    for seed in SEEDS:
        assert set(crowding.thin_by_grid(F, 3, 32, Stream(seed).state)) >= {1, 4}
        assert set(crowding.thin_by_grid(F, 1, 32, Stream(seed).state)) < {1, 4}


def test_moga_shares_fitness_within_a_rank():
    F, ranks = np.array([[0, 1], [0.005, 1], [1, 0], [1, 1.0]]), np.array([0, 0, 0, 2])
    # Ranks 0 share 4 + 3 + 2; the two near ones have niche count 1.5 each.
    np.testing.assert_allclose(density.shared_fitness(F, ranks, 0.01), [18 / 7, 18 / 7, 27 / 7, 1])


def plain_archive(F, capacity, evict):
    members = []
    for new in range(len(F)):
        if not any((F[old] <= F[new]).all() for old in members):
            members = [old for old in members if not (F[new] <= F[old]).all()] + [new]
            if len(members) > capacity:
                del members[evict(F[members])]
    return members


@pytest.mark.parametrize("seed", SEEDS)
def test_crowding_and_ideal_archivers(seed):
    F = on_sphere(seed, 80, 2 + seed % 3) * np.random.default_rng(seed).uniform(0.9, 1, (80, 1))
    F[40:45] = F[:5]
    rules = {
        archiving.CROWDING: lambda F: plain_crowding(F).argmin(),
        archiving.IDEAL: lambda F: np.linalg.norm(F - F.min(axis=0), axis=1).argmax(),
    }
    for archiver, evict in rules.items():
        first, _ = archiving.admit(F[:30], np.zeros(30), F[:30], 0, 12, archiver, Stream(1).state)
        rows = np.concatenate([first, np.arange(30, 80)])
        kept, _ = archiving.admit(F[rows], np.zeros(len(rows)), F[rows], len(first), 12, archiver, Stream(1).state)
        assert rows[kept].tolist() == plain_archive(F, 12, evict)


def box_dominated(F):
    for level in range(-52, 2):
        boxes = np.floor(F / 2.0**level)
        dominated = ((boxes[:, None] <= boxes[None]).all(axis=2) & ~np.eye(len(F), dtype=bool)).any(axis=0)
        if dominated.any():
            return set(np.flatnonzero(dominated))
    raise AssertionError


@pytest.mark.parametrize("seed", SEEDS)
def test_mga_evicts_from_the_finest_level(seed):
    F, held = on_sphere(seed, 40, 2 + seed % 3), list(range(8))
    for offered in range(9, 41):  # the same stream, with one more newcomer each time
        kept = archiving.admit(F[:offered], np.zeros(offered), F[:offered], 8, 8, archiving.MGA, Stream(seed).state)[0]
        before = [*held, offered - 1]
        (evicted,) = set(before) - set(kept)
        candidates = box_dominated(F[before])
        assert before.index(evicted) in ({8} if 8 in candidates else candidates)
        held = kept.tolist()


def test_nsga3_normalisation_and_niching():
    extremes, F = np.array([[2.0, 0, 0], [0, 4, 0], [0.5, 1, 3]]), np.array([[9.0, 9, 9]])
    np.testing.assert_allclose(intercepts(extremes, np.zeros(3), F), [2, 4, 6])
    np.testing.assert_allclose(intercepts(extremes[[0, 0, 2]], np.zeros(3), F), [9, 9, 9])
    F, W = on_sphere(1, 50, 3), on_sphere(2, 12, 3)
    niches, distances = associate(F, np.zeros(3), np.ones(3), columns_of(W))
    np.testing.assert_array_equal(niches, (F @ W.T).argmax(axis=1))
    np.testing.assert_allclose(distances, 1 - (F @ W.T).max(axis=1) ** 2, atol=1e-12)
    niches, distances = np.array([0, 0, 0, 1, 1, 1, 2]), np.array([0, 0, 0, 0.3, 0.1, 0.2, 0.9])
    for seed in SEEDS:
        assert set(fill_niches(niches, distances, 2, 4, 3, Stream(seed).state)) == {0, 1, 4, 6}


@pytest.mark.parametrize("penalty", [-1.0, 5.0])
@pytest.mark.parametrize("seed", range(10))
def test_moead_offers_children_in_turn(seed, penalty):
    random = np.random.default_rng(seed)
    weights, (F, children) = on_sphere(seed, 12, 3), np.round(random.random((2, 12, 3)), 1)
    neighbours, ideal = cdist(weights, weights).argsort(axis=1)[:, :4].copy(), F.min(axis=0)

    def value(f, w):
        along = (f - z) @ w
        return (w * np.abs(f - z)).max() if penalty < 0 else along + 5 * np.linalg.norm(f - z - along * w)

    expected, z = F.copy(), ideal.copy()
    for home, child in enumerate(children):
        z = np.minimum(z, child)
        for j in neighbours[home]:
            expected[j] = child if value(child, weights[j]) <= value(expected[j], weights[j]) else expected[j]
    origins, zeros = (np.arange(12), np.ones(12, dtype=bool)), np.zeros(12)
    subproblems = weights, neighbours, ideal, penalty
    owners, _ = decomposition.offer(
        (F, zeros), (children, zeros), origins, subproblems, 12, 0, np.zeros((2, 0)), Stream(1).state
    )
    np.testing.assert_array_equal(np.vstack([F, children])[owners], expected)
    np.testing.assert_array_equal(ideal, z)


def unit_box(n_var):
    return np.array([np.zeros(n_var), np.ones(n_var), np.zeros(n_var)])


def test_sbx_and_mutation_follow_pymoos_distributions():
    from pymoo.operators.crossover.sbx import cross_sbx
    from pymoo.operators.mutation.pm import mut_pm

    count, X, random = 4000, np.array([[0.05, 0.5], [0.3, 0.99]]), np.random.default_rng(1)
    ours = variation.crossover(X, np.tile([0, 1], count), 2 * count, unit_box(2), 1.0, 5.0, Stream(1).state)
    column = np.ones((count, 1))
    parents = np.repeat(X[:, None], count, axis=1)
    theirs = cross_sbx(parents, np.zeros(2), np.ones(2), 5 * column, column / 2, column / 2, random_state=random)
    for child, j in itertools.product(range(2), range(2)):
        assert stats.ks_2samp(ours[child::2, j], theirs[child, :, j]).pvalue > 0.001
    ours = parents[0].copy()
    variation.mutate(ours, unit_box(2), 0.3, 5.0, Stream(2).state)
    theirs = mut_pm(
        parents[0], np.zeros(2), np.ones(2), np.full(count, 5.0), np.full(count, 0.3), False, random_state=random
    )
    for j in range(2):
        assert stats.ks_2samp(ours[:, j], theirs[:, j]).pvalue > 0.001


def test_choices_are_inherited_or_redrawn_never_blended():
    box, X = np.array([[0.0], [8], [2]]), np.array([[0.0], [8]])
    children = variation.crossover(X, np.tile([0, 1], 200), 400, box, 1.0, 20.0, Stream(1).state)
    assert set(children.ravel()) == {0, 8}
    mutants = np.zeros((800, 1))
    variation.mutate(mutants, box, 1.0, 20.0, Stream(1).state)
    assert stats.chisquare(np.bincount(mutants.astype(int).ravel())[1:]).pvalue > 0.001 and mutants.min() == 1


def test_mates_are_distinct_and_sampling_is_fair():
    members = np.arange(400) % 4
    mates = mating.strangers(members, 4, 3, Stream(1).state)
    np.testing.assert_array_equal(np.sort(np.column_stack([members, mates])), np.tile(np.arange(4), (400, 1)))
    assert np.bincount(mating.universal_sample(np.array([1.0, 2, 7]), 100, Stream(1).state)).tolist() == [10, 20, 70]
    wins = np.bincount(mating.tournament(np.arange(4.0), 60_000, Stream(1).state), minlength=4) / 60_000
    np.testing.assert_allclose(wins, [3 / 6, 2 / 6, 1 / 6, 0], atol=0.01)


def test_python_and_kernels_share_one_stream():
    ours, theirs = Stream(1234567), Stream(1234567)
    assert [ours.uniform() for _ in range(5)] == variation.sample(5, unit_box(1), theirs.state).ravel().tolist()
    assert Stream(1234567)._next() == 6457827717110365317  # SplitMix64's reference output


def test_gains_of_children():
    parents = np.array([[0.2, 0.8], [0.8, 0.2]])
    advance, novelty = credit.gains(np.array([[0.1, 0.7], [0.5, 0.5], [0.9, 0.9], [np.inf, np.inf]]), parents)
    np.testing.assert_allclose([advance, novelty], [[0.2, 0, 0, 0], [0.1, 0.3, 0, 0]])
