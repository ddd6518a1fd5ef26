"""Making a noisy function repeatable: every generator that it may draw from is set anew for each evaluation."""

import contextlib
import functools
import inspect
import random
import sys
import types
import weakref
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

Generator = np.random.BitGenerator | np.random.RandomState | random.Random
_GLOBAL: list[Generator] = [random._inst, np.random.mtrand._rand]
_MOST_LOOKED_AT, _LARGEST_COLLECTION = 5_000, 200


class _Holder(Protocol):
    function: Any


# Not on the problem itself: its copy in another process has other generators.
_FOUND: weakref.WeakKeyDictionary[Any, tuple[bool, list[Generator]]] = weakref.WeakKeyDictionary()


def _inspected(problem: _Holder) -> tuple[bool, list[Generator]]:
    if problem not in _FOUND:
        try:
            parameter = inspect.signature(problem.function).parameters.get("seed")
        except (TypeError, ValueError):  # some built-in functions do not say what they take
            parameter = None
        by_name = parameter is not None and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        _FOUND[problem] = by_name, generators_in(problem.function)
    return _FOUND[problem]


def takes_seed(problem: _Holder) -> bool:
    return _inspected(problem)[0]


@contextlib.contextmanager
def seeded(problem: _Holder, seed: int) -> Iterator[None]:
    """The global generators and the function's own. Afterwards the user's program finds them as it left them."""
    own = _inspected(problem)[1]
    generators = [*_GLOBAL, *own]
    states = list(map(_state_of, generators))
    try:
        for number, generator in enumerate(own, 1):
            _reseed(generator, [seed, number])
        random.seed(seed)
        np.random.seed(seed)
        yield
    finally:
        for generator, state in zip(generators, states, strict=True):
            _set_state(generator, state)


def _state_of(generator: Generator) -> Any:
    if isinstance(generator, np.random.BitGenerator):
        return generator.state
    return generator.getstate() if isinstance(generator, random.Random) else generator.get_state(legacy=False)


def _set_state(generator: Generator, state: Any) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = state
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    else:
        generator.set_state(state)


def _reseed(generator: Generator, words: list[int]) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(words).state
    elif isinstance(generator, random.Random):
        generator.seed(repr(words))
    else:
        kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
        generator.set_state(np.random.RandomState(kind(words)).get_state(legacy=False))


def generators_in(function: Any) -> list[Generator]:
    """Those that a function reaches through its closure, defaults, globals and attributes, in the order of its code."""
    found: list[Generator] = []
    queue, seen = [function], {id(function), *map(id, _GLOBAL)}
    for thing in queue:
        if isinstance(thing, Generator):
            found += [] if isinstance(thing, random.SystemRandom) else [thing]
        elif len(queue) < _MOST_LOOKED_AT:
            for part in _parts_of(thing):
                if id(part) not in seen and not isinstance(part, str | int | float | np.ndarray):
                    seen.add(id(part))
                    queue.append(part)
    return found


def _parts_of(thing: Any) -> list[Any]:
    match thing:
        case np.random.Generator():
            return [thing.bit_generator]
        case types.FunctionType():
            return _reached_by(thing)
        case types.MethodType():
            return [thing.__self__, thing.__func__]
        case types.BuiltinMethodType():
            return [thing.__self__]
        case functools.partial():
            return [thing.func, *thing.args, *thing.keywords.values()]
        case list() | tuple() | dict():
            items = thing.values() if isinstance(thing, dict) else thing
            return list(items) if len(thing) <= _LARGEST_COLLECTION else []
        case types.ModuleType():
            return []
        case type():
            return [] if _is_library(thing) else [*vars(thing).values(), *thing.__bases__]
    with contextlib.suppress(Exception):  # an object may do anything when asked for an attribute
        return [*vars(thing).values(), type(thing)]
    return []


def _reached_by(function: types.FunctionType) -> list[Any]:
    parts: list[Any] = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            parts.append(cell.cell_contents)
    codes, names = [] if _is_library(function) else [function.__code__], list[str]()
    for code in codes:
        names += code.co_names
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    parts += [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [part for part in parts if isinstance(part, types.ModuleType) and not _is_library(part)]
    return parts + [vars(module)[name] for module in modules for name in names if name in vars(module)]


def _is_library(thing: Any) -> bool:
    name = thing.__name__ if isinstance(thing, types.ModuleType) else str(thing.__module__)
    top, file = name.partition(".")[0], str(getattr(sys.modules.get(name), "__file__", ""))
    return top == "raydhh" or top in sys.stdlib_module_names or "-packages" in file
