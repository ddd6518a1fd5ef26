"""Each formula of the papers' comparators, beside a plain and slow version of it."""

import itertools
import math

import numpy as np
import pytest
from helpers import population

from raydhh.core.random_streams import Stream
from raydhh.heuristics import agmopso, ar_moea, cmopso, lmea, maoea_igd, nmpso, pps, rvea_igng, variable_analysis, wof
from raydhh.kernels import balanced_fitness, igd_ns, neural_gas, proximity, push_pull, spreading, swarm, weighting
from raydhh.measuring.weight_vectors import lattice

norm = np.linalg.norm
seeded = pytest.mark.parametrize("seed", range(3))


def cloud(seed, count=24, n_obj=3):
    return np.random.default_rng([seed, count]).random((count, n_obj)) + 0.05


def angle(a, b):
    return math.acos(min(1, a @ b / norm(a) / norm(b)))


def dominates(a, b):
    return (a <= b).all() and (a < b).any()


def filled_by_angle(F, chosen, count):
    chosen = list(chosen)
    while len(chosen) < min(count, len(F)):
        others = [i for i in range(len(F)) if i not in chosen]
        chosen.append(max(others, key=lambda i: min(angle(F[i], F[j]) for j in chosen)))
    return chosen


@seeded
def test_angular_filling_and_distinct_rows(seed):
    F = cloud(seed)
    assert spreading.add_widest_angles(F, np.array([3, 7]), 15).tolist() == filled_by_angle(F, [3, 7], 15)
    coarse = np.round(cloud(seed, 200) * 3)
    assert spreading.distinct_rows(coarse).tolist() == sorted(np.unique(coarse, axis=0, return_index=True)[1])


def slid(F, points):
    rays = [point / norm(point) for point in points]
    return np.array([ray * (ray @ min(F, key=lambda f, ray=ray: norm(f - ray * (ray @ f)))) for ray in rays])


def igd_ns_of(F, points):
    nearest = [min(range(len(F)), key=lambda i, point=point: norm(F[i] - point)) for point in points]
    idle = [min(norm(F[i] - point) for point in points) for i in range(len(F)) if i not in nearest]
    return sum(norm(F[i] - point) for i, point in zip(nearest, points, strict=True)) + sum(idle)


@seeded
def test_ar_moea_drops_by_igd_ns(seed):
    F, kept = cloud(seed), list(range(24))
    points = slid(F, lattice(3, 3))

    def without(i):
        return igd_ns_of(F[[j for j in kept if j != i]], points)

    while len(kept) > 7:
        kept.remove(min(kept, key=without))
    rows, losses = igd_ns.thin_by_igd_ns(igd_ns.slid_distances(F, lattice(3, 3)), 7)
    assert rows.tolist() == kept
    np.testing.assert_allclose(losses, [without(i) - igd_ns_of(F[kept], points) for i in kept], atol=1e-12)


@seeded
def test_ar_moea_adapts_its_reference_points(seed):
    archive, vectors = cloud(seed, 40) + np.eye(3)[0], lattice(3, 3)
    points = slid(archive, vectors)
    contributing = sorted({norm(archive - point, axis=1).argmin() for point in points})
    useful = sorted({norm(points - archive[i], axis=1).argmin() for i in contributing})
    staying = filled_by_angle(archive, contributing, 30)
    candidates = np.vstack([vectors[useful], archive[staying]])
    rows, adapted = ar_moea.adapted(archive, vectors)
    assert rows.tolist() == staying and len(useful) < 10
    np.testing.assert_array_equal(adapted, candidates[filled_by_angle(candidates, range(len(useful)), 10)])


