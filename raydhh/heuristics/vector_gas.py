"""RVEA-iGNG's reference vectors: a growing neural gas that is cut back whenever it is full."""

import numpy as np

from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.neural_gas import feed, pushed_outwards

_FIRST_PASSES = 50


class VectorGas:
    """All that it holds is in `memory`. For each node, "ages" has the sum of its edges' ages, and "still" the number
    of generations in which that stayed the same."""

    def __init__(self, memory: Memory, population: int) -> None:
        self.memory, self.fewest = memory, max(2, population)
        self.most = self.fewest * 3 // 2

    def start(self, vectors: Floats) -> None:
        self.memory.update(nodes=vectors[[0, -1]], errors=np.zeros(2), edges=np.array([[0, 1, 0]]), seen=np.array(0))
        self.memory.update(ages=np.zeros(2), still=np.zeros(2))
        self._feed(np.tile(vectors, (_FIRST_PASSES, 1)))

    def vectors(self, F: Floats, scale: Floats, archive: Floats, is_late: bool) -> Floats:
        """Learn from the rows of `F`. Late in the run, a full gas is frozen, and joined by the archive's directions."""
        memory = self.memory
        if "frozen" in memory:
            return memory["frozen"]
        scaled = F / scale
        self._feed(scaled / scaled.sum(axis=1, keepdims=True).clip(1e-300))
        is_full = len(memory["nodes"]) >= self.most
        if is_full and not is_late:
            self._keep(np.sort(memory["still"].argsort(kind="stable")[: self.fewest]))
        vectors = pushed_outwards(memory["nodes"], memory["edges"]) * scale
        if is_full and is_late:
            vectors = memory["frozen"] = np.concatenate((vectors, archive))
        return vectors

    def _feed(self, inputs: Floats) -> None:
        memory = self.memory
        nodes, errors, edges = feed(
            memory["nodes"], memory["errors"], memory["edges"], inputs, int(memory["seen"]), self.most
        )
        ages, old = np.bincount(edges[:, :2].ravel(), edges[:, 2].repeat(2), len(nodes)), len(memory["nodes"])
        still = np.zeros(len(nodes))
        still[:old] = memory["still"] + (ages[:old] == memory["ages"])
        memory.update(nodes=nodes, errors=errors, edges=edges, ages=ages, still=still)
        memory["seen"] = np.array(memory["seen"] + len(inputs))
        self._keep(np.unique(edges[:, :2]))

    def _keep(self, rows: Ints) -> None:
        memory = self.memory
        numbers, edges = np.full(len(memory["nodes"]), -1), memory["edges"].copy()
        numbers[rows] = np.arange(len(rows))
        edges[:, :2] = numbers[edges[:, :2]]
        memory.update({key: memory[key][rows] for key in ("nodes", "errors", "ages", "still")})
        memory["edges"] = edges[(edges >= 0).all(axis=1)]
