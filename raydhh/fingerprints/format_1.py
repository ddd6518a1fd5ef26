"""The fingerprint that folders of format 1 hold: one digest of the problem's text. What goes into it is fixed."""

import ast
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from raydhh.core.problem import Problem
from raydhh.inputs.python_files import is_users_file
from raydhh.programs.external_program import Program


def has_first_fingerprint(problem: Problem, stored: str) -> bool:
    return any(_fingerprint(problem, spell) == stored for spell in (str, _quoted_as_in_3_11))


def _quoted_as_in_3_11(part: str) -> str:
    """From Python 3.12, `ast.unparse` may put an f-string in the very quotes that its fields use."""
    try:
        strings = [node for node in ast.walk(ast.parse(part)) if isinstance(node, ast.JoinedStr)]
    except (SyntaxError, ValueError):
        return part
    for text in map(ast.unparse, strings):
        body = text[2:-1]
        if text.startswith("f'") and not text.startswith("f'''") and "'" in body.replace("\\'", ""):
            quote = next((quote for quote in ('"', '"""', "'''") if quote not in body), "'")
            part = part.replace(text, f"f{quote}{body}{quote}")
    return part


def _fingerprint(problem: Problem, spell: Callable[[str], str]) -> str:
    """Covers a program's arguments and their files; or a function, and the user's definitions and constants that
    it names. Comments and layout do not count, nor do data files that the code opens."""
    digest = hashlib.blake2b(digest_size=16)
    if isinstance(program := problem.function, Program):
        digest.update(repr(program.arguments).encode())
        for file in program.files().values():
            digest.update(file.read_bytes())
    else:
        for part in _parts(problem.function, set()):
            digest.update(spell(part).encode())
    return digest.hexdigest()


def _parts(thing: Any, seen: set[int]) -> Iterator[str]:
    if id(thing) in seen:
        return
    seen.add(id(thing))
    if isinstance(thing, ModuleType):
        yield from map(ast.unparse, _statements(thing))
    elif isinstance(thing, functools.partial):
        yield from _parts(thing.func, seen)
        if is_users_file(getattr(inspect.getmodule(thing.func), "__file__", None)):
            yield from _constants([*thing.args, *thing.keywords.values()])
    elif inspect.ismethod(thing):
        yield from _parts(thing.__self__, seen)
    elif hasattr(thing, "__wrapped__"):
        yield from _parts(thing.__wrapped__, seen)
    elif isinstance(thing, FunctionType):
        yield from _function_parts(thing, seen)
    else:
        for kind in (thing if isinstance(thing, type) else type(thing)).__mro__:
            if is_users_file(getattr(inspect.getmodule(kind), "__file__", None)):
                for member in vars(kind).values():
                    yield from _parts(member, seen) if callable(member) else ()


def _function_parts(function: FunctionType, seen: set[int]) -> Iterator[str]:
    code, module = function.__code__, inspect.getmodule(function)
    statements = _statements(module)
    if not statements and function.__module__ != "__main__":
        return
    definitions = [
        node
        for statement in statements
        for node in ast.walk(statement)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and min(part.lineno for part in [node, *getattr(node, "decorator_list", [])]) == code.co_firstlineno
    ]
    if not definitions:  # typed into a notebook or a prompt
        yield code.co_code.hex()
        yield from _constants(code.co_consts)
    yield from map(ast.unparse, definitions)
    reassigned = {name for d in definitions for n in ast.walk(d) if isinstance(n, ast.Nonlocal) for name in n.names}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if name not in reassigned:
            value = cell.cell_contents
            yield from _parts(value, seen) if isinstance(value, FunctionType) else _constants([value])
    names = list(dict.fromkeys(_names_in(code)))
    for name in names:  # grows as assignments name further globals
        for statement in statements:
            if isinstance(statement, ast.Assign | ast.AnnAssign) and name in _names(statement, ast.Store):
                yield ast.unparse(statement)
                names.extend(other for other in _names(statement, ast.Load) if other not in names)
        value = function.__globals__.get(name)
        if callable(value) or isinstance(value, ModuleType):
            yield from _parts(value, seen)


def _names(statement: ast.stmt, context: type) -> list[str]:
    return [node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, context)]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        yield from _names_in(constant) if isinstance(constant, CodeType) else ()


def _constants(values: Any) -> Iterator[str]:
    return (repr(value) for value in values if isinstance(value, int | float | str))


def _statements(module: ModuleType | None) -> list[ast.stmt]:
    file = getattr(module, "__file__", None)
    try:
        return ast.parse(Path(str(file)).read_bytes()).body if is_users_file(file) else []
    except (OSError, SyntaxError):
        return []
