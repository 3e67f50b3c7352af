"""Small tables that people keep by hand. A bad row stops the run: skipping it could cost a wage."""

import numpy as np
import pandas as pd

from ..errors import InputError
from .names import Columns, Vocabulary
from .sheet import Sheet


class StrictColumns(Columns):
    def __init__(self, sheet: Sheet, names: dict[str, str]) -> None:
        super().__init__(sheet, Vocabulary(names), "Call exactly one column {field}.")
        if sheet.broken:
            raise InputError(
                f"{sheet.place(min(sheet.broken))}: its cells do not match the header's. "
                "Correct the row, and quote any cell that holds the separator."
            )

    def texts(self, field: str, *, required: bool = False) -> pd.Series:
        column = self.required(field) if required else self.best(field)
        return self.sheet.cells[column.label] if column else self.sheet.column()

    def refuse(self, rows: np.ndarray | pd.Series, remedy: str) -> None:
        """Cells are never quoted: in a shifted row, any of them may be someone's home."""
        if rows.any():
            place = self.sheet.place(self.sheet.cells.index[np.asarray(rows)][0])
            raise InputError(f"{place}: {remedy}")
