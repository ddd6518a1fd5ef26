"""`auto` with local searches in its pool. They pay only after many generations, so credit alone would starve them."""

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics import CoordinateSearch, Heuristic, LocalDE, NichedCMA
from raydhh.heuristics.operators import Blend
from raydhh.strategies.assignments import Assignment
from raydhh.strategies.operator_portfolio import OperatorPortfolio
from raydhh.strategies.portfolio import apportion

_ADDED: list[Heuristic] = [LocalDE(), CoordinateSearch(), NichedCMA()]
_COORDINATE, _CMA = -2, -1
_FEWEST_CHILDREN = 8
_FEW_VARIABLES = 40  # a covariance matrix of more is not learnt within a run
_CMA_SHARE, _CMA_FROM, _CMA_UNTIL, _CMA_GENERATIONS = 0.85, 0.08, 0.65, 200
_NO_INTERACTION, _INTERACTION = 0.3, 0.38
_MEMORY = 0.9
_COORDINATE_SHARE, _COORDINATE_UNTIL = 0.2, 0.8
_COORDINATE_FROM = 0.5


class LocalSearchPortfolio(OperatorPortfolio):
    """Part of a batch is set aside for CMA-ES if there are few variables, and for coordinate search if many.

    Attributes:
        interaction: The recent share of credit of the operators that move all variables together.
    """

    name = "auto"

    def pool(self) -> list[Heuristic]:
        return [*self.heuristics, *_ADDED]

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.interaction = 0.0

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return super().assign(spent, rng)
        batch, progress = self.setting.batch, spent / self.setting.evaluations
        has_few = self.setting.n_var <= _FEW_VARIABLES
        share = self._cma_share(progress) if has_few else _COORDINATE_SHARE * (progress < _COORDINATE_UNTIL)
        aside = round(share * batch) if share * batch >= _FEWEST_CHILDREN else 0
        # Early on, coordinate search would lead a whole population into the nearest local optimum.
        by_credit = _COORDINATE if has_few and progress < _COORDINATE_FROM else _CMA
        shares = apportion(self.merits[:by_credit].tolist(), batch - aside, self.floor, rng) + [0] * -by_credit
        shares[_CMA if has_few else _COORDINATE] += aside
        return self.assignments(shares)

    def assign_points(self, count: int, asked: int, rng: Stream) -> list[Assignment]:
        """The local searches need the answers to whole batches, so they rest in an asynchronous run."""
        return self.assignments(apportion(self.merits[:_COORDINATE].tolist(), count, self.floor, rng))

    def _cma_share(self, progress: float) -> float:
        """Where moving all variables together pays, they interact, and it is worth learning how."""
        has_time = self.setting.evaluations >= _CMA_GENERATIONS * self.setting.batch
        if not has_time or not _CMA_FROM <= progress < _CMA_UNTIL or self.focus() is not None:
            return 0.0
        evidence = (self.interaction - _NO_INTERACTION) / (_INTERACTION - _NO_INTERACTION)
        return _CMA_SHARE * min(1.0, max(0.0, evidence))

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        super().learn(working, earned * (working < len(self.merits) + _CMA), made)
        if self.learning:
            merits = self.merits[:_COORDINATE].tolist()
            members = zip(merits, self.pool(), strict=False)
            together = sum(merit for merit, member in members if isinstance(member, LocalDE | Blend)) / sum(merits)
            self.interaction += (1 - _MEMORY) * (together - self.interaction)
