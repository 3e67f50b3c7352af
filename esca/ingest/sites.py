"""Read depots, where crews reload, with the steps that they share with hubs."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings import PlanSettings
from .cells import words
from .columns import clues
from .columns.matching import Vocabulary
from .columns.strict import StrictColumns
from .columns.vocabulary import DEPOTS
from .fields.positions import read_positions
from .file import File
from .geodata import read_places
from .grid import Grid
from .manual_tables import (
    COUNT,
    POSITION_REMEDIES,
    drop_remarks,
    far_away_warnings,
    guessed_columns,
    read_amounts,
    unused_columns,
)

Faults = dict[str, np.ndarray | pd.Series]
"""The bad rows, by the message for them."""
MAX_DEPOTS = 100


@dataclass(frozen=True)
class Sites:
    """A city's depots and hubs. A table is empty if the city has none."""

    depots: pd.DataFrame = field(default_factory=pd.DataFrame)
    hubs: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_depots(file: File, settings: PlanSettings) -> tuple[pd.DataFrame, list[str]]:
    return normalise_depots(read_places(file, _depot_vocabulary(settings)), settings)


def _depot_vocabulary(settings: PlanSettings) -> Vocabulary:
    stated = {str(field): label for field, label in settings.depot_columns.items()}
    return Vocabulary(DEPOTS, clues.DEPOTS, stated, "depot_columns")


def normalise_depots(grid: Grid, settings: PlanSettings) -> tuple[pd.DataFrame, list[str]]:
    columns = site_columns(grid, _depot_vocabulary(settings), "depot", MAX_DEPOTS)
    depots, faults, mark = read_sites(columns, "depot_id")
    repeated = depots["depot_id"].duplicated()
    faults["this depot_id is a duplicate. Keep one row for each depot."] = repeated
    stock = depots["stock"] = read_amounts(columns, "stock", COUNT, mark)
    faults["stock must be a whole number of batteries, or blank. Correct it."] = stock % 1 > 0
    for remedy, rows in faults.items():
        columns.fail_on(rows, remedy)
    return depots.sort_values("depot_id", ignore_index=True), site_warnings(columns)


def site_columns(grid: Grid, vocabulary: Vocabulary, noun: str, limit: int) -> StrictColumns:
    if len(grid.cells) > limit:
        raise InputError(f"{grid.name}: more than the limit of {limit:,} {noun}s. List one city's.")
    if grid.row_noun != "record":
        drop_remarks(grid, "position")
    columns = StrictColumns(grid, vocabulary)
    if grid.cells.empty:
        raise InputError(f"{grid.name}: it lists no {noun}. Add a row with {noun}_id, lat and lon.")
    return columns


def read_sites(columns: StrictColumns, key: str) -> tuple[pd.DataFrame, Faults, str]:
    """Return the ids and positions, the bad rows, and the file's decimal mark."""
    lat, lon, fault, mark = read_positions(columns)
    ids, column = words.unwrap_ids(columns.texts(key)), columns.best(key)
    sites = pd.DataFrame({key: ids, "lat": lat, "lon": lon})
    is_only_a_name = column and (column.is_guess or "name" in column.name)
    if not column or (is_only_a_name and ((ids == "").any() or not ids.is_unique)):
        # Unlike a row's number, its position stays the same when the list is edited.
        sites[key] = pd.array([f"{y:.5f} {x:.5f}" for y, x in zip(lat, lon, strict=True)], "str")
    faults: Faults = {f"{key} is missing. Fill it in, or remove the row.": sites[key] == ""}
    faults |= {text.format("place"): fault == reason for reason, text in POSITION_REMEDIES.items()}
    return sites, faults, mark


def site_warnings(columns: StrictColumns) -> list[str]:
    """Return the warnings. Published records have many other fields, so those are not listed."""
    grid = columns.grid
    unused = [] if grid.row_noun == "record" else unused_columns(columns)
    return [f"{grid.name}: {text}" for text in [*grid.warnings, *guessed_columns(grid), *unused]]


def far_sites(sites: Sites, city: np.ndarray) -> list[str]:
    return [
        warning
        for noun, table in {"depot": sites.depots, "hub": sites.hubs}.items()
        if len(table)
        for warning in far_away_warnings(f"The {noun} {{}} is", table.set_index(f"{noun}_id"), city)
    ]
