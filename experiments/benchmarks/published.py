"""Our values beside the published ones, from the folders that `raydhh study NAME` leaves."""

from pathlib import Path
from typing import Any

import raydhh
from raydhh.experiments.benchmarks.timing import show

# Santiago et al. 2020, Tables 4 and 6: the means of h_N and epsilon_N over 39 problems.
_HRISE = {"hrise-r": (0.067, 0.073), "hrise-m": (0.072, 0.078), "hrma": (0.075, 0.080), "hh-rila": (0.080, 0.075)}
_HRISE |= {
    "nsga2": (0.106, 0.097),
    "spea2": (0.152, 0.121),
    "hh-cf": (0.155, 0.130),
    "ibea": (0.170, 0.169),
    "hh-all": (0.250, 0.245),
}
# Maashi et al. 2015, Table 2: SSC on WFG1 to WFG9.
_CHOICE_FUNCTION = {
    "hh-cf-gda": [12.939, 11.815, 11.920, 9.664, 9.296, 9.375, 9.665, 8.728, 8.769],
    "hh-cf-la": [12.187, 11.814, 11.909, 9.651, 9.277, 9.371, 9.664, 8.486, 8.713],
    "hh-cf": [12.139, 11.022, 11.894, 9.659, 9.290, 9.369, 9.661, 8.303, 8.613],
}
_DEVIATIONS = {
    "hh-cf-gda": [1.2517, 0.0146, 0.0064, 0.01, 0.4023, 0.0628, 0.0028, 0.012, 0.3054],
    "hh-cf-la": [0.9967, 0.1567, 0.0162, 0.0141, 0.008, 0.0474, 0.01, 0.0754, 0.2518],
    "hh-cf": [0.9101, 0.3042, 0.0853, 0.0176, 0.5744, 0.0542, 0.0926, 0.1224, 0.2236],
}
# Castro et al. 2018, Table 4, roulette: mean and standard deviation on DTLZ1 to DTLZ4, WFG6 and WFG7.
_HMOPSO = {
    2: [(0.874, 4.25e-5), (3.21, 1.66e-4), (3.19, 0.0944), (3.21, 5.92e-5), (8.50, 1.62e-3), (8.41, 0.136)],
    3: [(0.970, 9.39e-4), (7.37, 4.85e-3), (7.22, 0.406), (7.39, 5.29e-3), (70.6, 1.18), (62.3, 2.14)],
    5: [(0.997, 5e-4), (31.5, 0.0282), (31.5, 0.0643), (31.6, 0.0204), (8120, 47.2), (6780, 89.9)],
    8: [(0.999, 6.52e-4), (249, 1.79), (245, 7.16), (256, 0.115), (2.64e7, 7.6e5), (1.7e7, 1.04e6)],
    10: [(1.0, 3.4e-4), (1000, 8.96), (1010, 9.78), (1020, 0.149), (1.08e10, 4.87e8), (7.01e9, 4.57e8)],
}
# Its Table 6, AgMOPSO.
_AGMOPSO = {
    2: [(0.874, 9.74e-6), (3.21, 5.97e-5), (3.21, 1.52e-4), (3.03, 0.444), (8.32, 0.233), (8.68, 9.36e-4)],
    3: [(0.963, 0.0429), (7.41, 1.1e-3), (7.41, 1.61e-3), (7.41, 1.11e-3), (70.7, 1.41), (76.2, 0.0886)],
    5: [(0.999, 6.52e-5), (31.6, 8.54e-3), (19, 14), (31.7, 4.5e-3), (8320, 14.4), (9030, 35.6)],
    8: [(0.324, 0.428), (255, 0.166), (0, 0), (255, 0.145), (2.88e7, 6.63e4), (3.18e7, 2.34e5)],
    10: [(0, 0), (1020, 0.642), (0, 0), (1020, 2.4), (1.17e10, 2.5e7), (1.31e10, 4.65e7)],
}
# Zhang et al. 2020, Table 1: PAPHH's hypervolume and spacing.
_PAPHH = {
    "zdt1": (0.66164, 0.00361),
    "zdt2": (0.32844, 0.00322),
    "zdt3": (0.51542, 0.00415),
    "zdt4": (0.65915, 0.00785),
}
_PAPHH |= {"zdt6": (0.40026, 0.00424), "dtlz1": (0.76337, 0), "dtlz2": (0.37881, 0), "dtlz4": (0.36631, 0)}
_PAPHH |= {"dtlz5": (0.09259, 0.00484), "dtlz7": (0.28386, 0)}
# Its Table 6: MaOP1 to MaOP6 at three objectives. With more, its values exceed what the true fronts have.
_PAPHH_MOEA = [0.22923, 0.86329, 0.41951, 0.41948, 0.31920, 0.77446]


