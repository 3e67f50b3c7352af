"""The one normaliser: any grid of vehicles becomes the same typed table, and its rejects."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings import FleetSource
from ..wording import counted, listed
from .cells import words
from .cells.times import Clock
from .columns import clues
from .columns.choosing import Columns, Vocabulary
from .columns.vocabulary import FLEET, TECHNICAL_OPERATOR
from .fields.charge import read_charge
from .fields.kinds import read_kinds, read_swappable, warn_of_unknown_kinds, without_battery
from .fields.positions import read_positions
from .fields.recency import long_silent, older_rows, read_last_seen
from .fields.snapshots import keep_newest_snapshot
from .fields.states import out_of_contact, read_states, warn_of_guessed_absences
from .fields.value import read_values
from .grid import Grid
from .rejects import DUPLICATE, judge_rejects, reject_table

REMEDY = "Name the right one with columns.{field} in the config, or --column {field}=NAME."
NO_ID = ("", "null", "NULL", "None", "nan", "NaN", "N/A", "#N/A")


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

    @property
    def rejected(self) -> dict[str, int]:
        return dict(sorted(self.rejects["reason"].value_counts().to_dict().items()))


class Naming(NamedTuple):
    """For an operator that neither the rows nor the user name."""

    last_resort: str
    kept: str | None = None
    """The name that a store has for this source. Promises follow it."""
    known: frozenset[str] = frozenset()
    """All operators that the store knows."""


def fleet_vocabulary(source: FleetSource) -> Vocabulary:
    stated = {str(field): label for field, label in source.columns.items()}
    return Vocabulary(FLEET, clues.FLEET, stated)


def normalise(
    grid: Grid, source: FleetSource, naming: Naming, zone: str, as_of: datetime | None = None
) -> Fleet:
    """`zone` is for times that state none."""
    if grid.cells.empty and not grid.may_be_empty:
        raise _no_vehicles(grid)
    columns = Columns(grid, fleet_vocabulary(source), REMEDY)
    clock = Clock(zone, source.date_order)
    ids = words.identifier(columns.texts("vehicle_id", required=True))
    operators = _operators(columns, source.operator, naming)
    snapshot_time = keep_newest_snapshot(columns, ids, operators, clock, as_of)
    feed_time = clock.read_one(grid.time, grid.name) if grid.time else None

    cells = grid.cells
    rows, decimal_mark = _sifted(columns, ids.reindex(cells.index), operators, clock)
    is_whole = len(grid.cells) == len(rows)
    kept = np.ones(len(rows), bool) if is_whole else rows.index.isin(grid.cells.index)
    vehicles, refused = (rows if is_whole else rows[kept]), rows[~kept]
    # Feeds hide the position of a vehicle that has a rider, and nobody would collect that one.
    hidden = refused["reason"].isin(["no_position", "zero_position"]) & (
        ~refused["state"].isin(words.ON_THE_STREET) | (refused["kind"] == "other")
    )
    bad = reject_table(grid, cells.loc[refused.index[~hidden], []], refused[~hidden])
    judge_rejects(grid, bad, len(vehicles), source.max_rejected_pct)
    if hidden.any():
        grid.guesses.append(f"no position is needed for {counted(hidden.sum(), 'vehicle')} in use")
    vehicles = _completed(columns, vehicles, source, decimal_mark, feed_time or snapshot_time)

    used = (f"{f} = {' and '.join(repr(x.strip()) for x in xs)}" for f, xs in columns.used.items())
    unused = [label for label in columns.labels if label not in columns.used_labels]
    grid.guesses.append(f"columns: {', '.join(used) or 'none'}")
    grid.guesses += [f"not used: {listed(unused, 12)}"] if unused else []
    return Fleet(
        grid.format,
        vehicles.reset_index(drop=True),
        reject_table(grid, cells.loc[refused.index, columns.used_labels], refused),
        feed_time or snapshot_time,
        "feed timestamp" if feed_time else "snapshot column",
        not source.operator and "operator" not in columns.used,
        list(dict.fromkeys(grid.guesses)),
        list(dict.fromkeys(grid.warnings)),
    )


def _operators(columns: Columns, stated: str | None, naming: Naming) -> pd.Series:
    grid, found = columns.grid, columns.all("operator")
    default = stated or naming.kept or grid.operator or naming.last_resort
    # A stated name wins over a technical id, unless promises were made under that id.
    is_overruled = (
        stated
        and found
        and found[0].name in TECHNICAL_OPERATOR
        and len(names := grid.cells[found[0].label].str.lower().unique()) == 1
        and names[0] not in naming.known
    )
    texts = grid.column() if is_overruled else columns.texts("operator")
    return words.each_distinct(texts, lambda text: (text or default).lower())


def _sifted(
    columns: Columns, ids: pd.Series, operators: pd.Series, clock: Clock
) -> tuple[pd.DataFrame, str]:
    """Each row with the reason to reject it, or "". Rejected rows leave the grid, so that they
    sway no later guess and no warning. Also the decimal mark."""
    grid = columns.grid
    # Hashing the ids is the slowest step, and runs beside the others.
    with ThreadPoolExecutor(1) as pool:
        repeated = pool.submit(ids.duplicated, keep=False)
        lat, lon, fault, decimal_mark = read_positions(columns)
        state = read_states(columns)
        fault[(state == "?").to_numpy()] = "bad_flag"
        fault[ids.str.contains(r"\n|^\d[.,]\d+E\+\d+$").to_numpy()] = "bad_id"
        fault[ids.isin(NO_ID).to_numpy()] = "no_id"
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
        sound = fault == ""
        grid.cells = grid.cells if sound.all() else grid.cells[sound]
        rows["last_seen"] = read_last_seen(columns, clock)
    if (repeats := sound & repeated.result().to_numpy()).any():
        older = older_rows(columns, rows[repeats], clock)
        rows.loc[older, "reason"], grid.cells = DUPLICATE, grid.cells.drop(older)
    return rows, decimal_mark


def _completed(
    columns: Columns, rows: pd.DataFrame, source: FleetSource, mark: str, time: datetime | None
) -> pd.DataFrame:
    warn_of_unknown_kinds(columns, rows["kind"])
    warn_of_guessed_absences(columns, rows["state"])
    battery_pct, range_m = read_charge(
        columns, rows["operator"], source, mark, without_battery(columns)
    )
    silent, lost = long_silent(columns, rows["last_seen"], time), out_of_contact(columns)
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
            "code": words.identifier(columns.texts("code")),
            "caveat": caveat,
            "swappable": read_swappable(columns, source.swappable),
            "value": read_values(columns, mark),
        }
    )


def _no_vehicles(grid: Grid) -> InputError:
    if grid.broken:
        return InputError(
            f"{grid.place(min(grid.broken))}: no row has the header's cells. "
            "Quote numbers with decimal commas, or export it again."
        )
    return InputError(
        f"{grid.name}: the export is empty: it lists no vehicles. "
        "Check the feed or export it again."
    )


def _as_text(categories: pd.Series) -> pd.Series:
    names = pd.array(categories.cat.categories, dtype="str")
    return pd.Series(names.take(categories.cat.codes.to_numpy()), categories.index)
