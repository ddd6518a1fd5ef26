"""Finding a component by its name, and building it with its parameters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from raydhh.components.parameters import Component
from raydhh.core.errors import InputError
from raydhh.core.names import match

C = TypeVar("C", bound=Component)


class Registry(Generic[C]):
    """The built-in components of one kind. `load` turns `file.py:Class` into that class, and leaves the rest alone."""

    def __init__(self, kind: str, base: Any, load: Callable[[Any], Any], members: Iterable[type[C]] = ()) -> None:
        self.kind, self.load = kind, load
        self.base: type[C] = base
        self.members: dict[str, type[C]] = {}
        self.add(members)

    def add(self, members: Iterable[type[C]]) -> None:
        self.members.update({member.name: member for member in members})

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
        spec = self.load(spec)
        if isinstance(spec, str):
            spec = self.members[match(spec, self.members, self.kind)]
        if not issubclass(spec if isinstance(spec, type) else type(spec), self.base):
            raise InputError(f"a {self.kind} must be a name or a {self.base.__name__}, got {spec!r}")
        return spec


def listed(specs: Any) -> list[Any]:
    """A list of specifications from a list, a single one, or names with commas between them."""
    if isinstance(specs, str):
        return [name.strip() for name in specs.split(",") if name.strip()]
    return list(specs) if isinstance(specs, list | tuple) else [specs]
