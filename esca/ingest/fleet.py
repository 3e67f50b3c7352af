"""Normalise a grid of vehicles, from any format, into one typed table and its rejected rows."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings import FleetSource
from ..wording import counted, listed
from .cells import words
from .cells.times import TimeParser
from .columns import clues
from .columns.matching import Columns, Vocabulary
from .columns.vocabulary import FLEET, OPERATOR_ID_NAMES
from .fields.charge import read_charge
from .fields.codes import read_codes
from .fields.kinds import read_kinds, read_swappable, warn_of_unknown_kinds, without_battery
from .fields.positions import read_positions
from .fields.recency import older_duplicates, read_last_seen, silent_vehicles
from .fields.snapshots import keep_newest_snapshot
from .fields.states import out_of_contact, read_states, warn_of_guessed_absences
from .fields.value import read_values
from .grid import CutRow, Grid, Scale
from .rejects import DUPLICATE, check_rejects, reject_table

COLUMN_REMEDY = "Name the right one with columns.{field} in the config (--column {field}=NAME)."
NULL_IDS = ("", "null", "NULL", "None", "nan", "NaN", "N/A", "#N/A")


class CutOff(NamedTuple):
    """Where an export ends in mid-row."""

    place: str
    fingerprint: str
    """Equal for two exports that end in the same row, even if its vehicle has moved."""


@dataclass(frozen=True)
class Fleet:
    format: str
    vehicles: pd.DataFrame
    rejects: pd.DataFrame
    time: datetime | None
    time_from: str
    operator_guessed: bool
    guesses: list[str]
    warnings: list[str]
    cut_off: CutOff | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The export's columns that each field was read from."""
    battery_scale: Scale | None = None
    """The scale of the charges, if they all have the same."""

    @property
    def rejected(self) -> dict[str, int]:
        return dict(sorted(self.rejects["reason"].value_counts().to_dict().items()))


class Naming(NamedTuple):
    """How to name an operator that neither the rows nor the user name."""

    last_resort: str
    kept: str | None = None
    """The name that the store already has for this source. Promises are recorded under it."""
    known: frozenset[str] = frozenset()
    """All operator names in the store."""


def fleet_vocabulary(source: FleetSource) -> Vocabulary:
    stated = {str(field): label for field, label in source.columns.items()}
    return Vocabulary(FLEET, clues.FLEET, stated)


def normalise(
    grid: Grid, source: FleetSource, naming: Naming, zone: str, as_of: datetime | None = None
) -> Fleet:
    """Return the grid's newest snapshot as a fleet. Times without a time zone are in `zone`."""
    if grid.cells.empty and not grid.may_be_empty:
        raise _no_vehicles_error(grid)
    columns = Columns(grid, fleet_vocabulary(source), COLUMN_REMEDY)
    parser = TimeParser(zone, source.date_order)
    ids = words.unwrap_ids(columns.texts("vehicle_id", required=True))
    operators = _operators(columns, source.operator, naming)
    snapshot_time = keep_newest_snapshot(columns, ids, operators, parser, as_of)
    feed_time = parser.read_one(grid.time, grid.name) if grid.time else None

    cells = grid.cells
    rows, decimal_mark = _read_rows(columns, ids.reindex(cells.index), operators, parser)
    none_rejected = len(grid.cells) == len(rows)
    kept = np.ones(len(rows), bool) if none_rejected else rows.index.isin(grid.cells.index)
    vehicles, rejected = (rows if none_rejected else rows[kept]), rows[~kept]
    # Feeds hide the position of a vehicle in use. It is not collected, so this is no fault.
    hidden = rejected["reason"].isin(["no_position", "zero_position"]) & (
        ~rejected["state"].isin(words.ON_THE_STREET) | (rejected["kind"] == "other")
    )
    bad = reject_table(grid, cells.loc[rejected.index[~hidden], []], rejected[~hidden])
    check_rejects(grid, bad, len(vehicles), source.max_rejected_pct)
    if hidden.any():
        grid.guesses.append(f"no position is needed for {counted(hidden.sum(), 'vehicle')} in use")
    vehicles = _vehicle_table(columns, vehicles, source, decimal_mark, feed_time or snapshot_time)

    used = (f"{f} = {' and '.join(repr(x.strip()) for x in xs)}" for f, xs in columns.used.items())
    unused = [label for label in columns.labels if label not in columns.used_labels]
    grid.guesses.append(f"columns: {', '.join(used) or 'none'}")
    grid.guesses += [f"not used: {listed(unused, 12)}"] if unused else []
    rejects = reject_table(grid, cells.loc[rejected.index, columns.used_labels], rejected)
    cut_off = grid.cut_row and _describe_cut(grid.cut_row, columns, operators, rejects)
    return Fleet(
        grid.format,
        vehicles.reset_index(drop=True),
        rejects,
        feed_time or snapshot_time,
        "feed timestamp" if feed_time else "snapshot column",
        not source.operator and "operator" not in columns.used,
        list(dict.fromkeys(grid.guesses)),
        list(dict.fromkeys(grid.warnings)),
        cut_off,
        {name: [label.strip() for label in labels] for name, labels in columns.used.items()},
        next(iter(grid.scales)) if len(grid.scales) == 1 else None,
    )


