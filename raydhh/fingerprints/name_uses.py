"""What a function reads, changes and calls, found in its bytecode, since a function typed at a prompt has no source.

Only the instructions that build `name.attribute[key]` are followed. A value that any other takes counts as read in
full, so an instruction of a later Python makes the answer coarser, never blind.
"""

import dis
import functools
from collections import Counter
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any, Literal, NamedTuple

_NO_EFFECT = {"NOP", "RESUME", "PRECALL", "EXTENDED_ARG", "COPY_FREE_VARS", "MAKE_CELL", "NOT_TAKEN"}
_NO_NEXT = ("JUMP_FORWARD", "JUMP_BACKWARD", "RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")
JUMPS = {*dis.hasjrel, *dis.hasjabs}


class Step(NamedTuple):
    """`.key`, `[key]`, or a subscript that is computed; "counted" is a computed one that is changed as by `+=`."""

    kind: Literal["attribute", "item", "computed", "counted"]
    key: Any = None


@dataclass(frozen=True)
class Access:
    """A name and the steps from it. The name of an import is the module's, with a dot for each level up."""

    scope: Literal["global", "local", "import"]
    name: str
    steps: tuple[Step, ...] = ()

    def then(self, *steps: Step) -> "Access":
        return replace(self, steps=self.steps + steps)


@dataclass(frozen=True)
class Constant:
    value: Any


Operand = Access | Constant | None


@dataclass(frozen=True)
class Call:
    """`arguments` are by position or by keyword; None stands for one that is computed."""

    function: Access
    arguments: dict[int | str, Operand]


@dataclass
class Uses:
    """`names` holds every name and text in the code, and `imports` every module that it may import."""

    reads: list[Access] = field(default_factory=list)
    writes: list[Access] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    assigned: Counter[str] = field(default_factory=Counter)


@functools.lru_cache(maxsize=4096)
def uses_of(code: CodeType) -> Uses:
    """Inner functions are included, and a local that only stands for something else is replaced by that."""
    scan = _Scan(code)
    found, parameters = scan.uses, parameter_names(code)
    for inner in (constant for constant in code.co_consts if isinstance(constant, CodeType)):
        _add_inner(found, uses_of(inner), inner.co_freevars)
    aliases: dict[str, Access] = {}
    for name, access in scan.aliases:
        if found.assigned[name] == 1 and name not in (*parameters, *code.co_freevars, access.name):
            aliases[name] = access
        else:
            found.reads.append(access)

    def original(operand: Any) -> Any:
        for _ in aliases:
            if isinstance(operand, Access) and operand.scope == "local" and operand.name in aliases:
                operand = aliases[operand.name].then(*operand.steps)
        return operand

    def is_rebound(access: Access) -> bool:  # after `a = a.copy()`, a change to `a` leaves the caller's alone
        return access.scope == "local" and access.name in parameters and found.assigned[access.name] > 0

    calls = [Call(original(c.function), {key: original(v) for key, v in c.arguments.items()}) for c in found.calls]
    reads = list(map(original, found.reads))
    for call in (call for call in calls if is_rebound(call.function)):
        reads += [operand for operand in (call.function, *call.arguments.values()) if isinstance(operand, Access)]
    reads = [Access("local", access.name) if is_rebound(access) else access for access in reads]
    return replace(
        found,
        reads=sorted(set(reads), key=repr),
        writes=[access for access in map(original, found.writes) if not is_rebound(access)],
        calls=sorted((call for call in calls if not is_rebound(call.function)), key=lambda c: repr(c.function)),
    )


def parameter_names(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]


def _add_inner(outer: Uses, inner: Uses, shared: tuple[str, ...]) -> None:
    def visible(operand: Operand) -> bool:
        return isinstance(operand, Access) and (operand.scope != "local" or operand.name in shared)

    outer.reads += filter(visible, inner.reads)
    outer.writes += filter(visible, inner.writes)
    outer.names |= inner.names
    outer.imports |= inner.imports
    outer.assigned.update({name: inner.assigned[name] for name in shared})
    for call in inner.calls:
        arguments = {key: value if visible(value) else None for key, value in call.arguments.items()}
        if visible(call.function):
            outer.calls.append(Call(call.function, arguments))
        else:
            outer.reads += [value for value in arguments.values() if isinstance(value, Access)]


