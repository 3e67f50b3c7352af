"""Columns of a hand-kept table, where a bad row is an error: skipping it could cost a wage."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ..grid import Grid
from .matching import Columns, Vocabulary


class StrictColumns(Columns):
    def __init__(self, grid: Grid, vocabulary: Vocabulary) -> None:
        remedy = "Call exactly one column {field}"
        if vocabulary.setting:
            remedy += f", or name it with {vocabulary.setting}.{{field}} in the config"
        super().__init__(grid, vocabulary, f"{remedy}.")
        if grid.broken:
            raise InputError(
                f"{grid.location(min(grid.broken))}: its cells do not match the header's. "
                "Correct the row, and quote any cell that holds the separator."
            )

    def fail_on(self, rows: np.ndarray | pd.Series, remedy: str) -> None:
        """Raise for the first of `rows`, if any. No cell is quoted, since it may hold a home."""
        if rows.any():
            place = self.grid.location(self.grid.cells.index[np.asarray(rows)][0])
            raise InputError(f"{place}: {remedy}")
