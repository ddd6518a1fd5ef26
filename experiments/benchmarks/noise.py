"""Noisy answers: the true worth of the returned designs with `noisy` and without, and the honesty of the means."""

import itertools

import moocore
import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import show
from raydhh.problems.benchmark import Benchmark

SEEDS = range(1, 6)


def with_noise(exact: Benchmark, level: float, noisy: bool, seed: int) -> raydhh.Problem:
    """Normal noise, with `level` times the true front's extent as its standard deviation."""
    rng, deviation = np.random.default_rng(seed), level * (exact.nadir - exact.ideal)

    def function(x: Floats) -> Floats:
        return exact.call_batch(x[None]).F[0] + rng.normal(0, deviation)

    return raydhh.Problem(function, bounds=exact.bounds, objectives=exact.n_obj, noisy=noisy)


def measure(exact: Benchmark, level: float, budget: int, noisy: bool, seeds: range = SEEDS) -> list[float]:
    """The median true IGD+ and size, and the mean error. With `noisy`, the stated error and the share within two."""
    distances, sizes, errors, stated = [], [], [], []
    for seed in seeds:
        result = raydhh.minimize(with_noise(exact, level, noisy, seed), evaluations=budget, seed=seed)
        true = exact.evaluate(result.X)[0]
        distances.append(moocore.igd_plus(true, exact.reference_front(500)))
        sizes.append(len(true))
        errors.append(result.F - true)
        if noisy:
            stated.append(np.column_stack([result.front[f"{name} (standard error)"] for name in exact.objectives]))
    figures = [np.median(distances), np.median(sizes), np.vstack(errors).mean()]
    if noisy:
        figures += [np.vstack(stated).mean(), np.mean(np.abs(np.vstack(errors)) <= 2 * np.vstack(stated))]
    return list(map(float, figures))


def true_values() -> None:
    """ZDT1 and DTLZ2 with noise of 5 % and 20 %, with `noisy` and without."""
    rows = [["problem", "noise", "evaluations", "IGD+", "without", "designs", "without", "bias", "without"]]
    rows[0] += ["stated error", "within two"]
    for name in ("zdt1", "dtlz2"):
        for level, budget in itertools.product((0.05, 0.2), (300, 2_500, 10_000)):
            ours, plain = (measure(raydhh.get_problem(name), level, budget, noisy) for noisy in (True, False))
            pairs = [
                f"{own[place]:{form}}" for place, form in enumerate((".3f", ".0f", "+.3f")) for own in (ours, plain)
            ]
            rows.append([name, f"{level:.0%}", f"{budget:,}", *pairs, f"{ours[3]:.3f}", f"{ours[4]:.0%}"])
    show("Medians of 5 seeds", rows)
