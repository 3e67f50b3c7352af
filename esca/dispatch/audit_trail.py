"""The history of a scooter's or a charger's stops, with the evidence for each outcome."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

import pandas as pd

from ..ledger.findings import FINDINGS
from ..ledger.model import Ledger
from ..ledger.pay.outcomes import of_scooter, outcome_table, pay_status
from ..ledger.pay.rates import format_amount
from ..ledger.spelling import normalised_id
from ..store.history import History
from ..store.outcomes import read_outcomes, read_rulings
from ..wording import in_utc

PAY_WORDING = {
    "paid": "paid",
    "unconfirmed": "unconfirmed, so not paid",
    "disputed": "disputed, so held",
    "pending": "pending until it is returned charged",
}


def audit_trail(
    history: History, ledger: Ledger, name: str, *, up_to: datetime | None
) -> list[str]:
    """Describe the stops of a scooter or charger, oldest first, without revealing positions."""
    rows = read_outcomes(history)
    rows = rows[rows["recorded_by"].str[:16] <= f"{up_to:%Y%m%dT%H%M%SZ}"] if up_to else rows
    recorded = set(rows["stop_id"])
    unrecorded = [stop for stop in ledger.stops if stop.stop_id not in recorded]
    assert ledger.as_of
    rows = pd.concat(
        [rows, outcome_table(unrecorded, "", ledger.as_of).to_pandas()], ignore_index=True
    )
    rows = rows[
        of_scooter(rows, name) | (rows["charger_id"].map(normalised_id) == normalised_id(name))
    ]
    reasons = {ruling.name: ruling.why for ruling in read_rulings(history)}
    ordered = rows.assign(pay=pay_status(rows)).sort_values(["promised_at", "stop_id", "revision"])
    return [
        line
        for _, revisions in ordered.groupby("stop_id", sort=False)
        for line in _stop_lines(list(revisions.itertuples()), reasons)
    ]


def _stop_lines(revisions: list[Any], reasons: dict[str, str]) -> Iterator[str]:
    stop = revisions[-1]
    if stop.pay_detail == "adjustment":
        amount, why = _money(stop.amount, stop.currency), reasons.get(stop.recorded_by, "")
        yield f"Adjustment of {amount} for {stop.charger_id} at {in_utc(stop.recorded_at)}: {why}"
        return
    offer = f" for {_money(stop.rate, stop.currency)}" if stop.rate is not None else ""
    promise = (
        f"promised to {stop.charger_id} from {in_utc(stop.promised_at)} "
        f"to {in_utc(stop.promised_until)}"
    )
    if stop.stop_id in reasons:
        promise = f"never promised, and settled for {stop.charger_id}"
    scooter = f"{stop.vehicle_id} ({stop.operator}, {stop.battery_pct:g}%)"
    yield f"Stop {stop.stop_id}: {scooter}, {promise}{offer}."
    for number, row in enumerate(revisions):
        if pd.isna(row.outcome):
            yield "  Still open."
            continue
        detail = FINDINGS[row.finding][2]
        detail += f" at {in_utc(row.happened_at)}" if row.finding.startswith("reported") else ""
        detail += f": {reasons[row.recorded_by]}" if row.recorded_by in reasons else ""
        pay = f"; {PAY_WORDING[row.pay]}" if row.pay in PAY_WORDING else ""
        pay += f" {_money(row.amount, row.currency)}" if row.amount else ""
        outcome = f"corrected to {row.outcome}" if number else row.outcome
        text = f"{outcome}, by {row.evidence} ({detail})"
        before = revisions[number - 1] if number else None
        if back := _return_wording(row):
            is_same = before and before.finding == row.finding and row.recorded_by not in reasons
            text = back if is_same else f"{text}; {back}"
        yield f"  {in_utc(row.recorded_at)}: {text}{pay}."


def _return_wording(row: Any) -> str:
    if row.return_status in ("charged", "uncharged"):
        basis = "by its release" if pd.isna(row.returned_pct) else f"with {row.returned_pct:g}%"
        return f"returned {row.return_status} at {in_utc(row.returned_at)}, {basis}"
    return "not returned in time" if row.return_status == "not_returned" else ""


def _money(amount: Decimal, currency: str) -> str:
    return f"{format_amount(amount)} {currency}".strip()
