"""Heuristics that judge many candidates on models of the problem, and propose the most promising."""

import copy
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from raydhh.components.parameters import Count, NonNegative, Share
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic
from raydhh.heuristics.bit_climb import EFFECTS
from raydhh.heuristics.fitting_operators import operators_for
from raydhh.heuristics.operators import SBX
from raydhh.heuristics.structured_moves import follow_structure
from raydhh.heuristics.variable_groups import groups_of
from raydhh.kernels.perturbation import perturb
from raydhh.kernels.sorting import non_dominated
from raydhh.kernels.variation import legalise, sample
from raydhh.measuring.fronts import front_objectives
from raydhh.models.geometry import overhanging_sample, squared_distances, within_reach
from raydhh.models.observations import most_useful, observe, ranks_of
from raydhh.models.reference_point import guessed_extent, with_reference
from raydhh.models.space_filling import latin_hypercube
from raydhh.models.teaching import with_evidence
from raydhh.models.threads import one_thread
from raydhh.models.twins import Twins
from raydhh.preferences.focus import FOCUS, focused, in_focus

if TYPE_CHECKING:
    from raydhh.models.acquisition import Shortlist
    from raydhh.models.surrogate import Surrogate

_PARENTS = 8
_RANDOM_SHARE = 0.5
_WIDE_STEP = 0.6
_ENDGAME, _LAST_OPTIMISM = 0.5, 0.4


