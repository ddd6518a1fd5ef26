"""What heuristics and strategies may know about a run."""

from dataclasses import dataclass

from raydhh.core.arrays import Floats
from raydhh.core.evidence import Evidence
from raydhh.core.population import Population
from raydhh.core.question import Question
from raydhh.core.variables import Space


@dataclass(frozen=True)
class Setting:
    """The shape of the problem and the size of the run. It has no name, front or box, so no method can cheat."""

    space: Space
    objectives: tuple[str, ...]
    signs: Floats
    n_con: int
    population: int
    evaluations: int
    batch: int
    passing_points: Floats | None = None  # a few points that pass the problem's precheck, if it has one
    noisy: bool = False
    asynchronous: bool = False
    evidence: Evidence | None = None  # for models, from the starting points
    is_told: bool = False  # whether the user evaluates the designs, as a lab does
    has_thin_precheck: bool = False
    question: Question | None = None  # unless it is plain

    @property
    def n_var(self) -> int:
        return len(self.space)

    @property
    def n_obj(self) -> int:
        return len(self.objectives)

    @property
    def generations(self) -> int:
        """How many whole generations the budget pays for; at least one."""
        return max(1, self.evaluations // self.population)

    def empty_population(self) -> Population:
        if self.question:
            return self.question.empty_population(self.n_var)
        return Population.empty(self.n_var, self.n_obj, self.n_con)