def _describe_cut(
    row: CutRow, columns: Columns, operators: pd.Series, rejects: pd.DataFrame
) -> CutOff:
    """Warn of the row, and name its vehicle in `rejects` so that it does not count as gone."""
    place = f"{columns.grid.row_noun} {row.number}"
    columns.grid.warnings.insert(
        0, f"The last row, {place}, looks cut off, so vehicles may be missing. Check the export."
    )
    *whole, last = row.cells
    by_label = dict(zip(columns.labels, whole, strict=False))
    cells = {name: by_label.get(labels[0]) for name, labels in columns.used.items()}
    identity: list[object] = [*row.cells]
    if vehicle_id := cells.get("vehicle_id"):
        operator = (cells.get("operator") or operators.iloc[-1]).lower()
        is_row = (rejects["place"] == row.number) & (rejects["vehicle_id"] == "")
        rejects.loc[is_row, ["operator", "vehicle_id"]] = [operator, vehicle_id]
        identity = [vehicle_id, len(whole), last if row.ends_in_mid_cell else len(last)]
    return CutOff(place, hashlib.sha256(repr(identity).encode()).hexdigest()[:16])


def _operators(columns: Columns, stated: str | None, naming: Naming) -> pd.Series:
    grid, found = columns.grid, columns.candidates("operator")
    default = stated or naming.kept or grid.operator or naming.last_resort
    # A stated name wins over a technical id, unless promises were made under that id.
    prefer_stated = (
        stated
        and found
        and found[0].name in OPERATOR_ID_NAMES
        and len(names := grid.cells[found[0].label].str.lower().unique()) == 1
        and names[0] not in naming.known
    )
    texts = grid.column() if prefer_stated else columns.texts("operator")
    return words.map_distinct(texts, lambda text: (text or default).lower())


def _read_rows(
    columns: Columns, ids: pd.Series, operators: pd.Series, parser: TimeParser
) -> tuple[pd.DataFrame, str]:
    """Return each row with its reason for rejection (or ""), and the file's decimal mark.

    Rejected rows are removed from the grid, so that they affect no later guess or warning.
    """
    grid = columns.grid
    # Hashing the ids is the slowest step, so it runs in parallel with the others.
    with ThreadPoolExecutor(1) as pool:
        repeated = pool.submit(ids.duplicated, keep=False)
        lat, lon, fault, decimal_mark = read_positions(columns)
        state = read_states(columns)
        fault[(state == "?").to_numpy()] = "bad_flag"
        fault[ids.str.contains(r"\n|^\d[.,]\d+E\+\d+$").to_numpy()] = "bad_id"
        fault[ids.isin(NULL_IDS).to_numpy()] = "no_id"
        rows = pd.DataFrame(
            {
                "operator": operators.reindex(ids.index),
                "vehicle_id": ids,
                "lat": lat,
                "lon": lon,
                "kind": read_kinds(columns),
                "state": state,
                "reason": pd.Series(fault, ids.index, dtype=object),
            }
        )
        is_valid = fault == ""
        grid.cells = grid.cells if is_valid.all() else grid.cells[is_valid]
        rows["last_seen"] = read_last_seen(columns, parser)
    if (repeats := is_valid & repeated.result().to_numpy()).any():
        older = older_duplicates(columns, rows[repeats], parser)
        rows.loc[older, "reason"], grid.cells = DUPLICATE, grid.cells.drop(older)
    return rows, decimal_mark


def _vehicle_table(
    columns: Columns, rows: pd.DataFrame, source: FleetSource, mark: str, time: datetime | None
) -> pd.DataFrame:
    warn_of_unknown_kinds(columns, rows["kind"])
    warn_of_guessed_absences(columns, rows["state"])
    battery_pct, range_m = read_charge(
        columns, rows["operator"], source, mark, without_battery(columns)
    )
    silent, lost = silent_vehicles(columns, rows["last_seen"], time), out_of_contact(columns)
    caveat = columns.grid.column()
    if silent.any() or lost.any():
        caveat = caveat.mask(lost, "no_contact").mask(silent, "silent")
    return pd.DataFrame(
        {
            "operator": _as_text(rows["operator"]),
            **rows[["vehicle_id", "lat", "lon"]],
            "battery_pct": battery_pct,
            "range_m": range_m,
            "kind": _as_text(rows["kind"]),
            "state": _as_text(rows["state"]),
            "last_seen": rows["last_seen"],
            "code": read_codes(columns),
            "caveat": caveat,
            "swappable": read_swappable(columns, source.swappable),
            "value": read_values(columns, mark),
        }
    )


def _no_vehicles_error(grid: Grid) -> InputError:
    if grid.cut_row:
        return InputError(
            f"{grid.location(grid.cut_row.number)}: the last row is cut off. Export it again."
        )
    if grid.broken:
        return InputError(
            f"{grid.location(min(grid.broken))}: no row has the header's cells. "
            "Quote numbers with decimal commas, or export it again."
        )
    return InputError(
        f"{grid.name}: the export is empty: it lists no vehicles. "
        "Check the feed or export it again."
    )


def _as_text(categories: pd.Series) -> pd.Series:
    names = pd.array(categories.cat.categories, dtype="str")
    return pd.Series(names.take(categories.cat.codes.to_numpy()), categories.index)
