"""Telling whether a problem is the one that a folder describes, without running it.

Fingerprints are stored in run folders: what goes into one can change only with the format version.
"""

import hashlib
import math
import re
import sys
from pathlib import Path
from typing import Any

from raydhh.core.blocks import plain_option
from raydhh.core.problem import Problem
from raydhh.fingerprints.code_digests import digest
from raydhh.fingerprints.dependencies import DEFINITION, MODULE, Parts, watched_parts
from raydhh.fingerprints.format_1 import has_first_fingerprint
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.catalogue import get_problem
from raydhh.problems.from_pymoo import is_pymoo_problem
from raydhh.problems.sources import users_folders
from raydhh.programs.external_program import Program

Fingerprint = dict[str, Any]
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_MOST_CHANGES_NAMED = 3
_REACHES_OUTSIDE = re.compile(
    r"open|read|read_\w+|readlines?|load(txt|mat|_\w+)|genfromtxt|fromfile|memmap|pickle|joblib|.*\.np[yz]|h5py|"
    r"environb?|getenv|argv|eval|exec|globals|import_module|subprocess|Popen|popen|system|urlopen|requests|httpx|"
    r"socket|sqlite3|ctypes|remote"
)


def fingerprint(problem: Problem, outputs_only: bool = False) -> Fingerprint:
    """`parts` covers a program's arguments and their files, or the code and the values that a function reaches.
    `changing` lists the parts that a search was seen to change, which do not count.
    With `outputs_only`, formulas, the repair and the precheck are left out, which no stored output depends on."""
    parts: Parts = {}
    if isinstance(program := problem.function, Program):
        parts = {"the command": {"digests": [digest(program.arguments)]}}
        for name, path in program.files().items():
            with path.open("rb") as file:
                parts[f"the file {name}"] = {"digests": [hashlib.file_digest(file, "sha256").hexdigest()[:16]]}
    return {"python": _PYTHON, "parts": parts | _walked(problem, outputs_only)[0], "changing": []}


def unwatched_inputs(problem: Problem) -> str:
    """In words, how the answers may depend on what no fingerprint covers; empty if there is no sign of that."""
    if isinstance(problem.function, Program):
        return "its program may read files that the command does not name"
    if isinstance(problem, Benchmark):
        return ""
    parts, names = _walked(problem, outputs_only=True)
    if reaching := sorted(filter(_REACHES_OUTSIDE.fullmatch, names)):
        return f"its code may read files, settings or other programs' answers (it uses {reaching[0]!r})"
    is_read = any("bytecode" in part for part in parts.values())
    is_pymoo = is_pymoo_problem(getattr(problem.function, "__wrapped__", None))
    return "" if is_read or is_pymoo else "its function is in an installed package"


def _walked(problem: Problem, outputs_only: bool) -> tuple[Parts, set[str]]:
    left_out = problem.side_functions() if outputs_only else {}
    roots = {label: root for label, root in _roots(problem).items() if label not in left_out}
    if problem.function is None or not roots:
        return {}, set()
    folders = [*users_folders([problem], []), Path.cwd()]
    return watched_parts(roots, [str(folders[0]), str(folders[-1])], list(problem.space.variables))


def _roots(problem: Problem) -> dict[str, Any]:
    """The functions, and the options of choices that are more than their labels."""
    if isinstance(problem, Benchmark):
        return {"function": problem}
    roots = ({} if problem.function is None else {"function": problem.function}) | problem.side_functions()
    if isinstance(problem.function, Program):
        return {key: given for key, given in roots.items() if key != "function"}
    for block in (block for block, at in problem.space.blocks if at.start not in problem.space.catalogues):
        for option in (option for option in block.options if plain_option(option) is not option):
            roots[f"{block.name}[{plain_option(option)!r}]"] = option
    return roots


def changes_since(stored: dict[str, Any], problem: Problem, now: Fingerprint) -> str:
    """In words, how a problem and its fingerprint differ from a stored description; empty if they do not."""
    before = stored.get("fingerprint", "")
    if not isinstance(before, str):
        changes = list(_changed_parts(before, now).values())
        more = len(changes) - _MOST_CHANGES_NAMED
        return ", ".join(changes[:_MOST_CHANGES_NAMED]) + (f" and {more} more" if more > 0 else "")
    if "built_in" in stored["source"]:  # format 1 holds one digest for all of them
        began_with = get_problem(stored["source"]["built_in"], **stored["source"]["options"])
        return changes_since({"fingerprint": fingerprint(began_with)}, problem, now)
    if is_pymoo_problem(getattr(problem.function, "__wrapped__", None)) and problem.name != stored["name"]:
        return f"it was {stored['name']} and is {problem.name}"
    return "" if has_first_fingerprint(problem, before) else "a folder of format 1 does not tell where"


