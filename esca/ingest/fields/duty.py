"""Who on the roster works. Several columns may have a say, and one no is enough."""

import pandas as pd

from ...wording import listed
from ..cells import words
from ..columns.choosing import USUAL, Column
from ..columns.strict import StrictColumns


def read_duty(columns: StrictColumns) -> pd.Series:
    works = pd.Series(True, columns.grid.cells.index)
    for column in columns.all("away"):
        works &= words.each_distinct(columns.use("away", column), words.flag) != "yes"
    for column in columns.all("available"):
        if column.label not in columns.used.get("away", ()):
            works &= _says_yes(columns, column)
    return works


def _says_yes(columns: StrictColumns, column: Column) -> pd.Series:
    texts, grid = columns.use("available", column), columns.grid
    told, is_x = words.each_distinct(texts, words.duty), texts.str.lower() == "x"
    is_tick, blank = texts.str[:1].isin(list(words.TICKS)), texts == ""
    if column.by <= USUAL:
        columns.refuse(told == "?", "available must be yes, no or blank. Correct it.")
    elif len(unknown := texts.index[told == "?"]):
        grid.warnings.append(
            f"'{column.label}' is neither on nor off in {grid.counted_in} {listed(unknown)}, "
            "which counts as on."
        )
    if blank.any() and not (told == "no").any():
        only_ticks = (is_tick | is_x | blank).all()
        reading = "off, as the others are ticked" if only_ticks else "on, although nobody is off"
        grid.warnings.append(f"A blank in '{column.label}' counts as {reading}.")
        if only_ticks:
            return is_tick if is_tick.any() else is_x
    return (told != "no") & ~(is_x & is_tick.any())  # beside ticks, an x is a cross
