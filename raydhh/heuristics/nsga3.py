"""NSGA-III (Deb and Jain 2014; Jain and Deb 2014 for constraints)."""

import numpy as np

from raydhh.components.parameters import NonNegative, Share
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.kernels.mating import tournament
from raydhh.kernels.niching import associate, extreme_points, fill_niches, intercepts
from raydhh.kernels.rows import extent
from raydhh.kernels.sorting import front_ranks, split_at
from raydhh.measuring.weight_vectors import lattice_for, unit_columns


class NSGA3(Genetic):
    """Survival by front, then by filling the emptiest reference directions."""

    name = "nsga3"
    crossover_rate: Share = 1.0
    crossover_eta: NonNegative = 30.0

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.rays = unit_columns(lattice_for(setting.n_obj, setting.population))

    def parents(self, count: int, rng: Stream) -> Ints:
        # Feasible members tie, so among them mating is at random.
        return tournament(self.memory["fitness"], count, rng.state)

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        memory = self.memory
        ideal = memory["ideal"] = np.minimum(memory.get("ideal", np.inf), extent(F)[0])
        whole, cut = split_at(front_ranks(F), count)
        rows = np.concatenate((whole, cut))
        considered = F.take(rows, 0)
        memory["extremes"] = extreme_points(np.concatenate((memory.get("extremes", F[:0]), considered)), ideal)
        if len(cut):
            widths = intercepts(memory["extremes"], ideal, considered)
            niches, distances = associate(considered, ideal, widths, self.rays)
            rows = rows[fill_niches(niches, distances, len(whole), count, self.rays.shape[1], rng.state)]
        return rows, np.zeros(count)
