"""Read-only summaries of the ledger, for chargers' sheets and for the dispatcher."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from .exports.sightings import MAX_ADAPTER_HOLD
from .model import Hold, Ledger, StopRecord, TrackedScooter
from .progress import ONE_NIGHT
from .reports.idempotency import MAX_REPORT_AGE
from .returns import is_outstanding
from .update import LedgerUpdate


class Earnings(NamedTuple):
    paid: Decimal = Decimal(0)
    unconfirmed: Decimal = Decimal(0)


def taken_off(before: Ledger, after: Ledger) -> dict[str, list[StopRecord]]:
    """Return each charger's stops that were on the last sheet and are not on this one."""
    were_open = {stop.stop_id for stop in before.open_stops}
    again = {(stop.charger_id, stop.pickup_id) for stop in after.open_stops}
    endings = defaultdict(list)
    for stop in after.stops:
        renewed = (stop.charger_id, stop.pickup_id) in again and stop.outcome != "expired"
        if stop.outcome and stop.stop_id in were_open and not renewed:
            endings[stop.charger_id].append(stop)
    return dict(endings)


def earnings(ledger: Ledger) -> dict[str, Earnings]:
    """Sum each charger's pay on their last tour, and on any other of the last twelve hours."""
    assert ledger.as_of
    earned = defaultdict[str, Earnings](Earnings)
    for stop in (stop for stop in ledger.stops if stop.rate and stop.happened_at):
        charger = ledger.chargers.get(stop.charger_id)
        tonight = stop.ended_at == ledger.as_of and stop.revision == 1
        tonight |= stop.promised_at >= ledger.as_of - ONE_NIGHT
        if tonight or (charger and charger.tour_since and stop.promised_at >= charger.tour_since):
            paid, unconfirmed = earned[stop.charger_id]
            waiting = (stop.pay in ("unconfirmed", "disputed", "pending") and stop.rate) or 0
            earned[stop.charger_id] = Earnings(paid + stop.amount, unconfirmed + waiting)
    return dict(earned)


def to_put_out(update: LedgerUpdate, stop: StopRecord) -> Hold | None:
    """Return the hold of a stop's scooter, if its charger still has to put it out."""
    scooter = update.scooter_of(stop)
    hold = scooter and scooter.hold
    if not hold or hold.stop_id != stop.stop_id or stop.outcome != "collected" or hold.released:
        return None
    is_recent = hold.since > update.as_of - MAX_ADAPTER_HOLD
    return hold if hold.place or is_recent or is_outstanding(stop) else None


def overdue(ledger: Ledger, charge_hours: float) -> list[TrackedScooter]:
    """Return the scooters that are in a home and still low after `charge_hours`."""
    assert ledger.as_of
    due = ledger.as_of - timedelta(hours=charge_hours)
    return [
        scooter
        for scooter in ledger.scooters
        if scooter.hold and scooter.hold.in_home and scooter.hold.since <= due
        if scooter.is_low_at(scooter.battery_pct)
    ]


def lost(ledger: Ledger) -> list[TrackedScooter]:
    return [scooter for scooter in ledger.scooters if scooter.is_lost]


def missing(ledger: Ledger) -> list[TrackedScooter]:
    """Return those reported missing tonight, and earlier ones that the export still shows."""
    assert ledger.as_of
    tonight = ledger.as_of - ONE_NIGHT
    return [
        scooter
        for scooter in ledger.scooters
        if scooter.misses and not scooter.is_lost
        if max(scooter.exported_at, scooter.misses[-1].at) >= tonight
    ]


def not_returned(ledger: Ledger) -> list[StopRecord]:
    """Return the pickups of the last 30 days whose scooters are late, and that are not settled."""
    return [
        stop
        for stop in ledger.stops
        if stop.return_status == "not_returned" and is_outstanding(stop)
        if ledger.as_of and stop.happened_at and stop.happened_at >= ledger.as_of - MAX_REPORT_AGE
    ]


def disputed(ledger: Ledger) -> list[StopRecord]:
    return [stop for stop in ledger.stops if stop.pay == "disputed"]
