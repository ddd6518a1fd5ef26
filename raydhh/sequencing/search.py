"""The main loop of a sequence search, with its checkpoints."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from raydhh.components.state import pack, unpack
from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import InputError
from raydhh.core.options import SearchOptions
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream, derive
from raydhh.heuristics.moead_outranking import VARIANTS
from raydhh.preferences.decision_maker import plain_preferences, read_preferences
from raydhh.preferences.region_of_interest import nearest_first
from raydhh.problems.external_program import ProgramProblem
from raydhh.problems.sources import users_folders
from raydhh.running.checking import make_plan
from raydhh.running.folder import Watcher
from raydhh.running.independent_jobs import Parallelism, job_map
from raydhh.sequencing.colony import INDICATORS, Colony, pure_sequences
from raydhh.sequencing.prefix_cache import PrefixCache, Worker
from raydhh.sequencing.sequence_result import SequenceResult, write_sequence
from raydhh.sequencing.settings import Settings
from raydhh.storage.checkpoint import read_checkpoint, read_packed, write_checkpoint, write_packed
from raydhh.storage.files import write_table
from raydhh.storage.tables import TableLayout
from raydhh.strategies import build_strategy


class SequenceProgress(NamedTuple):
    iteration: int
    iterations: int
    best: str

    def as_bar(self) -> tuple[int, int, str]:
        return (
            self.iteration + 1,
            self.iterations + 1,
            f"iteration {self.iteration} of {self.iterations}, best {self.best}",
        )


class SequenceSearch:
    def __init__(self, problem: Problem, preferences: Any, settings: Settings, population: int, seed: int) -> None:
        if isinstance(problem, ProgramProblem):
            raise InputError("a sequence search makes millions of evaluations, too many for an external program")
        self.settings, preferences = settings, read_preferences(preferences)
        self.replay: dict[str, Any] = {
            "heuristics": [{"name": "moead-o", "scaled": settings.scaled}],
            "preferences": plain_preferences(preferences),
            "generations": settings.generations,
        }
        every_variant = build_strategy({**self.replay, "name": "sequence", "variants": list(range(VARIANTS))})
        evaluations = settings.length * settings.generations * population
        options = SearchOptions(evaluations=evaluations, population=population, seed=seed)
        self.plan = make_plan(problem, every_variant, options)
        self.colony = Colony(settings, preferences.as_array(problem.objectives), self.plan.setting.empty_population())
        self.history: list[dict[str, float]] = []
        self.check: list[dict[str, Any]] = []
        self.evaluations = self.nominal = 0

    def seeds(self, purpose: str, count: int) -> list[int]:
        return [derive(self.plan.options.seed, purpose, run) >> 16 for run in range(count)]

    def run(self, parallelism: Parallelism, folder: Path | None, watcher: Watcher | None) -> SequenceResult:
        """With a folder, it continues from the checkpoint there and saves each iteration."""
        if folder:
            (folder / "sets").mkdir(exist_ok=True)
            self._restore(folder)
        settings, colony, seeds = self.settings, self.colony, self.seeds("run", self.settings.runs)
        warm_up(self.plan)
        with job_map(
            Worker(self.plan, settings.generations), parallelism, users_folders([self.plan.problem], [])
        ) as run_all:
            cache = PrefixCache(run_all, settings.store_megabytes * 2**20)
            cache.evaluations = self.evaluations
            for iteration in range(len(self.history), settings.iterations + 1):
                ants = colony.draw(Stream(derive(self.plan.options.seed, "ants", iteration)))
                new = [sequence for sequence in dict.fromkeys(ants) if sequence not in colony.sets]
                colony.update(ants, cache.run(new, seeds))
                cache.keep_only(colony.archive, seeds)
                self.evaluations = cache.evaluations
                self.nominal += len(ants) * len(seeds) * self.plan.setting.evaluations
                middles = colony.intervals(colony.archive[0]).mean(axis=0).tolist()
                self.history.append({"iteration": iteration, **dict(zip(INDICATORS, middles, strict=True))})
                if folder:
                    self._save(folder, iteration, new)
                if watcher:
                    watcher(SequenceProgress(iteration, settings.iterations, "".join(map(str, colony.archive[0]))))
            self._check_on_fresh_seeds(cache)
        return self._result("finished", folder)

    def _check_on_fresh_seeds(self, cache: PrefixCache) -> None:
        """The winner was picked on its own runs, so those flatter it."""
        pure = {f"variant {sequence[0]}": sequence for sequence in pure_sequences(self.settings.length)}
        contenders, seeds = {"found": self.colony.archive[0], **pure}, self.seeds("fresh", self.settings.fresh_runs)
        fronts = cache.run(list(dict.fromkeys(contenders.values())), seeds, keep=False)
        for name, sequence in contenders.items():
            distances = self.colony.distances([front.feasible_objectives() for front in fronts[sequence]]).tolist()
            for seed, values in zip(seeds, distances, strict=True):
                self.check.append({"sequence": name, "seed": seed, **dict(zip(INDICATORS, values, strict=True))})

    def _result(self, status: str, folder: Path | None) -> SequenceResult:
        best = self.colony.region
        best = best.take(nearest_first(np.arange(len(best)), best.F, self.colony.preferences))
        region = TableLayout.of(self.plan.problem.describe()).table(best)
        history, check = pa.Table.from_pylist(self.history), pa.Table.from_pylist(self.check)
        counts = self.evaluations, self.nominal - self.evaluations
        return SequenceResult(
            list(self.colony.archive[0]), region, history, check, *counts, status, folder, self.replay
        )

    def _save(self, folder: Path, iteration: int, new: list[tuple[int, ...]]) -> None:
        write_packed(_sets_file(folder, iteration), pack({sequence: self.colony.sets[sequence] for sequence in new}))
        if not iteration:
            plain = self.colony.sets[pure_sequences(self.settings.length)[0]][0] * self.plan.setting.signs
            write_table(folder / "plain_front.parquet", pa.table(list(plain.T), names=self.plan.problem.objectives))
        own = {name: getattr(self, name) for name in ("history", "evaluations", "nominal")}
        write_checkpoint(folder, pack({"search": own, "colony": self.colony.state()}))
        write_sequence(folder, self._result("running", folder))

    def _restore(self, folder: Path) -> None:
        if checkpoint := read_checkpoint(folder):
            state = unpack(checkpoint)
            vars(self).update(state["search"])
            vars(self.colony).update(state["colony"])
            for iteration in range(len(self.history)):
                self.colony.sets.update(unpack(read_packed(_sets_file(folder, iteration))))


def _sets_file(folder: Path, iteration: int) -> Path:
    return folder / "sets" / f"{iteration:06d}.parquet"
