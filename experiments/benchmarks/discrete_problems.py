"""Problems over subsets and orders, as plain functions of a matrix, so that raydhh and pymoo get the same ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.declarations import Boolean, Permutation, Variable
from raydhh.core.problem import Problem
from raydhh.problems import instances
from raydhh.problems.instances import Values, whole_numbers


@dataclass(frozen=True)
class Case:
    """`kind` is "subset", "order", or "tour" for an order whose start does not matter. All objectives are minimised."""

    kind: str
    n_var: int
    function: Callable[[Floats], Values]
    n_con: int = 0
    n_obj: int = 2

    def problem(self) -> Problem:
        """As a user would state it."""
        variables: dict[str, Variable] = {
            "x": Boolean(self.n_var) if self.kind == "subset" else Permutation(self.n_var)
        }

        def answer(x: dict[str, Floats]) -> Values:
            return self.function(x["x"].astype(float))

        return Problem(answer, variables=variables, objectives=self.n_obj, constraints=self.n_con, vectorized=True)


def _unconstrained(*objectives: Floats) -> Values:
    return np.column_stack(objectives), np.empty((len(objectives[0]), 0))


def knapsack(items: int, instance: int = 1) -> Case:
    return Case("subset", items, partial(instances.pack, *instances.knapsack_data(items, 2, instance)), 2)


def tight_knapsack(items: int, seed: int = 0) -> Case:
    """One knapsack that holds a quarter of the weight, so that no random design fits."""
    rng = np.random.default_rng(seed)
    values, weights = rng.random((2, items)), rng.random(items)
    return Case("subset", items, lambda X: (-(X @ values.T), (X @ weights - weights.sum() / 4)[:, None]), 1)


def tsp(cities: int, instance: int = 1) -> Case:
    return Case("tour", cities, partial(instances.travel, instances.city_maps(cities, 2, instance)))


def flowshop(jobs: int, instance: int = 1) -> Case:
    return Case("order", jobs, partial(instances.schedule, *instances.shop_data(jobs, 10, instance), 2))


def quadratic_assignment(n: int) -> Case:
    """Two kinds of flow between facilities, whose sites lie in a plane."""
    sites, flows = whole_numbers("sites", 1, (n, 2), 0, 99), whole_numbers("flows", 1, (2, n, n), 0, 9) ** 3
    distances = np.abs(sites[:, None] - sites).sum(axis=2)

    def costs(X: Floats) -> Values:
        facility = X.astype(int)
        return _unconstrained(*((flows[:, facility[:, :, None], facility[:, None]] * distances).sum(axis=(2, 3))))

    return Case("order", n, costs)


def weighted_tardiness(n: int) -> Case:
    """One machine: weighted tardiness against the weighted sum of completion times."""
    times, weights = whole_numbers("times", 1, (n,), 1, 100), whole_numbers("weights", 1, (2, n), 1, 10)
    due = whole_numbers("due", 1, (n,), int(0.2 * times.sum()), int(0.8 * times.sum()))

    def costs(X: Floats) -> Values:
        job = X.astype(int)
        done = times[job].cumsum(axis=1)
        late = np.maximum(0, done - due[job])
        return _unconstrained((weights[0, job] * late).sum(axis=1), (weights[1, job] * done).sum(axis=1))

    return Case("order", n, costs)


def linear_ordering(n: int) -> Case:
    """Two matrices of what it costs to put one item anywhere before another."""
    matrices = whole_numbers("precedences", 1, (2, n, n), 0, 99)

    def costs(X: Floats) -> Values:
        place = X.argsort(axis=1)
        return _unconstrained(*np.einsum("kab,iab->ki", matrices, place[:, :, None] < place[:, None]))

    return Case("order", n, costs)


def set_cover(n: int) -> Case:
    """Two costs of the chosen sets. The constraint counts the elements that none of them covers."""
    covers = (whole_numbers("covers", 1, (n, n // 2), 0, 19) == 0).astype(float)
    covers[np.arange(n // 2), np.arange(n // 2)] = 1
    costs = whole_numbers("costs", 1, (n, 2), 1, 100)
    return Case("subset", n, lambda X: (X @ costs, (X @ covers == 0).sum(axis=1, keepdims=True) + 0.0), 1)


def nk_landscapes(n: int, k: int = 3) -> Case:
    """Two landscapes in which each bit's part depends on `k` others, drawn at random."""
    tables = whole_numbers("tables", 1, (2, n, 2 ** (k + 1)), 0, 999)
    links = whole_numbers("links", 1, (2, n, k + 1), 0, n - 1).astype(int)
    links[:, :, 0] = np.arange(n)

    def costs(X: Floats) -> Values:
        entries = X.astype(int)[:, links] @ 2 ** np.arange(k + 1)
        return _unconstrained(*tables[np.arange(2)[:, None], np.arange(n), entries].sum(axis=2).T)

    return Case("subset", n, costs)


def fixed_size(n: int, size: int = 15) -> Case:
    """Exactly `size` sites: their cost against the summed distance of all sites to the nearest that is chosen."""
    sites, rents = whole_numbers("sites", 2, (n, 2), 0, 999), whole_numbers("rents", 1, (n,), 10, 100)
    distances = np.abs(sites[:, None] - sites).sum(axis=2)

    def costs(X: Floats) -> Values:
        nearest = [distances[x > 0].min(axis=0, initial=2000).sum() for x in X]
        return np.column_stack([X @ rents, nearest]), np.abs(X.sum(axis=1, keepdims=True) - size)

    return Case("subset", n, costs, 1)


MAIN: dict[str, Callable[[], Case]] = {
    f"{make.__name__.replace('_', '-')}-{size}": partial(make, size)
    for make, sizes in ((knapsack, (200, 500)), (tight_knapsack, (200,)), (tsp, (50, 100)), (flowshop, (20, 50)))
    for size in sizes
}
# No operator or setting was chosen by its results on these.
HELD_OUT: dict[str, Callable[[], Case]] = {
    f"{make.__name__.replace('_', '-')}-{size}": partial(make, size)
    for make, size in (
        (quadratic_assignment, 30),
        (weighted_tardiness, 40),
        (linear_ordering, 40),
        (set_cover, 200),
        (nk_landscapes, 100),
        (fixed_size, 100),
    )
}
