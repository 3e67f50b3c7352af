"""Read the roster: who charges, from where, and within which limits."""

import re

import numpy as np
import pandas as pd

from ..errors import InputError
from ..wording import listed
from .cells import words
from .cells.labels import mentions, words_in
from .cells.numbers import METRES_IN, read_numbers
from .columns import clues
from .columns.content import HOURS_AND_MINUTES
from .columns.matching import Vocabulary
from .columns.strict import StrictColumns
from .columns.vocabulary import ROSTER
from .fields.availability import read_duty
from .fields.contacts import read_contacts
from .fields.positions import Positions, read_positions
from .fields.working_hours import read_working_hours
from .file import File
from .formats.detection import read_grid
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

VOCABULARY = Vocabulary(ROSTER, clues.ROSTER, setting="")
MAX_CAPACITY, MAX_SHIFT_H, MAX_RATE = 1000, 12, 1e9
RATE_FIELDS = ("pay_per_scooter", "pay_per_swap")
CURRENCY = r"^(?:[A-Z]{0,2}[$€£¥₹]|[A-Z]{3}|kr)\s*|\s*(?:[$€£¥₹]|[A-Z]{3}|kr|zł|Kč)$"
ADDRESS_WORDS = (
    "address* street zip* post*code home *adresse anschrift *strasse plz rue direccion calle "
    "indirizzo morada adres straat"
)
NO_GEOCODING = " esca does not look up street addresses: a map app or a geocoder gives lat and lon."
ALL_WORDS = (
    "all any* every* whole entire alle* egal uberall beliebig* tous toutes tout partout todos "
    "todas todo cualquier* tutti tutte qualsiasi overal"
)


def read_roster(file: File) -> tuple[pd.DataFrame, list[str]]:
    return normalise_roster(read_grid([file], VOCABULARY))


def normalise_roster(grid: Grid) -> tuple[pd.DataFrame, list[str]]:
    """Return the chargers sorted by id, and warnings. A limit is NaN where the config decides."""
    drop_remarks(grid, "home")
    columns = StrictColumns(grid, VOCABULARY)
    if grid.cells.empty:
        raise InputError(
            f"{grid.name}: the roster is empty. Add a row with charger_id, "
            "lat and lon for each charger."
        )
    ids = words.unwrap_ids(columns.texts("charger_id", required=True))
    lat, lon, fault, mark = _read_homes(columns)
    columns.fail_on(ids == "", "charger_id is missing. Fill it in, or remove the row.")
    columns.fail_on(
        ids.duplicated(), "this charger_id is a duplicate. Keep one row for each charger."
    )
    has_home = np.isfinite(lat) & np.isfinite(lon) & (fault != "zero_position")
    for reason, remedy in POSITION_REMEDIES.items():
        if not has_home.any():
            columns.fail_on(fault == reason, remedy.format("home") + NO_GEOCODING)
        columns.fail_on((fault == reason) & has_home, remedy.format("home"))
    if not has_home.all():
        grid.warnings.append(
            f"{listed(ids[~has_home], 30)} ({grid.row_noun} {listed(ids.index[~has_home], 30)}) "
            "is set aside and gets no tour until lat and lon give the home, in degrees."
        )
        grid.cells, ids, lat, lon = (x[has_home] for x in (grid.cells, ids, lat, lon))

    hours = read_working_hours(columns, ids)  # first, or "Hours" might be taken for a duration
    capacity = read_amounts(columns, "capacity", COUNT, mark)
    columns.fail_on(
        (capacity % 1 > 0) | (capacity > MAX_CAPACITY),
        f"capacity must be a whole number up to {MAX_CAPACITY:,}. Correct it.",
    )
    in_km = {"": 1.0} | {unit: metres / 1000 for unit, metres in METRES_IN.items()}
    roster = pd.DataFrame(
        {
            "charger_id": ids,
            "lat": lat,
            "lon": lon,
            "capacity": capacity,
            "max_tour_km": read_amounts(columns, "max_tour_km", in_km, mark),
            "max_minutes": _read_minutes(columns, mark),
            "available": read_duty(columns),
            "zones": columns.texts("zones").str.replace("\xa0", " "),
            "operators": columns.texts("operators"),
            "name": columns.texts("name"),
            "mode": _read_modes(columns),
            "job": _read_jobs(columns),
            "hours": hours,
            **{field: _read_rates(columns, field, mark) for field in RATE_FIELDS},
            **read_contacts(columns),
        }
    )
    if 0 < (hashed := ids.str.startswith("#")).sum() < len(ids):
        grid.warnings.append(f"# marks no comment here: {listed(ids[hashed])} can get tours.")
    warnings = [*grid.warnings, *guessed_columns(grid), *unused_columns(columns)]
    return roster.sort_values("charger_id", ignore_index=True), [
        f"{grid.name}: {text}" for text in warnings
    ]


