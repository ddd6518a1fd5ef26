"""Select, run, score, accept: the frame that most published hyper-heuristics share."""

from raydhh.acceptance import AcceptanceParameter, AllMoves
from raydhh.components.parameters import Count
from raydhh.components.setting import Setting
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import IBEA, NSGA2, SPEA2, Heuristic, Pool
from raydhh.measuring.moves import Move
from raydhh.measuring.rewards import HypervolumeReward, RewardParameter
from raydhh.selection import RandomSelection, SelectionParameter
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict

# The three of HRISE and HH-RILA, set up as in jMetal 5.6, which those papers used.
JMETAL_POOL: list[Heuristic] = [
    NSGA2(mating="dominance"),
    IBEA(mating="dominance"),
    SPEA2(mating="dominance", neighbour=1, scaled=False),
]


def move_of(before: Population, outcome: Outcome, progress: float) -> Move:
    end, cost = outcome.end, outcome.evaluations
    return Move(outcome.heuristic, before, end.population, cost, progress, seconds=outcome.seconds, memory=end.memory)


class Recombined(Strategy):
    """Any selection rule, acceptance rule and reward, over any pool."""

    name = "recombined"
    heuristics: Pool = [NSGA2(), IBEA(), SPEA2()]
    selection: SelectionParameter = RandomSelection()
    acceptance: AcceptanceParameter = AllMoves()
    reward: RewardParameter = HypervolumeReward()
    generations: Count | None = 10  # for each decision; None for a 25th of the run

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.selection.start(len(self.pool()))
        self.acceptance.start()
        self.reward.start(setting)

    def stint(self) -> int:
        return self.generations or max(1, self.setting.generations // 25)

    def select(self, rng: Stream) -> int:
        return self.selection.select(rng)

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return [Assignment(0, None)]
        return [Assignment(self.select(rng), self.current, self.stint())]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        (outcome,) = outcomes
        if self.current is None or not self.is_informative(outcome):
            self.current = outcome.end
            return [Verdict()]
        move = self.judge(self.current.population, outcome, spent, rng)
        self.selection.update(move)
        if move.accepted:
            self.current = outcome.end
        else:
            self.reject(outcome)
        return [Verdict(move.accepted, move.gain)]

    def is_informative(self, outcome: Outcome) -> bool:
        """Whether the choice of heuristic can have made a difference."""
        return True

    def reject(self, outcome: Outcome) -> None:
        """Salvage something from a rejected move."""

    def judge(self, before: Population, outcome: Outcome, spent: int, rng: Stream) -> Move:
        move = move_of(before, outcome, spent / self.setting.evaluations)
        move.gain = float(self.reward.gain(move))
        move.accepted = bool(self.accepts(move, rng))
        self.acceptance.update(move)
        return move

    def accepts(self, move: Move, rng: Stream) -> bool:
        return self.acceptance.accepts(move, rng)


class HHAll(Recombined):
    """25 calls of a random heuristic, all accepted (Santiago et al. 2020)."""

    name = "hh-all"
    heuristics: Pool = JMETAL_POOL
    generations: Count | None = None
