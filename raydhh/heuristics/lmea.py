"""LMEA (Zhang, Tian, Cheng and Jin 2018)."""

import numpy as np

from raydhh.components.parameters import Share
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.core.variables import ORDER, REAL
from raydhh.heuristics import variable_analysis as analysis
from raydhh.heuristics.base import pick
from raydhh.heuristics.genetic import Genetic
from raydhh.heuristics.phased import Phased, length
from raydhh.kernels.mating import tournament
from raydhh.kernels.random_draws import integers
from raydhh.kernels.rows import extent, scale, scale_to
from raydhh.kernels.sorting import front_ranks, non_dominated, split_at
from raydhh.kernels.spreading import add_widest_angles
from raydhh.kernels.variation import crossover, mutate, sample
from raydhh.measuring.fronts import known_objectives

_CLASSIFYING, _GROUPING, _CONVERGING, _SPREADING = range(4)
_SWEEPS = 10
_LARGEST_SHARE = 0.1  # of the evaluations: for classifying, for grouping, and for each spell of convergence


def standings(members: Population) -> Floats:
    """From 0 for the best: by violation, front and sum of objectives."""
    F = known_objectives(members)
    return np.lexsort((F.sum(axis=1), front_ranks(F), members.violation)).argsort().astype(float)


class LMEA(Phased, Genetic):
    """It finds which variables govern convergence and which diversity, and improves the two kinds in turn.

    In its memory, "groups" numbers the convergence variables' groups, with -1 for the others. The analysis goes in
    rounds of "probes". "turn" counts its lines or pairs, and later the groups' generations.
    """

    name = "lmea"
    crossover_rate: Share = 1.0

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.box = setting.space.box.copy()
        self.box[2, self.box[2] == ORDER] = REAL  # places move singly, as keys by which the items are sorted

    def start(self, population: Population, rng: Stream) -> None:
        super().start(population, rng)
        n_var, allowed = self.setting.n_var, int(_LARGEST_SHARE * self.horizon)
        members, samples = analysis.sampling_within(allowed, n_var)
        self.memory = {"groups": np.arange(n_var), "diversity": np.arange(n_var), "turn": np.array(0)}
        self.memory.update(allowed=np.array(allowed), samples=np.array(samples), angles=np.empty(0))
        self.memory["bases"] = integers(members, len(self.population), rng.state)
        if members:
            self._classify(rng)
        else:
            self._converge()

    def propose(self, span: slice, rng: Stream) -> Floats:
        if self.phase in (_CLASSIFYING, _GROUPING):
            return self.memory["probes"][span]
        X, count, fitness = self.population.X, length(span), standings(self.population)
        if self.phase == _SPREADING:
            columns, rate = self.memory["diversity"], 1 / X.shape[1]
            children, parents = X[tournament(fitness, count, rng.state)], integers(count + count % 2, len(X), rng.state)
        else:
            groups = self.memory["groups"]
            visits = np.sort(groups[groups >= 0])  # each group as often as it has variables
            columns = np.flatnonzero(groups == visits[self.memory["turn"] % len(visits)])
            children, parents, rate = X[span].copy(), tournament(fitness, 2 * count, rng.state), 0.5 / len(columns)
        part, box = (np.ascontiguousarray(values[:, columns]) for values in (X, self.box))
        part = crossover(part, parents, count, box, self.crossover_rate, self.crossover_eta, rng.state)
        mutate(part, box, rate if self.mutation_rate is None else self.mutation_rate, self.mutation_eta, rng.state)
        children[:, columns] = part
        return children

    def learn(self, span: slice, children: Population, rng: Stream) -> None:
        if self.phase in (_CLASSIFYING, _GROUPING):
            self.memory["answers"][span] = children.F
        elif self.phase == _SPREADING:
            self.keep_best(self.population, children, rng)
        else:
            size, places = len(self.population), standings(Population.join([self.population, children]))
            rows, improved = np.arange(size), np.flatnonzero(places[size:] < places[span])
            rows[span.start + improved] = size + improved
            self.population = pick(rows, self.population, children)

    def go_on(self, rng: Stream) -> None:
        memory = self.memory
        if self.phase == _CLASSIFYING:
            self._note_angles()
            self._classify(rng)
        elif self.phase == _GROUPING:
            self._note_interactions()
            self._group(rng)
        elif self.phase == _SPREADING:
            self._converge()
        else:
            memory["turn"] += 1
            spell = min(_SWEEPS * np.count_nonzero(memory["groups"] >= 0), memory["allowed"] // self.setting.population)
            if memory["turn"] % max(1, spell):
                self._converge()
            else:
                self.enter(_SPREADING, self.setting.n_obj * self.setting.population)

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        rows, cut = split_at(front_ranks(F), count)
        if len(cut):
            scaled, places = scale(F[cut]), count - len(rows)
            extremes = np.unique(scaled.argmax(axis=0))[:places]
            rows = np.concatenate((rows, cut[add_widest_angles(scaled, extremes, places)]))
        return rows, np.zeros(count)

    def _converge(self) -> None:
        self.enter(_CONVERGING, len(self.population))

    def _probe(self, phase: int, probes: Floats) -> None:
        self.memory.update(probes=probes, answers=np.empty((len(probes), self.setting.n_obj)))
        self.enter(phase, len(probes))

    def _classify(self, rng: Stream) -> None:
        """A line is one variable, drawn again and again in one member."""
        memory, samples, bases = self.memory, int(self.memory["samples"]), self.memory["bases"]
        first, total = len(memory["angles"]), self.setting.n_var * len(bases)
        if first == total:
            converging = analysis.governs_convergence(memory["angles"].reshape(-1, len(bases)))
            memory["groups"][~converging] = -1
            memory["diversity"] = memory["diversity"] if converging.all() else np.flatnonzero(~converging)
            self._group(rng)
            return
        lines = np.arange(first, min(total, first + max(1, self.setting.population // samples))).repeat(samples)
        probes = self.population.X[bases[lines % len(bases)]]
        cells = np.arange(len(lines)), lines // len(bases)
        probes[cells] = sample(len(lines), self.box, rng.state)[cells]
        self._probe(_CLASSIFYING, probes)

    def _note_angles(self) -> None:
        memory, F = self.memory, known_objectives(self.population)
        scaled = scale_to(memory["answers"], extent(F[non_dominated(F)])).clip(max=1e100)
        lines = scaled.reshape(-1, int(memory["samples"]), F.shape[1])
        lines = np.where(lines < 1e100, lines, lines.min(axis=1, keepdims=True))  # a failure tells nothing
        memory["angles"] = np.append(memory["angles"], analysis.angles_to_diagonal(lines))

    def _group(self, rng: Stream) -> None:
        """Each pair that is not in one group yet is tried as often as the evaluations allow, which may be never."""
        memory, groups = self.memory, self.memory["groups"]
        columns, pairs = np.flatnonzero(groups >= 0), np.empty((0, 2), np.int64)
        each = max(1, len(columns) * (len(columns) - 1) // 2)
        total = each * min(analysis.TRIALS, int(memory["allowed"]) // (3 * each)) * (len(columns) > 1)
        while not len(pairs) and memory["turn"] < total:
            first = int(memory["turn"])
            numbers = np.arange(first, min(total, first + max(1, self.setting.population // 3)))
            pairs, memory["turn"] = columns[analysis.nth_pairs(numbers % each)], np.array(numbers[-1] + 1)
            pairs = pairs[groups[pairs[:, 0]] != groups[pairs[:, 1]]]
        if not len(pairs):
            memory["turn"] = np.array(0)
            self._converge()
            return
        memory.update(pairs=pairs, bases=integers(len(pairs), len(self.population), rng.state))
        probes, drawn = np.tile(self.population.X[memory["bases"]], (3, 1, 1)), sample(len(pairs), self.box, rng.state)
        for end in range(2):  # the first variable changes, the second, and both
            cells = np.arange(len(pairs)), pairs[:, end]
            probes[end][cells] = probes[2][cells] = drawn[cells]
        self._probe(_GROUPING, probes.reshape(-1, self.setting.n_var))

    def _note_interactions(self) -> None:
        memory, groups = self.memory, self.memory["groups"]
        F = np.concatenate((self.population.F[memory["bases"]], memory["answers"])).reshape(4, len(memory["pairs"]), -1)
        known = np.isfinite(F).all(axis=(0, 2))
        for first, second in memory["pairs"][known][analysis.interact(*F[:, known])]:
            groups[groups == groups[second]] = groups[first]