def _read_homes(columns: StrictColumns) -> Positions:
    try:
        return read_positions(columns)
    except InputError:
        has_degrees = all(columns.candidates(axis) for axis in ("lat", "lon"))
        if has_degrees or not any(mentions(label, ADDRESS_WORDS) for label in columns.labels):
            raise
        raise InputError(
            f"{columns.grid.name}: add the columns lat and lon, with each home in degrees."
            + NO_GEOCODING
        ) from None


def _read_modes(columns: StrictColumns) -> pd.Series:
    modes = words.map_distinct(columns.texts("mode"), words.mode).astype("str")
    if len(unknown := modes.index[modes == "?"]):
        columns.grid.warnings.append(
            f"The mode in {columns.grid.row_noun} {listed(unknown)} is not car, bike or foot, "
            "and counts as car."
        )
    return modes.replace("?", "car")


def _read_jobs(columns: StrictColumns) -> pd.Series:
    """Read collect or swap. A column that never says swap may hold day jobs, so it only warns."""
    jobs = words.map_distinct(columns.texts("job"), words.job).astype("str")
    if (jobs == "swap").any():
        columns.fail_on(jobs == "?", "job must be collect, swap or blank. Correct it.")
    elif len(unknown := jobs.index[jobs == "?"]):
        columns.grid.warnings.append(
            f"The job in {columns.grid.row_noun} {listed(unknown)} is neither collect nor swap, "
            "and counts as collect."
        )
    return jobs.replace("?", "collect")


def _read_rates(columns: StrictColumns, field: str, mark: str) -> np.ndarray:
    """Read personal rates. A currency's sign or code in the cell is ignored."""
    if column := columns.best(field):
        cells = columns.grid.cells
        cells[column.label] = cells[column.label].str.replace(CURRENCY, "", regex=True)
    rates = read_amounts(columns, field, {"": 1}, mark)
    columns.fail_on(rates > MAX_RATE, f"{field} is over the limit of {MAX_RATE:,.0f}. Correct it.")
    return rates


def _read_minutes(columns: StrictColumns, mark: str) -> np.ndarray:
    """Read shift lengths, also as "1:30". A guessed column of small unitless numbers is hours."""
    if column := columns.best("max_minutes"):
        cells = columns.grid.cells
        h_mm = cells[column.label].str.extract(HOURS_AND_MINUTES).astype(float)
        in_minutes = (60 * h_mm[0] + h_mm[1]).map("{:g} min".format, na_action="ignore")
        cells[column.label] = cells[column.label].mask(h_mm[0].notna(), in_minutes.astype("str"))
    units = {"": 1.0, "min": 1.0, "h": 60.0}
    if column and column.is_guess and not column.unit:
        values, stated, _ = read_numbers(columns.texts("max_minutes"))
        if (bare := values[(stated == "") & (values > 0)]).size and bare.max() <= MAX_SHIFT_H:
            units[""] = 60
            columns.grid.guesses.append(f"'{column.label}' is taken as hours, by its size")
    return read_amounts(columns, "max_minutes", units, mark)


def far_homes(roster: pd.DataFrame, city: np.ndarray) -> list[str]:
    return far_away_warnings("The roster puts the home of {}", roster.set_index("charger_id"), city)


def names_in(cell: str, known: set[str]) -> set[str]:
    """Split a zones or operators cell into lower-case names. An empty set means no restriction.

    A comma separates names unless it is part of a `known` name.
    """
    cell = cell.lower().strip()
    if cell in known:
        return {cell}
    pieces = [piece.strip(" []'\"") for piece in re.split(r"[;|\n]", cell)]
    names = (name for p in pieces for name in ([p] if p in known else p.split(",")))
    found = {name.strip(" '\"") for name in names} - {"", "-", "–", "n/a"}
    return set() if any(map(_means_all, found - known)) else found


def _means_all(name: str) -> bool:
    """Whether a name is like "any" or "all zones", and unlike "all but Harbour" or "All Saints"."""
    nouns = "zon* area* district* operat* operad* compan* city where the les las los le *gebiete"
    filler = mentions(name, f"{nouns} anbieter betreiber")
    is_word = mentions(name, ALL_WORDS) == 1 == len(words_in(name)) - filler
    return is_word or name == "*"
