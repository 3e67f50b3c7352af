"""Each charger's record: recent pickups, no-shows, and tours that were not accepted."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from datetime import datetime, timedelta

from ..wording import listed
from .duty import ENOUGH_TIME
from .findings import DONE, VISITED
from .model import Charger, StopRecord
from .update import LedgerUpdate

FIRST_REST, LONGEST_REST = timedelta(days=1), timedelta(days=7)
WORKLOAD_WINDOW = timedelta(days=7)


def record_visits(update: LedgerUpdate) -> None:
    first_day = (update.as_of - WORKLOAD_WINDOW).date()
    for charger in update.chargers.values():
        charger.pickups = {day: n for day, n in charger.pickups.items() if day > first_day}
    for recorded, stop in update.changed_stops():
        if stop.charger_id not in update.chargers or _is_only_a_return(recorded, stop):
            continue
        charger = update.chargers[stop.charger_id]
        gained = (stop.outcome in DONE) - bool(recorded and recorded.outcome in DONE)
        if gained and (day := stop.promised_at.date()) > first_day:
            charger.pickups[day] = max(0, charger.pickups.get(day, 0) + gained)
        was_expired = recorded and recorded.outcome == "expired"
        is_excused = stop.outcome in VISITED or stop.finding == "went_off_duty"
        if gained > 0 or (was_expired and is_excused):
            charger.no_shows, charger.resting_until = 0, None
        if stop.outcome in VISITED and charger.is_in_tour(stop):
            charger.visited = True


def _is_only_a_return(recorded: StopRecord | None, stop: StopRecord) -> bool:
    return bool(recorded and (recorded.outcome, recorded.finding) == (stop.outcome, stop.finding))


def record_no_shows(
    update: LedgerUpdate,
    unvisited: list[StopRecord],
    uninformed: frozenset[str],
    promise_time: timedelta,
) -> None:
    """Rest each charger whose tour expired with no stop visited, with exponential backoff.

    `unvisited` are the stops that expired while their scooters still stood in place.
    """
    with_expired_stops = {
        stop.charger_id
        for stop in unvisited
        if stop.promised_until > stop.promised_at
        and update.chargers[stop.charger_id].is_in_tour(stop)
    }
    had_time = {
        stop.charger_id
        for stop in unvisited
        if stop.charger_id in with_expired_stops
        and not _was_cut_short(update.chargers[stop.charger_id], stop, promise_time)
    }
    no_shows = sorted(name for name in had_time - uninformed if not update.chargers[name].visited)
    for _, stop in update.changed_stops():
        if stop.outcome == "expired" and not stop.revision:
            stop.no_show = stop.charger_id in no_shows
    for name in no_shows:
        charger = update.chargers[name]
        rest = FIRST_REST * 2 ** min(charger.no_shows, LONGEST_REST.days)
        charger.no_shows += 1
        charger.resting_until = update.as_of + min(rest, LONGEST_REST)
    # A tour that is topped up again and again never ends, so its count starts anew here.
    for name in with_expired_stops:
        charger = update.chargers[name]
        charger.accepted_at = update.as_of if charger.has_accepted or charger.visited else None
        charger.tour_since, charger.visited = update.as_of, False
    if no_shows:
        update.warnings.append(f"The whole tour expired uncollected for {listed(no_shows, 30)}.")


def _was_cut_short(charger: Charger, stop: StopRecord, promise_time: timedelta) -> bool:
    """Whether the end of the charger's shift left too little time for the stop."""
    at_work = stop.promised_until - charger.working_from(stop.promised_at)
    return bool(charger.tour_start) and at_work < min(promise_time, ENOUGH_TIME)


def accept_by(charger: Charger, wait: timedelta) -> datetime | None:
    """Return when the charger's tour lapses, unless they have accepted or begun it."""
    return charger.working_from(charger.tour_since) + wait if charger.tour_since else None


def end_unaccepted_tours(update: LedgerUpdate, wait: timedelta, excused: Container[str]) -> None:
    """End the tours that were not accepted in time. Those of the `excused` end by other timers."""
    by_charger = defaultdict[str, list[StopRecord]](list)
    for stop in update.stops.values():
        by_charger[stop.charger_id].append(stop)
    for name, stops in by_charger.items():
        deadline = accept_by(update.chargers[name], wait) if name in update.chargers else None
        is_overdue = deadline and deadline <= update.as_of and name not in excused
        if is_overdue and not _may_have_set_out(update.chargers[name], stops):
            for stop in (stop for stop in stops if not stop.outcome):
                update.end(stop, "not_accepted")


def _may_have_set_out(charger: Charger, stops: Iterable[StopRecord]) -> bool:
    """Like `progress.has_set_out`, but an unconfirmed pickup is enough to keep a tour."""
    visits = (stop for stop in stops if stop.outcome in VISITED and charger.is_in_tour(stop))
    return charger.has_accepted or charger.visited or any(visits)


def resting_chargers(update: LedgerUpdate) -> set[str]:
    chargers = update.chargers.items()
    return {name for name, c in chargers if c.resting_until and c.resting_until > update.as_of}


def workload(update: LedgerUpdate) -> Counter[str]:
    done = Counter({name: sum(c.pickups.values()) for name, c in update.chargers.items()})
    return done + Counter(stop.charger_id for stop in update.stops.values() if not stop.outcome)
