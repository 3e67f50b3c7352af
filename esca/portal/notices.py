"""Tell a charger how their tour has changed tonight, other than by their own reports."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from ..ledger.findings import GIVEN_UP, VISITED
from ..ledger.model import StopRecord
from ..wording import listed
from .charger_view import ChargerView, Json, name_of


class Change(NamedTuple):
    of_one: str
    of_several: str
    removes_stop: bool


GONE = Change("{} is gone", "{} are gone", removes_stop=True)
EXPIRED = Change("{} has expired", "{} have expired", removes_stop=True)
TAKEN_OFF = Change("{} is no longer yours", "{} are no longer yours", removes_stop=True)
UNDONE = Change("{} goes to the next plan", "{} go to the next plan", removes_stop=False)
ADDED = Change("New on your tour: {}", "New on your tour: {}", removes_stop=False)
BACK = Change("{} is back on your tour", "{} are back on your tour", removes_stop=False)


def notices(view: ChargerView) -> list[Json]:
    """Return a notice for each kind of change in each run, oldest first.

    Changes are of scooters, not of stop ids, so one that is promised again is no news.
    """
    groups = defaultdict[tuple[datetime, Change], list[StopRecord]](list)
    for stop in view.tonight:
        if view.shown(stop) == "expired":
            groups[stop.ended_at or stop.promised_until, EXPIRED].append(stop)
        elif change := _ended(view, stop) if stop.outcome else _added(view, stop):
            groups[stop.ended_at or stop.promised_at, change].append(stop)
    return [
        {
            # The phone remembers which of these it has shown.
            "keys": [change.of_one.format(stop.stop_id) for stop in stops],
            "text": (change.of_several if stops[1:] else change.of_one).format(
                listed(map(name_of, stops))
            ),
            "removes_stop": change.removes_stop,
        }
        for (_, change), stops in sorted(groups.items())
    ]


def _ended(view: ChargerView, stop: StopRecord) -> Change | None:
    is_own = stop.evidence == "report" and stop.outcome in VISITED
    if is_own or stop.finding in GIVEN_UP:
        return None
    if stop.finding == "settled":
        return TAKEN_OFF if stop in view.planned else None
    if stop.finding == "undone":
        return UNDONE
    return GONE if stop.evidence == "sighting" or stop.finding == "other_charger" else TAKEN_OFF


def _added(view: ChargerView, stop: StopRecord) -> Change | None:
    before = [s for s in view.stops if s.pickup_id == stop.pickup_id and s.outcome]
    if before:
        return BACK if any(s.finding == "back_in_place" for s in before) else None
    is_top_up = view.charger and stop.promised_at > (view.charger.tour_since or stop.promised_at)
    return ADDED if is_top_up else None
