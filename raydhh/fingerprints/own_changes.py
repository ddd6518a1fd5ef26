"""Telling from a function's code which values it changes itself: its counters, caches, logs and work arrays."""

import collections
import contextlib
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import numpy as np

from raydhh.fingerprints.name_lookup import CHANGING, MISSING, Found, follow
from raydhh.fingerprints.name_uses import Access, Call, Constant, Step, uses_of
from raydhh.fingerprints.value_digests import MAPPINGS, SEQUENCES, Changing, attributes_of, is_array

_CONTAINERS = (*MAPPINGS, *SEQUENCES, set, bytearray)
_CHANGING_METHODS = {
    *("append", "appendleft", "extend", "extendleft", "insert", "add", "update", "setdefault", "subtract"),
    *("pop", "popleft", "popitem", "remove", "discard", "clear", "move_to_end", "rotate", "fill", "put"),
}
_CHANGE_THEIR_FIRST_ARGUMENT = {"copyto", "heappush", "heappop", "heappushpop", "insort", "shuffle"}


def note_changes(function: FunctionType, start_of: Callable[[Access], Found | None], changing: Changing) -> None:
    code, uses = function.__code__, uses_of(function.__code__)
    for access in [*uses.writes, *(access for call in uses.calls for access in _written_by(call))]:
        if access.steps and (start := start_of(access)):
            _note_write(start.value, access.steps, changing)
        elif access.scope == "global" and not access.steps:
            changing.add(function.__globals__, access.name)
        elif access.name in code.co_freevars and not access.steps:
            changing.add((function.__closure__ or ())[code.co_freevars.index(access.name)], "contents")
    for call in uses.calls:
        *steps, last = call.function.steps or [Step("computed")]
        if last.kind == "attribute" and last.key in _CHANGING_METHODS and (start := start_of(call.function)):
            for step in _members_set(last.key, call):
                _note_write(start.value, (*steps, step), changing, by_method=True)


def _written_by(call: Call) -> Iterator[Access]:
    name = call.function.steps[-1].key if call.function.steps else call.function.name
    first, second = call.arguments.get(0), call.arguments.get(1)
    if isinstance(out := call.arguments.get("out"), Access):
        yield out.then(Step("counted"))
    if isinstance(first, Access) and name in _CHANGE_THEIR_FIRST_ARGUMENT:
        yield first.then(Step("counted"))
    if isinstance(first, Access) and name == "setattr" and isinstance(second, Constant):
        yield first.then(Step("attribute", second.value))


def _members_set(method: str, call: Call) -> list[Step]:
    first = call.arguments.get(0)
    if method in ("setdefault", "pop") and isinstance(first, Constant) and isinstance(first.value, str):
        return [Step("item", first.value)]
    if method == "update":
        return [Step("item", key) if isinstance(key, str) else Step("computed") for key in call.arguments]
    return [Step("counted")]


def _note_write(owner: Any, steps: tuple[Step, ...], changing: Changing, by_method: bool = False) -> None:
    """Note that what the steps lead to is assigned or deleted. As little as possible goes unwatched for it."""
    reached, left = follow(Found(owner, ""), steps[:-1], changing)
    owner, (step, *rest) = reached.value, (*left, steps[-1])
    if owner is MISSING or owner is CHANGING or reached.owner:
        return
    if isinstance(owner, collections.defaultdict | collections.Counter):
        changing.wholly.add(id(owner))
    elif is_array(owner):
        if isinstance(owner, np.ndarray) and _is_one_element(owner, step) and not rest:
            changing.add(owner, step.key)
        elif not by_method or isinstance(owner, np.ndarray):
            changing.wholly.add(id(owner))
    elif rest and step.kind == "attribute":
        if not isinstance(owner, _CONTAINERS) and step.key in (state := attributes_of(owner)):
            _note_write(state[step.key], tuple(rest), changing, by_method)
    elif rest and isinstance(owner, (*MAPPINGS, *SEQUENCES)):
        for key, member in owner.items() if isinstance(owner, MAPPINGS) else enumerate(owner):
            if step.kind != "item" or step.key == key or (step.key, key) == (-1, len(owner) - 1):
                _note_write(member, tuple(rest), changing, by_method)
    elif step.kind == "attribute" or (step.kind == "item" and isinstance(owner, (*MAPPINGS, *SEQUENCES))):
        changing.add(owner, step.key)
    elif step.kind == "computed" and isinstance(owner, MAPPINGS) and all(type(key) is str for key in owner):
        changing.keys.add(id(owner))  # parameters, of which the function may set only some
    elif isinstance(owner, _CONTAINERS):
        changing.wholly.add(id(owner))


def _is_one_element(array: np.ndarray, step: Step) -> bool:
    with contextlib.suppress(IndexError, TypeError, ValueError):
        return step.kind == "item" and step.key is not ... and np.ndim(array[step.key]) == 0
    return False
