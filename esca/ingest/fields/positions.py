"""Read latitudes and longitudes, from two columns or from one that holds a point."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...geo import haversine_m
from ..cells.labels import normalised
from ..cells.numbers import NULL_TEXTS, decimal_mark, read_numbers
from ..columns.content import Fit
from ..columns.matching import Column, Columns

NUMBER = r"[+-]?[\d.]+(?:[eE][+-]?\d+)?"
WKT = rf"(?i)^(?:SRID=4326;)?\s*POINT\s*Z?\s*\(\s*({NUMBER})\s+({NUMBER})(?:\s+{NUMBER})?\s*\)$"
PAIR = r"^[\[(]?\s*([+-]?\d+(?:\.\d+)?)\s*[,; ]\s*([+-]?\d+\.\d+|[+-]?\d+)\s*[\])]?$"
DEGREES_MINUTES_SECONDS = re.compile(
    r"([NSEW])?\s*([\d.,]+)\s*°?\s*(?:([\d.,]+)\s*['′]\s*(?:([\d.,]+)\s*[\"″])?)?\s*([NSEW])?"
)
FAR_M, NEAR_M = 300_000, 100_000


class Positions(NamedTuple):
    lat: np.ndarray
    lon: np.ndarray
    fault: np.ndarray
    """For each row, the reason why its position is unusable, or ""."""
    decimal_mark: str


def read_positions(columns: Columns) -> Positions:
    grid, mark = columns.grid, "."
    has_lat = any(not x.is_guess and x.fit > Fit.NO for x in columns.candidates("lat"))
    point = None if has_lat and "point" not in columns.vocabulary.stated else _point_column(columns)
    if point:
        texts = grid.cells[point.label]
        lat, lon = _from_point(columns, point)
    else:
        texts, lon_texts = (columns.texts(axis, required=True) for axis in ("lat", "lon"))
        lat, lon, mark = _degrees(texts), _degrees(lon_texts), decimal_mark(texts) or "."
    if all(rows.sum() > len(lat) / 2 for rows in (abs(lat) > 90, abs(lat) <= 180, abs(lon) <= 90)):
        lat, lon = lon, lat
        grid.warnings.append(
            "Latitude and longitude were swapped, and were read the other way round."
        )

    fault = np.full(len(lat), "", object)
    on_earth = (abs(lat) <= 90) & (abs(lon) <= 180)
    fault[~on_earth] = "bad_position"
    unread = np.flatnonzero(np.isnan(lat))
    fault[unread[texts.iloc[unread].str.lower().isin(NULL_TEXTS)]] = "no_position"
    zero = (abs(lat) < 1e-3) & (abs(lon) < 1e-3)
    fault[zero] = "zero_position"
    fault[_swapped_rows(lat, lon, on_earth & ~zero)] = "swapped_position"
    return Positions(lat, lon, fault, mark)


def _swapped_rows(lat: np.ndarray, lon: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Find rows far from the median position that would be near it with lat and lon exchanged."""
    if usable.sum() < 3:
        return np.empty(0, int)
    middle = np.median(lat[usable]), np.median(lon[usable])
    rows = np.flatnonzero((abs(lon - middle[0]) < 2) & (abs(lat - middle[1]) < 4))
    points = np.column_stack([lat[rows], lon[rows]])
    far = haversine_m(points, middle) > FAR_M
    return rows[far & (haversine_m(points[:, ::-1], middle) < NEAR_M)]


def _degrees(texts: pd.Series) -> np.ndarray:
    numbers = read_numbers(texts)
    degrees = np.where(numbers.units == "", numbers.values, np.nan)
    # A stride of 0 means that every cell was a plain number, so the search can be skipped.
    lettered = texts.str.contains("[NSEW'′]").to_numpy() if numbers.units.strides[0] else False
    for row in np.flatnonzero(numbers.unreadable | lettered):
        found = DEGREES_MINUTES_SECONDS.fullmatch(texts.iloc[row])
        if found and bool(found[1]) != bool(found[5]):
            parts = read_numbers(pd.Series(found.groups("0")[1:4], dtype="str")).values
            degrees[row] = (
                (-1 if (found[1] or found[5]) in "SW" else 1) * parts @ [1, 1 / 60, 1 / 3600]
            )
    return degrees


def _point_column(columns: Columns) -> Column | None:
    for column in columns.candidates("point"):
        texts = columns.grid.cells[column.label]
        sample = texts[texts != ""].iloc[:1000]
        if not column.name or any(re.match(WKT, text) or re.match(PAIR, text) for text in sample):
            columns.use("point", column)
            return column
    return None


def _from_point(columns: Columns, column: Column) -> tuple[np.ndarray, np.ndarray]:
    texts = columns.grid.cells[column.label]
    lon, lat = (_degrees(part.fillna("")) for _, part in texts.str.extract(WKT).items())
    if not np.isnan(lat).all():
        return lat, lon
    # "39,96" is one number with a decimal comma, not two whole ones.
    pairs = texts.where(texts.str.contains(".", regex=False), "").str.extract(PAIR)
    first, second = (_degrees(part.fillna("")) for _, part in pairs.items())
    name, is_list = normalised(column.label), texts.str.startswith("[").any()
    if (abs(second) > 90).sum() > len(second) / 2 or re.search("lat(lon|lng)", name):
        lon_first = False
    elif (abs(first) > 90).sum() > len(first) / 2 or re.search("(lon|lng)lat", name):
        lon_first = True
    elif is_list and not name.endswith("coordinates"):
        raise InputError(
            f"{columns.grid.name}: '{column.label}' could be [lat, lon] or [lon, lat]. Set "
            f'columns.lat and columns.lon to "{column.label}.0" and "{column.label}.1" as fits.'
        )
    else:
        lon_first = is_list
    columns.grid.guesses.append(f"'{column.label}' is {'lon, lat' if lon_first else 'lat, lon'}")
    return (second, first) if lon_first else (first, second)
