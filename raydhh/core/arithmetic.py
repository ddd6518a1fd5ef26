"""Arithmetic that is given as text. Python's parser reads it, and nothing ever runs it as code.

The text becomes a list of steps on a stack of arrays, so one pass serves many designs.
"""

import ast
import functools
import math
import re
import unicodedata
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raydhh.core.errors import InputError
from raydhh.core.names import suggestion

CONSTANTS = {"pi": math.pi}
_LONGEST = 20_000
_RESERVED = {"yield", "lambda", "class", "pass", "return", "global", "del"}  # by Python, but good names for values
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%"}
_OF_TWO = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power, "%": np.mod}
_OF_TWO |= {"atan2": np.arctan2, "hypot": np.hypot}
_OF_ONE = {name: getattr(np, name) for name in "abs sqrt exp log log10 log2 sin cos tan sinh cosh tanh".split()}  # noqa: SIM905
_OF_ONE |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "floor": np.floor, "ceil": np.ceil}
_OF_ONE |= {"radians": np.radians, "degrees": np.degrees}
_OF_MANY: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum, "sum": np.add}
_FUNCTIONS = [name for name in (*_OF_ONE, *_OF_TWO, *_OF_MANY) if name.isidentifier()]


class Reference(NamedTuple):
    """A name in the text. Its `part` is a place as in `x[0]`, or a column as in `motor.mass`."""

    name: str
    part: int | str | None = None


class Arithmetic:
    """`what` names it in messages. A name that is no identifier stands in backticks."""

    def __init__(self, text: str, what: str) -> None:
        self.text, self.what = text, what
        self.steps: list[float | Reference | tuple[str, int]] = []
        if len(text) > _LONGEST:
            raise InputError(f"{what} is longer than {_LONGEST:,} characters; split it into several")
        parts = re.split("`([^`]+)`", re.sub(r"""`[^`]+`|'[^']*'|"[^"]*"|\w+""", _kept_from_parser, text))
        self.quoted = {f"quoted__{place}_": name for place, name in enumerate(parts[1::2])}
        parts[1::2] = [f" {key} " for key in self.quoted]
        source = " ".join("".join(parts).split())
        if "#" in source:  # the parser would pass over all that follows
            self._refuse("#")
        try:
            with warnings.catch_warnings(action="ignore"):
                self._add(ast.parse(source, mode="eval").body)
        except (SyntaxError, UnicodeError) as error:
            hint = "a name with spaces or signs stands in backticks, as in `t (mm)`"
            raise InputError(f"{what} cannot be read ({getattr(error, 'msg', error)}): {text!r:.200}; {hint}") from None
        except (RecursionError, MemoryError, OverflowError):
            raise InputError(f"{what} is nested too deeply, or holds too large a number") from None

    @property
    def references(self) -> list[Reference]:
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, Reference)))

    def __call__(self, look_up: Callable[[Reference], Any]) -> Any:
        """Every value has a last axis for the elements of an array variable; a single number has one element."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, float):
                    stack.append(np.array([step]))
                elif isinstance(step, Reference):
                    stack.append(look_up(step))
                else:
                    name, count = step
                    stack[-count:] = [_apply(name, stack[-count:])]
        return stack[0]

    def _add(self, node: ast.expr) -> None:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                self.steps.append(float(number))
            case ast.Name(name):
                self.steps.append(Reference(self.quoted.get(name, name)))
            case ast.Attribute(ast.Name(name), part) | ast.Subscript(
                ast.Name(name), ast.Constant(int() | str() as part)
            ):
                self.steps.append(Reference(self.quoted.get(name, name), self.quoted.get(str(part), part)))
            case ast.Subscript(ast.Name(), ast.UnaryOp(ast.USub())):
                raise InputError(f"{self.what} holds a place below 0; count an array's elements from its first, x[0]")
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                self._call("-" if isinstance(sign, ast.USub) else "+", [ast.Constant(0), operand])
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                self._call(_OPERATORS[type(operator)], [left, right])
            case ast.BinOp(op=ast.BitXor()):
                raise InputError(f"{self.what} holds ^; write a power as **")
            case ast.Call(ast.Name(name), arguments, []):
                if name not in _FUNCTIONS:
                    raise InputError(f"{self.what} calls the unknown function {name!r}; {suggestion(name, _FUNCTIONS)}")
                wanted = 1 if name in _OF_ONE else 2 if name in _OF_TWO else max(1, len(arguments))
                if len(arguments) != wanted:
                    raise InputError(f"{self.what} gives {name} {len(arguments)} arguments, but it takes {wanted}")
                self._call(name, arguments)
            case _:
                self._refuse(ast.unparse(node))

    def _call(self, name: str, arguments: list[ast.expr]) -> None:
        for argument in arguments:
            self._add(argument)
        self.steps.append((name, len(arguments)))

    def _refuse(self, part: str) -> None:
        raise InputError(
            f"{self.what} holds {part!r:.80}, but text is arithmetic only: numbers, names, + - * / ** % and functions "
            "such as sqrt and max. For anything else, give a Python function"
        )


def _kept_from_parser(found: re.Match[str]) -> str:
    """Backticks for a name that Python reserves, or would change, as it makes the micro sign a Greek letter."""
    word = found[0]
    is_changed = word.isidentifier() and unicodedata.normalize("NFKC", word) != word
    return f"`{word}`" if is_changed or word in _RESERVED else word


def _apply(name: str, values: list[Any]) -> Any:
    if name in _OF_MANY:
        function = _OF_MANY[name]
        return functools.reduce(function, [function.reduce(value, axis=-1, keepdims=True) for value in values])
    return (_OF_ONE.get(name) or _OF_TWO[name])(*values)
