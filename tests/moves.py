"""Made-up moves, and rules that are ready to be told of them."""

import math

from helpers import population

from raydhh.acceptance import ACCEPTANCES
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move
from raydhh.selection import SELECTIONS

SOMEONE = population([[0, 1], [1, 0]])
RNG = Stream(1)


def selection(name, count=3, **parameters):
    rule = SELECTIONS.build({"name": name, **parameters})
    rule.start(count)
    return rule


def acceptance(name, **parameters):
    rule = ACCEPTANCES.build({"name": name, **parameters})
    rule.start()
    return rule


def move(heuristic=0, gain=0.0, accepted=True, progress=0.0, after=SOMEONE):
    return Move(heuristic, SOMEONE, after, 100, progress, gain, accepted)


def front(*middle):
    """In the unit box with reference 1.1, the two ends cover 0.21, and a point (x, y) adds (1 - x)(1 - y)."""
    return population([[0, 1], [1, 0], *middle])


def knee(volume):
    return front([1 - math.sqrt(volume - 0.21)] * 2)


def decide(rule, before, after):
    step = Move(0, before, after)
    step.accepted = rule.accepts(step, RNG)
    rule.update(step)
    return step.accepted
