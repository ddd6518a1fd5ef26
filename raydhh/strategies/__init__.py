"""Strategies: one published method a file, assembled from heuristics, selection rules and acceptance rules."""

from collections.abc import Mapping
from typing import Any

from raydhh.components.registry import Registry
from raydhh.core.errors import InputError
from raydhh.core.names import match
from raydhh.heuristics import HEURISTICS, build_heuristic
from raydhh.inputs.python_files import is_reference, load_if_reference, load_object
from raydhh.strategies.alone import Alone
from raydhh.strategies.auto.strategy import Auto
from raydhh.strategies.automata import HHLA, HHRILA
from raydhh.strategies.base import Strategy
from raydhh.strategies.choice_function import HHCF, HHCFGDA, HHCFLA
from raydhh.strategies.hmopso import HMOPSOACF, HMOPSOFRRMAB, HMOPSORandom, HMOPSORoulette
from raydhh.strategies.hrise import HRISEM, HRISER, HRMA
from raydhh.strategies.paphh import APHH, MCHH, PAPHH, PAPHHMOEA, RandHH
from raydhh.strategies.portfolio import Amalgam
from raydhh.strategies.recombined import HHAll, Recombined
from raydhh.strategies.sequence import Sequence

PUBLISHED: list[type[Strategy]] = [
    *(HRISER, HRISEM, HRMA, HHAll, HHCF, HHCFGDA, HHCFLA, HHLA, HHRILA, PAPHH, PAPHHMOEA, APHH, RandHH, MCHH),
    *(HMOPSORoulette, HMOPSOACF, HMOPSOFRRMAB, HMOPSORandom, Amalgam),
]
STRATEGIES: Registry[Strategy] = Registry(
    "strategy", Strategy, load_if_reference, [Auto, *PUBLISHED, Recombined, Sequence]
)


def build_strategy(spec: Any) -> Strategy:
    """A strategy from whatever `Registry.build` takes. A heuristic becomes the strategy of running it alone."""
    head = spec.get("name") if isinstance(spec, Mapping) else spec
    if isinstance(head, str) and is_reference(head):
        head = load_object(head)
    elif isinstance(head, str):
        name = match(head, [*STRATEGIES.members, *HEURISTICS.members], "strategy")
        head = STRATEGIES.members.get(name) or HEURISTICS.members[name]
    spec = {**spec, "name": head} if isinstance(spec, Mapping) and "name" in spec else head or spec
    if issubclass(head if isinstance(head, type) else type(head), Strategy):
        return STRATEGIES.build(spec)
    return Alone(heuristics=[build_heuristic(spec)])


def get_strategy(name: Any, **parameters: Any) -> Strategy:
    """A strategy, or a heuristic to run alone, with other parameters. `selection.alpha` reaches into a rule."""
    return build_strategy({"name": name, **parameters} if parameters else name)


def subject(strategy: Strategy) -> Any:
    """What the user asked for: the strategy, or the heuristic that runs alone."""
    return strategy.heuristics[0] if isinstance(strategy, Alone) else strategy


def with_pool(spec: Any, heuristics: Any) -> Strategy:
    strategy = build_strategy(spec)
    if heuristics is None:
        return strategy
    if isinstance(strategy, Alone):
        raise InputError(f"{strategy.labels()[0]} runs alone and takes no heuristics; choose a strategy such as 'auto'")
    return strategy.replace({"heuristics": heuristics})
