"""The rows of a sheet whose designs a run has left behind when its problem was changed."""

from typing import Any

import numpy as np

from raydhh.asking.known_designs import numbers_on_sheets
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, warn
from raydhh.evaluation.record import Record
from raydhh.inputs.sheets import Sheet
from raydhh.inputs.written_numbers import is_missing


class FormerRows:
    def __init__(self, manifest: dict[str, Any], record: Record) -> None:
        self.set_aside, self.withdrawn, self.given_up = (
            numbers_on_sheets(record, np.array(manifest.get(key, ()), dtype=np.int64))
            for key in ("set_aside_ids", "withdrawn_ids", "given_up_ids")
        )

    def __bool__(self) -> bool:
        return bool(len(self.set_aside) or len(self.withdrawn) or len(self.given_up))

    def drop_from(self, sheet: Sheet, numbers: Floats, outputs: list[str]) -> None:
        """`numbers` are the rows' ids. An answer that the run never had is refused, so that it is not lost."""
        for row in np.flatnonzero(np.isin(numbers, self.given_up)).tolist():
            if not all(is_missing(str(sheet.columns[name][row])) for name in outputs):
                raise InputError(
                    f"{sheet.where(row)}: design {numbers[row]:g} was given up when the problem was changed, as it "
                    "no longer fits. Remove the row; or change the problem to allow it, and leave its id empty"
                )
        if len(rows := np.flatnonzero(np.isin(numbers, [*self.set_aside, *self.withdrawn]))):
            more = f" and {len(rows) - 1:,} more" * (len(rows) > 1)
            warn(f"{sheet.where(rows[0])}{more}: passed over, as it was told before the problem changed")
            sheet.rest.append(f"designs from before the problem was changed, as in {sheet.place(rows[0])}")
        sheet.keep(np.flatnonzero(~np.isin(numbers, [*self.set_aside, *self.withdrawn, *self.given_up])).tolist())
