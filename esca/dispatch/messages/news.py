"""What each charger has yet to hear about their tour, and its wording. No message holds a home."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from ...ledger.chargers import accept_by
from ...ledger.findings import GIVEN_UP, VISITED
from ...ledger.model import Ledger, StopRecord
from ...manifest.model import Manifest, Tour
from ...pages.rendering import clock, money
from ...pages.tour_text import headline
from ...settings import PlanSettings
from ...store.told import Told
from ...wording import counted, listed

OWN_DOING = (*GIVEN_UP, "undone")


class News(NamedTuple):
    charger_id: str
    kind: Literal["new", "changed", "cancelled"]
    tour: Tour | None
    added: int
    removed: list[StopRecord]


def news_of(manifest: Manifest, ledger: Ledger, told: dict[str, Told]) -> Iterator[News]:
    """Compare each tour with what its charger was last told, which may be several runs ago."""
    tours = {tour.charger_id: tour for tour in manifest.tours}
    stops = {stop.stop_id: stop for stop in ledger.stops}
    for name in sorted({*tours, *told}):
        tour, known = tours.get(name), set(told[name].stop_ids if name in told else ())
        listed_now = {stop.stop_id for stop in tour.stops} if tour else set()
        ended = (stops[stop_id] for stop_id in sorted(known - listed_now) if stop_id in stops)
        # A fresh run may promise the same scooter again, under a new stop id.
        scooters = {(stop.operator, stop.vehicle_id) for stop in tour.stops} if tour else set()
        removed = [
            stop
            for stop in ended
            if _is_news(stop, manifest.as_of)
            and (stop.operator, stop.listed_ids[-1]) not in scooters
        ]
        added = len(listed_now - known)
        if tour and not listed_now & known:
            yield News(name, "new", tour, added, removed)
        elif added or removed or (tour and _has_moved(tour, told[name], manifest.as_of)):
            yield News(name, "changed" if tour else "cancelled", tour, added, removed)


def _is_news(stop: StopRecord, now: datetime) -> bool:
    """Whether a stop has ended before its time, and not by its charger's own doing."""
    is_own = stop.outcome in (*VISITED, "declined", "expired") or stop.finding in OWN_DOING
    return not is_own and stop.promised_until > now


def _has_moved(tour: Tour, told: Told, now: datetime) -> bool:
    """Whether a change of hours makes the tour start at another time, or end sooner."""
    starts = {max(start or now, now) for start in (tour.start_after, told.start_after)}
    return len(starts) > 1 or bool(told.until and deadline_of(tour) < told.until)


def deadline_of(tour: Tour) -> datetime:
    return min(filter(None, [tour.finish_by, *(stop.reserved_until for stop in tour.stops)]))


def wording(news: News, manifest: Manifest, ledger: Ledger, settings: PlanSettings) -> list[str]:
    """Return the message's sentences, apart from where to look."""
    if not (tour := news.tour):
        return ["Your tour is cancelled. Do not drive to its remaining stops."]
    size = counted(len(tour.stops), "swap" if tour.job == "swap" else "scooter")
    offer = "" if tour.pay is None else f", {money(tour.pay, settings)} on offer"
    lines = [f"You have a new tour: {size}{offer}."]
    if news.kind == "changed":
        lines = [f"Your tour has changed, and now has {size}{offer}."]
        lines += [f"{counted(news.added, 'stop')} added."] if news.added else []
    if news.removed:
        names = (headline(stop.code, stop.listed_ids[-1]) for stop in news.removed)
        lines.append(f"No longer yours: {listed(names)}.")
    if tour.start_after and tour.start_after > manifest.as_of:
        lines.append(f"It starts with your shift, on {clock(tour.start_after, settings)}.")
    charger = ledger.chargers[news.charger_id]
    if settings.accept_minutes and not (charger.has_accepted or charger.visited):
        deadline = accept_by(charger, timedelta(minutes=settings.accept_minutes))
        lines += [f"Accept by {clock(deadline, settings)}."] if deadline else []
    return [*lines, f"Reserved until {clock(deadline_of(tour), settings)}."]
