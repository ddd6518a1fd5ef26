"""The main loop of a sequence search, with its checkpoints."""

import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import InputError
from raydhh.core.preferences import Preferences, plain_preferences, read_preferences
from raydhh.core.problem import Problem
from raydhh.core.state import pack, unpack
from raydhh.core.streams import Stream, derive
from raydhh.core.userfiles import stop_if_loading
from raydhh.heuristics.moead_outranking import VARIANTS
from raydhh.parallel import Spread, job_map
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.command import CommandProblem
from raydhh.problems.sources import to_problem, users_folders
from raydhh.records.keeping import Keeping, keeping_for, kept
from raydhh.records.storage import (
    new_manifest,
    read_checkpoint,
    read_packed,
    write_checkpoint,
    write_packed,
    write_table,
)
from raydhh.records.tables import Layout
from raydhh.request import make_plan
from raydhh.runs import describe_problem, same_problem
from raydhh.sequencing.colony import INDICATORS, Colony, pure_sequences
from raydhh.sequencing.outcome import SequenceResult, write_sequence
from raydhh.sequencing.relay import Relay, Worker
from raydhh.sequencing.settings import PAPER, Settings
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


Watcher = Callable[[SequenceProgress], None]


def search_sequence(
    problem: Any,
    preferences: Any,
    *,
    paper: bool = False,
    population: int = 100,
    seed: int = 1,
    backend: str | None = None,
    address: str | None = None,
    cpus: int | None = None,
    output: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    **settings: Any,
) -> SequenceResult:
    """Find the sequence of MOEA/D/O variants that gets closest to a decision maker's region of interest.

    Args:
        preferences: A `Preferences`, a dict or a TOML file.
        paper: Start from the paper's settings (2.5 billion evaluations) instead of those that take about a minute.
        backend: "ray" (the default) spreads the runs over all CPUs, or at most `cpus`; "local" uses this process.
        settings: ants, iterations, runs, length, generations, rho, exponent, order and others; see the manual.
    """
    stop_if_loading()
    search = SequenceSearch(to_problem(problem), preferences, settings_of(paper, settings), population, seed)
    return search.start(Spread.of(backend, address, cpus), keeping_for(output, tracking_uri))


def synthetic_preferences(problem: Problem, seed: int) -> Preferences:
    if not isinstance(problem, Benchmark):
        raise InputError("a synthetic decision maker takes its vetoes from a built-in problem's box; give preferences")
    return Preferences.synthetic(
        dict(zip(problem.objectives, (problem.nadir - problem.ideal).tolist(), strict=True)), seed
    )


def settings_of(paper: bool, changes: dict[str, Any]) -> Settings:
    return Settings().replace(PAPER if paper else {}).replace(changes)


