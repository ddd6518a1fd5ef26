"""Components by name, and components as plain data."""

from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar

from raydhh.core.component import Component
from raydhh.core.errors import InputError
from raydhh.core.names import match
from raydhh.core.userfiles import is_reference, load_object, reference_to

C = TypeVar("C", bound=Component)


class Registry(Generic[C]):
    """The built-in components of one kind."""

    def __init__(self, kind: str, base: Any, members: Iterable[type[C]]) -> None:
        self.kind = kind
        self.base: type[C] = base
        self.members = {member.name: member for member in members}

    def build(self, spec: Any) -> C:
        """A fresh component from a name, `file.py:Class`, a class, an instance, or {"name": ..., parameters}."""
        if isinstance(spec, Mapping):
            if "name" not in spec:
                raise InputError(f"a {self.kind} given as a table needs a 'name', got {dict(spec)!r}")
            parameters = {key: value for key, value in spec.items() if key != "name"}
            found = self._look_up(spec["name"])
            if isinstance(found, type):
                nested = {key: parameters.pop(key) for key in list(parameters) if "." in key}
                return found(**parameters).replace(nested)
            return found.replace(parameters)
        found = self._look_up(spec)
        return found() if isinstance(found, type) else found.replace({})

    def _look_up(self, spec: Any) -> Any:
        if is_reference(spec):
            spec = load_object(spec)
        elif isinstance(spec, str):
            spec = self.members[match(spec, self.members, self.kind)]
        if not issubclass(spec if isinstance(spec, type) else type(spec), self.base):
            raise InputError(f"a {self.kind} must be a name or a {self.base.__name__}, got {spec!r}")
        return spec


def is_built_in(thing: object) -> bool:
    return type(thing).__module__.startswith("raydhh.")


def describe(value: Any) -> Any:
    """Plain data from which `Registry.build` makes the component again. Its name is None where it cannot."""
    if isinstance(value, Component):
        name = value.name if is_built_in(value) else reference_to(type(value))
        if type(value).__init__ is not Component.__init__:
            return {"name": None, "label": value.name}
        return {"name": name, **describe(value.parameters())}
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return {"name": None, "label": type(value).__name__}


def listed(specs: Any) -> list[Any]:
    """A list of specifications from a list, a single one, or names with commas between them."""
    if isinstance(specs, str):
        return [name.strip() for name in specs.split(",") if name.strip()]
    return list(specs) if isinstance(specs, list | tuple) else [specs]


def is_rebuildable(described: Any) -> bool:
    if isinstance(described, dict):
        return described.get("name", "") is not None and all(map(is_rebuildable, described.values()))
    return all(map(is_rebuildable, described)) if isinstance(described, list) else True


def components_in(value: Any) -> list[Component]:
    """A component and all those among its parameters."""
    if isinstance(value, Component):
        return [value, *components_in(list(value.parameters().values()))]
    return [found for item in value for found in components_in(item)] if isinstance(value, list) else []
