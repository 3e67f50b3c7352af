"""What the stops that ended say of each charger: their work, and whether they set out at all."""

from collections import Counter
from datetime import timedelta

from ..wording import listed
from .findings import DONE, VISITED
from .model import StopRecord
from .update import LedgerUpdate

FIRST_REST, LONGEST_REST = timedelta(days=1), timedelta(days=7)
WORK_COUNTS_FOR = timedelta(days=7)


def note_visits(book: LedgerUpdate) -> None:
    first_day = (book.as_of - WORK_COUNTS_FOR).date()
    for charger in book.chargers.values():
        charger.pickups = {day: n for day, n in charger.pickups.items() if day > first_day}
    for was, stop in book.changes():
        if stop.charger_id not in book.chargers:
            continue
        charger = book.chargers[stop.charger_id]
        gained = (stop.outcome in DONE) - bool(was and was.outcome in DONE)
        if gained and (day := stop.promised_at.date()) > first_day:
            charger.pickups[day] = max(0, charger.pickups.get(day, 0) + gained)
        if gained > 0:
            charger.no_shows, charger.resting_until = 0, None
        if stop.outcome in VISITED and _in_this_tour(book, stop):
            charger.visited = True


def note_no_shows(book: LedgerUpdate, unvisited: list[StopRecord]) -> None:
    """`unvisited` ran out while their scooters stood in place."""
    lapsed = {
        stop.charger_id
        for stop in unvisited
        if stop.promised_until > stop.promised_at and _in_this_tour(book, stop)
    }
    no_shows = sorted(name for name in lapsed if not book.chargers[name].visited)
    for name in no_shows:
        charger = book.chargers[name]
        rest = FIRST_REST * 2 ** min(charger.no_shows, LONGEST_REST.days)
        charger.no_shows += 1
        charger.resting_until = book.as_of + min(rest, LONGEST_REST)
    # A tour that is topped up again and again never ends, so its count starts anew here.
    for name in lapsed:
        charger = book.chargers[name]
        charger.accepted_at = book.as_of if charger.has_accepted or charger.visited else None
        charger.tour_since, charger.visited = book.as_of, False
    if no_shows:
        book.warnings.append(f"The whole tour expired uncollected for {listed(no_shows, 30)}.")


def end_unaccepted_tours(book: LedgerUpdate, wait: timedelta) -> None:
    visits = (stop for stop in book.stops.values() if stop.outcome in VISITED)
    begun = {
        s.charger_id for s in visits if s.charger_id in book.chargers and _in_this_tour(book, s)
    }
    for stop in book.stops.values():
        if stop.outcome or stop.charger_id in begun:
            continue
        charger = book.chargers[stop.charger_id]
        is_late = charger.tour_since and charger.tour_since + wait <= book.as_of
        if is_late and not (charger.has_accepted or charger.visited):
            book.conclude(stop, "not_accepted")


def _in_this_tour(book: LedgerUpdate, stop: StopRecord) -> bool:
    since = book.chargers[stop.charger_id].tour_since
    return since is None or stop.promised_at >= since


def resting(book: LedgerUpdate) -> set[str]:
    chargers = book.chargers.items()
    return {name for name, one in chargers if one.resting_until and one.resting_until > book.as_of}


def work(book: LedgerUpdate) -> Counter[str]:
    done = Counter({name: sum(one.pickups.values()) for name, one in book.chargers.items()})
    return done + Counter(stop.charger_id for stop in book.stops.values() if not stop.outcome)
