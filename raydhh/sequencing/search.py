"""The main loop of a sequence search, with its checkpoints."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from raydhh.components.state import pack, unpack
from raydhh.controller.warm_up import warm_up
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.options import SearchOptions
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream, derive
from raydhh.heuristics.moead_outranking import VARIANTS
from raydhh.preferences.decision_maker import plain_preferences, read_preferences
from raydhh.preferences.region_of_interest import DISTANCES, nearest_first
from raydhh.problems.sources import users_folders
from raydhh.programs.external_program import ProgramProblem
from raydhh.running.checking import make_plan
from raydhh.running.folder import Watcher
from raydhh.running.independent_jobs import Parallelism, job_map
from raydhh.sequencing.colony import Colony, costs, pure_sequences
from raydhh.sequencing.prefix_cache import PrefixCache, Sequence, Worker
from raydhh.sequencing.race import Winner, pick_winner
from raydhh.sequencing.sequence_result import PLAIN_FRONT, SequenceResult, write_sequence
from raydhh.sequencing.settings import Settings
from raydhh.storage.checkpoint import read_checkpoint, read_packed, write_checkpoint, write_packed
from raydhh.storage.files import Damaged
from raydhh.storage.spares import store_table, was_stored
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
                self.history.append({"iteration": iteration, **dict(zip(DISTANCES, middles, strict=True))})
                if folder:
                    self._save(folder, iteration, new)
                if watcher:
                    watcher(SequenceProgress(iteration, settings.iterations, "".join(map(str, colony.archive[0]))))
            winner = self._winner(cache)
            self._check_on_fresh_seeds(winner.sequence, cache)
        return self._result(winner, "finished", folder)

    def _distances(self, sequences: list[Sequence], seeds: list[int], cache: PrefixCache) -> list[Floats]:
        fronts = cache.run(list(dict.fromkeys(sequences)), seeds, keep=False)
        return [self.colony.distances([run.feasible_objectives() for run in fronts[each]]) for each in sequences]

    def _winner(self, cache: PrefixCache) -> Winner:
        settings, archive = self.settings, self.colony.archive
        if not settings.leaders:
            return Winner(archive[0], "")

        def trial(sequences: list[Sequence], purpose: str, runs: int) -> Floats:
            self.nominal += len(sequences) * runs * self.plan.setting.evaluations
            measured = self._distances(sequences, self.seeds(purpose, runs), cache)
            return np.array([costs(own, settings) for own in measured])

        variants = pure_sequences(settings.length)
        leaders = [sequence for sequence in archive if sequence not in variants][: settings.leaders]
        winner = pick_winner(leaders, variants, trial, settings.race_runs)
        self.evaluations = cache.evaluations
        return winner

    def _check_on_fresh_seeds(self, found: Sequence, cache: PrefixCache) -> None:
        """These runs decide nothing, so they flatter nobody."""
        pure = {f"variant {sequence[0]}": sequence for sequence in pure_sequences(self.settings.length)}
        contenders, seeds = {"found": found, **pure}, self.seeds("fresh", self.settings.fresh_runs)
        for name, runs in zip(contenders, self._distances(list(contenders.values()), seeds, cache), strict=True):
            for seed, values in zip(seeds, runs.tolist(), strict=True):
                self.check.append({"sequence": name, "seed": seed, **dict(zip(DISTANCES, values, strict=True))})

    def _result(self, winner: Winner, status: str, folder: Path | None) -> SequenceResult:
        best = self.colony.region
        best = best.take(nearest_first(np.arange(len(best)), best.F, self.colony.preferences))
        region = TableLayout.of(self.plan.problem.describe()).table(best)
        history, check = pa.Table.from_pylist(self.history), pa.Table.from_pylist(self.check)
        counts = self.evaluations, self.nominal - self.evaluations
        return SequenceResult(
            list(winner.sequence), region, history, check, *counts, status, folder, self.replay, winner.verdict
        )

    def _save(self, folder: Path, iteration: int, new: list[tuple[int, ...]]) -> None:
        write_packed(folder, _sets_file(iteration), pack({sequence: self.colony.sets[sequence] for sequence in new}))
        if not iteration:
            plain = self.colony.sets[pure_sequences(self.settings.length)[0]][0] * self.plan.setting.signs
            store_table(folder, PLAIN_FRONT, pa.table(list(plain.T), names=self.plan.problem.objectives))
        own = {name: getattr(self, name) for name in ("history", "evaluations", "nominal")}
        write_checkpoint(folder, pack({"search": own, "colony": self.colony.state()}))
        write_sequence(folder, self._result(Winner(self.colony.archive[0], ""), "running", folder))

    def _restore(self, folder: Path) -> None:
        if not (checkpoint := read_checkpoint(folder)) or not was_stored(folder, PLAIN_FRONT):
            return
        state = unpack(checkpoint)
        try:
            sets = [unpack(read_packed(folder, _sets_file(n))) for n in range(len(state["search"]["history"]))]
        except Damaged as damage:
            warn(f"{damage}, so the search begins again, to the same result")
            return
        vars(self).update(state["search"])
        vars(self.colony).update(state["colony"])
        for own in sets:
            self.colony.sets.update(own)


def _sets_file(iteration: int) -> str:
    return f"sets/{iteration:06d}.parquet"
