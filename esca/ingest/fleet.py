"""The one normaliser: any grid of vehicles becomes the same typed table, and its rejects."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ..errors import InputError
from ..settings import FleetSource
from ..wording import counted, listed
from .fields import words
from .fields.charge import read_charge
from .fields.dates import AmbiguousDate
from .fields.names import Columns, Vocabulary
from .fields.positions import read_positions
from .fields.times import TIME, Clock
from .fields.vocabulary import FLEET
from .grid import Grid
from .snapshots import keep_newest_snapshot, time_texts

REMEDY = "Name the right one with columns.{field} in the config, or --column {field}=NAME."
USUAL_REJECTED_PCT, FEW_REJECTS = 20, 10
KIND = pd.CategoricalDtype([*words.KINDS, "unknown"])
STATE = pd.CategoricalDtype(sorted({*words.STATES.values(), "", "?"}))
DUPLICATE = "duplicate_id"
NO_ID = ("", "null", "NULL", "None", "nan", "NaN", "N/A", "#N/A")


@dataclass(frozen=True)
class Fleet:
    format: str
    vehicles: pd.DataFrame
    rejects: pd.DataFrame
    time: datetime | None
    time_from: str
    guesses: list[str]
    warnings: list[str]

    @property
    def rejected(self) -> dict[str, int]:
        return dict(sorted(self.rejects["reason"].value_counts().to_dict().items()))


def fleet_vocabulary(source: FleetSource) -> Vocabulary:
    return Vocabulary(FLEET, {str(field): label for field, label in source.columns.items()})


def normalise(
    grid: Grid,
    source: FleetSource,
    operator: str,
    zone: str,
    as_of: datetime | None = None,
    *,
    may_be_empty: bool = False,
) -> Fleet:
    """`operator` is for rows that name none, and `zone` for times that state none."""
    if grid.cells.empty and not may_be_empty:
        raise _no_vehicles(grid)
    columns, clock = (
        Columns(grid, fleet_vocabulary(source), REMEDY),
        Clock(zone, source.date_order),
    )
    ids = words.identifier(grid.cells[columns.required("vehicle_id").label])
    operators = words.each_distinct(columns.texts("operator"), lambda t: (t or operator).lower())
    snapshot_time = keep_newest_snapshot(columns, ids, operators, clock, as_of)
    ids, operators = ids.reindex(grid.cells.index), operators.reindex(grid.cells.index)
    # Hashing the ids is the slowest step, and runs beside the others.
    pool = ThreadPoolExecutor(1)
    repeated = pool.submit(ids.duplicated, keep=False)
    pool.shutdown(wait=False)

    lat, lon, fault, decimal_mark = read_positions(columns)
    battery_pct, range_m = read_charge(columns, operators, source, decimal_mark)
    state = _states(columns)
    fault[(state == "?").to_numpy()] = "bad_flag"
    fault[ids.str.contains(r"\n|^\d[.,]\d+E\+\d+$").to_numpy()] = "bad_id"
    fault[ids.isin(NO_ID).to_numpy()] = "no_id"
    vehicles = pd.DataFrame(
        {
            "operator": _as_text(operators),
            "vehicle_id": ids,
            "lat": lat,
            "lon": lon,
            "battery_pct": battery_pct,
            "range_m": range_m,
            "kind": _as_text(_kinds(columns)),
            "state": _as_text(state),
            "last_seen": _last_seen(columns, clock),
            "code": words.identifier(columns.texts("code")),
        }
    )
    fault[superseded(vehicles, (fault == "") & repeated.result().to_numpy())] = DUPLICATE
    kept = fault == ""
    rejects = _rejects(columns, vehicles[~kept], fault[~kept])
    _judge_rejects(grid, rejects, int(kept.sum()), source.max_rejected_pct)

    feed_time = clock.read_one(grid.time, grid.name) if grid.time else None
    used = ", ".join(f"{field} = '{label.strip()}'" for field, label in columns.used.items())
    return Fleet(
        grid.format,
        (vehicles if kept.all() else vehicles[kept]).reset_index(drop=True),
        rejects,
        feed_time or snapshot_time,
        "feed timestamp" if feed_time else "snapshot column",
        list(dict.fromkeys([*grid.guesses, f"columns: {used}"])),
        list(dict.fromkeys(grid.warnings)),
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


def _kinds(columns: Columns) -> pd.Series:
    """The first column that tells: a type id is "2" in one feed and "voi_scooter" in another."""
    kinds = pd.Series("unknown", columns.grid.cells.index, dtype=KIND)
    for column in columns.all("kind"):
        told = words.each_distinct(columns.grid.cells[column.label], words.kind).astype(KIND)
        if ((kinds == "unknown") & (told != "unknown")).any():
            kinds = kinds.where(kinds != "unknown", told)
            columns.used.setdefault("kind", column.label)
    if columns.all("kind") and (count := (kinds == "unknown").sum()):
        texts = columns.grid.cells[columns.all("kind")[0].label][kinds == "unknown"]
        columns.grid.warnings.append(
            f"{counted(count, 'vehicle')} of unknown kind ({listed(map(repr, texts.unique()), 3)}) "
            "will be collected like scooters."
        )
    return kinds


def _states(columns: Columns) -> pd.Series:
    """ "?" where it cannot be told whether a rider holds the vehicle."""
    texts = columns.texts("state")
    state = words.each_distinct(texts, words.state).astype(STATE)
    if (state == "?").any():
        columns.grid.warnings.append(
            f"The states {listed(map(repr, texts[state == '?'].unique()))} in '{texts.name}' are "
            "not known, and count as parked on the street."
        )
    state = state.mask(state.isin(["", "?"]), "available")

    def flags(field: str) -> pd.Series:
        return words.each_distinct(columns.texts(field), words.flag)

    out_of_service = (flags("disabled") == "yes") | (flags("available") == "no")
    state = state.mask(out_of_service & (state == "available"), "disabled")
    # Reserved and in use may be two columns, and either holds the vehicle.
    for column in columns.all("reserved"):
        columns.used.setdefault("reserved", column.label)
        held = words.each_distinct(columns.grid.cells[column.label], words.flag)
        state = state.mask((held == "yes") & state.isin(["available", "disabled"]), "reserved")
        state = state.mask(held == "?", "?")
    return state


def _last_seen(columns: Columns, clock: Clock) -> pd.Series:
    grid = columns.grid
    for column in columns.all("last_seen"):
        if column.label == columns.used.get("snapshot"):
            continue
        texts, where = time_texts(columns, column.label), f"Column '{column.label}'"
        try:
            times = (clock._replace(zone="UTC") if column.unit == "utc" else clock).read(
                texts, where
            )
        except AmbiguousDate as error:
            raise InputError(f"{grid.name}: {error}") from None
        unread = texts[times.isna() & (texts != "")]
        if len(unread := unread[unread.str.contains(r"\d\D+\d")]):
            grid.warnings.append(
                f"{counted(len(unread), 'cell')} in '{column.label}' could not be read as a time, "
                f"such as '{unread.iloc[0][:40]}' in {grid.counted_in} {unread.index[0]}."
            )
        columns.used["last_seen"] = column.label
        return times
    return pd.Series(pd.NaT, grid.cells.index, dtype=TIME)


def superseded(vehicles: pd.DataFrame, among: np.ndarray) -> np.ndarray:
    """The rows that repeat a vehicle. The newest stays, and row order never decides."""
    rows = np.flatnonzero(among)
    repeats = vehicles.iloc[rows].set_axis(rows)
    order = ["last_seen", *vehicles.columns.drop("last_seen")]
    repeats = repeats.sort_values(order, na_position="first")
    return repeats.index[repeats.duplicated(["operator", "vehicle_id"], keep="last")].to_numpy()


def _rejects(columns: Columns, vehicles: pd.DataFrame, reasons: np.ndarray) -> pd.DataFrame:
    grid = columns.grid
    cells = grid.cells.loc[vehicles.index, list(dict.fromkeys(columns.used.values()))]
    texts = [json.dumps(row, ensure_ascii=False) for row in cells.to_dict("records")]
    unnamed = [""] * len(grid.broken)
    rejects = pd.DataFrame(
        {
            "place": pd.array([*vehicles.index, *grid.broken], "int64"),
            "reason": pd.array([*reasons, *["broken_row"] * len(unnamed)], "str"),
            "operator": pd.array([*vehicles["operator"], *unnamed], "str"),
            "vehicle_id": pd.array([*vehicles["vehicle_id"], *unnamed], "str"),
            "text": pd.array([*texts, *(text[:1000] for text in grid.broken.values())], "str"),
        }
    )
    return rejects.sort_values("place", ignore_index=True)


def _judge_rejects(grid: Grid, rejects: pd.DataFrame, kept: int, most_pct: float | None) -> None:
    for reason, rows in rejects.groupby("reason"):
        first = f"{grid.counted_in} {rows['place'].iloc[0]}"
        grid.warnings.append(f"{counted(len(rows), 'row')} rejected as {reason}, first in {first}.")
    bad = rejects[rejects["reason"] != DUPLICATE]
    if most_pct is None:
        most_pct = 50 if len(bad) <= FEW_REJECTS else USUAL_REJECTED_PCT
    if (kept == 0 and len(bad)) or 100 * len(bad) > most_pct * (len(bad) + kept):
        reason = bad["reason"].mode()[0]
        raise InputError(
            f"{grid.place(bad['place'][bad['reason'] == reason].iloc[0])}: {len(bad):,} of "
            f"{len(bad) + kept:,} rows were rejected, most as {reason}. "
            "Correct the export, or raise max_rejected_pct."
        )
