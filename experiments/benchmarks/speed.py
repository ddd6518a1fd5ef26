"""Time for each evaluation: whole calls, warm, in one thread, on the local back end."""

from functools import partial
from typing import Any

import raydhh
from raydhh.experiments.benchmarks.peers import PEERS, Peer
from raydhh.experiments.benchmarks.timing import best_seconds, seconds, show
from raydhh.heuristics import ALGORITHMS
from raydhh.strategies import PUBLISHED

EVALUATIONS = 100_000
_LONGEST_PEER_RUN = 1.0  # seconds; a slower peer is timed on a smaller budget
_WARM_UP = 2000


def _ours(strategy: str, problem: Any, evaluations: int, population: int = 100) -> None:
    raydhh.minimize(problem, strategy, evaluations=evaluations, population=population, backend="local")


def against_peers() -> None:
    """Every heuristic beside the libraries that have it."""
    rows: list[list[Any]] = [["heuristic", "problem", "raydhh", *PEERS]]
    for name in (kind.name for kind in ALGORITHMS):
        for problem in ("zdt1", "dtlz2"):
            runners: dict[str, Peer] = {
                "raydhh": partial(_ours, name),
                **{peer: has[name] for peer, has in PEERS.items() if name in has},
            }
            budgets, quick, slow = {}, dict[str, Any](), dict[str, Any]()
            for library, runner in runners.items():
                runner(problem, 500)
                each = seconds(partial(runner, problem, _WARM_UP)) / _WARM_UP
                budgets[library] = int(min(EVALUATIONS, max(_WARM_UP, _LONGEST_PEER_RUN / each // 1000 * 1000)))
                (quick if each < 2e-5 else slow)[library] = partial(runner, problem, budgets[library])
            times = best_seconds(quick, 5) | best_seconds(slow, 1)
            micros = {library: 1e6 * time / budgets[library] for library, time in times.items()}
            cells = {
                library: f"{each:.3g} ({each / micros['raydhh']:.1f}x){'' if budgets[library] == EVALUATIONS else ' †'}"
                for library, each in micros.items()
            }
            rows.append([name, problem, f"{micros['raydhh']:.2f}", *map(cells.get, PEERS)])
    show("Microseconds an evaluation, and times as long as raydhh. †: timed on fewer than 100,000 evaluations.", rows)


def by_size() -> None:
    """Every strategy and heuristic at 2, 3 and 10 objectives, and at population 1,000."""
    sizes = {"2 objectives": (2, 100), "3 objectives": (3, 100), "10 objectives": (10, 100)}
    sizes |= {"3, population 1,000": (3, 1000), "10, population 1,000": (10, 1000)}
    rows: list[list[Any]] = [["method", *sizes]]
    for name in ("auto", *(kind.name for kind in (*ALGORITHMS, *PUBLISHED))):
        rows.append([name])
        for n_obj, population in sizes.values():
            problem = raydhh.get_problem("dtlz2", n_obj=n_obj)
            evaluations, rounds = (EVALUATIONS, 2) if population == 100 and n_obj < 10 else (25_000, 1)
            _ours(name, problem, 3 * population, population)
            time = best_seconds({name: partial(_ours, name, problem, evaluations, population)}, rounds)[name]
            rows[-1].append(f"{1e6 * time / evaluations:.1f}")
    show("Microseconds an evaluation on DTLZ2: 100,000 evaluations in the first two columns, else 25,000.", rows)


def of_auto() -> None:
    """`auto` on each DTLZ and WFG problem: beside pygmo's NSGA-II at three objectives, and our NSGA-III at ten."""
    names = [*(f"dtlz{number}" for number in range(1, 8)), *(f"wfg{number}" for number in range(1, 10))]
    rows: list[list[Any]] = [["problem", "3 objectives", "10 objectives", "NSGA-III at 10", "times as long"]]
    for name in names:
        few, many = (raydhh.get_problem(name, n_obj=n_obj) for n_obj in (3, 10))
        runs = [("auto", few), ("auto", many), ("nsga3", many)]
        times = best_seconds({n: partial(_ours, *run, 25_000) for n, run in enumerate(runs)}, 2)
        rows.append([name, *(f"{time / 0.025:.1f}" for time in times.values()), f"{times[1] / times[2]:.1f}"])
    show("Microseconds an evaluation, with 25,000.", rows)
    runners: dict[str, Peer] = {"auto": partial(_ours, "auto"), "pygmo's NSGA-II": PEERS["pygmo"]["nsga2"]}
    both = best_seconds({name: partial(runner, "dtlz2", EVALUATIONS) for name, runner in runners.items()})
    cells = [f"{1e6 * time / EVALUATIONS:.1f}" for time in both.values()]
    show("The same on three-objective DTLZ2, with 100,000.", [list(both), cells])
