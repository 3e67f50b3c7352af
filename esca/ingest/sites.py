"""Read depots, where crews reload, and hubs, where chargers put scooters out."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..errors import InputError
from ..geo import haversine_m, to_space
from ..wording import counted, listed
from .cells import words
from .columns import clues
from .columns.matching import Vocabulary
from .columns.strict import StrictColumns
from .columns.vocabulary import DEPOTS, HUBS
from .fields.positions import read_positions
from .file import File
from .formats.detection import read_grid
from .grid import Grid
from .manual_tables import (
    POSITION_REMEDIES,
    drop_remarks,
    far_away_warnings,
    read_amounts,
    unused_columns,
)

DEPOT_WORDS, HUB_WORDS = Vocabulary(DEPOTS, clues.POSITION), Vocabulary(HUBS, clues.POSITION)
MAX_DEPOTS, MAX_HUBS, MAX_PLACES = 100, 100_000, 10_000
SAME_SPOT_M, SAME_HUB_M = 2, 30


@dataclass(frozen=True)
class Sites:
    """A city's depots and hubs. A table is empty if the city has none."""

    depots: pd.DataFrame = field(default_factory=pd.DataFrame)
    hubs: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_depots(file: File) -> tuple[pd.DataFrame, list[str]]:
    return normalise_depots(read_grid([file], DEPOT_WORDS))


def normalise_depots(grid: Grid) -> tuple[pd.DataFrame, list[str]]:
    columns, depots, faults, mark = _read_sites(grid, DEPOT_WORDS, "depot", MAX_DEPOTS)
    repeated = depots["depot_id"].duplicated()
    faults["this depot_id is a duplicate. Keep one row for each depot."] = repeated
    stock = depots["stock"] = read_amounts(columns, "stock", {"": 1}, mark)
    faults["stock must be a whole number of batteries, or blank. Correct it."] = stock % 1 > 0
    for remedy, rows in faults.items():
        columns.fail_on(rows, remedy)
    warnings = [f"{grid.name}: {text}" for text in [*grid.warnings, *unused_columns(columns)]]
    return depots.sort_values("depot_id", ignore_index=True), warnings


def read_hubs(file: File) -> tuple[pd.DataFrame, list[str]]:
    """Return the hubs and warnings. A bad row is an error in a table, but is skipped in a feed."""
    grid = read_grid([file], HUB_WORDS)
    columns, hubs, faults, mark = _read_sites(grid, HUB_WORDS, "hub", MAX_HUBS)
    columns.required("places")
    places = hubs["places"] = read_amounts(columns, "places", {"": 1}, mark)
    hubs["name"], hubs["operators"] = columns.texts("name"), columns.texts("operators")
    faults["places is missing. Fill it in, with 0 for a hub that is closed."] = np.isnan(places)
    invalid = (places % 1 > 0) | (places > MAX_PLACES)
    faults[f"places must be a whole number up to {MAX_PLACES:,}. Correct it."] = invalid

    is_feed, bad = "station_id" in grid.cells and grid.row_noun == "record", hubs.index[:0]
    for remedy, rows in faults.items():
        if not is_feed or np.all(rows):
            columns.fail_on(rows, remedy)
        if len(new := hubs.index[np.asarray(rows)].difference(bad)):
            bad, cause = bad.union(new), remedy.partition(". ")[0]
            grid.warnings.append(f"Record {listed(new)} is not used: {cause}.")
    hubs = _merge_duplicates(columns, hubs.drop(bad))
    warnings = grid.warnings + ([] if is_feed else unused_columns(columns))
    return hubs, [f"{grid.name}: {text}" for text in warnings]


def _read_sites(
    grid: Grid, vocabulary: Vocabulary, noun: str, limit: int
) -> tuple[StrictColumns, pd.DataFrame, dict[str, np.ndarray | pd.Series], str]:
    """Return the columns, the ids and positions, the bad rows by message, and the decimal mark."""
    if len(grid.cells) > limit:
        raise InputError(f"{grid.name}: more than the limit of {limit:,} {noun}s. List one city's.")
    if grid.row_noun != "record":
        drop_remarks(grid, "position")
    columns, key = StrictColumns(grid, vocabulary), f"{noun}_id"
    if grid.cells.empty:
        raise InputError(f"{grid.name}: it lists no {noun}. Add a row with {key}, lat and lon.")
    ids = words.unwrap_ids(columns.texts(key, required=True))
    lat, lon, fault, mark = read_positions(columns)
    faults = {f"{key} is missing. Fill it in, or remove the row.": ids == ""}
    faults |= {text.format("place"): fault == reason for reason, text in POSITION_REMEDIES.items()}
    return columns, pd.DataFrame({key: ids, "lat": lat, "lon": lon}), faults, mark


def _merge_duplicates(columns: StrictColumns, hubs: pd.DataFrame) -> pd.DataFrame:
    """Merge rows that share an id, a position, or a name and nearly a position.

    Each hub is a connected component of the graph that links such rows.
    """
    points = hubs[["lat", "lon"]].to_numpy()
    first = hubs.groupby("hub_id")[["lat", "lon"]].transform("first").to_numpy()
    elsewhere = hubs.index[haversine_m(points, first) > SAME_HUB_M]
    columns.fail_on(
        columns.grid.cells.index.isin(elsewhere),
        "this hub_id is also that of a hub elsewhere. Give each hub its own.",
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
