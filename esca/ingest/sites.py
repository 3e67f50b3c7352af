"""Read depots, where crews reload, and hubs, where chargers put scooters out."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..errors import InputError
from ..geo import haversine_m, to_space
from ..settings import MAX_PLACES, PlanSettings
from ..wording import counted, listed
from .cells import words
from .columns import clues
from .columns.matching import Vocabulary
from .columns.strict import StrictColumns
from .columns.vocabulary import DEPOTS, HUBS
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
    parse_amounts,
    read_amounts,
    unused_columns,
)
from .station_places import apply_capacities_by_type

Faults = dict[str, np.ndarray | pd.Series]
"""The bad rows, by the message for them."""
NO_POSITION = POSITION_REMEDIES["no_position"].format("place")
NO_PLACES = "places is missing. Fill it in, or set hub_places in the config."
MAX_DEPOTS, MAX_HUBS = 100, 100_000
SAME_SPOT_M, SAME_HUB_M = 2, 30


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
    columns = _site_columns(grid, _depot_vocabulary(settings), "depot", MAX_DEPOTS)
    depots, faults, mark = _read_sites(columns, "depot_id")
    repeated = depots["depot_id"].duplicated()
    faults["this depot_id is a duplicate. Keep one row for each depot."] = repeated
    stock = depots["stock"] = read_amounts(columns, "stock", COUNT, mark)
    faults["stock must be a whole number of batteries, or blank. Correct it."] = stock % 1 > 0
    for remedy, rows in faults.items():
        columns.fail_on(rows, remedy)
    return depots.sort_values("depot_id", ignore_index=True), _warnings(columns)


def read_hubs(file: File, settings: PlanSettings) -> tuple[pd.DataFrame, list[str]]:
    """Return the hubs, and warnings."""
    stated = {str(field): label for field, label in settings.hub_columns.items()}
    vocabulary = Vocabulary(HUBS, clues.HUBS, stated, "hub_columns")
    grid = read_places(file, vocabulary)
    if "places" not in stated:
        apply_capacities_by_type(grid, settings.kinds)
    columns = _site_columns(grid, vocabulary, "hub", MAX_HUBS)
    if not columns.best("places") and settings.hub_places is None:
        raise InputError(
            f"{grid.name}: no column says how many scooters a hub takes. If one does, name it with "
            "hub_columns.places. Otherwise set hub_places in the config, as in hub_places = 6."
        )
    hubs, faults, mark = _read_sites(columns, "hub_id")
    places, is_wrong = parse_amounts(columns, "places", COUNT, mark)
    if settings.hub_places is not None:
        places = np.where(np.isnan(places), settings.hub_places, places)
    faults["places must be a number, 0 or more, or blank. Correct it."] = is_wrong
    is_invalid = (places % 1 > 0) | (places > MAX_PLACES)
    faults[f"places must be a whole number up to {MAX_PLACES:,}. Correct it."] = is_invalid
    faults[NO_PLACES] = np.isnan(places)
    hubs = hubs.assign(
        places=places, name=columns.texts("name"), operators=columns.texts("operators")
    )
    hubs = _merge_duplicates(columns, hubs[_usable_hubs(columns, faults)])
    if not hubs["places"].any():
        grid.warnings.append("No hub has a place for a scooter, so none is put out.")
    return hubs, _warnings(columns)


def _usable_hubs(columns: StrictColumns, faults: Faults) -> np.ndarray:
    """Set bad rows aside with a warning, and return which are left.

    A wrong cell in a table is an error, since whoever typed it can correct it. A blank is not.
    """
    grid, is_usable = columns.grid, np.ones(len(columns.grid.cells), bool)
    for remedy, rows in faults.items():
        is_new = is_usable & np.asarray(rows)
        is_usable &= ~is_new
        may_skip = grid.row_noun == "record" or remedy in (NO_POSITION, NO_PLACES)
        if not may_skip or not is_usable.any():
            columns.fail_on(is_new, remedy)
        if is_new.any():
            numbers = listed(grid.cells.index[is_new])
            grid.warnings.append(f"{grid.row_noun.title()} {numbers} is not used: {remedy}")
    return is_usable


def _site_columns(grid: Grid, vocabulary: Vocabulary, noun: str, limit: int) -> StrictColumns:
    if len(grid.cells) > limit:
        raise InputError(f"{grid.name}: more than the limit of {limit:,} {noun}s. List one city's.")
    if grid.row_noun != "record":
        drop_remarks(grid, "position")
    columns = StrictColumns(grid, vocabulary)
    if grid.cells.empty:
        raise InputError(f"{grid.name}: it lists no {noun}. Add a row with {noun}_id, lat and lon.")
    return columns


def _read_sites(columns: StrictColumns, key: str) -> tuple[pd.DataFrame, Faults, str]:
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


def _warnings(columns: StrictColumns) -> list[str]:
    """Return the warnings. Published records have many other fields, so those are not listed."""
    grid = columns.grid
    unused = [] if grid.row_noun == "record" else unused_columns(columns)
    return [f"{grid.name}: {text}" for text in [*grid.warnings, *guessed_columns(grid), *unused]]


def _merge_duplicates(columns: StrictColumns, hubs: pd.DataFrame) -> pd.DataFrame:
    """Merge rows that share an id, a position, or a name and nearly a position.

    Each hub is a connected component of the graph that links such rows.
    """
    points = hubs[["lat", "lon"]].to_numpy()
    first = hubs.groupby("hub_id")[["lat", "lon"]].transform("first").to_numpy()
    elsewhere = hubs.index[haversine_m(points, first) > SAME_HUB_M]
    columns.fail_on(
        columns.grid.cells.index.isin(elsewhere),
        "this hub_id is also that of a hub elsewhere. Give each hub its own, or name "
        "another column with hub_columns.hub_id in the config.",
    )
    # Link each row to a few neighbours only, or a dense cluster would take quadratic time.
    gaps, near = KDTree(space := to_space(points)).query(space, 8, distance_upper_bound=SAME_HUB_M)
    row, rank = np.nonzero(np.isfinite(gaps))
    names, other = hubs["name"].str.casefold().to_numpy(), near[row, rank]
    same = (gaps[row, rank] <= SAME_SPOT_M) | ((names[row] == names[other]) & (names[row] != ""))
    rows = pd.Series(np.arange(len(hubs)), hubs.index)
    first_with_id = rows.groupby(hubs["hub_id"]).transform("first")
    links = np.append(row[same], rows), np.append(other[same], first_with_id)
    hub = connected_components(coo_array((np.ones(len(links[0])), links), (len(hubs),) * 2))[1]

    ordered = hubs.assign(hub=hub).sort_values(["hub_id", "lat", "lon", "name"])
    repeated = ordered[ordered.duplicated("hub", keep=False)].groupby("hub")
    merged = ordered.drop_duplicates("hub").set_index("hub")
    merged.update(repeated.agg({"places": "min", "operators": _merge_operators}))
    if len(merged) < len(hubs):
        columns.grid.warnings.append(
            f"{counted(repeated.ngroups, 'hub')} listed more than once, with the fewest places "
            f"counted once: {listed(repeated['hub_id'].first())}."
        )
    return merged.astype({"places": int}).reset_index(drop=True)


def _merge_operators(operators: pd.Series) -> str:
    """Join the operators that the rows allow. A blank cell allows all, so it wins."""
    return ";".join(sorted(set(operators))) if operators.all() else ""


def far_sites(sites: Sites, city: np.ndarray) -> list[str]:
    return [
        warning
        for noun, table in {"depot": sites.depots, "hub": sites.hubs}.items()
        if len(table)
        for warning in far_away_warnings(f"The {noun} {{}} is", table.set_index(f"{noun}_id"), city)
    ]
