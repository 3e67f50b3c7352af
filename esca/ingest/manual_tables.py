"""Shared steps for reading the tables that people keep by hand: the roster, depots and hubs."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from ..geo import haversine_m
from ..wording import listed
from .cells.labels import mentions, normalised, words_in
from .cells.numbers import read_numbers
from .columns.strict import StrictColumns
from .grid import Grid

POSITION_REMEDIES = {
    "no_position": "the {} is missing. Fill in lat and lon.",
    "bad_position": "the {} is not a position. Give lat and lon in degrees.",
    "zero_position": "the {} is at (0, 0). Fill in the real lat and lon.",
    "swapped_position": "lat and lon seem to be swapped. Exchange them.",
}
TOTALS = "total totals totale sum summe gesamt* subtotal grand_total average totaal somme insgesamt"
FAR_AWAY_M = 150_000
COUNT = {"": 1.0, "count": 1.0}
UNIT_WORDS = "deg* grad* wgs* decimal dd"
COORDINATE = r"(?<![\d.])\d{1,3}[.,]\d{2,}(?![\d.])|\d ?°"


def drop_remarks(grid: Grid, position_noun: str) -> None:
    """Drop totals, a row of units and notes below the table, with a warning.

    A row with only a name stays, so that its missing position is reported.
    """
    texts = {line: " ".join(filter(None, row)) for line, *row in grid.cells.itertuples(name=None)}
    texts = dict(sorted((texts | grid.broken).items()))
    # A row of totals may sum the latitudes too, and so seem to have a position.
    totals = [p for p in list(texts)[1:][-3:] if mentions("".join(texts[p].split()[:1]), TOTALS)]
    located = [p for p, text in texts.items() if re.search(COORDINATE, text) and p not in totals]
    remarks = []
    for line in sorted(texts.keys() - set(located)) if located else ():
        text, words = texts[line], [word for word in words_in(texts[line]) if word.isalpha()]
        cells = grid.cells.loc[line] if line in grid.cells.index else text.split(",")
        # Only the first cell counts, since a recruit's later cells may hold days and hours.
        first = text if line in grid.broken else next(filter(str.strip, cells), "").strip()
        length = len(first.split())
        follows_gap = line - 1 not in texts or line - 1 in remarks
        is_prose = length > 3 or first.endswith(":")
        is_prose |= length > 1 and (follows_gap or first[0] in "*#(" or ":" in first)
        is_unnamed = not next(iter(cells)).strip()
        is_units = line < located[0] and (is_unnamed or mentions(text, UNIT_WORDS) or "°" in text)
        is_footer = line > located[-1] and (is_prose or (is_unnamed and not words))
        if mentions(" ".join(words[:2]), TOTALS) or is_units or is_footer:
            remarks.append(line)
    if remarks:
        grid.cells = grid.cells.drop(remarks, errors="ignore")
        grid.broken = {line: text for line, text in grid.broken.items() if line not in remarks}
        grid.warnings.append(
            f"{grid.row_noun.title()} {listed(remarks)} has no {position_noun}, "
            "and is taken for a remark."
        )


def read_amounts(
    columns: StrictColumns, field: str, units: dict[str, float], mark: str
) -> np.ndarray:
    """Read a column of non-negative numbers. `units` maps each allowed unit to its factor."""
    amounts, is_wrong = parse_amounts(columns, field, units, mark)
    column = columns.best(field)
    name = column.label if column and column.is_guess else field
    columns.fail_on(is_wrong, f"{name} must be a number, 0 or more, or blank. Correct it.")
    return amounts


def parse_amounts(
    columns: StrictColumns, field: str, units: dict[str, float], mark: str
) -> tuple[np.ndarray, np.ndarray]:
    """Like `read_amounts`, but also return which cells are wrong, and do not fail on them."""
    column = columns.best(field)
    values, stated, unreadable = read_numbers(columns.texts(field), file_mark=mark)
    column_unit = column.unit if column else ""
    amounts = values * np.array([units.get(unit or column_unit, np.nan) for unit in stated])
    return amounts, unreadable | (values < 0) | (np.isnan(amounts) & ~np.isnan(values))


def guessed_columns(grid: Grid) -> list[str]:
    """Return the guesses as warnings, since a manifest lists guesses only for exports."""
    return [f"{text}." for text in grid.guesses if " is taken " in text]


def unused_columns(columns: StrictColumns) -> list[str]:
    """Warn of ignored columns, since one of them may be a limit under a misspelt name."""
    absent = {
        normalised(field): field for field in columns.vocabulary.names if field not in columns.used
    }
    unused = [
        label.strip()[:40] or "one without a name"
        for label in columns.labels
        if label not in columns.used_labels and (columns.grid.cells[label] != "").any()
    ]
    near = {x: get_close_matches(normalised(x), list(absent), 1, 0.75) for x in unused}
    named = [
        f"'{x}' (did you mean '{absent[near[x][0]]}'?)" if near[x] else f"'{x}'" for x in unused
    ]
    subject = "This column is" if len(named) == 1 else "These columns are"
    return [f"{subject} ignored: {listed(named, 100)}."] if named else []


def far_away_warnings(subject: str, places: pd.DataFrame, city: np.ndarray) -> list[str]:
    """Warn of places far from the median of the city's positions, as after a lost minus sign."""
    middle = np.median(city, axis=0) if len(city) else np.full(2, np.nan)
    points = places[["lat", "lon"]].to_numpy()
    is_far = haversine_m(points, middle) > FAR_AWAY_M
    if not is_far.any():
        return []
    are_swapped = (haversine_m(points[is_far, ::-1], middle) <= FAR_AWAY_M).all()
    names = listed(places.index[is_far])
    finding = f"{subject.format(names)} over {FAR_AWAY_M / 1000:g} km from the city"
    if are_swapped:
        return [f"{finding}: {POSITION_REMEDIES['swapped_position']}"]
    return [f"{finding}. Check lat and lon, and their signs."]
