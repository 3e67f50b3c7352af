"""One charger's tour: the newest plan, with what they have reported since."""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from ..ledger.findings import DONE, DONE_BY, VISITED
from ..ledger.model import Message, StopRecord
from ..ledger.reports.names import StopFinder
from ..ledger.views import ONE_NIGHT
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


class TourProgress:
    """Predicts the state of a charger's stops once the next run applies their reports."""

    def __init__(self, run: RunView, charger_id: str, messages: Sequence[Message]) -> None:
        self.stops = {stop.stop_id: stop for stop in run.recent_stops(charger_id)}
        charger = run.ledger.chargers.get(charger_id)
        self.accepted = bool(charger and (charger.has_accepted or charger.visited))
        self.reported: dict[str, Message] = {}
        self.released: set[str] = set()
        self.undone = {message.undoes for message in messages} - {""}
        finder = StopFinder(self.stops.values())
        for message in sorted(messages, key=lambda message: message.time):
            if message.name in self.undone or message.event == "undone":
                continue
            promised = [s for s in self.stops.values() if s.promised_at <= message.time]
            named = [s for s in finder.named(charger_id, message.vehicle_id) if s in promised]
            named = [stop for stop in named if stop.operator == message.operator]
            newest = sorted(named, key=lambda stop: stop.promised_at)[-1:]
            if not charger or message.time >= (charger.tour_since or message.time):
                self.accepted |= message.event in ("accepted", *VISITED)
            if message.event == "released":
                self.released |= {s.stop_id for s in (newest if message.vehicle_id else promised)}
            elif message.event != "accepted":
                rest = [stop for stop in promised if self.state(stop.stop_id) == "open"]
                self.reported |= {
                    s.stop_id: message for s in (newest if message.vehicle_id else rest)
                }

    def state(self, stop_id: str | None) -> str:
        stop, reported = self.stops.get(stop_id or ""), self.reported.get(stop_id or "")
        if reported and not (stop and stop.evidence == "dispatcher"):
            return DONE_BY[stop.job] if stop and reported.event in DONE else reported.event
        return (stop and stop.outcome) or "open"


def tour_of(run: RunView | None, charger: Any, messages: Sequence[Message]) -> dict[str, Any]:
    """Return the content of tour.json. `charger` is a row of the roster."""
    about = {
        "charger_id": charger.charger_id,
        "name": charger.name or charger.charger_id,
        "now": datetime.now(UTC).isoformat(),
    }
    if not run:
        return about | {"run_id": None, "stops": [], "held": [], "dropoffs": [], "earnings": None}
    progress, settings = TourProgress(run, charger.charger_id, messages), run.settings
    tour = run.tours.get(charger.charger_id)
    stops = tour.stops if tour else []
    places, navigate = place_numbers(tour) if tour else [], partial(directions, mode=charger.mode)
    home = charger.lat, charger.lon
    reloads = {
        one.after_stop: one.model_dump() | {"navigate": navigate(one.position(home))}
        for one in (tour.reloads if tour else ())
    }
    return about | {
        "run_id": run.manifest.run_id,
        "job": tour.job if tour else charger.job,
        "batteries": tour and tour.batteries,
        "accepted": progress.accepted,
        "ended": run.ended.get(charger.charger_id),
        "summary": tour
        and {
            "distance": length(tour.distance_m, settings.distance_unit),
            "time": time_range(tour, run.manifest.metric, settings),
            "pay": None if tour.pay is None else money(tour.pay, settings),
            "until": clock(
                min(stop.reserved_until or run.manifest.as_of for stop in stops), settings
            ),
        },
        "stops": [
            stop.model_dump(mode="json", include=STOP_FIELDS)
            | {
                "state": progress.state(stop.stop_id),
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
        "held": _held(run, charger.charger_id, progress),
        "earnings": _earnings(run, progress),
    }


def _held(run: RunView, charger_id: str, progress: TourProgress) -> list[dict[str, Any]]:
    """List the scooters that the charger must put out again, and unconfirmed pickups."""
    places = {s.hold.stop_id: s.hold.place for s in run.held.get(charger_id, ()) if s.hold}
    ids = [*places]
    ids += [name for name, stop in progress.stops.items() if stop.pay == "unconfirmed"]
    stops = (progress.stops.get(name) for name in dict.fromkeys([*ids, *progress.reported]))
    return [
        {
            "stop_id": stop.stop_id,
            "operator": stop.operator,
            "vehicle_id": stop.listed_ids[-1],
            "headline": headline(stop.code, stop.listed_ids[-1]),
            "unconfirmed": stop.pay == "unconfirmed" and stop.stop_id not in progress.reported,
            "job": stop.job,
            "place_at_hub": (place := places.get(stop.stop_id)) and place.model_dump(mode="json"),
        }
        for stop in filter(None, stops)
        if progress.state(stop.stop_id) in DONE and stop.stop_id not in progress.released
        if stop.job != "swap"
        or (stop.pay == "unconfirmed" and stop.stop_id not in progress.reported)
        if stop.stop_id in progress.reported or stop.report_id not in progress.undone
    ]


def _earnings(run: RunView, progress: TourProgress) -> dict[str, Any] | None:
    stops = progress.stops.values()
    if not any(stop.rate for stop in stops):
        return None
    now = max(datetime.now(UTC), run.manifest.as_of).astimezone(ZoneInfo(run.settings.timezone))
    monday = datetime.combine(now.date() - timedelta(days=now.weekday()), time(), now.tzinfo)

    def paid_since(start: datetime) -> Decimal:
        return sum(
            (s.amount for s in stops if s.happened_at and s.happened_at >= start), Decimal(0)
        )

    def is_waiting(stop: StopRecord) -> bool:
        return stop.pay != "paid" and progress.state(stop.stop_id) in DONE

    amounts = {
        "tonight": paid_since(now - ONE_NIGHT),
        "week": paid_since(monday),
        "not_yet_counted": sum((s.rate or 0 for s in stops if is_waiting(s)), Decimal(0)),
    }
    shown = {name: money(amount, run.settings) for name, amount in amounts.items()}
    return {name: float(amount) for name, amount in amounts.items()} | {"shown": shown}
