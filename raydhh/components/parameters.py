"""`Component`: the base of heuristics, rules and strategies, whose parameters it checks."""

import copy
import functools
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar, dataclass_transform

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from raydhh.core.errors import InputError
from raydhh.core.names import match

Found = TypeVar("Found")
Share = Annotated[float, Field(ge=0, le=1)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]


@dataclass_transform(kw_only_default=True, eq_default=False)
class Component:
    """Annotated class attributes are the parameters; whatever else an instance holds is its state."""

    name: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name") or cls.__name__.lower()

    def __init__(self, **parameters: Any) -> None:
        given = {self._known(key): value for key, value in parameters.items()}
        for key in _parameter_types(type(self)):
            if key in given:
                setattr(self, key, self._checked(key, given[key]))
            elif hasattr(self, key):
                setattr(self, key, copy.deepcopy(getattr(self, key)))
            else:
                raise InputError(f"{self.name} needs the parameter {key!r}")

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{key}={value!r}' for key, value in self.parameters().items())})"

    def parameters(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _parameter_types(type(self)) if hasattr(self, key)}

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other parameters. The key "a.b" is the parameter b of the component in parameter a."""
        changed = copy.deepcopy(self)
        for path in sorted(changes, key=lambda path: path.count(".")):
            first, _, rest = path.partition(".")
            key = self._known(first)
            if not rest:
                setattr(changed, key, self._checked(key, changes[path]))
            elif isinstance(inner := getattr(changed, key), Component):
                setattr(changed, key, inner.replace({rest: changes[path]}))
            else:
                raise InputError(f"the parameter {key!r} of {self.name} has no part {rest!r}")
        return changed

    def _known(self, key: str) -> str:
        return match(key, _parameter_types(type(self)), f"{self.name} parameter")

    def _checked(self, key: str, value: Any) -> Any:
        try:
            return _validator(type(self), key).validate_python(value)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first.get("ctx", {}).get("error")
            if isinstance(cause, InputError):
                raise cause from None
            rule = first["msg"].replace("Input should", "must", 1)
            raise InputError(f"the parameter {key!r} of {self.name} {rule}, got {value!r}") from None


def _cached(function: Callable[..., Found]) -> Callable[..., Found]:
    return functools.cache(function)  # as a plain function, for which mypy lets a class be an argument


@_cached
def _parameter_types(kind: type) -> dict[str, Any]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {key: hint for key, hint in hints.items() if typing.get_origin(hint) is not ClassVar}


@_cached
def _validator(kind: type, key: str) -> TypeAdapter[Any]:
    return TypeAdapter(_parameter_types(kind)[key], config=ConfigDict(arbitrary_types_allowed=True))


def is_built_in(thing: object) -> bool:
    return type(thing).__module__.startswith("raydhh.")


def components_in(value: Any) -> list[Component]:
    """A component and all those among its parameters."""
    if isinstance(value, Component):
        return [value, *components_in(list(value.parameters().values()))]
    return [found for item in value for found in components_in(item)] if isinstance(value, list) else []
