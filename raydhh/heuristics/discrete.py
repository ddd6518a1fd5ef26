"""The operators with which `auto` varies orders and bits. Each also runs alone, with NSGA-II survival."""

from typing import ClassVar

import numpy as np

from raydhh.components.parameters import Share, Whole
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic
from raydhh.heuristics.genetic import Genetic
from raydhh.heuristics.operators import Mating
from raydhh.heuristics.variable_groups import groups_of
from raydhh.kernels import bits, orders
from raydhh.kernels.mating import coin_flips

_IN_BOTH = 0.3  # of the children that differ in the other variables, those that differ in the operator's own group too


class GroupOperator(Mating, Genetic):
    """Varies one group of the space. A share `others` of its children get SBX and mutation in any other variables."""

    group: ClassVar[str]
    way: ClassVar[int]

    others: Share = 0.5

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.groups = groups_of(setting.space)
        self.own: Ints = getattr(self.groups, self.group)
        self.has_others = self.groups.present() != (self.group,)

    def ask(self, count: int, rng: Stream) -> Floats:
        families = self.families(count, 1, rng)[1]
        if not len(self.own):
            return self.breed(families.ravel(), count, rng)
        children = self.vary(families, rng)
        if self.has_others and len(rows := np.flatnonzero(coin_flips(count, self.others, rng.state))):
            bred, in_both = (
                self.breed(families[rows].ravel(), len(rows), rng),
                coin_flips(len(rows), _IN_BOTH, rng.state),
            )
            bred[:, self.own] = np.where(in_both[:, None], children[rows], self.population.X[families[rows, 0]])[
                :, self.own
            ]
            children[rows] = bred
        return children

    def vary(self, families: Ints, rng: Stream) -> Floats:
        """A child for each row of a parent and its mate."""
        raise NotImplementedError


class OrderOperator(GroupOperator):
    group = "orders"

    def vary(self, families: Ints, rng: Stream) -> Floats:
        return orders.vary_orders(self.population.X, families, self.groups.spans, self.way, rng.state)


class Reversal(OrderOperator):
    """A stretch of an order is reversed, which changes only two pairs of neighbours."""

    name = "reversal"
    way = orders.REVERSAL


class Insertion(OrderOperator):
    """An item, or a block of two or three, moves to another place in an order."""

    name = "insertion"
    way = orders.INSERTION


class Swap(OrderOperator):
    """Two items of an order change places, and all others keep theirs."""

    name = "swap"
    way = orders.SWAP


class Link(OrderOperator):
    """Two items that are adjacent in a mate's order are brought together."""

    name = "link"
    way = orders.LINK


class AdjacencyCrossover(OrderOperator):
    """An order in which adjacent items are adjacent in one of its parents."""

    name = "adjacency-crossover"
    way = orders.EDGES
    neighbours: Whole = 5


class PositionCrossover(OrderOperator):
    """Some items of an order take the places that they have in a mate's."""

    name = "position-crossover"
    way = orders.POSITIONS
    neighbours: Whole = 5


class PrecedenceCrossover(OrderOperator):
    """The items of one stretch of an order follow each other as they do in a mate's."""

    name = "precedence-crossover"
    way = orders.PRECEDENCE
    neighbours: Whole = 5


class BitOperator(GroupOperator):
    group = "bits"

    def vary(self, families: Ints, rng: Stream) -> Floats:
        return bits.vary_bits(self.population.X, families, self.own, self.setting.space.box, self.way, rng.state)


class BitFlip(BitOperator):
    """One bit or a few are flipped, as often on as off."""

    name = "bit-flip"
    way = bits.FLIP


class BitSwap(BitOperator):
    """One bit or a few go on, and as many go off."""

    name = "bit-swap"
    way = bits.TRADE


class BitBorrow(BitOperator):
    """A swap among the bits in which a mate differs."""

    name = "bit-borrow"
    way = bits.BORROW


class UniformCrossover(BitOperator):
    """Each bit comes from either parent."""

    name = "uniform-crossover"
    way = bits.UNIFORM


class BalancedCrossover(BitOperator):
    """Uniform crossover with a neighbour that keeps the number of bits that are on."""

    name = "balanced-crossover"
    way = bits.BALANCED
    neighbours: Whole = 5


ORDER_OPERATORS: list[type[Heuristic]] = [
    *(Reversal, Insertion, Swap, Link, AdjacencyCrossover, PositionCrossover, PrecedenceCrossover)
]
BIT_OPERATORS: list[type[Heuristic]] = [BitFlip, BitSwap, BitBorrow, UniformCrossover, BalancedCrossover]