class _Scan:
    """One pass over the instructions, with a stack that holds where each value came from."""

    def __init__(self, code: CodeType) -> None:
        self.code = code
        self.uses = Uses(names={*code.co_names, *(text for text in code.co_consts if isinstance(text, str))})
        self.aliases: list[tuple[str, Access]] = []
        self.stack: list[Operand] = []
        self.keywords: tuple[str, ...] = ()
        self.ahead: dict[int, list[list[Operand]]] = {}
        goes_on = True
        for instruction in dis.get_instructions(code):
            name, arriving = instruction.opname, self.ahead.pop(instruction.offset, [])
            if arriving or not goes_on:
                self._join([*arriving, self.stack] if goes_on else arriving)
            if instruction.opcode in JUMPS:
                self._jump(instruction)
            elif name not in _NO_EFFECT:
                self._follow(instruction, dis.stack_effect(instruction.opcode, instruction.arg))
            goes_on = not name.startswith(_NO_NEXT)
        self._read(len(self.stack))

    def _jump(self, instruction: dis.Instruction) -> None:
        if not instruction.opname.startswith(_NO_NEXT):
            self._read(1)
            self.stack.append(None)
        effects = [dis.stack_effect(instruction.opcode, instruction.arg, jump=jump) for jump in (True, False)]
        taken, self.stack = ([*self.stack, *[None] * effect][: len(self.stack) + effect] for effect in effects)
        self.ahead.setdefault(instruction.argval, []).append(taken)

    def _join(self, stacks: list[list[Operand]]) -> None:
        """Where branches meet, what they disagree on counts as read."""
        tops = zip(*(stack[::-1] for stack in stacks), strict=False)
        agreed = [operands[0] if len(set(operands)) == 1 else None for operands in tops][::-1]
        for stack in [*stacks, self.stack]:
            self.uses.reads += [operand for operand in stack if isinstance(operand, Access) and operand not in agreed]
        self.stack = agreed

    def _pop(self, count: int) -> list[Operand]:
        return [self.stack.pop() if self.stack else None for _ in range(count)][::-1]

    def _read(self, count: int) -> None:
        self.uses.reads += [operand for operand in self._pop(count) if isinstance(operand, Access)]

    def _follow(self, instruction: dis.Instruction, effect: int) -> None:
        name, value = instruction.opname, instruction.argval
        if name in ("LOAD_GLOBAL", "LOAD_NAME"):
            self.stack += [Access("global", value), *[None] * (effect - 1)]
        elif name in ("LOAD_CONST", "LOAD_SMALL_INT"):
            self.stack.append(Constant(value))
        elif name.startswith(("LOAD_FAST", "STORE_FAST")) or name in ("LOAD_DEREF", "STORE_DEREF"):
            self._local(name, value if isinstance(value, tuple) else (value,))
        elif name in ("LOAD_ATTR", "LOAD_METHOD"):
            self.stack += [self._step(Step("attribute", value)), *[None] * effect]
        elif name == "BINARY_SUBSCR" or (name == "BINARY_OP" and instruction.argrepr == "[]"):
            self.stack.append(self._step(self._subscript()))
        elif name in ("STORE_ATTR", "DELETE_ATTR"):
            self._write(self._step(Step("attribute", value)), name)
        elif name in ("STORE_SUBSCR", "DELETE_SUBSCR"):
            self._write(self._step(self._subscript()), name)
        elif name == "STORE_SLICE":
            self._read(2)
            self._write(self._step(Step("counted")), name)
        elif name in ("STORE_GLOBAL", "DELETE_GLOBAL"):
            self._write(Access("global", value), name)
        elif name in ("CALL", "CALL_KW"):
            self._call(value, name == "CALL_KW")
        elif name == "KW_NAMES":
            self.keywords = self.code.co_consts[instruction.arg or 0]
        elif name in ("IMPORT_NAME", "IMPORT_FROM"):
            self._import(value, name == "IMPORT_NAME")
        elif name in ("COPY", "SWAP", "POP_TOP"):
            self._rearrange(name, value or 1)
        else:
            taken = 0 if effect > 0 and name.startswith(("LOAD_", "PUSH_", "BUILD_")) else max(1, 1 - effect)
            self._read(taken)
            self.stack += [None] * (taken + effect)

    def _local(self, instruction: str, names: tuple[str, ...]) -> None:
        """One instruction may do two things, as STORE_FAST_LOAD_FAST does."""
        verbs = [word for word in instruction.split("_") if word in ("LOAD", "STORE")]
        for verb, name in zip(verbs, names, strict=True):
            if verb == "LOAD":
                is_cell = instruction != "LOAD_DEREF" and name in self.code.co_cellvars + self.code.co_freevars
                self.stack.append(None if is_cell or instruction.endswith("CLEAR") else Access("local", name))
                continue
            self.uses.assigned[name] += 1
            if isinstance(stored := self._pop(1)[0], Access):
                self.aliases.append((name, stored))
            if name in self.code.co_freevars:
                self.uses.writes.append(Access("local", name))

    def _subscript(self) -> Step:
        key = self.stack[-1] if self.stack else None
        self._read(1)
        return Step("item", key.value) if isinstance(key, Constant) else Step("computed")

    def _step(self, step: Step) -> Access | None:
        owner = self._pop(1)[0]
        return owner.then(step) if isinstance(owner, Access) else None

    def _write(self, target: Access | None, instruction: str) -> None:
        if target and target.steps[-1:] == (Step("computed"),) and target in self.uses.reads[-3:]:
            target = replace(target, steps=(*target.steps[:-1], Step("counted")))
        self.uses.writes += [target] if target else []
        self._read(instruction.startswith("STORE"))

    def _call(self, count: int, names_on_top: bool) -> None:
        if names_on_top and isinstance(names := self._pop(1)[0], Constant):
            self.keywords = names.value
        keys: list[int | str] = [*range(count - len(self.keywords)), *self.keywords]
        operands = self._pop(count + 2)
        functions = [operand for operand in operands[:2] if isinstance(operand, Access)]
        if len(functions) == 1:
            self.uses.calls.append(Call(functions[0], dict(zip(keys, operands[2:], strict=True))))
        else:
            self.uses.reads += [operand for operand in operands if isinstance(operand, Access)]
        self.stack.append(None)
        self.keywords = ()

    def _import(self, name: str, is_module: bool) -> None:
        if not is_module:
            module = self.stack[-1] if self.stack else None
            self.stack.append(module.then(Step("attribute", name)) if isinstance(module, Access) else None)
            return
        level, members = (operand.value if isinstance(operand, Constant) else None for operand in self._pop(2))
        whole = "." * (level or 0) + name
        self.uses.imports |= {whole, *(f"{whole}{'.' * bool(name)}{member}" for member in members or ())}
        self.stack.append(Access("import", whole if members else name.partition(".")[0]))

    def _rearrange(self, instruction: str, depth: int) -> None:
        top = self._pop(depth)
        if instruction == "COPY":
            self.stack += [*top, top[0]]
        elif instruction == "SWAP":
            top[0], top[-1] = top[-1], top[0]
            self.stack += top
