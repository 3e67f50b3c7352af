"""Read the short code that is printed on a vehicle."""

import pandas as pd

from ..cells import words
from ..cells.labels import mentions
from ..columns import content
from ..columns.matching import Columns

LONG_ID = 12  # characters: nobody reads this off a scooter


def read_codes(columns: Columns) -> pd.Series:
    """Read the code column. Without one, a second and shorter id is the code of a long id."""
    if columns.candidates("code") or "code" in columns.vocabulary.stated or not columns.labels:
        return words.unwrap_ids(columns.texts("code"))
    id_length = content.sample(columns.texts("vehicle_id")).str.len().median()
    for column in columns.candidates("vehicle_id") if id_length >= LONG_ID else ():
        texts = content.sample(columns.grid.cells[column.label])
        is_short = len(texts) and texts.str.len().median() < LONG_ID
        is_free = column.label not in columns.used_labels and not mentions(column.label, "imei vin")
        if is_short and is_free and content.printed_code(texts) >= content.Fit.YES:
            return words.unwrap_ids(columns.use("code", column))
    return columns.grid.column()
