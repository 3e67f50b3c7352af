"""Read each vehicle's value: the operator's own score, such as the rides that it expects."""

import numpy as np

from ...errors import InputError
from ...wording import counted, listed
from ..cells.numbers import decimal_mark, read_numbers
from ..columns.matching import Columns

MAX_VALUE = 1e12
CURRENCY_SIGN = "^[$€£] ?|[ \xa0]?[$€£]$"


def read_values(columns: Columns, file_mark: str) -> np.ndarray:
    """Return each row's value, or NaN where the cell is blank or the user names no column.

    An unusable cell counts as blank, with a warning. A column with no usable cell is an error.
    """
    grid = columns.grid
    if not columns.vocabulary.stated.get("value", "").strip() or grid.cells.empty:
        return np.full(len(grid.cells), np.nan)
    cells = columns.texts("value", required=True)
    label, texts = str(cells.name).strip(), cells.str.replace(CURRENCY_SIGN, "", regex=True)
    values, units, unreadable = read_numbers(texts, file_mark=file_mark)

    # "5m" could be metres or millions. "12%" beside a plain 15 could be 12 or 0.12.
    is_percent, has_unit = units == "pct", texts.str.contains("[A-Za-z°]$").to_numpy()
    mostly_percent = is_percent.sum() > (~is_percent & (values > 0)).sum()
    off_scale = (is_percent != mostly_percent) & (values != 0)
    values = np.where(is_percent, values / 100, values)
    usable = (values >= 0) & (values <= MAX_VALUE) & ~has_unit & ~off_scale
    if not usable.any():
        raise InputError(
            f"{grid.name}: no cell of '{label}' is a number from 0 to {MAX_VALUE:,.0f}. Fill it "
            "in, or name another column with columns.value (--column value=NAME)."
        )
    if len(bad := cells[~usable & (unreadable | ~np.isnan(values))]):
        grid.warnings.append(
            f"{counted(len(bad), 'cell')} of '{label}' counted as blank, in {grid.row_noun} "
            f"{listed(bad.index)}, such as '{bad.iloc[0][:40]}'. "
            f"Write each value as a plain number from 0 to {MAX_VALUE:,.0f}."
        )
    grouped = usable & (values >= 1000) & texts.str.fullmatch(r"\d{1,3}[.,]\d{3}").to_numpy()
    if grouped.any() and not decimal_mark(texts):
        grid.guesses.append(
            f"'{label}' has thousands separators: {texts[grouped].iloc[0]} is read as "
            f"{values[grouped][0]:.0f}"
        )
    return np.where(usable, abs(values), np.nan)  # abs turns -0 into 0
