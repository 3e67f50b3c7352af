"""The content of tour.json: all that one charger's page shows. See templates/phone/types.js."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from ..geo import metres_between
from ..ingest.cells.numbers import METRES_IN
from ..ledger.chargers import accept_by
from ..ledger.model import OFF_DUTY_TIME, ON_DUTY_TIME, Position, StopRecord
from ..ledger.progress import confirmed_visits, has_set_out, tour_ending
from ..ledger.shifts import batteries_used
from ..manifest.figures import length
from ..manifest.model import Tour
from ..manifest.numbering import stop_numbers
from ..pages.tour_text import ENDINGS, time_range
from .charger_view import ChargerView, Json
from .earnings import earnings, pending_pay
from .holdings import dropoffs, held_scooters
from .notices import notices
from .run_view import RunView

STOP_FIELDS = {"code", "lat", "lon", "battery_pct", "reserved_until"}


def tour_of(run: RunView | None, charger: Any) -> Json:
    """Return a charger's tour with all reports applied. `charger` is a row of the roster."""
    now = datetime.now(UTC)
    about = {
        "charger_id": charger.charger_id,
        "name": charger.name or charger.charger_id,
        "now": now.isoformat(),
    }
    if not run:
        return about | {"run_id": None, "stops": [], "held": [], "dropoffs": [], "earnings": None}
    with run.preview() as preview:
        view = ChargerView(run, preview, charger, now)
        return about | _progress(view) | _plan(view)


def _progress(view: ChargerView) -> Json:
    in_plan = {stop.stop_id for stop in view.planned}
    earlier = [stop for stop in view.tonight if stop.stop_id not in in_plan]
    return {
        "run_id": view.run.manifest.run_id,
        "accepted": has_set_out(view.charger, view.stops),
        "earlier": [
            view.names(stop) | {"shown": view.shown(stop)}
            for stop in sorted(earlier, key=lambda stop: stop.happened_at or stop.promised_at)
        ],
        "ended": view.run.ended.get(view.charger_id),
        "ending": _ending(view),
        "notices": notices(view),
        "duty": _duty(view),
        "held": held_scooters(view),
        "dropoffs": dropoffs(view),
        "earnings": earnings(view),
        "pending": pending_pay(view),
    }


def _plan(view: ChargerView) -> Json:
    tour, unit = view.tour, view.run.settings.distance_unit
    start = (tour.start.lat, tour.start.lon) if tour and tour.start else view.home
    if view.charger and (visits := confirmed_visits(view.charger, view.stops)):
        start = visits[-1].observation.position
    return {
        "job": tour.job if tour else view.row.job,
        "home": view.navigate(view.home),
        "start": {"lat": start[0], "lon": start[1], "is_home": start == view.home},
        "unit": {"name": unit, "metres": METRES_IN[unit]},
        "batteries": tour and tour.batteries,
        "van": _van(view, tour) if tour and tour.job == "swap" else None,
        "start_after": tour and tour.start_after and tour.start_after.isoformat(),
        "finish_by": tour and tour.finish_by and tour.finish_by.isoformat(),
        "summary": tour and _summary(view, tour),
        "stops": _stops(view, tour) if tour else [],
        "sketch": view.run.sketch(view.charger_id, view.home)._asdict() if tour else None,
    }


def _summary(view: ChargerView, tour: Tour) -> Json:
    """Sum up what is still on offer. Stops that have ended since the run shorten the tour."""
    settings, now = view.run.settings, max(view.run.manifest.as_of, view.now)
    left = [stop for stop in view.planned if not stop.outcome]
    up_to = "" if len(left) == len(view.planned) else "up to "
    pay = sum((stop.rate or 0 for stop in left), Decimal(0))
    deadline = None
    if settings.accept_minutes and view.charger:
        deadline = accept_by(view.charger, timedelta(minutes=settings.accept_minutes))
    return {
        "distance": up_to + length(tour.distance_m, settings.distance_unit),
        "time": up_to + time_range(tour, view.run.manifest.metric, settings),
        "pay": None if tour.pay is None else view.money(pay),
        "starts": view.clock(start) if (start := tour.start_after) and start > now else None,
        "until": view.clock(min(stop.promised_until for stop in left or view.planned)),
        "is_paid_on_return": settings.pay_on == "return" and tour.job == "collect",
        "accept_by": deadline and view.clock(deadline),
        "is_late": bool(deadline and deadline <= now),
    }


