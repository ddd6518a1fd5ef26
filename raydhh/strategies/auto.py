"""The default strategy."""

from raydhh.components.setting import Setting
from raydhh.core.errors import InputError
from raydhh.strategies.base import Strategy
from raydhh.strategies.guided_portfolio import GuidedPortfolio
from raydhh.strategies.model_budget import default_model_share
from raydhh.strategies.operator_portfolio import OperatorPortfolio


class Auto(OperatorPortfolio):
    """The default: ways to make children, and models if the budget is small, share the work by their recent gains."""

    name = "auto"

    def for_run(self, setting: Setting) -> Strategy:
        """A pool that the user chose gets no further members, unless `model` is true."""
        guided = [heuristic.label for heuristic in self.heuristics if heuristic.uses_model]
        if guided and self.model is False:
            raise InputError(f"model is false, but the pool holds {guided[0]}, which is guided by a model")
        if type(self) is not Auto:
            if self.model:
                raise InputError(f"{self.name} is a subclass of auto, and cannot take model=true; use auto itself")
            return self
        untouched = repr(self.heuristics) == repr(Auto.heuristics)
        if guided or self.model or (self.model is None and untouched and default_model_share(setting) > 0):
            return GuidedPortfolio(**self.parameters())
        return self