class SequenceSearch:
    def __init__(self, problem: Problem, preferences: Any, settings: Settings, population: int, seed: int) -> None:
        if isinstance(problem, CommandProblem):
            raise InputError("a sequence search makes millions of evaluations, too many for an external program")
        self.settings, preferences = settings, read_preferences(preferences)
        self.replay: dict[str, Any] = {
            "heuristics": [{"name": "moead-o", "scaled": settings.scaled}],
            "preferences": plain_preferences(preferences),
            "generations": settings.generations,
        }
        every_variant = build_strategy({**self.replay, "name": "sequence", "variants": list(range(VARIANTS))})
        self.plan = make_plan(
            problem, every_variant, settings.length * settings.generations * population, population, seed
        )
        self.colony = Colony(settings, preferences.as_array(problem.objectives), self.plan.setting.nobody())
        self.history: list[dict[str, float]] = []
        self.check: list[dict[str, Any]] = []
        self.evaluations = self.nominal = 0

    def seeds(self, purpose: str, count: int) -> list[int]:
        return [derive(self.plan.seed, purpose, run) >> 16 for run in range(count)]

    def start(self, spread: Spread, keeping: Keeping, watcher: Watcher | None = None) -> SequenceResult:
        if not keeping.wanted():
            return self._search(spread, None, watcher)
        problem, sizes = self.plan.problem, {"population": self.plan.setting.population, "seed": self.plan.seed}
        label = self.replay["preferences"]["label"]
        manifest = new_manifest(
            "sequence",
            name=f"sequence for {problem.name}",
            tags={"strategy": "hyperaco", "problem": problem.name},
            parameters={"problem": problem.name, "decision_maker": label, **sizes, **self.settings.parameters()},
            problem=describe_problem(problem),
            settings=self.settings.parameters(),
            replay=self.replay,
            run_seeds=self.seeds("run", self.settings.runs),
            **sizes,
        )
        return self.run_in_folder(spread, keeping, manifest, watcher)

    def run_in_folder(
        self, spread: Spread, keeping: Keeping, manifest: dict[str, Any], watcher: Watcher | None
    ) -> SequenceResult:
        manifest["means"] = vars(spread)
        with kept(keeping, manifest) as folder:
            (folder / "sets").mkdir(exist_ok=True)
            self._restore(folder)
            result = self._search(spread, folder, watcher)
            write_sequence(folder, result)
            manifest.update(status="finished", summary=summary_of(result))
        return dataclasses.replace(result, folder=keeping.folder)

    def _search(self, spread: Spread, folder: Path | None, watcher: Watcher | None) -> SequenceResult:
        settings, colony, seeds = self.settings, self.colony, self.seeds("run", self.settings.runs)
        warm_up(self.plan)
        with job_map(
            Worker(self.plan, settings.generations), spread, users_folders([self.plan.problem], [])
        ) as run_all:
            relay = Relay(run_all, settings.store_megabytes * 2**20)
            relay.evaluations = self.evaluations
            for iteration in range(len(self.history), settings.iterations + 1):
                ants = colony.draw(Stream(derive(self.plan.seed, "ants", iteration)))
                new = [sequence for sequence in dict.fromkeys(ants) if sequence not in colony.sets]
                colony.update(ants, relay.run(new, seeds))
                relay.keep_only(colony.archive, seeds)
                self.evaluations = relay.evaluations
                self.nominal += len(ants) * len(seeds) * self.plan.setting.evaluations
                middles = colony.intervals(colony.archive[0]).mean(axis=0).tolist()
                self.history.append({"iteration": iteration, **dict(zip(INDICATORS, middles, strict=True))})
                if folder:
                    self._save(folder, iteration, new)
                if watcher:
                    watcher(SequenceProgress(iteration, settings.iterations, "".join(map(str, colony.archive[0]))))
            self._check_on_fresh_seeds(relay)
        return self._result("finished", folder)

    def _check_on_fresh_seeds(self, relay: Relay) -> None:
        """The winner was picked on its own runs, so those flatter it."""
        pure = {f"variant {sequence[0]}": sequence for sequence in pure_sequences(self.settings.length)}
        contenders, seeds = {"found": self.colony.archive[0], **pure}, self.seeds("fresh", self.settings.fresh_runs)
        fronts = relay.run(list(dict.fromkeys(contenders.values())), seeds, keep=False)
        for name, sequence in contenders.items():
            distances = self.colony.distances([front.feasible_objectives() for front in fronts[sequence]]).tolist()
            for seed, values in zip(seeds, distances, strict=True):
                self.check.append({"sequence": name, "seed": seed, **dict(zip(INDICATORS, values, strict=True))})

    def _result(self, status: str, folder: Path | None) -> SequenceResult:
        region = Layout.of(self.plan.problem.describe()).table(self.colony.region)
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


def summary_of(result: SequenceResult) -> dict[str, Any]:
    """With the mean distances on fresh seeds: the sequence's, and the least that any single variant has."""
    names = np.array(result.check["sequence"].to_pylist())
    fresh = {}
    for indicator in INDICATORS:
        means = {name: float(result.check[indicator].to_numpy()[names == name].mean()) for name in set(names.tolist())}
        fresh[f"fresh/{indicator}"] = means.pop("found")
        fresh[f"fresh_best_variant/{indicator}"] = min(means.values())
    counts = {"evaluations": result.evaluations, "reused": result.reused, "region_points": len(result.region)}
    return {
        "sequence": ",".join(map(str, result.sequence)),
        **counts,
        **fresh,
        "best_compromise": result.best_compromise,
    }


def continue_sequence(
    manifest: dict[str, Any],
    problem: Any,
    spread: Spread,
    keeping: Keeping,
    allow_changed_code: bool,
    watcher: Watcher | None,
) -> SequenceResult:
    search = SequenceSearch(
        same_problem(manifest["problem"], problem, None, allow_changed_code),
        manifest["replay"]["preferences"],
        Settings().replace(manifest["settings"]),
        manifest["population"],
        manifest["seed"],
    )
    return search.run_in_folder(spread, keeping, manifest, watcher)