def _stops(view: ChargerView, tour: Tour) -> list[Json]:
    reloads = {
        one.after_stop: one.model_dump() | {"navigate": view.navigate(one.position(view.home))}
        for one in tour.reloads
    }
    listed = {stop.stop_id for stop in view.tonight}
    stops = zip(tour.stops, view.planned, stop_numbers(tour), strict=True)
    return [
        stop.model_dump(mode="json", include=STOP_FIELDS)
        | view.names(record)
        | {
            "state": record.outcome or "open",
            # The charger took it under an earlier promise, whose report came late.
            "shown": view.shown(record) if record.stop_id in listed else "repeat",
            "place": number,
            "navigate": view.navigate((stop.lat, stop.lon)),
            "reload_before": reloads.get(index),
            "nearest_depot": _depot_near(view, (stop.lat, stop.lon))
            if tour.job == "swap"
            else None,
        }
        for index, (stop, record, number) in enumerate(stops)
    ]


def _depot_near(view: ChargerView, position: Position) -> Json:
    depots = {one.depot_id: (one.lat, one.lon) for one in view.run.manifest.depots}
    name = min(depots, key=lambda name: metres_between(depots[name], position), default=None)
    return {"depot_id": name, "navigate": view.navigate(depots[name] if name else view.home)}


def _van(view: ChargerView, tour: Tour) -> Json:
    shift = view.charger and view.charger.shift
    capacity = (shift and shift.capacity) or view.run.capacity_of(view.row)
    used = batteries_used(view.preview.update, view.charger_id)
    return {"capacity": capacity, "on_board": max(capacity - used, 0)}


def _ending(view: ChargerView) -> Json | None:
    """Say how the tour ended, unless a stop is still to visit or there was no tour tonight."""
    last_stops: list[StopRecord] = view.planned
    if not last_stops:
        last_run = max((stop.ended_at or view.now for stop in view.tonight), default=None)
        last_stops = [stop for stop in view.tonight if stop.ended_at == last_run]
    if not last_stops or any(view.shown(stop) == "open" for stop in last_stops):
        return None
    # A late report of an earlier promise stands for the stop that repeats it.
    by_pickup = {stop.pickup_id: stop for stop in view.tonight}
    ending = tour_ending(by_pickup.get(stop.pickup_id, stop) for stop in last_stops)
    if ending == "expired" and view.charger and view.charger.is_off_duty(view.now):
        ending = "off_duty"
    title, advice = ENDINGS[ending]
    return {"title": title, "advice": advice}


def _duty(view: ChargerView) -> Json:
    """Say whether the charger can get a tour, and whether "I am available" would change that."""
    ledger, duty = view.run.ledger, view.charger and view.charger.duty
    marked_off = ledger.off_duty_until.get(view.charger_id)
    if not view.row.available or (marked_off and marked_off > view.now):
        return {"text": "The dispatcher has marked you off duty.", "can_start": False}
    if duty and duty.on_duty and (until := duty.time + ON_DUTY_TIME) > view.now:
        return {"text": f"You are available until {view.clock(until)}.", "can_start": False}
    if duty and not duty.on_duty and (until := duty.time + OFF_DUTY_TIME) > view.now:
        return {"text": f"You are off duty until {view.clock(until)}.", "can_start": True}
    if start := ledger.outside_hours.get(view.charger_id):
        return {"text": f"Your next shift starts on {view.clock(start)}.", "can_start": True}
    return {"text": "", "can_start": True}
