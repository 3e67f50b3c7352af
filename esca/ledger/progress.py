"""How far a tour has come, as chargers and the dispatcher are shown it."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

from .findings import DONE, VISITED, Outcome
from .model import Charger, StopRecord

ONE_NIGHT = timedelta(hours=12)
ShownState = Outcome | Literal["open", "unconfirmed", "disputed"]
TourEnding = Literal["finished", "expired", "cancelled", "declined", "off_duty"]


def shown_state(stop: StopRecord, charger: Charger | None, now: datetime) -> ShownState:
    """Return the one state in which a stop is shown.

    Only a run ends a stop by the clock. One that the next run is bound to end is shown as ended.
    """
    if stop.pay == "unconfirmed" or stop.pay == "disputed":
        return stop.pay
    if stop.outcome:
        return stop.outcome
    if charger and charger.is_off_duty(now):
        return "withdrawn"
    return "expired" if stop.promised_until <= now else "open"


def is_of_the_night(stop: StopRecord, last_run: datetime) -> bool:
    """Whether the stop is in the last run's plan, or left a plan in the twelve hours before."""
    return (stop.ended_at or last_run) >= last_run - ONE_NIGHT


def one_for_each_pickup(stops: Iterable[StopRecord]) -> list[StopRecord]:
    """Keep one of a charger's stops for each pickup: the one that they did, or else the last."""
    ranked = sorted(stops, key=lambda s: (s.outcome in DONE, not s.outcome, s.promised_at))
    return list({stop.pickup_id: stop for stop in ranked}.values())


def confirmed_visits(charger: Charger, stops: Iterable[StopRecord]) -> list[StopRecord]:
    """Return the stops of the charger's current tour to which they are known to have been."""
    visits = [
        stop
        for stop in stops
        if stop.outcome in VISITED and charger.is_in_tour(stop)
        if stop.pay != "unconfirmed" or stop.finding == "in_home"
    ]
    return sorted(visits, key=lambda stop: stop.happened_at or stop.promised_at)


def has_set_out(charger: Charger | None, stops: Iterable[StopRecord]) -> bool:
    """Whether the charger has accepted their current tour, or is known to have begun it."""
    return bool(charger and (charger.has_accepted or confirmed_visits(charger, stops)))


def tour_ending(last_stops: Iterable[StopRecord]) -> TourEnding:
    """Tell how a tour ended, from the stops that were on its last sheet. Any still open expired."""
    stops = list(last_stops)
    outcomes = {stop.outcome or "expired" for stop in stops}
    if any(stop.finding == "went_off_duty" for stop in stops):
        return "off_duty"
    if "expired" in outcomes:
        return "expired"
    if any(stop.evidence == "plan" for stop in stops):
        return "cancelled"
    if outcomes & {*VISITED}:
        return "finished"
    return "declined" if "declined" in outcomes else "cancelled"
