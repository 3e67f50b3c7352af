"""Read hubs, where chargers put scooters out."""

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
from .cells.labels import mentions
from .columns import clues, content
from .columns.matching import Vocabulary
from .columns.strict import StrictColumns
from .columns.vocabulary import HUBS
from .file import File
from .geodata import read_places
from .manual_tables import COUNT, POSITION_REMEDIES, parse_amounts
from .sites import Faults, read_sites, site_columns, site_warnings
from .station_places import apply_capacities_by_type

NO_POSITION = POSITION_REMEDIES["no_position"].format("place")
NO_PLACES = "places is missing. Fill it in, or set hub_places in the config."
MAX_HUBS = 100_000
SAME_SPOT_M, SAME_HUB_M = 2, 30
NOT_OPEN = 'its status says that it is not open. If it is, set hub_columns.status = "".'
NOT_OPEN_WORDS = (
    "removed proposed planned pending inactive closed retired decommissioned suspended deleted "
    "not_installed under_construction geplant in_planung entfernt abgebaut geschlossen inaktiv "
    "gesperrt supprime? ferme? prevu? projet inactif cerrad? eliminad? previst? inactiv?"
)


def read_hubs(file: File, settings: PlanSettings) -> tuple[pd.DataFrame, list[str]]:
    """Return the hubs, and warnings."""
    stated = {str(field): label for field, label in settings.hub_columns.items()}
    vocabulary = Vocabulary(HUBS, clues.HUBS, stated, "hub_columns")
    grid = read_places(file, vocabulary)
    if "places" not in stated:
        apply_capacities_by_type(grid, settings.kinds)
    columns = site_columns(grid, vocabulary, "hub", MAX_HUBS)
    columns.best("places")  # before the id, which a "number of places" might be taken for
    hubs, position_faults, mark = read_sites(columns, "hub_id")
    is_closed = columns.texts("status").map(_says_closed)
    hubs["places"], places_faults = _read_places(columns, settings.hub_places, mark)
    hubs["name"], hubs["operators"] = columns.texts("name"), columns.texts("operators")
    faults = {NOT_OPEN: is_closed, **position_faults, **places_faults}
    hubs = _merge_duplicates(columns, hubs[_usable_hubs(columns, faults)])
    if not hubs["places"].any():
        grid.warnings.append("No hub has a place for a scooter, so none is put out.")
    return hubs, site_warnings(columns)


def _says_closed(status: str) -> bool:
    return words.flag(status) == "no" or mentions(status, NOT_OPEN_WORDS) > 0


def _read_places(
    columns: StrictColumns, default: int | None, mark: str
) -> tuple[np.ndarray, Faults]:
    column = columns.best("places")
    if not column and default is None:
        raise InputError(
            f"{columns.grid.name}: no column says how many scooters a hub takes. If one does, name "
            "it with hub_columns.places. Otherwise set hub_places in the config (--hub-places), "
            "as in hub_places = 6."
        )
    if not column and (counts := _unused_counts(columns)):
        columns.grid.warnings.append(
            f"Every hub gets hub_places. If {listed(map(repr, counts))} says how many scooters "
            "it takes, name that with hub_columns.places."
        )
    places, is_wrong = parse_amounts(columns, "places", COUNT, mark)
    if default is not None:
        places = np.where(np.isnan(places), default, places)
    label = column.label if column else "places"
    is_invalid = (places % 1 > 0) | (places > MAX_PLACES)
    return places, {
        f"{label} must be a number, 0 or more, or blank. Correct it.": is_wrong,
        f"{label} must be a whole number up to {MAX_PLACES:,}. Correct it.": is_invalid,
        NO_PLACES: np.isnan(places),
    }


def _unused_counts(columns: StrictColumns) -> list[str]:
    """Return the unused columns that hold whole numbers, unless the user has ruled them out."""
    if "places" in columns.vocabulary.stated:
        return []
    unused = (label for label in columns.labels if label not in columns.used_labels)
    samples = {label: content.sample(columns.grid.cells[label]) for label in unused}
    return [x for x, texts in samples.items() if len(texts) and content.count(texts)]


def _usable_hubs(columns: StrictColumns, faults: Faults) -> np.ndarray:
    """Set bad rows aside with a warning, and return which are left.

    A wrong cell in a table is an error, since whoever typed it can correct it. A blank is not.
    """
    grid, is_usable = columns.grid, np.ones(len(columns.grid.cells), bool)
    for remedy, rows in faults.items():
        is_new = is_usable & np.asarray(rows)
        is_usable &= ~is_new
        may_skip = grid.row_noun == "record" or remedy in (NO_POSITION, NO_PLACES, NOT_OPEN)
        if not may_skip or not is_usable.any():
            columns.fail_on(is_new, remedy)
        if is_new.any():
            numbers = listed(grid.cells.index[is_new])
            grid.warnings.append(f"{grid.row_noun.title()} {numbers} is not used: {remedy}")
    return is_usable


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
