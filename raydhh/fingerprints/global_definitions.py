"""How the top level of a user's file assigns a global."""

import ast
import contextlib
import functools
import importlib.util
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from raydhh.fingerprints.code_digests import Source, source_in, syntax_digest
from raydhh.inputs.python_files import is_users_namespace

_DIFFERS_BY_PROCESS = re.compile(
    r"((time|datetime|date|dt|os|socket|uuid|tempfile)\.)*"
    r"(time|time_ns|perf_counter|monotonic|process_time|strftime|now|utcnow|today|getpid|gethostname|uuid[14]|mkd?temp)"
)


@dataclass(frozen=True)
class Definition:
    """
    Attributes:
        text: The digest of what is assigned.
        literal: The value, if it is written out and assigned once.
        differs_by_process: It is made from the time, the process's id, the host's name or a temporary name.
    """

    text: str
    literal: Any
    differs_by_process: bool


def definition_of(name: str, namespace: dict[str, Any], imports_left: int = 5) -> Definition | None:
    """`from module import name` is followed to that module."""
    source = source_in(namespace["__file__"]) if namespace.get("__file__") else None
    if source is None or not is_users_namespace(namespace):
        return None
    assigned, imported = _statements(source)
    if values := assigned.get(name):
        literal = None
        with contextlib.suppress(ValueError, TypeError):
            literal = ast.literal_eval(values[0]) if len(values) == 1 else None
        return Definition(syntax_digest(values), literal, _differs_by_process(name, assigned, set()))
    with contextlib.suppress(KeyError, ImportError):
        module, name = imported[name]
        namespace = vars(sys.modules[importlib.util.resolve_name(module, namespace.get("__package__"))])
        return definition_of(name, namespace, imports_left - 1) if imports_left else None
    return None


@functools.lru_cache(maxsize=64)
def _statements(source: Source) -> tuple[dict[str, list[ast.expr]], dict[str, tuple[str, str]]]:
    """For each name, what is assigned to it; and the module and the name that it is imported from."""
    assigned, imported = defaultdict(list), {}
    for statement in _top_level(source.tree):
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
                for name, value in _pairs(target, statement.value):
                    assigned[name].append(value)
        elif isinstance(statement, ast.ImportFrom):
            module = "." * statement.level + (statement.module or "")
            imported.update({alias.asname or alias.name: (module, alias.name) for alias in statement.names})
    return dict(assigned), imported


def _top_level(node: ast.AST) -> Iterator[ast.AST]:
    """Also within `if`, `try` and `with`."""
    for child in ast.iter_child_nodes(node):
        yield child
        yield from _top_level(child) if isinstance(child, ast.If | ast.Try | ast.ExceptHandler | ast.With) else ()


def _pairs(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    if isinstance(target, ast.Name):
        yield target.id, value
    elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple) and len(target.elts) == len(value.elts):
        for pair in zip(target.elts, value.elts, strict=True):
            yield from _pairs(*pair)


def _differs_by_process(name: str, assigned: dict[str, list[ast.expr]], seen: set[str]) -> bool:
    seen.add(name)
    for node in (node for value in assigned.get(name, ()) for node in ast.walk(value)):
        if isinstance(node, ast.Call) and _DIFFERS_BY_PROCESS.fullmatch(ast.unparse(node.func)):
            return True
        if isinstance(node, ast.Name) and node.id not in seen and _differs_by_process(node.id, assigned, seen):
            return True
    return False
