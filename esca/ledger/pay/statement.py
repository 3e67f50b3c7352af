"""Pay statements: what is due to each charger, from the table of outcomes."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from .outcomes import is_adjustment, latest_revisions, pay_status

ITEM = [
    "charger_id", "operator", "vehicle_id", "collected_at", "evidence", "amount", "currency",
    "pay", "finding", "stop_id", "recorded_at", "job", "paid_at", "return_status",
]  # fmt: skip
TOTAL = [
    "charger_id", "collected", "amount", "currency", "on_leaving_alone", "unconfirmed",
    "unconfirmed_amount", "disputed", "disputed_amount", "swapped", "pending", "pending_amount",
    "adjustments",
]  # fmt: skip
ZERO = Decimal(0)


@dataclass(frozen=True)
class Period:
    timezone: str
    first_day: date | None = None
    last_day: date | None = None
    recorded_since: datetime | None = None


def items(outcomes: pd.DataFrame, period: Period) -> pd.DataFrame:
    """Return a row for each pickup. The column `pickups` is 1, or -1 for a reversal.

    An adjustment is a row too, with 0 pickups.
    """
    now = _pickups(latest_revisions(outcomes), period)
    if period.recorded_since:
        known = outcomes[outcomes["recorded_at"] <= period.recorded_since]
        now = _difference(
            now, _pickups(latest_revisions(known), period), latest_revisions(outcomes)
        )
    return now.sort_values(["charger_id", "collected_at", "stop_id", "pickups"], ignore_index=True)


def _pickups(rows: pd.DataFrame, period: Period) -> pd.DataFrame:
    rows = rows[rows["pay"] != "none"]
    pay_date = rows["paid_at"].fillna(rows["happened_at"])
    rows = rows.assign(pay=pay_status(rows), paid_at=pay_date.where(rows["pay"] == "paid"))
    days = pay_date.dt.tz_convert(period.timezone).dt.date
    rows = rows[
        [(period.first_day or day) <= day <= (period.last_day or day) for day in days] or slice(0)
    ]
    amounts = pd.Series([rate or ZERO for rate in rows["rate"]], rows.index, object)
    return rows.assign(
        collected_at=rows["happened_at"],
        amount=amounts,
        pickups=(~is_adjustment(rows)).astype(int),
        job=rows["job"].mask(is_adjustment(rows), "adjustment"),
    )[[*ITEM, "pickups"]]


def _difference(now: pd.DataFrame, then: pd.DataFrame, newest: pd.DataFrame) -> pd.DataFrame:
    """Return new pickups and reversals, ignoring new evidence that leaves pay as it was."""

    def only_in(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
        keys = [pd.MultiIndex.from_frame(table[["stop_id", "pay"]]) for table in (rows, others)]
        return rows[~keys[0].isin(keys[1])]

    undone = only_in(then[then["pay"] == "paid"], now)
    why = newest.set_index("stop_id").loc[undone["stop_id"], ["evidence", "finding", "recorded_at"]]
    undone = undone.assign(amount=-undone["amount"], pickups=-1, **why.set_axis(undone.index))
    return pd.concat([only_in(now, then), undone])


class SightedPay(NamedTuple):
    stops: int
    amount: Decimal
    is_all: bool
    """Whether no paid stop has a report or a ruling."""


def on_sightings_alone(pickups: pd.DataFrame) -> dict[str, SightedPay]:
    """Return, by currency, the pay for which exports are the only evidence. Omit any with none."""
    paid = pickups[(pickups["pay"] == "paid") & (pickups["pickups"] > 0)]
    return {
        str(currency): SightedPay(
            len(rows), sum(rows["amount"], ZERO), len(rows) == (paid["currency"] == currency).sum()
        )
        for currency, rows in paid[paid["evidence"] == "sighting"].groupby("currency")
    }


def totals(pickups: pd.DataFrame) -> pd.DataFrame:
    """Sum the items by charger and currency."""

    def total(charger_id: Any, currency: Any, rows: pd.DataFrame) -> list[Any]:
        paid, pending, *waiting = (
            rows[rows["pay"] == pay] for pay in ("paid", "pending", "unconfirmed", "disputed")
        )
        vanished = paid[(paid["finding"] == "left_export") & (paid["pickups"] > 0)]
        swaps = int(paid["pickups"][paid["job"] == "swap"].sum())
        row = [charger_id, int(paid["pickups"].sum()) - swaps, sum(paid["amount"], ZERO), currency]
        row += [sum(vanished["amount"], ZERO)]
        row += [n for some in waiting for n in (len(some), sum(some["amount"], ZERO))]
        adjustments = sum(paid["amount"][paid["pickups"] == 0], ZERO)
        return [*row, swaps, len(pending), sum(pending["amount"], ZERO), adjustments]

    groups = pickups.groupby(["charger_id", "currency"])
    return pd.DataFrame([total(name, unit, rows) for (name, unit), rows in groups], columns=TOTAL)
