"""An operator that learns what each bit does."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.limits import MAX_MODELLED_CONSTRAINTS
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.heuristics.discrete import BitOperator
from raydhh.heuristics.variable_groups import groups_of
from raydhh.kernels import bits
from raydhh.kernels.effects import climb, learn_effects

EFFECTS = "effects"  # its key in the memory


class BitClimb(BitOperator):
    """Bits change where their estimated effects promise a gain. Until there are estimates, they are flipped."""

    name = "bit-climb"
    way = bits.FLIP

    def tell(self, children: Population, rng: Stream) -> None:
        if len(self.own):
            self.memory[EFFECTS] = learnt(self.memory.get(EFFECTS), self.population, children, self.setting.space)
        super().tell(children, rng)

    @property
    def is_steady_state(self) -> bool:
        return True

    def vary(self, families: Ints, rng: Stream) -> Floats:
        children, outputs = super().vary(families, rng), _outputs(self.population)
        known = _complete(outputs)
        if EFFECTS in self.memory and len(rows := np.flatnonzero(known[families[:, 0]])):
            members, X, box = (known.cumsum() - 1)[families[rows, 0]], self.population.X[known], self.setting.space.box
            climbed = climb(
                X, outputs[known], self.setting.n_obj, members, self.memory[EFFECTS], self.own, box, rng.state
            )
            moved = (climbed != X[members]).any(axis=1)
            children[rows[moved]] = climbed[moved]
        return children


def learnt(effects: Floats | None, parents: Population, children: Population, space: Space) -> Floats:
    """The estimates, after these children of these parents."""
    groups, everyone = groups_of(space), Population.join([parents, children])
    outputs = _outputs(everyone)
    known, others = _complete(outputs), np.concatenate([groups.orders, groups.numbers])
    effects = (
        np.tile(np.append(np.zeros(outputs.shape[1]), 1), (len(groups.bits), 1)) if effects is None else effects.copy()
    )
    learn_effects(
        effects, everyone.X[known], outputs[known], int(known[: len(parents)].sum()), groups.bits, others, space.box
    )
    return effects


def _complete(outputs: Floats) -> Flags:
    return np.isfinite(outputs.sum(axis=1))


def _outputs(population: Population) -> Floats:
    G = population.G
    return np.hstack([population.F, G if G.shape[1] <= MAX_MODELLED_CONSTRAINTS else population.violation[:, None]])
