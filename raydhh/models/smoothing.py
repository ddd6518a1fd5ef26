"""What neighbouring designs say of a design whose answers are noisy."""

import contextlib

import numpy as np

from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.limits import MAX_MODELLED_CONSTRAINTS
from raydhh.core.variables import Space
from raydhh.models.threads import one_thread


def as_others_predict(space: Space, X: Floats, values: Floats, noisy: Floats, memory: Memory, refit: bool) -> Floats:
    """Each value from a model of all the other rows; NaN in the columns that are not `noisy`, or cannot be modelled.

    The hyperparameters are kept in `memory`.
    """
    from raydhh.models.fitting import fit_models  # SciPy takes long to import

    predicted = np.full(values.shape, np.nan)
    for column in np.flatnonzero(noisy)[:MAX_MODELLED_CONSTRAINTS].tolist():
        name = str(column)
        start = {name: memory.pop(name)} if name in memory else {}
        with one_thread(), contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
            model = fit_models(space, X, {name: values[:, column]}, start, () if refit else start)[name]
            predicted[np.isfinite(values[:, column]), column] = model.left_out()
            if model.hyperparameters is not None:
                memory[name] = model.hyperparameters
    return np.where(np.isfinite(predicted), predicted, np.nan)
