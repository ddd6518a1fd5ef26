"""AR-MOEA (Tian, Cheng, Zhang, Cheng and Jin 2018)."""

import numpy as np

from raydhh.components.parameters import Share
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.kernels.igd_ns import slid_distances, thin_by_igd_ns
from raydhh.kernels.mating import tournament
from raydhh.kernels.rows import extent
from raydhh.kernels.sorting import front_ranks, non_dominated, split_at
from raydhh.kernels.spreading import add_widest_angles, distinct_rows
from raydhh.measuring.weight_vectors import lattice_for


def adapted(archive: Floats, lattice: Floats) -> tuple[Ints, Floats]:
    """The rows that stay in the archive, and the reference points. All are measured from the ideal point."""
    if len(archive) < 2:
        return np.arange(len(archive)), lattice
    distances = slid_distances(archive, lattice)
    contributing = np.unique(distances.argmin(axis=1))
    useful = np.unique(distances[:, contributing].argmin(axis=0))
    rows = add_widest_angles(archive, contributing, 3 * len(lattice))
    candidates = np.concatenate((lattice[useful], archive[rows]))
    return rows, candidates[add_widest_angles(candidates, np.arange(len(useful)), len(lattice))]


class ARMOEA(Genetic):
    """Survival by the indicator IGD-NS, whose reference points follow the shape of the front."""

    name = "ar-moea"
    crossover_rate: Share = 1.0

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.lattice = lattice_for(setting.n_obj, setting.population)

    def parents(self, count: int, rng: Stream) -> Ints:
        return tournament(self.memory["fitness"], count, rng.state)

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        memory, (least, greatest) = self.memory, extent(F)
        ideal = memory["ideal"] = np.minimum(memory.get("ideal", np.inf), least)
        archive = np.concatenate((memory.get("archive", F[:0]), F))
        archive = archive[distinct_rows(archive)]
        archive = archive[non_dominated(archive)]
        staying, points = adapted(archive - ideal, self.lattice * (memory.get("greatest", greatest) - ideal))
        rows, cut = split_at(front_ranks(F), count)
        if len(cut):
            kept, _ = thin_by_igd_ns(slid_distances(F[cut] - ideal, points), count - len(rows))
            rows = np.concatenate((rows, cut[kept]))
        memory.update(archive=archive[staying], greatest=F[rows].max(axis=0))
        losses = thin_by_igd_ns(slid_distances(F[rows] - ideal, points), count)[1]
        return rows, (-losses).argsort(kind="stable").argsort().astype(float)
