"""Values that cost nothing: they follow from a design's variables, its outputs, and each other."""

import graphlib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from raydhh.core.answer_values import real_number
from raydhh.core.arithmetic import CONSTANTS, Arithmetic, Reference
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, one_line
from raydhh.core.names import fold, is_slip, suggestion
from raydhh.core.variables import ORDER, Space

_TRIED = 16  # designs, to learn a formula's usual size


class Formulas:
    """
    Args:
        stated: The outputs that the problem names. A formula may use others too, unless `is_complete`.

    Attributes:
        given: Text or a function, by name.
        uses: The names that each refers to, in an order in which they can be computed.
        outputs: Those that the formulas need from an evaluation.
        exact: The formulas of variables alone.
    """

    def __init__(self, given: Any, space: Space, stated: Collection[str], is_complete: bool) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"formulas must map names to text or functions, got {given!r:.80}")
        self.given, self.space = dict(given), space
        self.texts = {name: Arithmetic(one, f"formula {name!r}") for name, one in given.items() if isinstance(one, str)}
        self.variables = {name: slice(column, column + 1) for column, name in enumerate(space.names)}
        self.variables |= {block.name: at for block, at in space.blocks}
        known = dict.fromkeys([*self.variables, *given, *stated])
        self.constants = {name: value for name, value in CONSTANTS.items() if name not in known}
        uses = {name: self._uses(name, known) for name in given}
        for name, used in uses.items():
            for other in used:
                _check_meant(name, other, known, is_complete)
        needed = [other for used in uses.values() for other in used]
        self.outputs = [name for name in dict.fromkeys(needed) if name not in self.variables and name not in given]
        self.uses = {name: uses[name] for name in _in_order(uses)}
        self.exact: list[str] = []
        for name, used in self.uses.items():
            self.exact += [name] * all(other in self.variables or other in self.exact for other in used)
        self._check_texts()

    def __bool__(self) -> bool:
        return bool(self.given)

    @property
    def functions(self) -> dict[str, Callable[..., Any]]:
        return {name: one for name, one in self.given.items() if name not in self.texts}

    def describe(self) -> dict[str, Any]:
        """A function is known by the names that it takes."""
        return {name: one if name in self.texts else self.uses[name] for name, one in self.given.items()}

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they depend on."""
        found = set(names)
        for name in reversed(self.uses):
            found.update(self.uses[name] if name in found else ())
        return found

    def compute(
        self, X: Floats, outputs: Mapping[str, Floats], wanted: Iterable[str], faults: dict[int, str] | None = None
    ) -> dict[str, Floats]:
        """The `outputs`, and the `wanted` formulas with those behind them. NaN where one has no value.

        Each has a row for each design, and one column or else one for each sample of the outputs. `faults` gets the
        first error of a function for each row.
        """
        values, designs, needed = dict(outputs), _Designs(self, X), self.behind(wanted)

        def look_up(reference: Reference) -> Any:
            if reference.name in values:
                return values[reference.name][..., None]
            if reference.name in self.constants:
                return np.array([self.constants[reference.name]])
            return designs.numbers(reference)[:, None]

        for name in (name for name in self.uses if name in needed):
            if name in self.texts:
                values[name] = self.texts[name](look_up)[..., 0] + np.zeros((len(X), 1))
            else:
                values[name] = self._call(name, designs, values, {} if faults is None else faults)
        return values

    def usual_size(self, name: str) -> float:
        """Of a formula of variables, as a power of ten."""
        space, shares = self.space, np.arange(1, _TRIED + 1)[:, None] * np.sqrt(np.arange(len(self.space)) + 1.3) % 1
        X = space.lower + shares * (space.upper - space.lower)
        X = np.where(space.kinds == ORDER, next(space.every_point()), np.where(space.continuous, X, np.rint(X)))
        sizes = np.abs(self.compute(X, {}, [name])[name])
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        return float(f"1e{round(math.log10(np.median(sizes)))}") if len(sizes) else 1.0

    def _call(self, name: str, designs: "_Designs", values: dict[str, Floats], faults: dict[int, str]) -> Floats:
        """One design and one sample at a time, so that any plain function will do."""
        function, numbers = self.given[name], [other for other in self.uses[name] if other in values]
        blank, *columns = np.broadcast_arrays(np.empty((len(designs.X), 1)), *(values[other] for other in numbers))
        results, cells = np.full(blank.shape, np.nan), np.stack([*columns, np.zeros(blank.shape)], axis=-1)
        variables = [other for other in self.uses[name] if other not in values]
        with np.errstate(all="ignore"):
            for row, sample in np.argwhere(~np.isnan(cells).any(axis=-1)).tolist():
                arguments = dict(zip(numbers, cells[row, sample].tolist(), strict=False))
                try:
                    result = function(**arguments, **{other: designs.argument(row, other) for other in variables})
                    if (number := real_number(result)) is None:
                        raise TypeError(f"it must return one number, got {result!r:.60}")
                    results[row, sample] = number
                except Exception as error:
                    faults.setdefault(row, f"formula {name!r} failed: {one_line(error)}")
        return results

    def _uses(self, name: str, known: Collection[str]) -> list[str]:
        if name in self.texts:
            used = dict.fromkeys(reference.name for reference in self.texts[name].references)
            return [other for other in used if other not in self.constants]
        try:
            parameters = inspect.signature(self.given[name]).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"formula {name!r} must be text or a function, got {self.given[name]!r:.60}") from None
        for one in parameters:
            if one.kind not in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY):
                raise InputError(f"formula {name!r} must name each value that it takes, as in `lambda width, height:`")
        return [one.name for one in parameters if one.default is one.empty or one.name in known]

    def _check_texts(self) -> None:
        """Whether a text fits the variables does not depend on their values."""
        designs = _Designs(self, next(self.space.every_point())[None]) if self.texts else None

        def look_up(reference: Reference) -> Any:
            if designs and reference.name in self.variables:
                return designs.numbers(reference)
            if reference.part is not None:
                raise ValueError(f"{reference.name!r} is not a variable, so it has no part {reference.part!r}")
            return np.ones(1)

        for name, text in self.texts.items():
            try:
                if text(look_up).shape[-1] > 1:
                    raise ValueError("it gives an array; take one element, as in x[0], or use sum, min or max")
            except ValueError as error:
                raise InputError(f"formula {name!r} cannot be computed: {error}") from None


class _Designs:
    """The variables of some designs, as formulas see them. One that does not exist counts as 0."""

    def __init__(self, formulas: Formulas, X: Floats) -> None:
        self.space, self.columns, self.X = formulas.space, formulas.variables, X
        self.decoded: dict[int, dict[str, Any]] = {}

    @cached_property
    def values(self) -> Floats:
        return self.space.values(self.X)

    @cached_property
    def exists(self) -> Any:
        return self.space.exists(self.X)

    def argument(self, row: int, name: str) -> Any:
        """As the problem's function is given it."""
        if name not in self.space.variables:
            column = self.columns[name].start
            return float(self.values[row, column] * self.exists[row, column])
        if row not in self.decoded:
            self.decoded[row] = self.space.decode(self.X[row])
        return self.decoded[row].get(name, 0)

    def numbers(self, reference: Reference) -> Floats:
        """A row for each design, and a column for each element."""
        (name, part), at = reference, self.columns[reference.name]
        values, exists, options = self.values[:, at], self.exists[:, at], self.space.options.get(at.start)
        if options and isinstance(options[0], Mapping):
            if part not in options[0]:
                hint = suggestion(str(part or ""), map(str, options[0]))
                raise ValueError(f"name a column of {name!r}, as in {name}.COLUMN; {hint}")
            options, part = [option.get(part) for option in options], None
        if options:
            if not all(isinstance(option, int | float | np.number) for option in options):
                raise ValueError(f"the values of {name!r} are not all numbers; give a Python function")
            values = np.array(options, dtype=float)[values.astype(np.int64)]
        if part is not None:
            places = [*range(values.shape[1]), *self.space.names[at]]
            if part not in places:
                raise ValueError(f"{name!r} has no element {part!r}; its places run from 0 to {values.shape[1] - 1}")
            place = [places.index(part) % values.shape[1]]
            values, exists = values[:, place], exists[:, place]
        return np.where(exists, values, 0.0)


def _in_order(uses: dict[str, list[str]]) -> list[str]:
    try:
        return [name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]
    except graphlib.CycleError as error:
        raise InputError(f"formulas go in a circle: {' needs '.join(map(repr, error.args[1][::-1]))}") from None


def _check_meant(formula: str, name: str, known: Collection[str], is_complete: bool) -> None:
    """A name that the problem does not state is an output, unless it looks like a slip for one that it does."""
    if name in known:
        return
    if is_complete:
        raise InputError(f"formula {formula!r} uses the unknown name {name!r}; {suggestion(name, known)}")
    for other in known:
        if is_slip(fold(name), fold(other)):
            raise InputError(
                f"formula {formula!r} uses the unknown name {name!r}; the nearest is {other!r}. If it is an output of "
                f"the function, say so: outputs=[{name!r}]"
            )
