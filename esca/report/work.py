"""What it costs and who is reliable: pay, planned distance, and each charger's record."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import pandas as pd

from ..ledger.findings import VISITED
from ..ledger.pay.statement import ZERO
from .period import ReportPeriod


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def with_planned_shares(paid: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """Add each stop's share of the length and time of the tour in which it was first offered."""
    first = listings.dropna(subset="stop_id").drop_duplicates("stop_id")
    return paid.merge(first[["stop_id", "metres", "minutes"]], "left", on="stop_id")


def cost_per_stop(paid: pd.DataFrame, job: str, currency: str) -> dict[str, Any]:
    rows = paid[paid["job"] == job]
    amounts = rows["amount"][rows["currency"] == currency]
    return {
        "count": len(rows),
        "pay": float(total(amounts)) / len(amounts) if len(amounts) else None,
        "metres": None if rows["metres"].isna().all() else float(rows["metres"].mean()),
        "with_distance": int(rows["metres"].count()),
    }


def charger_records(
    roster: Iterable[str],
    paid: pd.DataFrame,
    stops: pd.DataFrame,
    listings: pd.DataFrame,
    period: ReportPeriod,
    currency: str,
) -> list[dict[str, Any]]:
    """Return a record for each charger who is on the roster, had a stop or was paid."""
    columns = ["stop_id", "charger_id", "promised_at"]
    promises = pd.concat([stops[columns], listings[columns].dropna()]).drop_duplicates("stop_id")
    ended = stops[period.contains(stops["happened_at"])]
    counted = {
        "offered": promises[period.contains(promises["promised_at"])],
        "collected": paid[paid["job"] == "collect"],
        "swapped": paid[paid["job"] == "swap"],
        "declined": ended[ended["outcome"] == "declined"],
        "no_shows": _no_shows(stops, period),
        "not_returned": ended[ended["return_status"] == "not_returned"],
        "uncharged": ended[ended["return_status"] == "uncharged"],
    }
    counts = {name: rows["charger_id"].value_counts().to_dict() for name, rows in counted.items()}
    earned = dict(list(paid[paid["currency"] == currency].groupby("charger_id")))
    names = {*roster, *earned, *(name for by_charger in counts.values() for name in by_charger)}

    def record(name: str) -> dict[str, Any]:
        rows = earned.get(name, paid[:0])
        timed = rows[rows["minutes"] > 0]
        hours = timed["minutes"].sum() / 60
        return {
            "charger_id": name,
            **{figure: by_charger.get(name, 0) for figure, by_charger in counts.items()},
            "pay": total(rows["amount"]),
            "pay_per_hour": round(float(total(timed["amount"])) / hours, 2) if hours else None,
        }

    return [record(name) for name in sorted(names)]


def _no_shows(stops: pd.DataFrame, period: ReportPeriod) -> pd.DataFrame:
    """Return a row for each tour that was a no-show, and that no late report has excused."""
    rows = stops[stops["no_show"].eq(True)]
    is_excused = rows["outcome"].isin(VISITED) | (rows["finding"] == "went_off_duty")
    tours = rows.assign(is_excused=is_excused).groupby(["charger_id", "ended_at"], as_index=False)
    table = tours.agg(is_excused=("is_excused", "any"), at=("happened_at", "max"))
    return table[~table["is_excused"] & period.contains(table["at"])]
