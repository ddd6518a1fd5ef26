"""`auto` with local searches in its pool. They pay only after many generations, so credit alone would starve them."""

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics import CoordinateSearch, Heuristic, LocalDE, NichedCMA
from raydhh.heuristics.operators import Blend
from raydhh.strategies.assignments import Assignment
from raydhh.strategies.operator_portfolio import OperatorPortfolio
from raydhh.strategies.portfolio import apportion
from raydhh.strategies.staged_survival import POLISHING_FROM

_ADDED: list[Heuristic] = [LocalDE(), CoordinateSearch(), NichedCMA()]
_COORDINATE, _CMA = -2, -1
_FEWEST_CHILDREN = 8
_FEW_VARIABLES = 40  # a covariance matrix of more is not learnt within a run
_CMA_SHARE, _CMA_UNTIL, _CMA_GENERATIONS = 0.85, 0.65, 200
_NO_INTERACTION, _INTERACTION = 0.3, 0.38
_JUDGED_BY = 0.2  # a CMA-ES that began later would not converge
_MEMORY = 0.9
_COORDINATE_SHARE, _COORDINATE_UNTIL = 0.3, 0.9
_COORDINATE_FROM = 0.4  # with few variables; sooner, it would lead the population into the nearest local optimum


def coordinate_share(setting: Setting, progress: float) -> float:
    begins = _COORDINATE_FROM if setting.n_var <= _FEW_VARIABLES else 0.0
    return _COORDINATE_SHARE * (begins <= progress < _COORDINATE_UNTIL)


def children_for(share: float, batch: int) -> int:
    """None, if they would be too few to learn from."""
    return round(share * batch) if share * batch >= _FEWEST_CHILDREN else 0


class LocalSearchPortfolio(OperatorPortfolio):
    """Part of a batch is set aside for CMA-ES if a few variables interact, and otherwise for coordinate search.

    Attributes:
        interaction: The recent share of credit of the operators that move all variables together.
        evidence: From 0 to 1, by the most that this share was early in the run.
    """

    name = "auto"

    def pool(self) -> list[Heuristic]:
        return [*self.heuristics, *_ADDED]

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.interaction = self.evidence = 0.0

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return super().assign(spent, rng)
        batch, progress = self.setting.batch, spent / self.setting.evaluations
        if progress < _JUDGED_BY:
            above = (self.interaction - _NO_INTERACTION) / (_INTERACTION - _NO_INTERACTION)
            self.evidence = min(1.0, max(self.evidence, above))
        coordinate, cma = (children_for(share, batch) for share in self._aside(progress))
        by_credit = _CMA if coordinate or self.setting.n_var > _FEW_VARIABLES else _COORDINATE
        shares = apportion(self.merits[:by_credit].tolist(), batch - coordinate - cma, self.floor, rng)
        shares += [0] * -by_credit
        shares[_COORDINATE] += coordinate
        shares[_CMA] += cma
        return self.assignments(shares)

    def assign_points(self, count: int, asked: int, rng: Stream) -> list[Assignment]:
        """The local searches need the answers to whole batches, so they rest in an asynchronous run."""
        return self.assignments(apportion(self.merits[:_COORDINATE].tolist(), count, self.floor, rng))

    def _aside(self, progress: float) -> tuple[float, float]:
        """The shares of coordinate search and of CMA-ES."""
        setting = self.setting
        has_few, has_time = setting.n_var <= _FEW_VARIABLES, setting.evaluations >= _CMA_GENERATIONS * setting.batch
        cma = self.evidence * (has_few and has_time and progress < _CMA_UNTIL and self.focus() is None)
        # The small population that turns to the goals could not leave a local optimum that it had been led into.
        waits = has_few and self.levels is not None and self.focus() is None
        return (1 - cma) * (not waits) * coordinate_share(setting, progress), _CMA_SHARE * cma

    def sectors_until(self) -> float:
        """A local search can get far ahead in one place, and the rest of the front needs time to follow."""
        return POLISHING_FROM

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        super().learn(working, earned * (working < len(self.merits) + _CMA), made)
        if self.learning:
            merits = self.merits[:_COORDINATE].tolist()
            members = zip(merits, self.pool(), strict=False)
            together = sum(merit for merit, member in members if isinstance(member, LocalDE | Blend)) / sum(merits)
            self.interaction += (1 - _MEMORY) * (together - self.interaction)
