"""Noticing that evaluations are slow. It serves advice only, and never decides what is searched."""

from dataclasses import dataclass

_SLOW_SECONDS = 1.0
_FEWEST = 2  # the first evaluation may be slow only because it loads or compiles something


@dataclass
class Timing:
    points: int = 0
    slow_points: int = 0
    slow_seconds: float = 0.0

    def add(self, points: int, seconds: float) -> None:
        self.points += points
        if seconds > _SLOW_SECONDS * points:
            self.slow_points += points
            self.slow_seconds += seconds

    def seconds_if_slow(self) -> float | None:
        """The mean time of the slow evaluations, if most are."""
        is_slow = self.slow_points >= _FEWEST and 2 * self.slow_points > self.points
        return self.slow_seconds / self.slow_points if is_slow else None