def start_size(setting: Setting) -> int:
    """How many points fill the space before a model is fitted: whole batches. Evidence counts by half."""
    size = max(4, min(2 * setting.n_var + 2, setting.evaluations // 4, 100) - len(setting.evidence or ()) // 2)
    return -(-size // setting.batch) * setting.batch


def is_filling_space(observed: Population, spent: int, setting: Setting) -> bool:
    """Whether too little is known for a model. `spent` counts points under way too, of which half may be missing."""
    size = start_size(setting)
    return max(len(observed), min(spent, 2 * len(observed))) < size or int(np.sum(observed.violation < np.inf)) < 2


class ModelGuided(Heuristic):
    """Expected hypervolume improvement, anywhere in the space.

    Its memory holds the points that it has seen and the models' hyperparameters. Until there are enough points it
    fills the space, and if a model cannot be fitted it makes ordinary children.
    """

    name = "model-global"
    family = "ranked"
    uses_model = True

    optimism: NonNegative = 1.7
    widening: Share = 0.7
    generations: Count = 11
    candidates: Count = 128
    points: Annotated[int, Field(ge=8, le=600)] = 160

    @property
    def is_steady_state(self) -> bool:
        return True

    def start(self, population: Population, rng: Stream) -> None:
        observe(self.memory, population, rng)
        if len(population):
            super().start(population, rng)

    def tell(self, children: Population, rng: Stream) -> None:
        observe(self.memory, children, rng)
        super().tell(children, rng)

    def ask(self, count: int, rng: Stream) -> Floats:
        observed = observe(self.memory, self.population, rng, self.memory.get(FOCUS))
        if is_filling_space(observed, self.run_spent, self.setting):
            return self._space_filling(count, len(observed) + len(self.under_way), rng)
        try:
            with one_thread():
                X = self._most_promising(observed, count, rng)
        except (ArithmeticError, np.linalg.LinAlgError):
            X = observed.X[:0]
            for key in [key for key in self.memory if key.startswith("models/")]:
                del self.memory[key]
        return X if len(X) == count else np.vstack([X, self.children_of(SBX(), count - len(X), rng)])

    def region(self, observed: Population, ranks: Floats, count: int, rng: Stream) -> tuple[Ints, str]:
        """The rows that the models are fitted to, and the name under which their hyperparameters are kept."""
        return most_useful(ranks, self.points, rng), "global"

    def draw(self, best: Floats, shortlisted: Floats, count: int, rng: Stream) -> Floats:
        """A generation of candidates, given the best points evaluated and the best candidates so far."""
        box, parents = self.setting.space.box, shortlisted if len(shortlisted) else best
        X = perturb(parents, np.vstack([shortlisted, best]), count, box, _WIDE_STEP, rng.state)
        if not len(shortlisted):
            X[: int(_RANDOM_SHARE * count)] = overhanging_sample(self.setting.space, int(_RANDOM_SHARE * count), rng)
        return X

    def children_of(self, operator: Heuristic, count: int, rng: Stream) -> Floats:
        operator.prepare(self.setting)
        operator.population = self.population
        operator.memory = {key: self.memory[key] for key in ("fitness", EFFECTS) if key in self.memory}
        return operator.ask(count, rng)

    def _space_filling(self, count: int, known: int, rng: Stream) -> Floats:
        design = self.memory.get("design", np.empty(0))
        if not len(design):
            size = start_size(self.setting)
            design = latin_hypercube(self.setting.space, max(count, size - known if known < size else size), rng)
        self.memory["design"] = design[count:]
        return design[:count]

    def _most_promising(self, observed: Population, count: int, rng: Stream) -> Floats:
        space, ranks = self.setting.space, ranks_of(in_focus(observed, self.memory.get(FOCUS)))
        if not (space.upper > space.lower).any():
            return observed.X[:0]
        best = observed.X[np.argsort(ranks, kind="stable")[: max(_PARENTS, np.count_nonzero(ranks == 0))]]
        twins = Twins(self.setting, observed.X, self.under_way, count, self.run_spent)
        shortlist = self._shortlist(observed, ranks, twins, rng)
        seen = {x.tobytes() for x in np.vstack([observed.X, self.under_way])}
        for generation in range(self.generations):
            leaders = np.vstack([shortlist.X, shortlist.X[:count], shortlist.X[:count]])
            X = self.draw(best, leaders, self.candidates * (1 if generation else 2) + 2 * count, rng)
            legalise(X, space.box, rng.state)
            follow_structure(space, X[0 if generation else len(X) // 2 :], np.vstack([leaders, best]), rng)
            X = self.passing(X)
            unseen = {key: row for row, x in enumerate(X) if (key := x.tobytes()) not in seen}
            seen.update(unseen)
            if unseen:
                shortlist.offer(X[list(unseen.values())])
        if len(X := shortlist.best()) < count and twins.spacing:  # nothing more to gain, so it explores
            candidates = self.passing(sample(self.candidates + 2 * count, space.box, rng.state))
            return np.vstack([X, twins.farthest(candidates, count - len(X), X)])
        return X

    def _shortlist(self, observed: Population, ranks: Floats, twins: Twins, rng: Stream) -> "Shortlist":
        from raydhh.models.acquisition import Shortlist  # SciPy takes long to import
        from raydhh.models.output_surrogate import OutputSurrogate
        from raydhh.models.surrogate import Surrogate

        focus, progress = self.memory.get(FOCUS), self.run_spent / self.setting.evaluations
        F = observed.F[np.isfinite(observed.F).all(axis=1)]
        front = observed.F[ranks == 0] if focus is None else front_objectives(observed)
        box = guessed_extent(front, F) if len(front) else None
        rows, key = self.region(observed, ranks, twins.count, rng)
        taught = with_evidence(observed.take(rows), ranks[rows], self.setting, self.partly_known, self.points)
        fitted_to = *taught, box, self.memory, f"models/{key}", max(self.run_spent, len(observed))
        question = self.setting.question
        surrogate = OutputSurrogate(question, self.formulas, *fitted_to) if question else Surrogate(*fitted_to)
        if focus is not None and len(front):
            front, F = focused(observed.F[ranks == 0], focus), focused(F, focus)
        if self.has_fixed_values and surrogate.has_objectives:
            front = self._front_with_fixed_values(surrogate, observed.X[rows])
        if len(front) and surrogate.has_objectives:
            is_wide = rng.uniform() < self.widening * (1 - progress**2)
            box = with_reference(guessed_extent(front, F), progress, F if is_wide else None)
        else:
            front, box = front[:0], None
        # What is learnt at the very end can no longer be used.
        optimism = self.optimism * min(1.0, _LAST_OPTIMISM + (1 - progress) / _ENDGAME)
        shortlist = Shortlist(surrogate, front, box, optimism, twins, rng, focus)
        shortlist.count_on(self.under_way)
        return shortlist

    def _front_with_fixed_values(self, surrogate: "Surrogate", X: Floats) -> Floats:
        """What the known designs would reach with them. A new one must beat that, not what was possible once."""
        F, log_chance = surrogate.predict(self.passing(X), np.zeros((1, surrogate.normals_needed)))
        F = focused(F[log_chance > np.log(0.5), 0], self.memory.get(FOCUS))
        return F[non_dominated(F)] if len(F) else F


class GreedyModel(ModelGuided):
    """The best that the models expect, with little regard for what they do not know."""

    name = "model-greedy"
    optimism: NonNegative = 0.3
    widening: Share = 0.3


class LocalModel(ModelGuided):
    """Expected improvement within trust regions about a few neighbours on the front, on models of the points nearby."""

    name = "model-local"
    optimism: NonNegative = 1.0
    widening: Share = 0.0
    points: Annotated[int, Field(ge=8, le=600)] = 100
    radius: Annotated[float, Field(gt=0, le=1)] = 0.2

    def region(self, observed: Population, ranks: Floats, count: int, rng: Stream) -> tuple[Ints, str]:
        space, front = self.setting.space, np.flatnonzero(ranks == ranks.min())
        distances = squared_distances(space, observed.X, observed.X[front[[rng.below(len(front))]]])[:, 0]
        self.centres = observed.X[front[np.argsort(distances[front], kind="stable")[: -(-count // 3)]]]
        self.reach = self.radius * 10 ** (0.8 * rng.uniform() - 0.5)
        if len(observed) <= self.points:
            return np.arange(len(observed)), "global"
        nearest = np.argsort(squared_distances(space, observed.X, self.centres).min(axis=1), kind="stable")
        return np.sort(nearest[: self.points]), "local"

    def draw(self, best: Floats, shortlisted: Floats, count: int, rng: Stream) -> Floats:
        space, parents = self.setting.space, shortlisted if len(shortlisted) else self.centres
        X = perturb(parents, np.vstack([parents, best]), count, space.box, self.radius, rng.state)
        return within_reach(space, X, self.centres, self.reach)


class ScreeningModel(ModelGuided):
    """The most promising of many ordinary children."""

    name = "model-screen"
    optimism: NonNegative = 1.0
    generations: Count = 1
    candidates: Count = 192

    def draw(self, best: Floats, shortlisted: Floats, count: int, rng: Stream) -> Floats:
        operators = operators_for(groups_of(self.setting.space).present())
        return np.vstack([self.children_of(copy.copy(one), -(-count // len(operators)), rng) for one in operators])


MODEL_GUIDED: list[type[Heuristic]] = [ModelGuided, GreedyModel, LocalModel, ScreeningModel]