@seeded
def test_the_angle_penalised_distance(seed):
    F, vectors, best = cloud(seed, 60), cloud(seed, 8), {}
    for i, f in enumerate(F):
        home = min(range(8), key=lambda v: angle(f, vectors[v]))
        gap = min(angle(vectors[home], vectors[v]) for v in range(8) if v != home)
        best.setdefault(home, []).append(((1 + 3 * 0.8**2 * angle(f, vectors[home]) / gap) * norm(f), i))
    assert rvea_igng.angle_penalised_choice(F, vectors, 0.8).tolist() == [min(best[v])[1] for v in sorted(best)]


def plain_gas(inputs, most):
    nodes, errors, ages, names = {0: inputs[0], 1: inputs[1]}, {0: 0, 1: 0}, {(0, 1): 0}, itertools.count(2)

    def edge(a, b):
        return min(a, b), max(a, b)

    def beside(i):
        return [sum(pair) - i for pair in ages if i in pair]

    for seen, target in enumerate(inputs, 1):
        winner, second = sorted(nodes, key=lambda i: norm(nodes[i] - target))[:2]
        errors[winner] += norm(nodes[winner] - target) ** 2
        nodes[winner] = nodes[winner] + 0.2 * (target - nodes[winner])
        for other in beside(winner):
            ages[edge(winner, other)] += 1
            nodes[other] = nodes[other] + 0.006 * (target - nodes[other])
        ages[edge(winner, second)] = 0
        ages = {pair: age for pair, age in ages.items() if age <= 50}
        nodes = {i: node for i, node in nodes.items() if beside(i)}
        if seen % 50 == 0 and len(nodes) < most:
            worst, new = max(nodes, key=errors.get), next(names)
            other = max(beside(worst), key=errors.get)
            del ages[edge(worst, other)]
            ages |= {edge(worst, new): 0, edge(other, new): 0}
            errors |= {worst: errors[worst] / 2, other: errors[other] / 2, new: errors[worst] / 2}
            nodes[new] = (nodes[worst] + nodes[other]) / 2
        errors = {i: 0.995 * error for i, error in errors.items()}
    pushed = {}
    for i, node in nodes.items():
        around = np.array([nodes[other] for other in beside(i)])
        is_extreme = (node <= around.min(axis=0)).any() or (node >= around.max(axis=0)).any()
        pushed[i] = np.maximum(0, 2 * node - around.mean(axis=0)) if is_extreme else node
    return nodes, errors, ages, pushed


@seeded
def test_the_neural_gas(seed):
    inputs = np.vstack([cloud(seed, 500, 2), cloud(seed, 1000, 2) / 3])  # the second part leaves nodes behind
    nodes, errors, edges = neural_gas.feed(inputs[:2], np.zeros(2), np.array([[0, 1, 0]]), inputs, 0, 20)
    plain_nodes, plain_errors, ages, pushed = plain_gas(inputs, 20)
    alive = sorted(plain_nodes)
    assert {(min(a, b), max(a, b)): age for a, b, age in edges.tolist()} == ages
    np.testing.assert_allclose(nodes[alive], [plain_nodes[i] for i in alive])
    np.testing.assert_allclose(errors[alive], [plain_errors[i] for i in alive])
    np.testing.assert_allclose(neural_gas.pushed_outwards(nodes, edges)[alive], [pushed[i] for i in alive])


def plain_balance(F, rng):
    F = (F - F.min(axis=0)) / np.ptp(F, axis=0)
    gaps = np.array([min(norm(np.maximum(y - x, 0)) for y in np.delete(F, i, 0)) for i, x in enumerate(F)])
    diversity, convergence, along = (gaps - gaps.min()) / np.ptp(gaps), 1 - norm(F, axis=1), F.sum(axis=1) / 3**0.5
    across, fitness = norm(F - F.mean(axis=1, keepdims=True), axis=1), []
    for i in range(len(F)):
        cd, cv, d1, d2 = (values[i] > values.mean() for values in (diversity, convergence, along, across))
        if cv:
            table = [(0.6, 1), (0.9, 1)] if d1 else [("u", 1), (1, 1)]
        else:
            table = [("u", "u"), (1, 1)] if d2 and not d1 else [(0.2, 0.2), (1, 0.2)]
        a, b = (0.8 + 0.3 * rng.uniform() if weight == "u" else weight for weight in table[int(cd)])
        fitness.append(a * diversity[i] + b * convergence[i])
    return fitness


