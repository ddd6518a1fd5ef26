"""SMS-EMOA (Beume, Naujoks and Emmerich 2007), a generation at a time."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.kernels.mating import tournament
from raydhh.kernels.rows import scale
from raydhh.kernels.sorting import front_ranks, split_at
from raydhh.measuring.hypervolume import thin_by_volume


class SMSEMOA(Genetic):
    """Survival by front; the last front loses its least hypervolume contributor, one at a time."""

    name = "sms-emoa"

    def parents(self, count: int, rng: Stream) -> Ints:
        return tournament(self.memory["fitness"], count, rng.state)

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        rows, cut = split_at(front_ranks(F), count)
        if len(cut):
            kept = thin_by_volume(scale(F.take(cut, 0)), count - len(rows), reference=2.0)
            rows = np.concatenate((rows, cut[kept]))
        return rows, np.zeros(count)
