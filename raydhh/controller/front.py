"""The front of a search, and its history."""

from raydhh.controller.repeats import Repeats
from raydhh.controller.run_log import RunLog
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.evaluation.archive import Archive
from raydhh.measuring.fronts import front_of
from raydhh.measuring.thinning import front_from
from raydhh.strategies.base import Strategy


class Front:
    """That of `auto` is chosen from the record's archive, and that of a noisy problem from the means of its designs.

    A published method returns its own population, as its paper says. The starting points compete with that, and so do
    any stored designs that the method did not propose itself.

    Attributes:
        starting_points: The best of the user's own points, and the front from before the budget was raised.
    """

    def __init__(self, strategy: Strategy, repeats: Repeats | None, archive: Archive, known: Population) -> None:
        self.strategy, self.repeats, self.archive, self.starting_points = strategy, repeats, archive, known
        self.is_archived = strategy.uses_archive() and not repeats

    def offer(self, points: Population) -> None:
        """Every design that is paid for, or given with its values."""
        if self.is_archived:
            self.archive.add(points)

    def so_far(self, unheard: list[Population]) -> Population:
        """`unheard` are evaluated points of which the strategy has yet to hear."""
        if self.repeats:
            return self.repeats.front(is_over=False)[0]
        if self.is_archived:
            return self.archive.front()
        return front_of(Population.join([self.strategy.kept(), *unheard, self._others()]), self.archive.size)

    def final(self) -> Population:
        if self.repeats:
            return self.repeats.front(is_over=True)[0]
        if self.is_archived:
            return self.archive.front(is_final=True)
        final, others, size = self.strategy.kept(), self._others(), self.archive.size
        if len(others):
            final = front_from(front_of(final or others, size), [others.take(others.violation == 0)], size)
        return front_of(final, size)

    def spread(self, is_final: bool) -> Floats | None:
        """As a `SearchState` holds it."""
        return self.repeats.front(is_final)[1] if self.repeats else None

    def measure(self, log: RunLog, spent: int, under_way: list[Population]) -> None:
        """Where the front is just that of the strategy's populations, measuring those is quicker."""
        is_due = log.milestone_due(spent)
        if self.is_archived or self.repeats or self.starting_points or self.archive:
            if is_due:
                self.archive.update()
                if log.box is None:  # a population has a wider extent than its front
                    log.measure(Population.join([self.strategy.kept(), *under_way]))
                log.hypervolume = log.measure(self.so_far(under_way))
            under_way = []
        elif not under_way and (is_due or log.setting.n_obj <= 3):  # beyond that, it costs more than a generation
            log.hypervolume = log.measure(self.strategy.kept())
        if is_due:
            log.mark(spent, max([log.hypervolume, *map(log.measure, under_way)]))

    def _others(self) -> Population:
        return Population.join([self.starting_points, self.archive.front()])
