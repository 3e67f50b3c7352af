"""The append-only table of ended stops. A later revision supersedes an earlier one."""

from collections.abc import Iterable
from datetime import datetime

import pandas as pd
import pyarrow as pa

from ...columns import REAL, TEXT, TIME, WHOLE, column
from ..model import Adjustment, StopRecord
from ..spelling import normalised_id

# Rulings count their revisions in thousands, to outrank what a run may be writing meanwhile.
RULING_REVISIONS = 1000
MONEY = pa.decimal128(18, 4)
OUTCOMES = pa.schema(
    [
        column(
            "stop_id", TEXT, "The promise; the manifest's stop has it too", "20260805T210000Z-7"
        ),
        column("revision", WHOLE, "Of a stop's rows, the highest holds", "1"),
        column("recorded_at", TIME, "When the row was added", "2026-08-05T22:00:00Z"),
        column("recorded_by", TEXT, "The run, or the ruling", "20260805T220000Z-5f2c9a1e"),
        column("charger_id", TEXT, "To whom it was promised", "c7"),
        column("operator", TEXT, "The operator, in lower case", "spin"),
        column("vehicle_id", TEXT, "As it was listed when the promise began", "007"),
        column(
            "outcome",
            TEXT,
            "collected, swapped, ridden, missing, declined, expired or withdrawn",
            "collected",
        ),
        column(
            "evidence",
            TEXT,
            "dispatcher, report, sighting or timer; plan if a run withdrew it",
            "report",
        ),
        column(
            "finding", TEXT, "What the evidence showed: see docs/promises.md", "reported_collected"
        ),
        column(
            "happened_at",
            TIME,
            "As reported; else when it was seen, or the promise's end if that is earlier",
            "2026-08-05T21:40:00Z",
        ),
        column("pay", TEXT, "paid, unconfirmed, disputed or none; see pay_detail", "paid"),
        column("amount", MONEY, "The rate if it is paid, else 0", "4.5"),
        column("rate", MONEY, "As offered with the promise; null if none was", "4.5"),
        column("currency", TEXT, "As in the config then", "$"),
        column(
            "pickup_id",
            TEXT,
            "Of the stops that share it, at most one is paid",
            "20260805T130000Z-2",
        ),
        column("promised_at", TIME, "When the promise began", "2026-08-05T21:00:00Z"),
        column("promised_until", TIME, "When it was to end", "2026-08-06T01:00:00Z"),
        column("ended_at", TIME, "When it left the charger's sheet", "2026-08-05T22:00:00Z"),
        column("listed_ids", pa.list_(TEXT), "Every id that it was listed by", '["007"]'),
        column("code", TEXT, "What is printed on the vehicle; empty if unknown", "K7X2"),
        column("lat", REAL, "Where it was last listed", "39.9612"),
        column("lon", REAL, "Where it was last listed", "-82.9988"),
        column("battery_pct", REAL, "Its charge when it was last listed", "12"),
        column("zone", TEXT, "The stop's zone", "Downtown"),
        column("job", TEXT, "What was to be done: collect or swap", "collect"),
        column(
            "pay_detail",
            TEXT,
            "pending: unconfirmed until the return. adjustment: no stop, but `esca adjust`",
            "pending",
        ),
        column(
            "paid_at",
            TIME,
            "The date of the pay; null if it is happened_at",
            "2026-08-06T07:00:00Z",
        ),
        column(
            "return_status",
            TEXT,
            "awaited, charged, uncharged or not_returned; null if the pickup is not followed",
            "charged",
        ),
        column("returned_at", TIME, "When it was seen or reported back", "2026-08-06T07:00:00Z"),
        column("returned_pct", REAL, "Its charge then; null if only a report tells", "98"),
        column("no_show", pa.bool_(), "Whether it expired in a tour that was a no-show", "false"),
    ]
)


def outcome_table(stops: Iterable[StopRecord], recorded_by: str, recorded_at: datetime) -> pa.Table:
    record = {"recorded_by": recorded_by, "recorded_at": recorded_at}
    rows = [dict(s, vehicle_id=s.vehicle_id, amount=s.amount, **record) for s in stops]
    for row in (row for row in rows if row["pay"] == "pending"):
        row |= {"pay": "unconfirmed", "pay_detail": "pending"}  # readers know only released values
    return pa.Table.from_pylist(rows, OUTCOMES)


def adjustment_table(adjustment: Adjustment, name: str, at: datetime) -> pa.Table:
    """Return an adjustment as a row of the outcomes, so that every sum of pay includes it."""
    row = dict(adjustment, rate=adjustment.amount, pay="paid", pay_detail="adjustment")
    row |= {"outcome": "withdrawn", "evidence": "dispatcher", "finding": "adjusted"}
    row |= {"revision": RULING_REVISIONS, "listed_ids": []}
    row |= dict.fromkeys(["stop_id", "pickup_id", "recorded_by"], name)
    row |= dict.fromkeys(["recorded_at", "happened_at", "promised_at", "ended_at"], at)
    row |= dict.fromkeys(["operator", "vehicle_id", "code", "zone"], "")
    return pa.Table.from_pylist([row], OUTCOMES)


def is_adjustment(rows: pd.DataFrame) -> pd.Series:
    return rows["pay_detail"] == "adjustment"


def pay_status(rows: pd.DataFrame) -> pd.Series:
    """Return the column `pay` as the ledger has it, with "pending" apart from "unconfirmed"."""
    return rows["pay"].mask(rows["pay_detail"] == "pending", "pending")


def latest_revisions(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each stop's newest row, in the order of the promises."""
    newest = rows.sort_values(["revision", "recorded_at"]).drop_duplicates("stop_id", keep="last")
    return newest.sort_values(["promised_at", "ended_at", "stop_id"])


def as_stops(rows: pd.DataFrame) -> list[StopRecord]:
    """Return the rows as stops, without adjustments. They may be of any release."""
    rows = rows.assign(**{name: None for name in OUTCOMES.names if name not in rows})
    rows = rows.assign(pay=pay_status(rows))[~is_adjustment(rows)]
    table = pa.Table.from_pandas(rows, OUTCOMES, preserve_index=False)
    return [StopRecord(**row) for row in table.to_pylist()]


def of_scooter(rows: pd.DataFrame, name: str) -> pd.Series:
    """Return a mask of the rows with that id or code, and of others for the same pickups."""
    wanted, names = normalised_id(name), rows[["code", "listed_ids"]].to_numpy()
    named = [wanted in map(normalised_id, filter(None, (code, *ids))) for code, ids in names]
    return rows["pickup_id"].isin(rows["pickup_id"].loc[named])
