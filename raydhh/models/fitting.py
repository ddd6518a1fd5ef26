"""Fitting models to evaluations. Whatever needs a model gets it here."""

from collections.abc import Container, Mapping

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.variables import Space
from raydhh.models.gaussian_process import GaussianProcess
from raydhh.models.geometry import features

_STEPS = 8


def fit_models(
    space: Space,
    X: Floats,
    outputs: Mapping[str, Floats],
    hyperparameters: Mapping[str, Floats] | None = None,
    unchanged: Container[str] = (),
) -> dict[str, GaussianProcess]:
    """A model of each output, from the rows of `X` where it is known. They predict at `model_inputs`.

    Args:
        hyperparameters: Of earlier models, by output. Fitting goes on from them.
        unchanged: The outputs whose hyperparameters are to stay as they are.
    """
    encoded, unordered = features(space, X)
    models = {}
    for name, values in outputs.items():
        known, start = np.isfinite(values), (hyperparameters or {}).get(name)
        points = np.ascontiguousarray(encoded[known].T)
        models[name] = GaussianProcess(points, unordered, values[known], start, 0 if name in unchanged else _STEPS)
    return models


def model_inputs(space: Space, X: Floats) -> Floats:
    return np.ascontiguousarray(features(space, X)[0].T)
