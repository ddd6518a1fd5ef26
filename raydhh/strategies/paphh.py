"""PAPHH (Zhang, Ren, Li and Xuan 2020), and the baselines that choose among the same three truncations."""

from raydhh.components.parameters import Count
from raydhh.heuristics import IBEA, MOEAD, NSGA3, SMPSO, CrowdingTruncation, DensityTruncation, GridTruncation, Pool
from raydhh.measuring.rewards import DominanceReward, HypervolumeReward, RewardParameter, SpacingReward
from raydhh.selection import AdaptivePursuit, MarkovChain, RandomSelection, SelectionParameter
from raydhh.strategies.assignments import Outcome
from raydhh.strategies.recombined import Recombined


class PAPHH(Recombined):
    """Perturbed adaptive pursuit over three ways to cut the last front, rewarded by spacing."""

    name = "paphh"
    heuristics: Pool = [CrowdingTruncation(), GridTruncation(), DensityTruncation()]
    selection: SelectionParameter = AdaptivePursuit()
    reward: RewardParameter = SpacingReward(baseline="best")
    generations: Count | None = 1

    def is_informative(self, outcome: Outcome) -> bool:
        """Spacing is that of the first front, so the three rules differ only when that overflows."""
        return self.stint() > 1 or bool(outcome.end.memory.get("truncated", True))


class APHH(PAPHH):
    """PAPHH without the perturbation."""

    name = "aphh"
    selection: SelectionParameter = AdaptivePursuit(patience=None)


class RandHH(PAPHH):
    """PAPHH's pool, chosen at random."""

    name = "randhh"
    selection: SelectionParameter = RandomSelection()


class MCHH(PAPHH):
    """A Markov chain over PAPHH's pool, rewarded by dominance (McClymont and Keedwell 2011)."""

    name = "mchh"
    selection: SelectionParameter = MarkovChain()
    reward: RewardParameter = DominanceReward()
    generations: Count | None = 5


class PAPHHMOEA(Recombined):
    """Perturbed adaptive pursuit over four whole algorithms, rewarded by hypervolume (section 6)."""

    name = "paphh-moea"
    heuristics: Pool = [
        NSGA3(crossover_rate=0.9, crossover_eta=20),
        IBEA(),
        MOEAD(crossover_rate=0.9, locality=0.9, scalarizing="pbi"),
        SMPSO(),
    ]
    selection: SelectionParameter = AdaptivePursuit(patience=10)
    reward: RewardParameter = HypervolumeReward(baseline="best")
