"""The lists of scooters and pickups that need the dispatcher's attention."""

from collections import defaultdict
from datetime import datetime
from functools import partial
from typing import NamedTuple

import pandas as pd

from ..ledger import views
from ..ledger.disputes import dispute_cause, evidence_lines
from ..ledger.findings import FINDINGS
from ..ledger.model import Ledger, StopRecord, TrackedScooter
from ..manifest.tables import spreadsheet_safe
from ..settings import PlanSettings
from .rendering import clock
from .tour_text import MISSING_REASONS

CSV_LISTS = ("overdue", "lost", "disputed", "not_returned")
CSV_COLUMNS = ["operator", "vehicle_id", "code", "charger_id", "since", "lat", "lon"]
ADVICE = {
    "disputed": "Their pay is held until you settle them.",
    "not_returned": "Collected, and not back on the street. Each is shown where it was collected.",
    "overdue": "Still low in the charger's home. Ask them.",
    "lost": "Reported missing twice at one place.",
    "missing": "Offered again after a day, or when they move.",
    "unconfirmed": "Only an export suggests them. They are paid once confirmed or settled.",
    "skipped": "Not listed, by your order.",
}


class AttentionRow(NamedTuple):
    operator: str
    vehicle_id: str
    code: str
    charger_id: str
    since: datetime
    lat: float
    lon: float
    cause: str
    stop_id: str = ""
    """The stop to settle, if this row can be settled."""
    evidence: tuple[str, ...] = ()


class AttentionList(NamedTuple):
    name: str
    advice: str
    rows: list[AttentionRow]

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").capitalize()


def attention_lists(ledger: Ledger, settings: PlanSettings) -> list[AttentionList]:
    """Return the lists that are not empty, the most pressing first."""
    when, pickups = partial(clock, settings=settings), defaultdict[str, list[StopRecord]](list)
    for stop in ledger.stops:
        pickups[stop.pickup_id].append(stop)

    def with_evidence(stop: StopRecord) -> AttentionRow:
        pickup = pickups[stop.pickup_id]
        row = _stop_row(stop, dispute_cause(stop, pickup))
        return row._replace(evidence=tuple(evidence_lines(pickup, when)))

    rows = {
        "disputed": list(map(with_evidence, views.disputed(ledger))),
        "not_returned": list(map(with_evidence, views.not_returned(ledger))),
        "overdue": [
            _scooter_row(one, hold.charger_id, hold.since, f"Still at {one.battery_pct:.0f}%.")
            for one in views.overdue(ledger, settings.charge_hours)
            if (hold := one.hold)
        ],
        "lost": list(map(_missing_row, views.lost(ledger))),
        "missing": list(map(_missing_row, views.missing(ledger))),
        "unconfirmed": [
            _stop_row(stop, f"It was {FINDINGS[stop.finding][2]}.")
            for stop in ledger.stops
            if stop.pay == "unconfirmed" and stop.finding
        ],
        "skipped": [
            _scooter_row(one, "", one.exported_at, f"Until {when(one.skipped_until)}.")
            for one in ledger.scooters
            if one.skipped_until
        ],
    }
    return [
        AttentionList(name, advice, rows[name]) for name, advice in ADVICE.items() if rows[name]
    ]


def _stop_row(stop: StopRecord, cause: str) -> AttentionRow:
    names = stop.operator, stop.vehicle_id, stop.code, stop.charger_id
    since = stop.happened_at or stop.promised_at
    return AttentionRow(*names, since, stop.lat, stop.lon, cause, stop.stop_id)


def _scooter_row(one: TrackedScooter, charger_id: str, since: datetime, cause: str) -> AttentionRow:
    return AttentionRow(*one.key, one.code, charger_id, since, *one.position, cause)


def _missing_row(scooter: TrackedScooter) -> AttentionRow:
    chargers = ", ".join(miss.charger_id for miss in scooter.misses)
    reasons = dict.fromkeys(f"{MISSING_REASONS[miss.reason]}." for miss in scooter.misses)
    return _scooter_row(scooter, chargers, scooter.misses[0].at, " ".join(reasons))


def attention_files(lists: list[AttentionList]) -> dict[str, bytes]:
    return {
        f"private/{one.name}.csv": spreadsheet_safe(pd.DataFrame(one.rows)[CSV_COLUMNS]).encode()
        for one in lists
        if one.name in CSV_LISTS
    }
