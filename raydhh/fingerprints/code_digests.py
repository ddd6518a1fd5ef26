"""Digests of users' code, in which comments, docstrings, annotations and layout do not count."""

import ast
import bisect
import dis
import functools
import hashlib
import importlib.machinery
import importlib.util
import linecache
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any

from raydhh.fingerprints.name_uses import JUMPS
from raydhh.inputs.python_files import is_users_file

_UNSEEN_FIELDS = {"ctx", "kind", "type_comment", "type_ignores", "annotation", "returns", "type_params"}
# These come and go with the layout, or with the imports that were compiled together with the function.
_UNSEEN_INSTRUCTIONS = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}
_NAMED = {"LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR", "STORE_GLOBAL", "LOAD_SUPER_ATTR"}


def digest(content: Any) -> str:
    """Of plain data whose `repr` is the same in every process."""
    return hashlib.blake2b(ascii(content).encode(), digest_size=8).hexdigest()


def code_digests(code: CodeType) -> dict[str, Any]:
    """`text` holds under any Python, but needs the source. `bytecode` holds under one minor version. `outline`, of
    the names, constants and operators alone, is what is left. `stale` says that the file now holds other code."""
    digests: dict[str, Any] = {"bytecode": _bytecode(code), "outline": digest(sorted(set(_outline(code))))}
    if source := source_in(code.co_filename):
        text = source.text_of(code)
        digests.update({"text": text, "stale": False} if text else {"stale": True})
    return digests


class Source:
    """A parsed file, or a notebook's cell."""

    def __init__(self, text: str | bytes) -> None:
        with warnings.catch_warnings(action="ignore"):  # Python has given them already
            self.tree = ast.parse(text)
            compiled = compile(self.tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        self.codes: dict[str, list[CodeType]] = defaultdict(list)
        for code in _nested(compiled):
            self.codes[code.co_qualname].append(code)
        self.definitions: dict[int, list[ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda]] = defaultdict(list)
        for node in ast.walk(self.tree):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
                first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
                self.definitions[first].append(node)

    def text_of(self, loaded: CodeType) -> str | None:
        """The digest of the definition that compiles to this code."""
        namesakes = sorted(self.codes[loaded.co_qualname], key=lambda c: abs(c.co_firstlineno - loaded.co_firstlineno))
        code = next((code for code in namesakes if _bytecode(code) == _bytecode(loaded)), None)
        if code is None:
            return None
        nodes = [n for n in self.definitions[code.co_firstlineno] if getattr(n, "name", "<lambda>") == code.co_name]
        last = max((line or 0, column or 0) for _, line, _, column in code.co_positions())
        for node in reversed(nodes):  # several lambdas may share a line
            if (node.lineno, node.col_offset) < last <= (node.end_lineno or 0, node.end_col_offset or 0):
                nodes = [node]
                break
        return digest([_plain([node.args, node.body, getattr(node, "decorator_list", [])]) for node in nodes])


def source_in(file: str | None) -> Source | None:
    try:
        return _parsed(Path(file or "").read_bytes())
    except OSError:
        is_cell = file and file != "<string>"  # under that name may be any text that was ever executed
        return _parsed("".join(linecache.getlines(str(file)))) if is_cell else None


@functools.lru_cache(maxsize=64)
def _parsed(text: str | bytes) -> Source | None:
    try:
        return Source(text) if text else None
    except (SyntaxError, ValueError, RecursionError):
        return None


def syntax_digest(nodes: Any) -> str:
    return digest(_plain(nodes))


def imported_files(names: Iterable[str], package: str | None) -> dict[str, str]:
    """The digests of the user's modules among these, and of those that they import. None of them is executed."""
    digests: dict[str, str] = {}
    waiting = [(name, package) for name in names]
    while waiting:
        for spec in _specs(*waiting.pop()):
            if spec.name not in digests and is_users_file(spec.origin) and (source := source_in(spec.origin)):
                digests[spec.name] = syntax_digest(source.tree)
                waiting += [(name, spec.parent) for node in ast.walk(source.tree) for name in _imported_by(node)]
    return digests


def _specs(name: str, package: str | None) -> Iterator[importlib.machinery.ModuleSpec]:
    """Of a module and the packages above it. `find_spec` alone would import those."""
    try:
        parts = importlib.util.resolve_name(name, package).split(".")
        spec = importlib.util.find_spec(parts[0])
        for depth in range(2, len(parts) + 2):
            if spec is None:
                return
            yield spec
            folders = list(spec.submodule_search_locations or [])
            spec = importlib.machinery.PathFinder.find_spec(".".join(parts[:depth]), folders)
    except (ImportError, ValueError, KeyError):
        return


def _imported_by(node: ast.AST) -> list[str]:
    if isinstance(node, ast.ImportFrom):
        return ["." * node.level + ".".join(filter(None, [node.module, alias.name])) for alias in node.names]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


def _plain(node: Any) -> Any:
    """A syntax tree as lists. `ast.dump` and `ast.unparse` both differ from one Python to the next."""
    if isinstance(node, list):
        return [_plain(item) for item in node if not (isinstance(item, ast.Expr) and type(item.value) is ast.Constant)]
    if isinstance(node, ast.JoinedStr):
        return ["JoinedStr", _plain([part for part in node.values if getattr(part, "value", None) != ""])]
    if not isinstance(node, ast.AST):
        return node
    fields = [(name, value) for name, value in ast.iter_fields(node) if name not in _UNSEEN_FIELDS]
    return [type(node).__name__, *([name, _plain(value)] for name, value in fields if value not in (None, []))]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        yield from _nested(constant) if isinstance(constant, CodeType) else ()


def _operand(code: CodeType, instruction: dis.Instruction) -> Any:
    return code.co_consts[instruction.arg or 0] if instruction.opcode in dis.hasconst else instruction.argval


@functools.lru_cache(maxsize=4096)
def _bytecode(code: CodeType) -> str:
    steps: list[Any] = []
    offsets: list[int] = []
    for instruction in dis.get_instructions(code):
        name, value = instruction.opname.replace("LOAD_METHOD", "LOAD_ATTR"), _operand(code, instruction)
        if name in _UNSEEN_INSTRUCTIONS:
            continue
        if isinstance(value, CodeType):
            value = _bytecode(value)
        elif isinstance(value, frozenset):
            value = sorted(map(repr, value))
        if name.count("_FAST") == 2:  # two in one, if they stand on one line
            first, joint, second = name.rpartition("_LOAD_" if "_LOAD_" in name else "_STORE_")
            steps += [(first, value[0], False), (joint[1:] + second, value[1], False)]
        else:
            steps.append((name, value, instruction.opcode in JUMPS))
        offsets += [instruction.offset] * (len(steps) - len(offsets))
    placed = [(name, bisect.bisect_left(offsets, value) if jumps else value) for name, value, jumps in steps]
    return digest([code.co_varnames[: code.co_argcount], placed])


def _outline(code: CodeType) -> Iterator[str]:
    for part in _nested(code):
        for instruction in dis.get_instructions(part):
            name, value = instruction.opname, _operand(part, instruction)
            if name in _NAMED or name == "COMPARE_OP":
                yield value
            elif name == "BINARY_OP" and instruction.argrepr != "[]":
                yield instruction.argrepr
            elif instruction.opcode in dis.hasconst or name == "LOAD_SMALL_INT":
                items = value if isinstance(value, tuple | frozenset) else [value]
                yield from (repr(item) for item in items if type(item) in (int, float, complex, str))