@seeded
def test_nmpsos_fitness_and_archive(seed):
    F = cloud(seed, 60)
    np.testing.assert_allclose(balanced_fitness.balanced_fitness(F, Stream(1).state), plain_balance(F, Stream(1)))
    F, members, rng = F / F.sum(axis=1, keepdims=True) ** 0.8, [], Stream(2)
    for new in range(60):
        if not any((F[old] <= F[new]).all() for old in members):
            members = [old for old in members if not dominates(F[new], F[old])] + [new]
        if len(members) > 12:
            members[np.argmin(plain_balance(F[members], rng))] = members[-1]
            members.pop()
    best_first = np.array(members)[np.argsort(plain_balance(F[members], rng))[::-1]]
    assert balanced_fitness.admit_by_balance(F, np.zeros(60), 0, 12, Stream(2).state).tolist() == best_first.tolist()


def test_nmpsos_velocity_and_bests():
    v, x, best, leader = (np.array([[value]]) for value in (2.0, 1.0, 4.0, 9.0))
    drawn = np.array([[0.5, 0.0, 0.5, 1.0, 0.1, 0.2, 0.3]])
    expected = 0.3 * 2 + 1.5 * 0.1 * 3 + 2 * 0.2 * 8 + 2.5 * 0.3 * 5
    assert nmpso.new_velocity(v, x, best, leader, drawn).item() == pytest.approx(expected)
    children = population([[0, 9], [1, 1], [5, 5], [0, 0]], [0, 0, 0, 2])
    assert nmpso.is_better_anywhere(children, np.ones((4, 2)), np.array([0, 0, 1, 1])).tolist() == [1, 0, 1, 0]


@seeded
def test_maoea_igds_classes_and_distances(seed):
    F, points = cloud(seed, 100) - 0.1, lattice(3, 4)
    classes, distances = proximity.proximity(F, points)
    for f, own, row in zip(F, classes, distances, strict=True):
        if any(dominates(f, point) for point in points):
            expected = 0, -norm(f - points, axis=1)
        elif any(dominates(point, f) for point in points):
            expected = 2, norm(f - points, axis=1)
        else:
            expected = 1, norm(np.maximum(f - points, 0), axis=1)
        assert own == expected[0] and np.allclose(row, expected[1])
    assert set(classes) == {0, 1, 2}
    plain = [[abs(f[k]) + 100 * sum(np.delete(f, k) ** 2) for k in range(3)] for f in F]
    np.testing.assert_allclose(maoea_igd.distances_from_axes(F), plain)


@pytest.mark.parametrize("tolerance", [push_pull.PUSHING, 0.0, 0.3])
def test_pps_replaces_by_its_rule(tolerance):
    rng, weights, ideal = np.random.default_rng(1), lattice(3, 3) + 0.01, np.full(3, 0.2)
    F, violation = cloud(1, 40), np.maximum(0, rng.random(40) - 0.3)
    owners, plain_ideal = list(range(10)), ideal.copy()
    for child in range(10, 40):
        plain_ideal = np.minimum(plain_ideal, F[child])
        for w, old in enumerate(owners):
            new_value, old_value = ((weights[w] * abs(F[i] - plain_ideal)).max() for i in (child, old))
            level = violation[child] == violation[old] or max(violation[child], violation[old]) <= tolerance
            pulled = violation[child] < violation[old] or (new_value <= old_value and level)
            owners[w] = child if (new_value <= old_value if tolerance < 0 else pulled) else old
    origins, subproblems = (np.zeros(30, int), np.zeros(30, bool)), (weights, np.zeros((10, 2), int), ideal, -1.0)
    members, children = (F[:10], violation[:10]), (F[10:], violation[10:])
    assert (
        push_pull.offer_within(members, children, origins, subproblems, 10, tolerance, Stream(1).state).tolist()
        == owners
    )


