"""The ledger that a plan leaves for the next run, and the outcomes that this run adds."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from math import ceil

from ..settings import PlanSettings
from .findings import Job
from .model import STOPS_ARE_KEPT, Key, Ledger, StopRecord, TrackedScooter
from .pay.rates import new_rates
from .planning_state import ListedScooter, Offer
from .reports.idempotency import LATEST
from .review import Review
from .shifts import plan_ahead
from .update import LedgerUpdate

FORGOTTEN_UNSEEN = timedelta(days=7)
DECLINED_UNSEEN = timedelta(hours=24)


def next_ledger(
    review: Review, offers: Mapping[str, Offer], settings: PlanSettings
) -> tuple[Ledger, list[StopRecord]]:
    book = review.book
    scooters = {one.key: one for one in book.scooters}
    kept = {stop.key for offer in offers.values() for stop in offer.stops if stop.carried}
    for key, scooter in scooters.items():
        if key not in kept and (stop := book.open_stop(scooter)):
            book.conclude(stop, "ordered" if key in review.state.assigned else "limits")
            scooter.stop_id = ""
    promised = [
        stop
        for name, offer in offers.items()
        for stop in _promise(book, scooters, name, offer, settings)
    ]
    outcomes = [stop for _, stop in book.changes()]
    for stop in outcomes:
        stop.revision += 1

    remembered = [one for one in scooters.values() if _is_remembered(book, one)]
    needed = {name for one in remembered for name in (one.stop_id, one.hold and one.hold.stop_id)}
    ended = [
        s for s in book.stops.values() if s.outcome and (s.stop_id in needed or _is_kept(book, s))
    ]
    involved = {stop.charger_id for stop in ended} | book.on_roster
    involved |= {one.hold.charger_id for one in remembered if one.hold}
    ledger = review.ledger.model_copy(
        update={
            "stops_made": book.stops_made,
            "stops": ended + promised,
            "scooters": remembered,
            "chargers": {name: one for name, one in book.chargers.items() if name in involved},
            "showing_returns": sorted(book.showing_returns),
        }
    )
    return ledger, outcomes


def _promise(
    book: LedgerUpdate,
    scooters: dict[Key, TrackedScooter],
    charger_id: str,
    offer: Offer,
    settings: PlanSettings,
) -> list[StopRecord]:
    tour, course = offer.stops, offer.course
    job: Job = "swap" if course else "collect"
    carried = [book.stops[scooters[one.key].stop_id] for one in tour if one.carried]
    if not carried:
        charger = book.chargers[charger_id]
        charger.tour_since, charger.visited, charger.accepted_at = book.as_of, False, None
    offered = Decimal(sum(stop.rate or 0 for stop in carried))
    rates = iter(new_rates(len(tour) - len(carried), offered, offer.duration_min, job, settings))
    stops = []
    for place, one in enumerate(tour):
        listing = {"code": one.code, "lat": one.lat, "lon": one.lon, "zone": one.zone}
        listing["battery_pct"] = one.battery_pct
        if one.carried:
            stop = book.stops[scooters[one.key].stop_id]
            if stop.listed_ids[-1] != one.vehicle_id:
                stop.listed_ids = [*stop.listed_ids, one.vehicle_id]
            for name, value in listing.items():
                setattr(stop, name, value)
        else:
            if one.key not in scooters:
                scooters[one.key] = _as_scooter(book, one)
            scooters[one.key].threshold_pct = max(settings.threshold_pct, one.battery_pct)
            # A shift is longer than a promise, so a crew's time counts from when it is due there.
            due = book.as_of + timedelta(minutes=ceil(course[place].minutes) if course else 0)
            terms = {
                "charger_id": charger_id,
                "operator": one.operator,
                "listed_ids": [one.vehicle_id],
                "promised_at": book.as_of,
                "job": job,
                "promised_until": due + timedelta(hours=settings.promise_hours),
                "rate": next(rates),
                "currency": settings.currency,
            }
            stop = book.promise(scooters[one.key], listing | terms)
        stops.append(stop)
    if course:
        plan_ahead(book, charger_id, stops, course)
    return stops


def _as_scooter(book: LedgerUpdate, one: ListedScooter) -> TrackedScooter:
    return TrackedScooter(
        **one._asdict(),
        position=(one.lat, one.lon),
        exported_at=book.as_of,
        threshold_pct=book.threshold_pct,
    )


def _is_remembered(book: LedgerUpdate, scooter: TrackedScooter) -> bool:
    unseen = book.as_of - scooter.exported_at
    if scooter.skipped_until:
        return True
    if scooter.is_lost:
        return unseen <= LATEST
    if scooter.hold or scooter.misses or scooter.stop_id:
        waiting = scooter.stop_id or (scooter.hold and scooter.hold.in_home)
        return unseen <= (LATEST if waiting else FORGOTTEN_UNSEEN) or bool(book.open_stop(scooter))
    if scooter.declined_by and unseen <= DECLINED_UNSEEN:
        return True
    return any(_is_kept(book, stop) for stop in book.stops_of(scooter.pickup_id))


def _is_kept(book: LedgerUpdate, stop: StopRecord) -> bool:
    age = book.as_of - (stop.ended_at or book.as_of)
    return age <= (LATEST if stop.pay == "disputed" else STOPS_ARE_KEPT)
