"""Read who on the roster is available. If several columns say so, one "no" is enough."""

import pandas as pd

from ...wording import listed
from ..cells import words
from ..columns.matching import Column
from ..columns.strict import StrictColumns


def read_duty(columns: StrictColumns) -> pd.Series:
    works = pd.Series(True, columns.grid.cells.index)
    for column in columns.candidates("away"):
        works &= words.map_distinct(columns.use("away", column), words.flag) != "yes"
    for column in columns.candidates("available"):
        if column.label not in (*columns.used.get("away", ()), *columns.used.get("hours", ())):
            works &= _is_available(columns, column)
    return works


def _is_available(columns: StrictColumns, column: Column) -> pd.Series:
    texts, grid = columns.use("available", column), columns.grid
    answers, is_x = words.map_distinct(texts, words.duty), texts.str.lower() == "x"
    is_tick, blank = texts.str[:1].isin(list(words.TICKS)), texts == ""
    if not column.is_guess:
        columns.fail_on(answers == "?", "available must be yes, no or blank. Correct it.")
    elif len(unknown := texts.index[answers == "?"]):
        grid.warnings.append(
            f"'{column.label}' is neither on nor off in {grid.row_noun} {listed(unknown)}, "
            "which counts as on."
        )
    if blank.any() and not (answers == "no").any():
        only_ticks = (is_tick | is_x | blank).all()
        reading = "off, as the others are ticked" if only_ticks else "on, although nobody is off"
        grid.warnings.append(f"A blank in '{column.label}' counts as {reading}.")
        if only_ticks:
            return is_tick if is_tick.any() else is_x
    return (answers != "no") & ~(is_x & is_tick.any())  # among ticks, an x means no
