"""`OptunaSampler`: the search, as a sampler for Optuna."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from raydhh.core.errors import InputError, warn
from raydhh.core.limits import DEFAULT_TOLD_EVALUATIONS, MAX_EVALUATIONS, whole_number
from raydhh.core.random_streams import derive

try:
    from optuna import Study
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler, RandomSampler
    from optuna.search_space import intersection_search_space
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise ImportError("raydhh.OptunaSampler needs Optuna: pip install 'raydhh[optuna]'") from error

from raydhh.asking.optuna_trials import CONSTRAINTS, TrialSearch, constraints_of, searchable


class OptunaSampler(BaseSampler):
    """Proposes the parameters that all completed trials have. Any other, and those of the first trials, are random.

    Args:
        evaluations: How many trials you plan, in all. If there are more, the search goes on with a larger budget.
        constraints_func: Given a finished trial, returns its constraints, which are met at or below 0. Those of
            `trial.set_constraint` count too.
    """

    def __init__(
        self,
        *,
        evaluations: int = DEFAULT_TOLD_EVALUATIONS,
        seed: int = 1,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise InputError(f"constraints_func must be callable, got {constraints_func!r}")
        self._evaluations = whole_number("evaluations", evaluations, 1, MAX_EVALUATIONS)
        self._seed, self._constraints_func = whole_number("seed", seed, 0), constraints_func
        self._said: set[str] = set()
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        """The study holds all that the search knows, so a copy builds its own."""
        return {key: value for key, value in vars(self).items() if key not in ("_lock", "_search")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._lock = threading.Lock()
        self._search: TrialSearch | None = None

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return searchable(intersection_search_space(study.get_trials(deepcopy=False)))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            trials = [other for other in study.get_trials(deepcopy=False) if other.number != trial.number]
            completed = [other for other in trials if other.state == TrialState.COMPLETE]
            constraints = sorted({name for other in completed for name in constraints_of(other)})
            shape, search = (study.study_name, search_space, study.directions, constraints), self._search
            if search is None or search.shape != shape or not search.can_follow(trials):
                budget = self._evaluations
                while budget <= len(trials):
                    budget *= 2
                search = self._search = TrialSearch(shape, budget, self._seed, trial.number)
            search.hear_of(trials)
            return search.propose(trial.number)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        search = self._search
        is_left_out = search and search.has_proposed_for(trial.number) and param_name not in search.distributions
        if is_left_out and param_name not in self._said:
            self._said.add(param_name)
            warn(f"{param_name!r} is drawn at random, since not all completed trials have it with the same range")
        # Processes that share a study and a seed must not draw the same values.
        stream = derive(self._seed, trial.number, param_name) % 2**32
        return RandomSampler(stream).sample_independent(study, trial, param_name, param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        if self._constraints_func and state == TrialState.COMPLETE:
            constraints = [float(value) for value in self._constraints_func(trial)]
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, constraints)  # as Optuna's own do
