"""How much of a run is left to models. It follows from the budget and the problem's size, and from nothing else."""

import math

from raydhh.components.setting import Setting
from raydhh.core.limits import DEFAULT_POPULATION, MAX_MODELLED_CONSTRAINTS, MAX_MODELLED_VARIABLES
from raydhh.heuristics.variable_groups import groups_of

FADING_FROM, GONE_AT = 2_000, 25_000
_GONE_FOR_DISCRETE_AT = 4_000  # the operators for orders and bits catch up sooner
_BATCH_GROWTH = 0.58
_AFFORDABLE = 2_000  # batches x outputs x (1 + variables / 20): some 15 seconds


def default_batch(setting: Setting) -> int:
    """Small batches learn most from each evaluation, but each costs a fit. So they grow with the budget."""
    by_budget = DEFAULT_POPULATION * min(1.0, setting.evaluations / GONE_AT) ** _BATCH_GROWTH
    by_cost = _fade(setting) * setting.evaluations / _affordable_batches(setting)
    return max(1, min(setting.population, round(max(by_budget, by_cost))))


def default_model_share(setting: Setting) -> float:
    """The share of batches for which models are consulted, unless they were asked for by name."""
    if setting.n_var > MAX_MODELLED_VARIABLES:
        return 0.0
    return min(_fade(setting), _affordable_batches(setting) * DEFAULT_POPULATION / setting.evaluations)


def _fade(setting: Setting) -> float:
    gone_at = GONE_AT if "numbers" in groups_of(setting.space).present() else _GONE_FOR_DISCRETE_AT
    return min(1.0, max(0.0, math.log(gone_at / setting.evaluations) / math.log(gone_at / FADING_FROM)))


def _affordable_batches(setting: Setting) -> float:
    outputs = setting.n_obj + min(setting.n_con, MAX_MODELLED_CONSTRAINTS)
    return _AFFORDABLE / (outputs * (1 + setting.n_var / 20))