def test_pps_switches_and_tightens_on_schedule():
    corners = np.ones((21, 2, 3))
    assert pps.has_settled(corners) and not pps.has_settled(corners[1:])
    for last, settled in ((1.09, True), (0.89, False)):
        corners[-1, 1, 2] = last
        assert pps.has_settled(corners) == settled
    steps = [pps.next_tolerance(2, 8, feasible, progress) for feasible, progress in ((0.94, 0.5), (0.95, 0.75), (0, 1))]
    assert steps == [1.9, 0.5, 0]


def test_agmopso_clones_the_loneliest():
    F = np.array([[x, 1 - x] for x in (0, 0.1, 0.2, 0.7, 0.75, 1)])
    # Crowding distances are 0.4, 1.2, 1.1 and 0.6 inside, so 2.4 at the ends. The best four sum to 7.1.
    assert np.bincount(agmopso.clones(F, 20)).tolist() == [7, 0, 4, 2, 0, 7]
    assert agmopso.clones(F[:1], 3).tolist() == [0, 0, 0]


@seeded
def test_cmopsos_contest(seed):
    F, pairs = cloud(seed), np.random.default_rng(seed).integers(24, size=(24, 2))
    plain = [min(pair, key=lambda elite, i=i: angle(F[i], F[elite])) for i, pair in enumerate(pairs)]
    assert cmopso.nearer_in_angle(F, np.arange(24), pairs).tolist() == plain


@pytest.mark.parametrize("bounces", [False, True])
def test_a_particle_stops_at_a_bound(bounces):
    box, X, velocity = np.array([[0.0] * 3, [1.0] * 3, [0.0] * 3]), np.full((1, 3), 0.5), np.array([[-2, 0.25, 2]])
    assert swarm.move(X, velocity, X, bounces, box, Stream(1).state).tolist() == [[0, 0.75, 1]]
    assert velocity.tolist() == [[2, 0.25, -2] if bounces else [-2, 0.25, 2]]


def test_wofs_weights_and_pivots():
    box, X = np.array([[-1.0] * 4, [3.0] * 4, [0.0] * 4]), np.ones((1, 4))
    moved = weighting.weighted(X, np.array([[0.25, 1.5, 2]]), np.array([1, 0, -1, 2]), box)
    assert moved.tolist() == [[1 + 0.5 * (3 - 1), -1 + 0.25 * (1 + 1), 1, 3]]
    assert wof.pivots_of(population([[0, 10], [0.3, 7], [0.55, 5], [1, 0]])).tolist() == [3, 0, 2]


def test_lmeas_analysis():
    directions, steps = np.array([[1, 1], [0, 2], [-1, 1], [0, 0]]), np.linspace(0, 1, 5)[:, None]
    angles = variable_analysis.angles_to_diagonal(3 + directions[:, None] * steps)
    np.testing.assert_allclose(angles, [0, 45, 90, 0], atol=1e-5)
    angles = np.array([[80.0, 70], [10, 30], [20, 25], [60, 88], [40, 20]])
    assert variable_analysis.governs_convergence(angles).tolist() == [0, 1, 1, 0, 1]
    assert variable_analysis.nth_pairs(np.arange(4950)).tolist() == [[a, b] for a in range(100) for b in range(a)]
    corners = np.array([[1, 1], [2, 1], [1, -1], [2, -1]])
    values = np.stack([corners.prod(axis=1), corners.sum(axis=1)], axis=1)[:, :, None]
    assert variable_analysis.interact(*values).tolist() == [True, False]
    members = population([[3, 3], [0, 9], [1, 2], [0, 0]], [0, 0, 0, 1])
    assert lmea.standings(members).tolist() == [2, 1, 0, 3]
