"""The default strategy."""

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.errors import InputError
from raydhh.heuristics.local_search import scaled_columns
from raydhh.heuristics.variable_groups import groups_of
from raydhh.strategies.base import Strategy
from raydhh.strategies.guided_portfolio import GuidedPortfolio
from raydhh.strategies.local_search_portfolio import LocalSearchPortfolio
from raydhh.strategies.model_budget import default_model_share
from raydhh.strategies.operator_portfolio import OperatorPortfolio


class Auto(OperatorPortfolio):
    """The default: ways to make children, and models if the budget is small, share the work by their recent gains."""

    name = "auto"

    def for_run(self, setting: Setting) -> Strategy:
        """A pool that the user chose gets no further members, unless `model` is true."""
        untouched = repr(self.heuristics) == repr(Auto.heuristics)
        parts = list(groups_of(setting.space).present())
        is_discrete = untouched and bool({"orders", "bits"} & set(parts))
        locally = (
            self.local_search and untouched and type(self) is Auto and not is_discrete and _suits_local_search(setting)
        )
        strategy: OperatorPortfolio
        if self._uses_models(setting, untouched):
            strategy = GuidedPortfolio(**self.parameters())
        elif locally:
            strategy = LocalSearchPortfolio(**self.parameters())
        else:
            strategy = self.replace({})
        strategy.fitted_to, strategy.searches_locally = parts if is_discrete else [], locally
        return strategy

    def _uses_models(self, setting: Setting, untouched: bool) -> bool:
        guided = [heuristic.label for heuristic in self.heuristics if heuristic.uses_model]
        if guided and self.model is False:
            raise InputError(f"model is false, but the pool holds {guided[0]}, which is guided by a model")
        if type(self) is not Auto:
            if self.model:
                raise InputError(f"{self.name} is a subclass of auto, and cannot take model=true; use auto itself")
            return False
        return bool(guided or self.model or (self.model is None and untouched and default_model_share(setting) > 0))


def _suits_local_search(setting: Setting) -> bool:
    """It trusts each comparison, and needs a scale in every variable."""
    space = setting.space
    return not setting.noisy and len(scaled_columns(space)) == int(np.count_nonzero(space.upper > space.lower))
