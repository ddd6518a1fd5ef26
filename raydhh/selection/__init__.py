"""Selection rules: which heuristic runs next."""

from typing import Annotated

from pydantic import BeforeValidator

from raydhh.components.registry import Registry
from raydhh.inputs.python_files import load_if_reference
from raydhh.selection.bandit import FRRMAB
from raydhh.selection.base import RandomSelection, Selection
from raydhh.selection.choice_function import AdaptiveChoiceFunction, ChoiceFunction
from raydhh.selection.pursuit import AdaptivePursuit
from raydhh.selection.reinforcement import Balanced, Reinforcement
from raydhh.selection.roulette import Roulette
from raydhh.selection.transitions import Automaton, MarkovChain

SELECTIONS: Registry[Selection] = Registry(
    "selection rule",
    Selection,
    load_if_reference,
    [
        RandomSelection,
        Reinforcement,
        Balanced,
        ChoiceFunction,
        AdaptiveChoiceFunction,
        FRRMAB,
        Roulette,
        AdaptivePursuit,
        Automaton,
        MarkovChain,
    ],
)
SelectionParameter = Annotated[Selection, BeforeValidator(SELECTIONS.build)]
