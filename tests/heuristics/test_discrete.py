"""Orders and subsets: what each operator keeps, exact fronts, and the built-in problems."""

import itertools

import moocore
import numpy as np
import pytest
from helpers import AUTO_WITHOUT_MODELS
from pymoo.core.problem import Problem as PymooProblem

import raydhh
from raydhh.core.random_streams import Stream
from raydhh.kernels import bits, orders
from raydhh.problems import instances
from raydhh.storage.traces import use_of

pytestmark = pytest.mark.filterwarnings("ignore:the run ended early")
RNG = np.random.default_rng(0)
ORDERS = RNG.random((400, 20)).argsort(axis=1).astype(float)
FAMILIES = np.arange(400).reshape(-1, 2)


def edges(order):
    return set(map(frozenset, zip(order, np.roll(order, 1), strict=True)))


def before(order):
    places = order.argsort()
    return places[:, None] < places


KEEPS = {
    orders.REVERSAL: lambda child, parent, mate: len(edges(child) - edges(parent)) <= 2,
    orders.INSERTION: lambda child, parent, mate: len(edges(child) - edges(parent)) <= 3,
    orders.SWAP: lambda child, parent, mate: np.sum(child != parent) == 2,
    orders.LINK: lambda child, parent, mate: bool((edges(child) - edges(parent)) & edges(mate)),
    orders.EDGES: lambda child, parent, mate: bool((edges(child) - edges(parent)) & edges(mate)),
    orders.POSITIONS: lambda child, parent, mate: np.sum(child == mate) > np.sum(parent == mate),
    orders.PRECEDENCE: lambda child, parent, mate: not (before(parent) & before(mate) & ~before(child)).any(),
}


@pytest.mark.parametrize("way", KEEPS)
def test_an_operator_for_orders_keeps_what_it_says(way):
    children = orders.vary_orders(ORDERS, FAMILIES, np.array([[0, 20]]), way, Stream(1).state)
    assert (np.sort(children, axis=1) == np.arange(20)).all() and (children != ORDERS[::2]).any(axis=1).all()
    assert np.mean(list(map(KEEPS[way], children, ORDERS[::2], ORDERS[1::2]))) > 0.97  # a mate may have nothing to give


@pytest.mark.parametrize("way", [bits.TRADE, bits.BORROW, bits.BALANCED, bits.UNIFORM])
def test_an_operator_for_bits_keeps_what_it_says(way):
    X, box = (RNG.random((400, 60)) < 0.3) + 0.0, np.repeat([[0.0], [1], [2]], 60, axis=1)
    children = bits.vary_bits(X, FAMILIES, np.arange(60), box, way, Stream(1).state)
    assert way == bits.UNIFORM or (children.sum(axis=1) == X[::2].sum(axis=1)).all()
    assert way == bits.TRADE or ((children == X[::2]) | (children == X[1::2])).all(axis=1).mean() > 0.97
    assert (children != X[::2]).any(axis=1).mean() > 0.97


@pytest.mark.parametrize("instance", [1, 2, 3])
@pytest.mark.parametrize(("name", "size"), [("knapsack", 16), ("tsp", 8), ("flowshop", 8)])
def test_a_part_of_a_small_space_gives_its_exact_front(name, size, instance):
    problem = raydhh.get_problem(name, n_var=size, instance=instance)
    every = itertools.product((0, 1), repeat=size) if name == "knapsack" else itertools.permutations(range(size))
    F, G = problem.evaluate(list(every))
    exact = moocore.filter_dominated(F[(G <= 0).all(axis=1)])
    result = raydhh.minimize(problem, evaluations=10_000)
    assert set(map(tuple, result.F)) == set(map(tuple, exact))


@pytest.mark.parametrize(
    "variable", [raydhh.Boolean(12), raydhh.Permutation(7), raydhh.Integer(0, 7, size=4)], ids=repr
)
def test_a_cheap_function_is_never_asked_twice(variable):
    seen = []

    def function(x):
        seen.extend(map(bytes, x["x"].astype(np.int8)))
        return np.column_stack([x["x"][:, 0], x["x"][:, 1:3].sum(axis=1)])

    problem = raydhh.Problem(function, variables={"x": variable}, objectives=2, vectorized=True)
    assert (
        raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=3000).evaluations
        == len(set(seen))
        == len(seen)
        == 3000
    )


def test_the_shares_follow_the_kind_of_problem():
    tour, shop = (use_of(raydhh.minimize(name, evaluations=20_000).trace) for name in ("tsp", "flowshop"))
    for use in (tour, shop):
        use["adjacency"] = use["link"] + use["adjacency-crossover"]
        use["places"] = use["position-crossover"] + use["precedence-crossover"]
    assert tour["adjacency"] > shop["adjacency"] and shop["places"] > 1.3 * tour["places"]


def test_the_built_in_problems_against_plain_python():
    order = ORDERS[0].astype(int)
    legs = [
        np.round(np.linalg.norm(one[order] - one[np.roll(order, 1)], axis=1)) for one in instances.city_maps(20, 2, 1)
    ]
    assert raydhh.get_problem("tsp", n_var=20).evaluate(order)[0].tolist() == [np.sum(legs, axis=1).tolist()]
    (times, due), done = instances.shop_data(20, 10, 1), np.zeros((21, 11))
    for place, machine in itertools.product(range(20), range(10)):
        done[place + 1, machine + 1] = (
            max(done[place, machine + 1], done[place + 1, machine]) + times[order[place], machine]
        )
    late = np.maximum(0, done[1:, -1] - due[order]).sum()
    assert raydhh.get_problem("flowshop").evaluate(order)[0].tolist() == [[done[-1, -1], late]]
    (profits, weights, capacities), x = instances.knapsack_data(20, 2, 1), order % 2
    F, G = raydhh.get_problem("knapsack", n_var=20).evaluate(x)
    np.testing.assert_array_equal([F[0], G[0]], [-profits @ x, weights @ x - capacities])


@pytest.mark.parametrize("is_order", [False, True])
def test_pymoo_problems_get_these_operators(is_order):
    class Theirs(PymooProblem):
        permutation = is_order

        def _evaluate(self, X, out):
            assert (np.sort(X, axis=1) == np.arange(12)).all() if is_order else X.dtype == bool
            out["F"] = np.column_stack([X @ np.arange(12), X @ np.arange(12)[::-1] ** 2 * -1])

    problem = Theirs(n_var=12, n_obj=2, xl=0, xu=11 if is_order else 1, vtype=int if is_order else bool)
    result = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=1000)
    assert not result.failures and use_of(result.trace)["reversal" if is_order else "bit-flip"]
