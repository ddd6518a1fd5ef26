"""A decision maker's preferences, for interval outranking."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.limits import finite_number
from raydhh.core.random_streams import derive
from raydhh.inputs.toml_files import known_keys, read_toml

Interval = float | Sequence[float]
_NO_VETO = 1e300
_SLACK = 1e-9


class Preferences:
    """Each value is a number, or an interval (lower, upper) where the decision maker is unsure.

    Args:
        weights: The voting power of each objective, by name. They must be able to sum to 1.
        vetoes: By name, in the objective's own unit: a loss so large that no majority makes up for it.
        majority: The weight that must agree for one design to be at least as good as another; 0.5 or more.
        credibility: How credible that must be; above 0.5.
        label: Whose preferences these are.
    """

    def __init__(
        self,
        *,
        weights: Mapping[str, Interval],
        vetoes: Mapping[str, Interval] | None = None,
        majority: Interval = (0.51, 0.67),
        credibility: Interval = (0.51, 0.75),
        label: str = "",
    ) -> None:
        self.weights = _by_objective("weight", weights)
        self.vetoes = _by_objective("veto", vetoes or {})
        self.majority = _interval("majority", majority)
        self.credibility = _interval("credibility", credibility)
        self.label = str(label)
        self._check()

    def _check(self) -> None:
        for name, (lower, upper) in self.weights.items():
            if lower < 0 or upper > 1:
                raise InputError(f"the weight of {name!r} must lie within 0 and 1, got {[lower, upper]}")
        lowest, highest = (sum(limits[side] for limits in self.weights.values()) for side in (0, 1))
        if lowest > 1 + _SLACK:
            raise InputError(f"the weights' lower limits must sum to at most 1, got {lowest:g}")
        if highest < 1 - _SLACK:
            raise InputError(f"the weights' upper limits must sum to at least 1, got {highest:g}")
        for name, (lower, _) in self.vetoes.items():
            if lower <= 0:
                raise InputError(f"the veto of {name!r} is the size of a loss and must be above 0, got {lower:g}")
        if self.majority[0] < 0.5 or self.majority[1] > 1:
            raise InputError(f"majority must lie within 0.5 and 1, got {self.majority}")
        if self.credibility[0] <= 0.5 or self.credibility[1] > 1:
            raise InputError(f"credibility must be above 0.5 and at most 1, got {self.credibility}")

    def __repr__(self) -> str:
        return f"Preferences({', '.join(f'{key}={value!r}' for key, value in vars(self).items())})"

    @classmethod
    def synthetic(cls, ranges: Mapping[str, float], seed: int) -> "Preferences":
        """A made-up decision maker for experiments. `ranges` maps each objective to the width of the front."""
        random, count = np.random.default_rng(derive("decision maker", seed)), len(ranges)
        centres = random.dirichlet(np.full(count, 30.0 if count <= 3 else 1.0))
        while count > 3 and centres.max() > 1 / 3:
            centres = random.dirichlet(np.ones(count))
        spreads = random.uniform(0.1, 0.3, (count, 1)) * [-1, 1]
        # The heavier an objective, the smaller the loss that vetoes.
        shares = 0.5 + random.uniform(0, 0.1, (count, 2)) * [-1, 1]
        shares = shares[np.argsort(shares.mean(axis=1))][np.argsort(np.argsort(-centres))]
        return cls(
            weights=dict(zip(ranges, np.minimum(centres[:, None] * (1 + spreads), 1).tolist(), strict=True)),
            vetoes={
                name: (width * share).tolist() for (name, width), share in zip(ranges.items(), shares, strict=True)
            },
            label=f"synthetic decision maker {seed}",
        )

    def as_array(self, objectives: Sequence[str]) -> Floats:
        """The layout that the outranking kernels take."""
        weights = known_keys(self.weights, objectives, "the table of weights", required=objectives)
        vetoes = known_keys(self.vetoes, objectives, "the table of vetoes")
        columns = [weights[name] for name in objectives] + [vetoes.get(name, [_NO_VETO] * 2) for name in objectives]
        return np.ascontiguousarray(np.array([*columns, self.majority, self.credibility]).T)


def read_preferences(source: Any) -> Preferences:
    """From a TOML file, a dict, or `Preferences`."""
    if isinstance(source, Preferences):
        return source
    is_file = isinstance(source, str | os.PathLike)
    table = read_toml(Path(source)) if is_file else source
    keys = ("weights", "vetoes", "majority", "credibility", "label")
    try:
        return Preferences(**known_keys(table, keys, "the file" if is_file else "preferences", required=["weights"]))
    except InputError as error:
        raise InputError(f"{source}: {error}" if is_file else str(error)) from None


def plain_preferences(source: Any) -> dict[str, Any] | None:
    return None if source is None else dict(vars(read_preferences(source)))


def _by_objective(what: str, table: Mapping[str, Interval]) -> dict[str, list[float]]:
    if not isinstance(table, Mapping):
        raise InputError(f"give each {what} by the name of its objective, got {table!r}")
    return {name: _interval(f"the {what} of {name!r}", value) for name, value in table.items()}


def _interval(name: str, value: Any) -> list[float]:
    limits = list(value) if isinstance(value, list | tuple | np.ndarray) else [value, value]
    if len(limits) != 2:
        raise InputError(f"{name} must be a number or [lower, upper], got {value!r}")
    lower, upper = (finite_number(name, limit) for limit in limits)
    if lower > upper:
        raise InputError(f"the lower limit of {name} ({lower:g}) is above its upper limit ({upper:g})")
    return [lower, upper]