def _means(folder: Path) -> dict[tuple[str, str, str], float]:
    return {
        (row["indicator"], row["problem"], row["strategy"]): row["mean"]
        for row in raydhh.load(folder).summary.to_pylist()
    }


def _beside(ours: float, published: float, deviation: float = 0.0) -> str:
    missed = ours < published - max(0.01 * published, 2 * deviation)
    return f"{ours:.5g} ({published:g}){' MISS' * missed}"


def _swarm(means: dict[tuple[str, str, str], float], name: str, published: dict[int, Any]) -> None:
    ours = iter(mean for key, mean in means.items() if key[0::2] == ("hypervolume", name))
    rows = [[n_obj, *(_beside(next(ours), *value) for value in values)] for n_obj, values in published.items()]
    show(f"{name}: ours (published).", [["M", "dtlz1", "dtlz2", "dtlz3", "dtlz4", "wfg6", "wfg7"], *rows])


def beside_ours(runs: Path) -> None:
    """The tables of docs/reproduction.md. A miss is over 1 %, and over two published deviations, below the paper."""
    ours = {
        (row["indicator"], row["strategy"]): row["mu_norm"]
        for row in raydhh.load(runs / "study-hrise").ranking.to_pylist()
    }
    rows: list[list[Any]] = [
        [name, f"{ours['hypervolume', name]:.3f} ({volume:.3f})", f"{ours['epsilon', name]:.3f} ({epsilon:.3f})"]
        for name, (volume, epsilon) in _HRISE.items()
    ]
    show("HRISE: ours (published).", [["method", "h_N", "epsilon_N"], *rows])
    means = _means(runs / "study-choice-function")
    rows = [
        [
            f"wfg{n + 1}",
            *(
                _beside(means["hypervolume", f"wfg{n + 1}", name], values[n], _DEVIATIONS[name][n])
                for name, values in _CHOICE_FUNCTION.items()
            ),
        ]
        for n in range(9)
    ]
    show("Choice function: ours (published).", [["problem", *_CHOICE_FUNCTION], *rows])
    _swarm(_means(runs / "study-hmopso") | _means(runs / "study-hmopso-many"), "hmopso-roulette", _HMOPSO)
    for name in ("agmopso", "agmopso-remembered"):
        _swarm(_means(runs / "study-hmopso-rivals"), name, _AGMOPSO)
    means = _means(runs / "study-paphh")
    rows = [
        [
            name,
            _beside(means["hypervolume", name, "paphh"], volume),
            f"{means['spacing', name, 'paphh']:.3g} ({spacing})" if spacing else None,
        ]
        for name, (volume, spacing) in _PAPHH.items()
    ]
    show("PAPHH: ours (published).", [["problem", "hypervolume", "spacing"], *rows])
    means = _means(runs / "study-paphh-moea")
    rows = [
        [f"maop{n}", _beside(means["hypervolume", f"maop{n} n_obj=3", "paphh-moea"], volume)]
        for n, volume in enumerate(_PAPHH_MOEA, 1)
    ]
    show("PAPHH over whole algorithms: ours (published).", [["problem", "hypervolume"], *rows])
