"""What became of a collected scooter, and what that means for its pay.

Like the rest of a pickup's decision, this is a pure function of the stop's facts.
"""

from datetime import datetime
from typing import NamedTuple

from .findings import PayStatus, ReturnStatus
from .model import StopRecord

DEFAULT_RETURN_HOURS, MIN_GAIN_PCT = 36, 20
FULL_PCT = 95  # one that was listed above 80% cannot gain 20 points
RELEASED_HELD = "released_held"  # a release of all that a charger holds, which gives up no stop


class Return(NamedTuple):
    status: ReturnStatus | None = None
    """None if the pickup is not followed, or nobody has confirmed it."""
    at: datetime | None = None
    battery_pct: float | None = None


def return_of(stop: StopRecord, collected_at: datetime, *, is_confirmed: bool) -> Return:
    """Decide the return by an export. Only where ids change can a report stand in for that."""
    facts = stop.facts
    if not facts.return_terms:
        return Return()
    if seen := facts.returned:
        gain_pct = round(seen.battery_pct - stop.battery_pct, 6)
        is_charged = gain_pct >= MIN_GAIN_PCT or seen.battery_pct >= FULL_PCT
        return Return("charged" if is_charged else "uncharged", seen.at, seen.battery_pct)
    releases = [
        report.time
        for report in facts.reports
        if report.event in ("released", RELEASED_HELD) and not report.by
        if report.time >= collected_at
    ]
    if releases and facts.ids_change:
        return Return("charged", min(releases))
    if not is_confirmed:
        return Return()
    return Return("not_returned" if facts.return_missed_at else "awaited")


def pay_after(stop: StopRecord, pay: PayStatus, back: Return) -> tuple[PayStatus, datetime | None]:
    """Return the pay of a pickup given its return, and its date if that is not the pickup's."""
    terms, ruling = stop.facts.return_terms, stop.facts.ruling
    if pay != "paid" or not terms or not terms.pay_on_return:
        return pay, None
    earned = [
        back.at if back.status == "charged" else None,
        (ruling.paid_at or ruling.at) if ruling else None,
    ]
    if any(earned):
        return "paid", min(filter(None, earned))
    return "disputed" if back.status in ("uncharged", "not_returned") else "pending", None


def is_outstanding(stop: StopRecord) -> bool:
    """Whether the scooter is still to come back, and the dispatcher has not closed the matter."""
    ruling, missed_at = stop.facts.ruling, stop.facts.return_missed_at
    is_closed = bool(ruling and missed_at and ruling.at >= missed_at)
    is_away = stop.return_status in ("awaited", "not_returned")
    return is_away and stop.outcome == "collected" and not is_closed
