"""One charger's tour: the newest plan, with what they have reported since."""

from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from ..ledger.chargers import has_set_out
from ..ledger.findings import DONE
from ..ledger.model import StopRecord
from ..ledger.update import LedgerUpdate
from ..ledger.views import ONE_NIGHT, to_put_out
from ..manifest.figures import length
from ..pages.navigation import directions
from ..pages.places import headline, place_numbers, time_range
from ..pages.rendering import clock, money
from .run_view import RunView

STOP_FIELDS = {
    "operator",
    "vehicle_id",
    "code",
    "lat",
    "lon",
    "battery_pct",
    "stop_id",
    "reserved_until",
}


def tour_of(run: RunView | None, charger: Any) -> dict[str, Any]:
    """Return the content of tour.json. `charger` is a row of the roster."""
    about = {
        "charger_id": charger.charger_id,
        "name": charger.name or charger.charger_id,
        "now": datetime.now(UTC).isoformat(),
    }
    if not run:
        return about | {"run_id": None, "stops": [], "held": [], "dropoffs": [], "earnings": None}
    settings = run.settings
    with run.preview() as preview:
        own = preview.finder.of_charger.get(charger.charger_id, [])
        states = {stop.stop_id: stop.outcome or "open" for stop in own}
        accepted = has_set_out(preview.update, charger.charger_id, own)
        recorded = run.recorded_stops(charger.charger_id)
        current = list({stop.stop_id: stop for stop in (*recorded, *own)}.values())
        held, earnings = _held(preview.update, current), _earnings(run, recorded, current)
    tour = run.tours.get(charger.charger_id)
    stops = tour.stops if tour else []
    places, navigate = place_numbers(tour) if tour else [], partial(directions, mode=charger.mode)
    start = tour.start_after if tour else None
    starts_later = start if start and start > max(run.manifest.as_of, datetime.now(UTC)) else None
    home = charger.lat, charger.lon
    reloads = {
        one.after_stop: one.model_dump() | {"navigate": navigate(one.position(home))}
        for one in (tour.reloads if tour else ())
    }
    return about | {
        "run_id": run.manifest.run_id,
        "job": tour.job if tour else charger.job,
        "batteries": tour and tour.batteries,
        "accepted": accepted,
        "start_after": tour and tour.start_after and tour.start_after.isoformat(),
        "finish_by": tour and tour.finish_by and tour.finish_by.isoformat(),
        "ended": run.ended.get(charger.charger_id),
        "summary": tour
        and {
            "distance": length(tour.distance_m, settings.distance_unit),
            "time": time_range(tour, run.manifest.metric, settings),
            "pay": None if tour.pay is None else money(tour.pay, settings),
            "starts": starts_later and clock(starts_later, settings),
            "until": clock(
                min(stop.reserved_until or run.manifest.as_of for stop in stops), settings
            ),
        },
        "stops": [
            stop.model_dump(mode="json", include=STOP_FIELDS)
            | {
                "state": states[str(stop.stop_id)],
                "headline": headline(stop.code, stop.vehicle_id),
                "place": place,
                "navigate": navigate((stop.lat, stop.lon)),
                "reload_before": reloads.get(done),
            }
            for done, (stop, place) in enumerate(zip(stops, places, strict=True))
        ],
        "home": navigate(home),
        "dropoffs": [
            dropoff.model_dump(mode="json", include={"due", "distance_m"})
            | {
                "by": clock(dropoff.due, settings),
                "stops": [
                    one.model_dump() | {"navigate": navigate((one.lat, one.lon))}
                    for one in dropoff.stops
                ],
            }
            for dropoff in run.dropoffs.get(charger.charger_id, ())
        ],
        "held": held,
        "earnings": earnings,
    }


def _held(update: LedgerUpdate, stops: list[StopRecord]) -> list[dict[str, Any]]:
    """List the scooters that the charger must put out again, and unconfirmed pickups."""
    held = []
    for stop in stops:
        hold = to_put_out(update, stop)
        if hold or stop.pay == "unconfirmed":
            held.append(
                {
                    "stop_id": stop.stop_id,
                    "operator": stop.operator,
                    "vehicle_id": stop.listed_ids[-1],
                    "headline": headline(stop.code, stop.listed_ids[-1]),
                    "unconfirmed": stop.pay == "unconfirmed",
                    "job": stop.job,
                    "place_at_hub": hold and hold.place and hold.place.model_dump(mode="json"),
                }
            )
    return held


def _earnings(
    run: RunView, recorded: list[StopRecord], current: list[StopRecord]
) -> dict[str, Any] | None:
    """Sum what `esca pay` has, and apart from that what is done but not yet counted there."""
    if not any(stop.rate for stop in current):
        return None
    now = max(datetime.now(UTC), run.manifest.as_of).astimezone(ZoneInfo(run.settings.timezone))
    monday = datetime.combine(now.date() - timedelta(days=now.weekday()), time(), now.tzinfo)

    def paid_since(start: datetime) -> Decimal:
        return sum(
            (s.amount for s in recorded if s.happened_at and s.happened_at >= start), Decimal(0)
        )

    counted = {stop.stop_id for stop in recorded if stop.pay == "paid"}
    waiting = [stop for stop in current if stop.outcome in DONE and stop.stop_id not in counted]

    amounts = {
        "tonight": paid_since(now - ONE_NIGHT),
        "week": paid_since(monday),
        "not_yet_counted": sum((s.rate or 0 for s in waiting), Decimal(0)),
    }
    shown = {name: money(amount, run.settings) for name, amount in amounts.items()}
    return {name: float(amount) for name, amount in amounts.items()} | {"shown": shown}
