"""The history of a scooter's or a charger's stops, with the evidence for each outcome."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

import pandas as pd

from ..ledger.findings import FINDINGS
from ..ledger.model import Ledger
from ..ledger.pay.outcomes import of_scooter, outcome_table
from ..ledger.pay.rates import format_amount
from ..ledger.spelling import normalised_id
from ..store.history import History
from ..store.outcomes import read_outcomes, read_rulings
from ..wording import in_utc

PAY_WORDING = {
    "paid": "paid",
    "unconfirmed": "unconfirmed, so not paid",
    "disputed": "disputed, so held",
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
    ordered = rows.sort_values(["promised_at", "stop_id", "revision"])
    return [
        line
        for _, revisions in ordered.groupby("stop_id", sort=False)
        for line in _stop_lines(list(revisions.itertuples()), reasons)
    ]


def _stop_lines(revisions: list[Any], reasons: dict[str, str]) -> Iterator[str]:
    stop = revisions[-1]
    offer = f" for {_money(stop.rate, stop.currency)}" if stop.rate is not None else ""
    yield (
        f"Stop {stop.stop_id}: {stop.vehicle_id} ({stop.operator}, {stop.battery_pct:g}%), "
        f"promised to {stop.charger_id} from {in_utc(stop.promised_at)} "
        f"to {in_utc(stop.promised_until)}{offer}."
    )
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
        yield f"  {in_utc(row.recorded_at)}: {outcome}, by {row.evidence} ({detail}){pay}."


def _money(amount: Decimal, currency: str) -> str:
    return f"{format_amount(amount)} {currency}".strip()
