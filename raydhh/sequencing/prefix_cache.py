"""Running sequences (Algorithm 1) without doing any work twice.

A component's random stream depends on the run, its position and its variant, so sequences that begin alike pass
through the same populations. The streams are those of the strategy `sequence`, which therefore replays a run exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from raydhh.components.snapshot import Snapshot
from raydhh.controller.heuristic_runner import HeuristicRunner, Step
from raydhh.controller.plan import Plan
from raydhh.core.errors import RunError
from raydhh.core.population import Population
from raydhh.core.random_streams import derive
from raydhh.measuring.fronts import front_of
from raydhh.running.independent_jobs import Map

Sequence = tuple[int, ...]


class Branch(NamedTuple):
    """Sequences of one run that share more than the `depth` components that led to `start`."""

    seed: int
    depth: int
    start: Snapshot | None
    sequences: list[Sequence]
    keep_prefixes: bool


class BranchResult(NamedTuple):
    fronts: list[Population]
    prefixes: dict[Sequence, Snapshot]
    evaluations: int


@dataclass
class Worker:
    plan: Plan
    generations: int
    runners: list[HeuristicRunner] | None = None

    def __call__(self, branch: Branch) -> BranchResult:
        plan = self.plan
        self.runners = self.runners or [
            HeuristicRunner(h, n, plan.setting, plan.problem) for n, h in enumerate(plan.strategy.pool())
        ]
        size, reached, fronts = self.generations * plan.setting.population, dict[Sequence, Snapshot](), []
        for sequence in branch.sequences:
            snapshot = branch.start
            for position in range(branch.depth, len(sequence)):
                prefix, variant = sequence[: position + 1], sequence[position]
                if prefix not in reached:
                    start, rng_state = (
                        snapshot or Snapshot(plan.setting.empty_population()),
                        derive(branch.seed, position, variant),
                    )
                    result = self.runners[variant].run(
                        Step(variant, start, snapshot is None, rng_state, size, size, False)
                    )
                    if result.failures and len(result.failures) == size and snapshot is None:
                        raise RunError(
                            f"every evaluation failed:\n{result.failures.details or result.failures.causes[0]}"
                        )
                    reached[prefix] = result.end
                snapshot = reached[prefix]
            assert snapshot is not None
            fronts.append(front_of(snapshot.population, plan.setting.population))
        return BranchResult(fronts, reached if branch.keep_prefixes else {}, size * len(reached))


class PrefixCache:
    """Holds the populations after the prefixes of the best sequences, within a limit of bytes."""

    def __init__(self, run_all: Map, most_bytes: float) -> None:
        self.run_all, self.most_bytes = run_all, most_bytes
        self.store: dict[tuple[int, Sequence], Snapshot] = {}
        self.evaluations = 0

    def run(self, sequences: list[Sequence], seeds: list[int], keep: bool = True) -> dict[Sequence, list[Population]]:
        """The front of each run of each sequence."""
        branches = [
            branch for seed in seeds for branch in self._branches(sequences, seed, keep and self.most_bytes > 0)
        ]
        branches.sort(
            key=lambda branch: len(branch.sequences) * (branch.depth - len(branch.sequences[0]))
        )  # longest first
        fronts = {}
        for branch, result in self.run_all(branches):
            if isinstance(result, Exception):
                raise result
            self.evaluations += result.evaluations
            fronts.update({(branch.seed, s): front for s, front in zip(branch.sequences, result.fronts, strict=True)})
            for prefix, snapshot in result.prefixes.items():
                if (len(self.store) + 1) * _size(snapshot) <= self.most_bytes:
                    self.store[branch.seed, prefix] = snapshot
        return {sequence: [fronts[seed, sequence] for seed in seeds] for sequence in sequences}

    def _branches(self, sequences: list[Sequence], seed: int, keep: bool) -> Iterator[Branch]:
        groups: dict[Sequence, list[Sequence]] = {}
        for sequence in sequences:
            depth = next((n for n in range(len(sequence) - 1, 0, -1) if (seed, sequence[:n]) in self.store), 0)
            groups.setdefault(sequence[: depth + 1], []).append(sequence)
        for head, members in groups.items():
            yield Branch(seed, len(head) - 1, self.store.get((seed, head[:-1])), members, keep)

    def keep_only(self, archive: list[Sequence], seeds: list[int]) -> None:
        """Ants follow the archive, mostly its top. Half the room is left for the next iteration's prefixes."""
        wanted = ((seed, sequence[:n]) for sequence in archive for n in range(1, len(sequence)) for seed in seeds)
        kept: dict[tuple[int, Sequence], Snapshot] = {}
        for key in wanted:
            if key in self.store and (len(kept) + 1) * _size(self.store[key]) <= self.most_bytes / 2:
                kept[key] = self.store[key]
        self.store = kept


def _size(snapshot: Snapshot) -> int:
    return sum(array.nbytes for array in (*snapshot.population.parts(), *snapshot.memory.values()))
