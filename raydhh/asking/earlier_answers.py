"""The answers that a run holds outside its journal: they came with `initial`, or a changed problem set them aside."""

import warnings
from functools import cached_property

import numpy as np

from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.asking.known_designs import NONE, paired, usable
from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError
from raydhh.core.rounding import LAST_DIGIT
from raydhh.running.earlier_data import EarlierData
from raydhh.running.placing import place
from raydhh.running.starting_points import measured_in
from raydhh.running.stored_start import EARLIER_DATA, counted_table


class EarlierAnswers:
    def __init__(self, run: AskAndTell) -> None:
        self.run, self.problem = run, run.plan.problem

    @cached_property
    def rows(self) -> Floats:
        """The coordinates of each, which may lie beyond the bounds, then its outputs, and which of those it lacks."""
        run, table = self.run, self.run.plan.earlier_data
        if run.path and not table:
            table = counted_table(run.path, EARLIER_DATA, run.recorder.manifest.get("earlier_data", 0), "earlier rows")
        if not table:
            return np.empty((0, self.problem.n_var + 2 * len(self.problem.reader.names)))
        data = EarlierData.of(table)
        return self._joined(data, measured_in(data, self.problem))

    @property
    def X(self) -> Floats:
        return self.rows[:, : self.problem.n_var]

    def are_repeated_by(self, designs: EarlierData, values: Floats) -> Flags:
        """For each row of a sheet. Under noise, one answer accounts for only one of several equal rows."""
        if not designs.size or not len(known := self.rows):
            return np.zeros(designs.size, dtype=bool)
        try:
            written = self._joined(designs, values)
        except InputError:  # it is said once the sheet's designs are read
            return np.zeros(designs.size, dtype=bool)
        tolerances = LAST_DIGIT * np.abs(written)
        return np.asarray(paired(known, list(range(len(known))), written, tolerances, not self.problem.noisy) != NONE)

    def _joined(self, data: EarlierData, values: Floats) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            X, values = place(data, self.problem).loose, usable(values)
        return np.hstack([np.nan_to_num(X), np.nan_to_num(values), np.isnan(values)])
