"""Results and run folders with a front that is given, not searched for."""

import numpy as np

import raydhh
from raydhh.controller.events import SearchState
from raydhh.core.population import population_from
from raydhh.storage.manifest import new_manifest, write_manifest
from raydhh.storage.result import result_of, write_result
from raydhh.storage.tables import TableLayout

T = np.linspace(0, 1, 201)
_WAVE = np.column_stack([T, 1 - np.sqrt(T) - T * np.sin(10 * np.pi * T)])
FRONTS = {
    "convex": np.column_stack([T, (1 - np.sqrt(T)) ** 2]),
    "concave": np.column_stack([np.sin(T * np.pi / 2), np.cos(T * np.pi / 2)]),
    "straight": np.column_stack([T, 1 - T]),
    "broken": _WAVE[_WAVE[:, 1] <= np.minimum.accumulate(_WAVE[:, 1])],  # ZDT3's
}


def sphere(points, n_obj):
    directions = np.abs(np.random.default_rng(n_obj).normal(size=(points, n_obj)))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def made_result(F, objectives=None, G=None, n_var=1, goals=None, folder=None):
    """`F` is in the user's signs. The first variable of row n is n / len(F)."""
    F = np.array(F, dtype=float)
    G = np.empty((len(F), 0)) if G is None else np.array(G, dtype=float)
    problem = raydhh.Problem(
        print, bounds=[(0, 1)] * n_var, objectives=objectives or F.shape[1], constraints=G.shape[1], name="made"
    )
    X = np.random.default_rng(0).random((len(F), n_var))
    X[:, 0] = np.arange(len(F)) / max(len(F), 1)
    layout = TableLayout.of(problem.describe())
    state = SearchState.nothing(layout.empty_population(), "finished")
    state.front, state.evaluations = population_from(X, F * layout.signs, G), len(F)
    result = result_of(state, layout, [], folder, goals)
    if folder:
        folder.mkdir(exist_ok=True)
        write_result(folder, result)
        facts = {"name": "made", "problem": problem.describe(), "population": len(F), "seed": 1, "goals": goals}
        write_manifest(
            folder, new_manifest("run", status="finished", strategy={"name": "nsga2"}, evaluations=len(F), **facts)
        )
    return result