def own_changes(before: Fingerprint, problem: Problem) -> list[str]:
    """The values that differ now that a search has ended. A file that was edited meanwhile is not among them."""
    if problem.function is None or not _roots(problem):
        return []
    now = fingerprint(problem)["parts"]
    return [
        label
        for label, old in before["parts"].items()
        if not label.startswith((MODULE, DEFINITION))
        and not _is_changing(label, before["changing"])
        and not _is_same(old, now.get(label, old), same_python=True)
    ]


def _changed_parts(before: Fingerprint, now: Fingerprint) -> dict[str, str]:
    """What became of each part that differs. One that either lacks does not count: a cache may have been filled, and
    a change that adds or removes a part also shows in the part that leads to it."""
    same_python, changes = before["python"] == now["python"], {}
    for label, old in before["parts"].items():
        new = now["parts"].get(label)
        if new is None or _is_changing(label, before["changing"]):
            continue
        if not _is_same(old, new, same_python):
            shown = "value" in old and "value" in new
            changes[label] = f"{label} was {old['value']} and is {new['value']}" if shown else f"{label} differs"
        elif new.get("stale") and old.get("stale") is False:  # workers would import what the file holds now
            changes[label] = f"{label} is not what its file holds now"
    if before["parts"] and now["parts"] and not before["parts"].keys() & now["parts"].keys():
        return {"function": "it is another kind of problem"}
    return changes


def is_fully_compared(before: Fingerprint | str, now: Fingerprint) -> bool:
    """False if a function's source is lacking and its bytecode is another Python's."""
    if isinstance(before, str) or before["python"] == now["python"]:
        return True
    pairs = [(part, now["parts"].get(label, part)) for label, part in before["parts"].items() if "bytecode" in part]
    return all("text" in old and "text" in new for old, new in pairs)


def _is_changing(label: str, changing: list[str]) -> bool:
    """The items of a list that changes move about, so none of them counts."""
    lists = [label[: found.start()] for found in re.finditer(r"\[\d+\]", label)]
    return any(name in changing for name in (label.removeprefix(DEFINITION), *lists))


def _is_same(old: dict[str, Any], new: dict[str, Any], same_python: bool) -> bool:
    if "text" in old and "text" in new:
        return bool(old["text"] == new["text"])
    if "bytecode" in old and "bytecode" in new:
        key = "bytecode" if same_python else "outline"
        return bool(old[key] == new[key])
    if "digests" in old and "digests" in new:
        return not set(old["digests"]).isdisjoint(new["digests"])
    if "value" in old and "value" in new:
        return "clock" in old or _is_same_value(old["value"], new["value"], same_python)
    return not {"bytecode", "digests", "value"} & {*old, *new}


def _is_same_value(old: str, new: str, same_python: bool) -> bool:
    """Python 3.12 rounds `sum` differently, so a computed constant may differ in its last digits."""
    try:
        numbers = [int(text) if text.lstrip("-").isdigit() else float(text) for text in (old, new)]
    except ValueError:
        return old == new
    is_rounded = not same_python and float in map(type, numbers)
    return old == new or numbers[0] == numbers[1] or (is_rounded and math.isclose(*numbers, rel_tol=1e-13))


def is_same_declaration(stored: Any, now: Any, problem: Problem) -> bool:
    """Of one part of two descriptions. Format 1 held the bits and the orders of a pymoo problem as other types."""
    if repr(stored) == repr(now):
        return True
    if not is_pymoo_problem(getattr(problem.function, "__wrapped__", None)) or now != problem.space.describe():
        return False
    return len(stored) == len(now) and all(map(_was_held_as, now, stored))


def _was_held_as(variable: dict[str, Any], stored: dict[str, Any]) -> bool:
    bits: list[dict[str, Any]] = [
        {"type": "choice", "options": [False, True]},
        {"type": "integer", "lower": 0, "upper": 1},
    ]
    if variable["type"] == "place":  # pymoo's own orders state bounds that are not those of their items
        return (stored["name"], stored["type"], stored.get("lower")) == (variable["name"], "integer", variable["lower"])
    forms = [variable, *({"name": variable["name"], **bit} for bit in bits if variable["type"] == "boolean")]
    return repr(stored) in map(repr, forms)
