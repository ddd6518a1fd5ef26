"""What neighbouring designs say of a design whose answers are noisy."""

import contextlib

import numpy as np

from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.limits import MAX_MODELLED_CONSTRAINTS
from raydhh.core.variables import Space
from raydhh.models.geometry import features
from raydhh.models.threads import one_thread

_STEPS = 8


def as_others_predict(space: Space, X: Floats, values: Floats, noisy: Floats, memory: Memory, refit: bool) -> Floats:
    """Each value from a model of all the other rows; NaN in the columns that are not `noisy`, or cannot be modelled.

    The hyperparameters are kept in `memory`.
    """
    from raydhh.models.gaussian_process import GaussianProcess  # SciPy takes long to import

    encoded, unordered = features(space, X)
    points, predicted = np.ascontiguousarray(encoded.T), np.full(values.shape, np.nan)
    for column in np.flatnonzero(noisy)[:MAX_MODELLED_CONSTRAINTS].tolist():
        with one_thread(), contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            model = GaussianProcess(points, unordered, values[:, column], memory.pop(str(column), None), refit * _STEPS)
            predicted[:, column] = model.left_out()
            if model.hyperparameters is not None:
                memory[str(column)] = model.hyperparameters
    return np.where(np.isfinite(predicted), predicted, np.nan)
