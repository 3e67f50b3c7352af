"""Record a plan's promises in the ledger, and drop what later runs no longer need."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from math import ceil

from ..settings import PlanSettings
from .archive import with_archived
from .decision import has_claim
from .facts import StopFacts
from .findings import Job
from .model import STOP_RETENTION, Key, Ledger, StopRecord, TrackedScooter
from .pay.rates import new_rates, usual_rate
from .planning_state import ListedScooter, Offer
from .reports.idempotency import MAX_REPORT_AGE
from .reports.late import LOOK_BACK
from .returns import is_outstanding
from .review import Review
from .shifts import record_waypoints
from .update import LedgerUpdate

UNSEEN_RETENTION = timedelta(days=7)
DECLINED_RETENTION = timedelta(hours=24)


def next_ledger(
    review: Review, offers: Mapping[str, Offer], settings: PlanSettings
) -> tuple[Ledger, list[StopRecord]]:
    """Return the ledger for the next run, and the outcomes that this run adds."""
    update = review.update
    scooters = {scooter.key: scooter for scooter in update.scooters}
    kept = {stop.key for offer in offers.values() for stop in offer.stops if stop.carried}
    for key, scooter in scooters.items():
        if key not in kept and (stop := update.open_stop(scooter)):
            update.end(stop, "ordered" if key in review.state.assigned else "limits")
    promised = [
        stop
        for name, offer in offers.items()
        for stop in _promise(review, scooters, name, offer, settings)
    ]
    outcomes = update.unrecorded_stops()
    for stop in outcomes:
        stop.revision += 1

    remembered = [scooter for scooter in scooters.values() if _keeps_scooter(update, scooter)]
    needed = {name for s in remembered for name in (s.stop_id, s.hold and s.hold.stop_id)}
    recent = {
        s.stop_id: s.pickup_id
        for s in update.stops.values()
        if not s.outcome or s.stop_id in needed or _keeps_stop(update, s)
    }
    # Whatever claims a pickup stays as long as any of its stops, which it may have to outrank.
    pickups, ended, dropped = set(recent.values()), list[StopRecord](), list[StopRecord]()
    for stop in (stop for stop in update.stops.values() if stop.outcome):
        is_rival = stop.pickup_id in pickups and has_claim(stop) and _age(update, stop) <= LOOK_BACK
        (ended if stop.stop_id in recent or is_rival else dropped).append(stop)
    involved = {stop.charger_id for stop in ended} | update.on_roster
    involved |= {scooter.hold.charger_id for scooter in remembered if scooter.hold}
    involved |= {name for scooter in remembered for name in scooter.promised_to}
    ledger = review.ledger.model_copy(
        update={
            "stops_made": update.stops_made,
            "stops": ended + promised,
            "scooters": remembered,
            "archived_facts": with_archived(
                review.ledger.archived_facts, filter(update.has_new_facts, dropped), update.as_of
            ),
            "chargers": {name: c for name, c in update.chargers.items() if name in involved},
            "showing_returns": sorted(update.showing_returns),
        }
    )
    return ledger, outcomes


def _promise(
    review: Review,
    scooters: dict[Key, TrackedScooter],
    charger_id: str,
    offer: Offer,
    settings: PlanSettings,
) -> list[StopRecord]:
    update, period = review.update, review.state.periods.get(charger_id)
    tour, waypoints = offer.stops, offer.waypoints
    job: Job = "swap" if waypoints else "collect"
    carried = [update.stops[scooters[scooter.key].stop_id] for scooter in tour if scooter.carried]
    if not carried:
        charger = update.chargers[charger_id]
        charger.tour_since, charger.visited, charger.accepted_at = update.as_of, False, None
        charger.tour_start = period.start if period else None
    offered = Decimal(sum(stop.rate or 0 for stop in carried))
    rate = usual_rate(charger_id, job, review.personal_rates, settings)
    rates = iter(new_rates(len(tour) - len(carried), offered, offer.duration_min, rate, settings))
    stops = []
    for index, scooter in enumerate(tour):
        listing = {
            "code": scooter.code,
            "lat": scooter.lat,
            "lon": scooter.lon,
            "zone": scooter.zone,
        }
        listing["battery_pct"] = scooter.battery_pct
        if scooter.carried:
            stop = update.stops[scooters[scooter.key].stop_id]
            if stop.listed_ids[-1] != scooter.vehicle_id:
                stop.listed_ids = [*stop.listed_ids, scooter.vehicle_id]
            for name, value in listing.items():
                setattr(stop, name, value)
        else:
            if scooter.key not in scooters:
                scooters[scooter.key] = _start_tracking(update, scooter)
            scooters[scooter.key].threshold_pct = max(settings.threshold_pct, scooter.battery_pct)
            # A shift is longer than a promise, so a crew's time counts from when it is due there.
            due = period.start if period else update.as_of
            due += timedelta(minutes=ceil(waypoints[index].minutes) if waypoints else 0)
            until = due + timedelta(hours=settings.promise_hours)
            terms = {
                "charger_id": charger_id,
                "operator": scooter.operator,
                "listed_ids": [scooter.vehicle_id],
                "promised_at": update.as_of,
                "job": job,
                "promised_until": min(until, period.end) if period else until,
                "rate": next(rates),
                "currency": settings.currency,
                "facts": StopFacts(return_terms=review.return_terms if job == "collect" else None),
            }
            stop = update.promise(scooters[scooter.key], listing | terms)
        stops.append(stop)
    if waypoints:
        record_waypoints(update, charger_id, stops, offer)
    return stops


def _start_tracking(update: LedgerUpdate, scooter: ListedScooter) -> TrackedScooter:
    return TrackedScooter(
        **scooter._asdict(),
        position=(scooter.lat, scooter.lon),
        exported_at=update.as_of,
        threshold_pct=update.threshold_pct,
    )


def _keeps_scooter(update: LedgerUpdate, scooter: TrackedScooter) -> bool:
    unseen = update.as_of - scooter.exported_at
    if scooter.skipped_until:
        return True
    if scooter.is_lost or any(map(is_outstanding, update.stops_of(scooter.pickup_id))):
        return unseen <= MAX_REPORT_AGE
    if scooter.hold or scooter.misses or scooter.stop_id:
        stop = update.stops.get(scooter.stop_id)
        waiting = scooter.hold.in_home if scooter.hold else stop and not stop.facts.sighting
        return unseen <= (MAX_REPORT_AGE if waiting else UNSEEN_RETENTION) or bool(
            update.open_stop(scooter)
        )
    if scooter.promised_to and unseen <= STOP_RETENTION:
        return True  # it may yet turn up in the home of one of them
    if scooter.declined_by and unseen <= DECLINED_RETENTION:
        return True
    return any(_keeps_stop(update, stop) for stop in update.stops_of(scooter.pickup_id))


def _keeps_stop(update: LedgerUpdate, stop: StopRecord) -> bool:
    is_undecided = stop.pay == "disputed" or is_outstanding(stop)
    return _age(update, stop) <= (MAX_REPORT_AGE if is_undecided else STOP_RETENTION)


def _age(update: LedgerUpdate, stop: StopRecord) -> timedelta:
    return update.as_of - (stop.ended_at or update.as_of)
