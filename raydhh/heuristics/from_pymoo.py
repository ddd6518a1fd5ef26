"""A pymoo algorithm as a member of a pool."""

import copy
import functools
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError, one_line, warn
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, INTEGER, ORDER, Space
from raydhh.heuristics.base import Heuristic, pick

_SURVIVAL = "survival."  # begins the keys in memory of what the algorithm's survival has learnt
_UNKNOWN = 1e30


def is_a(thing: object, *names: str) -> bool:
    """Whether it is an instance of one of pymoo's classes of these names."""
    return any(kind.__name__ in names and kind.__module__.startswith("pymoo.") for kind in type(thing).__mro__)


class FromPymoo(Heuristic):
    """Each generation, a fresh copy of the algorithm takes the population, makes children and picks survivors.

    So it resumes exactly. It is told how far the run has come, and its survival keeps its arrays, such as RVEA's
    vectors; whatever else the algorithm would remember between generations is forgotten.
    """

    name = "pymoo"
    reads_problem = True
    algorithm: Any

    @property
    def label(self) -> str:
        return f"pymoo-{type(self.algorithm).__name__.lower()}"

    @property
    def wanted_population(self) -> int | None:
        size = getattr(self.algorithm, "pop_size", None)
        return None if size is None else int(size)

    @property
    def sampling(self) -> Any:
        return getattr(getattr(self.algorithm, "initialization", self.algorithm), "sampling", None)

    @property
    def repair(self) -> Any:
        """What the algorithm applies to every point, if anything."""
        holders = (getattr(self.algorithm, part, None) for part in ("initialization", "mating"))
        repairs = (getattr(holder, "repair", None) for holder in (self.algorithm, *holders))
        return next((repair for repair in repairs if repair is not None and not is_a(repair, "NoRepair")), None)

    @property
    def has_own_sampling(self) -> bool:
        uniform = self.sampling is None or type(self.sampling).__name__ == "FloatRandomSampling"
        return not uniform or self.repair is not None

    @property
    def samples_plainly(self) -> bool:
        """Whether the sampling is one of those that come with pymoo, which spread points over all the bounds."""
        return type(self.sampling).__module__.startswith(("pymoo.operators.", "pymoo.core.mixed"))

    @functools.cached_property
    def sees_values(self) -> bool:
        """Operators work on coordinates, and so keep to log scales; but a user's repair or sampling means values."""
        repairs = self.repair is not None and not is_a(self.repair, "RoundingRepair", "BoundsRepair")
        return repairs or not (self.sampling is None or self.samples_plainly)

    @property
    def varies_blindly(self) -> bool:
        return not self.sees_values

    @property
    def permutes(self) -> bool:
        mating = getattr(self.algorithm, "mating", None)
        operators = (self.sampling, getattr(mating, "crossover", None), getattr(mating, "mutation", None))
        kinds = ("PermutationRandomSampling", "OrderCrossover", "EdgeRecombinationCrossover")
        return any(is_a(operator, *kinds) for operator in operators)

    def read_problem(self, problem: Problem) -> None:
        self.original = getattr(problem.function, "__wrapped__", None)

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        vars(self).pop("example", None)
        if is_a(self.algorithm, "LoopwiseAlgorithm"):
            raise InputError(f"{self.label} makes one child at a time and cannot join a pool; for MOEA/D use 'moead'")
        if self.algorithm.is_initialized:
            raise InputError(f"{self.label} has run already; give a new one, and its points as `initial`")
        if not callable(self.sampling) and self.sampling is not None and len(self.sampling) > setting.population:
            raise InputError(
                f"the sampling of {self.label} has {len(self.sampling)} points, but the population only "
                f"{setting.population}; give them as `initial`"
            )
        self.theirs = self._their_problem()
        try:
            self._fresh(setting.population, 0)
        except Exception as error:
            raise InputError(f"{self.label} does not take this problem: {one_line(error)}") from error

    def _their_problem(self) -> Any:
        """The problem that the operators see: the user's own if it is pymoo's, else one of the same shape."""
        from pymoo.core.problem import Problem as Shell

        setting, space = self.setting, self.setting.space
        original: Any = getattr(self, "original", None)
        mixed = is_a(getattr(self.algorithm, "mating", None), "MixedVariableMating")
        lower, upper = space.bounds.T.copy() if self.sees_values else space.box[:2]
        arrays = {"n_var": setting.n_var, "xl": lower, "xu": upper}
        shape = {"vars": _their_variables(space, self.sees_values)} if mixed else arrays
        if not is_a(original, "Problem"):
            return Shell(n_obj=setting.n_obj, n_ieq_constr=setting.n_con, **shape)
        has_vars = bool(getattr(original, "vars", None))
        if has_vars == mixed and (mixed or original.has_bounds()):
            return original
        adapted = object.__new__(type(original))  # with its variables in the form that the operators expect
        vars(adapted).update(vars(original), **shape)
        return adapted

    def _fresh(self, size: int, seed: int) -> Any:
        from pymoo.core.evaluator import Evaluator

        running, n_obj = copy.deepcopy(self.algorithm), self.setting.n_obj
        # Some algorithms would call the function themselves, past the budget and the journal.
        running.evaluator = Evaluator()
        running.evaluator._eval = lambda _, points, *__, **___: points.set(F=np.full((len(points), n_obj), np.inf))
        own = getattr(running, "n_offsprings", None)
        running.n_offsprings = size if own in (None, self.wanted_population) else min(own, size)
        running.pop_size, running.save_history, running.start_time = size, False, 0.0
        running.setup(self.theirs, seed=seed, termination=("n_gen", self.setting.generations + 1))
        return running

    @functools.cached_property
    def example(self) -> Any:
        """A first generation as the algorithm holds it. Operators may need its type: bits, integers or dicts."""
        return self._fresh(self.setting.population, 0).ask().get("X")

    def first_points(self, count: int, rng: Stream) -> Floats:
        if not self.has_own_sampling:
            return super().first_points(count, rng)
        size = min(count, self.setting.population)
        batches: list[Floats] = []
        # Several generations are wanted when new points are hard to find. A sampling may always give the same
        # ones, so every fourth batch is sampled, and the others mutate the one before.
        for batch in range(-(-count // size)):
            running = self._fresh(size, rng.below(2**32))
            mutation = getattr(getattr(running, "mating", None), "mutation", None)
            if batch % 4 and callable(mutation):
                options = {"algorithm": running, "random_state": running.random_state}
                points = mutation(self.theirs, self._individuals(batches[-1].copy()), **options)
                points = points if self.repair is None else self.repair(self.theirs, points, **options)
            else:
                points = running.ask()
            batches.append(self._ours(points.get("X")))
        return np.vstack(batches)

    def ask(self, count: int, rng: Stream) -> Floats:
        size = self.setting.population
        self.running = running = self._fresh(size, rng.below(2**32))
        for key, learnt in self.memory.items():
            if key.startswith(_SURVIVAL):
                setattr(running.survival, key.removeprefix(_SURVIVAL), learnt)
        self.population = members = self.population.take(np.arange(size) % len(self.population))
        running.tell(infills=self._evaluated(self._individuals(members.X), members, 0))
        running.n_gen = min(max(2, self.run_spent // size + 1), self.setting.generations + 1)
        self.offspring = running.ask()
        if self.offspring is None or not len(self.offspring):  # pymoo found no child that is not a duplicate
            self.offspring = None
            return self.first_points(count, rng)
        return self._ours(self.offspring.get("X")[:count])

    def tell(self, children: Population, rng: Stream) -> None:
        if self.offspring is None or len(children) < len(self.offspring):
            return super().tell(children, rng)
        self.offspring.set(X=self._theirs(children.X))
        self.running.tell(infills=self._evaluated(self.offspring, children, len(self.population)))
        self.population = pick(self.running.pop.get("row").astype(np.int64), self.population, children)
        for key, learnt in getattr(getattr(self.running, "survival", None), "__dict__", {}).items():
            if isinstance(learnt, np.ndarray) and learnt.dtype.kind == "f":
                self.memory[_SURVIVAL + key] = learnt
        return None

    def _ours(self, X: Any) -> Floats:
        space = self.setting.space
        if isinstance(X[0], dict):
            X = [[design[name] for name in space.names] for design in X]
            for column, options in _options(space).items():
                for row in X:
                    row[column] = options.index(row[column])
        points = np.array(X, dtype=float).reshape(len(X), -1)
        if points.shape[1] != len(space):
            return points
        if self.repair is not None and space.outside(points, self.sees_values).any():
            warn(f"the repair of {self.label} gives points beyond the bounds; they are moved onto the bounds")
        return space.coordinates(points) if self.sees_values else points

    def _theirs(self, X: Floats) -> Any:
        if not self.has_own_sampling:
            return X
        space = self.setting.space
        X = space.values(X) if self.sees_values else X
        if isinstance(self.example[0], dict):
            columns = X.T.tolist()
            for column in np.flatnonzero(_whole(space, self.sees_values)).tolist():
                columns[column] = list(map(int, columns[column]))
            for column, options in _options(space).items():
                columns[column] = [options[index] for index in columns[column]]
            return [dict(zip(space.names, row, strict=True)) for row in zip(*columns, strict=True)]
        typed = X.astype(self.example.dtype)
        return typed if (typed == X).all() else X

    def _individuals(self, X: Floats) -> Any:
        from pymoo.core.population import Population as Individuals

        return Individuals.new(X=self._theirs(X))

    def _evaluated(self, individuals: Any, values: Population, first_row: int) -> Any:
        F, failed = np.nan_to_num(values.F, posinf=_UNKNOWN), np.isinf(values.violation)
        G = np.where(np.isinf(values.G), _UNKNOWN * failed[:, None], values.G)
        individuals.set(F=F, G=G, H=np.empty((len(F), 0)), row=first_row + np.arange(len(F)))
        for individual in individuals:
            individual.evaluated.update(("F", "G", "H"))
        return individuals


def _options(space: Space) -> dict[int, list[Any]]:
    """Of the columns that are choices to pymoo. An ordered one is an integer, and an order is reals to be ranked.
    The rows of a catalogue are their labels, since NumPy would take them apart."""
    bits = {column: [False, True] for column in space.bits.tolist()}
    choices = {column: options for column, options in space.options.items() if space.kinds[column] == CHOICE}
    return choices | bits | {column: list(map(str, choices[column])) for column in space.catalogues}


def _whole(space: Space, of_values: bool) -> Flags:
    if not of_values:
        return np.isin(space.kinds, (INTEGER, CHOICE))
    return space.whole & (space.kinds != ORDER)


def _their_variables(space: Space, of_values: bool) -> dict[str, Any]:
    from pymoo.core.variable import Binary, Choice, Integer, Real

    bounds, whole = space.bounds if of_values else space.box[:2].T, _whole(space, of_values)
    variables = [
        Integer(bounds=(int(lower), int(upper))) if is_whole else Real(bounds=(lower, upper))
        for (lower, upper), is_whole in zip(bounds.tolist(), whole, strict=True)
    ]
    for column, options in _options(space).items():
        variables[column] = Choice(options=options) if column in space.options else Binary()
    return dict(zip(space.names, variables, strict=True))
