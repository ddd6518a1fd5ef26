"""Following `name.attribute[key]` through users' objects without running their code."""

import collections
import functools
import inspect
from dataclasses import dataclass
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

from raydhh.fingerprints.name_uses import Step
from raydhh.fingerprints.value_digests import NAMESPACES, Changing, attributes_of
from raydhh.inputs.python_files import is_users_class, is_users_namespace

MISSING, CHANGING = object(), object()  # stand for a value that is not there, and for one that the function sets


@dataclass(frozen=True, eq=False)
class Found:
    """A value, with the name that messages give it. `owner` is what a method is bound to."""

    value: Any
    label: str
    owner: "Found | None" = None


def is_users(thing: Any) -> bool:
    """Whether it is a function, a module or a class of the user's, or an instance of such a class."""
    if isinstance(thing, FunctionType | ModuleType):
        return is_users_namespace(thing.__globals__ if isinstance(thing, FunctionType) else vars(thing))
    return any(map(is_users_class, class_of(thing).__mro__))


def class_of(thing: Any) -> type:
    return thing if isinstance(thing, type) else type(thing)


def follow(start: Found, steps: tuple[Step, ...], changing: Changing) -> tuple[Found, tuple[Step, ...]]:
    """As far as the steps can be taken, and the steps that are left."""
    for taken, step in enumerate(steps):
        if start.value is MISSING or start.value is CHANGING or (ahead := _step(start, step, changing)) is None:
            return start, steps[taken:]
        start = ahead
    return start, ()


def _step(start: Found, step: Step, changing: Changing) -> Found | None:
    thing = start.value
    if step.kind == "item" and type(thing) in (dict, collections.OrderedDict) and type(step.key) is str:
        changes = id(thing) in changing.wholly or step.key in changing.of(thing)
        value = CHANGING if changes else thing.get(step.key, MISSING)
        return Found(value, f"{start.label}[{step.key!r}]")
    if step.kind != "attribute" or not (is_users(thing) or isinstance(thing, NAMESPACES)):
        return None
    label = f"{start.label}.{step.key}"
    if step.key == "__class__":
        return Found(type(thing), label)
    member = inspect.getattr_static(thing, step.key, MISSING)
    holders = [thing, *class_of(thing).__mro__]
    if any(step.key in changing.of(holder) for holder in holders):
        return Found(CHANGING, label)
    if member is MISSING:
        return None if inspect.getattr_static(thing, "__getattr__", None) else Found(MISSING, label)
    inherited = next((vars(kind)[step.key] for kind in holders[1:] if step.key in vars(kind)), MISSING)
    if isinstance(inherited, functools.cached_property):
        return bound(start, inherited, label)
    return bound(start, member, label) if member is inherited else Found(member, label)


def bound(owner: Found, member: Any, label: str) -> Found | None:
    """A member of a class as `owner` has it, and a property as its getter. None if only installed code can tell."""
    is_class = isinstance(owner.value, type)
    if isinstance(member, staticmethod):
        return Found(member.__func__, label)
    if isinstance(member, classmethod):
        return Found(member.__func__, label, Found(class_of(owner.value), owner.label))
    if isinstance(member, MemberDescriptorType) and not is_class:
        return Found(attributes_of(owner.value).get(member.__name__, MISSING), label)
    if not hasattr(type(member), "__get__"):
        return Found(member, label)
    getter = member.fget if isinstance(member, property) else getattr(member, "func", member)
    function = getter if isinstance(getter, FunctionType) and is_users(getter) else unwrapped(getter)
    if isinstance(function, FunctionType) and is_users(function) and not isinstance(member, functools.partialmethod):
        return Found(function, label, None if is_class else owner)
    return None


def unwrapped(thing: Any) -> Any:
    """What an installed decorator, such as `functools.cache` or `numba.njit`, has wrapped."""
    for _ in range(10):
        if is_users(thing) or isinstance(thing, MethodType | ModuleType | type):
            break
        thing = inspect.getattr_static(thing, "__wrapped__", thing)
    return thing
