"""An Optuna study's trials as the points of an asynchronous search."""

import contextlib
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from raydhh.asking.plans import plan_of, search_for
from raydhh.controller.plan import Recovery
from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats
from raydhh.core.declarations import Choice, Integer, Real, Variable
from raydhh.core.errors import InputError
from raydhh.core.legal_points import legal_points
from raydhh.core.problem import Problem
from raydhh.core.random_streams import derive
from raydhh.core.variables import Space
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.requests import Requests
from raydhh.kernels.variation import sample
from raydhh.running.arguments import RunArguments

CONSTRAINTS = "constraints"  # the system attribute in which Optuna keeps them
# The study's name, its distributions, its directions, and the names of its constraints.
Shape = tuple[str, dict[str, BaseDistribution], list[StudyDirection], list[str]]


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    if hasattr(trial, "constraints"):  # from Optuna 5 on
        return trial.constraints
    return {str(place): value for place, value in enumerate(trial.system_attrs.get(CONSTRAINTS) or ())}


def searchable(distributions: dict[str, BaseDistribution]) -> dict[str, BaseDistribution]:
    found = {}
    for name, distribution in distributions.items():
        with contextlib.suppress(InputError):
            if not distribution.single():
                Space({"x": _variable(distribution)})
                found[name] = distribution
    return found


def _variable(distribution: Any) -> Variable:
    """Its values are the distribution's internal ones, in which a category is its index."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, distribution.log, distribution.step)


class TrialSearch:
    """`first` is the number of the trial that it is made for; with it, several processes propose different points."""

    def __init__(self, shape: Shape, budget: int, seed: int, first: int) -> None:
        self.shape, (_, self.distributions, directions, self.constraints) = shape, shape
        problem = Problem(
            variables={f"x{place}": _variable(one) for place, one in enumerate(self.distributions.values())},
            objectives={f"f{place}": way.name.lower() for place, way in enumerate(directions)},
            constraints=len(self.constraints),
        )
        plan = plan_of(RunArguments(problem, evaluations=budget, seed=derive(seed, first) % 2**31))
        self.space = problem.space
        self.search = search_for(plan, Recovery())
        self.running: dict[int, Requests] = {}  # by the trial's number
        self.finished: set[int] = set()

    def can_follow(self, trials: list[FrozenTrial]) -> bool:
        """False once the budget is out, or for another study of the same name."""
        numbers = {trial.number for trial in trials}
        return len(numbers) < self.search.setting.evaluations and numbers >= self.finished

    def has_proposed_for(self, number: int) -> bool:
        return number in self.running

    def hear_of(self, trials: list[FrozenTrial]) -> None:
        """The trials of other processes and samplers too. One that failed or was pruned is a failure."""
        answered = []
        for trial in (trial for trial in trials if trial.number not in self.finished):
            x = self._point(trial)
            if trial.number not in self.running and x is not None and trial.state != TrialState.WAITING:
                self.running[trial.number] = self.search.expect(x[None])
            if trial.state.is_finished():
                self.finished.add(trial.number)
                if request := self.running.pop(trial.number, None):
                    answered.append(self._evaluated(request, x, trial))
        if answered:
            self.search.tell(answered)

    def _evaluated(self, request: Requests, x: Floats | None, trial: FrozenTrial) -> Evaluated:
        problem, values = self.search.plan.problem, np.array([self._values(None if x is None else trial)], dtype=float)
        changed = None if x is None or np.array_equal(request.X[0], x) else x[None]
        answers = Answers(values[:, : problem.n_obj].copy(), values[:, problem.n_obj :].copy(), X=changed)
        return Evaluated.of(problem, request, answers)

    def propose(self, number: int) -> dict[str, Any]:
        """A random point if every one has been tried."""
        if request := self.search.ask(1):
            self.running[number], X = request, request.X
        else:
            X = sample(1, self.space.box, self.search.stream(number, "again").state)
        pairs = zip(self.distributions.items(), self.space.values(X[0]).tolist(), strict=True)
        return {name: distribution.to_external_repr(value) for (name, distribution), value in pairs}

    def _point(self, trial: FrozenTrial) -> Floats | None:
        with contextlib.suppress(KeyError, ValueError):  # it lacks a parameter, or was given one beyond its range
            values = [one.to_internal_repr(trial.params[name]) for name, one in self.distributions.items()]
            return legal_points(self.space, np.array([values]), str)[0]
        return None

    def _values(self, trial: FrozenTrial | None) -> list[float]:
        if trial is None or trial.state != TrialState.COMPLETE:
            return [np.nan] * (self.search.setting.n_obj + len(self.constraints))
        own = constraints_of(trial)
        return [*trial.values, *(own.get(name, 0.0) for name in self.constraints)]  # Optuna takes a missing one as met
