"""The roster: who charges, from where, and within which limits."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from ..errors import InputError
from .fields import words
from .fields.names import Vocabulary, letters
from .fields.numbers import METRES_IN, read_numbers
from .fields.positions import read_positions
from .fields.strict import StrictColumns
from .fields.vocabulary import ROSTER
from .file import File
from .formats.choice import read_grid
from .grid import Grid

MOST_ADAPTERS = 1000
POSITION_REMEDIES = {
    "no_position": "the home is missing. Fill in lat and lon.",
    "bad_position": "the home is not a position. Give lat and lon in degrees.",
    "zero_position": "the home is at (0, 0). Fill in the real lat and lon.",
    "swapped_position": "lat and lon seem to be swapped. Exchange them.",
}


def read_roster(file: File) -> tuple[pd.DataFrame, list[str]]:
    return normalise_roster(read_grid([file], Vocabulary(ROSTER)))


def normalise_roster(grid: Grid) -> tuple[pd.DataFrame, list[str]]:
    """The chargers by id, with NaN for limits that the settings decide; and warnings."""
    columns = StrictColumns(grid, ROSTER)
    if grid.cells.empty:
        raise InputError(
            f"{grid.name}: the roster is empty. Add a row with charger_id, "
            "lat and lon for each charger."
        )
    ids = words.identifier(columns.texts("charger_id", required=True))
    lat, lon, fault, mark = read_positions(columns)
    columns.refuse(ids == "", "charger_id is missing. Fill it in, or remove the row.")
    columns.refuse(
        ids.duplicated(), "this charger_id is a duplicate. Keep one row for each charger."
    )
    for reason, remedy in POSITION_REMEDIES.items():
        columns.refuse(fault == reason, remedy)

    capacity = _amounts(columns, "capacity", {"": 1}, mark)
    columns.refuse(
        (capacity % 1 > 0) | (capacity > MOST_ADAPTERS),
        f"capacity must be a whole number up to {MOST_ADAPTERS:,}. Correct it.",
    )
    in_km = {"": 1.0} | {unit: metres / 1000 for unit, metres in METRES_IN.items()}
    available = words.each_distinct(columns.texts("available"), words.flag)
    columns.refuse(available == "?", "available must be yes, no or blank. Correct it.")
    roster = pd.DataFrame(
        {
            "charger_id": ids,
            "lat": lat,
            "lon": lon,
            "capacity": capacity,
            "max_tour_km": _amounts(columns, "max_tour_km", in_km, mark),
            "max_minutes": _amounts(columns, "max_minutes", {"": 1, "min": 1}, mark),
            "available": available != "no",
            "zones": columns.texts("zones"),
            "operators": columns.texts("operators"),
        }
    )
    warnings = [*grid.warnings, *_near_misses(columns)]
    return roster.sort_values("charger_id", ignore_index=True), [
        f"{grid.name}: {w}" for w in warnings
    ]


def _amounts(columns: StrictColumns, field: str, units: dict[str, float], mark: str) -> np.ndarray:
    column = columns.best(field)
    values, stated, unreadable = read_numbers(columns.texts(field), thousands_unless=mark)
    usual = column.unit if column else ""
    amounts = values * np.array([units.get(unit or usual, np.nan) for unit in stated])
    wrong = unreadable | (values < 0) | (np.isnan(amounts) & ~np.isnan(values))
    columns.refuse(wrong, f"{field} must be a number, 0 or more, or blank. Correct it.")
    return amounts


def _near_misses(columns: StrictColumns) -> list[str]:
    """A misspelt limit would otherwise be dropped without a word."""
    unused = {
        letters(field): field
        for field in ROSTER
        if not columns.vocabulary.matches(field, columns.labels)
    }
    return [
        f"The column '{label}' is ignored. Did you mean '{unused[close[0]]}'?"
        for label in columns.labels
        if label not in columns.used.values()
        and (close := get_close_matches(letters(label), list(unused), 1, 0.75))
    ]


def names_in(cell: str, known: set[str]) -> set[str]:
    """The names in a zones or operators cell, in lower case. Commas may be part of a known name."""
    cell = cell.lower().strip()
    if cell in known:
        return {cell}
    pieces = [piece.strip(" []'\"") for piece in re.split(r"[;|\n]", cell)]
    names = (name for p in pieces for name in ([p] if p in known else p.split(",")))
    return {name.strip(" '\"") for name in names} - {""}
