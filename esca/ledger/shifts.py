"""How far each crew has come in its shift: where it is, and what it has used up."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from .findings import VISITED
from .model import Position, Shift, StopRecord, Waypoint
from .update import LedgerUpdate

REST = timedelta(hours=8)  # after its last stop; then a crew has a whole shift again
BACK_AT_BASE = timedelta(hours=1)


def note_progress(book: LedgerUpdate) -> None:
    unplanned = _unplanned_swaps(book)
    for name, charger in book.chargers.items():
        if not charger.shift:
            continue
        shift = charger.shift = charger.shift.model_copy()
        stops = [(book.stops[s], mark) for s, mark in shift.ahead.items() if s in book.stops]
        to_come = [mark.reloads for stop, mark in stops if not stop.outcome]
        for stop, mark in stops:
            if stop.outcome in VISITED:
                has_reloaded = mark.reloads <= min(to_come, default=mark.reloads)
                _visit(shift, stop, mark, has_reloaded=has_reloaded)
        # Nobody knows on which side of a reload they lay. One battery too few is the worse error.
        for time, position in unplanned[name]:
            shift.swaps += 1
            _seen_at(shift, time, position, set_out=time)
        shift.ahead = {}
        idle = book.as_of - (shift.last_stop_at or book.as_of - REST)
        if idle >= REST or name not in book.crews:
            charger.shift = None
        elif idle >= BACK_AT_BASE and not to_come:
            shift.position, shift.swaps = None, 0


def _visit(shift: Shift, stop: StopRecord, mark: Waypoint, *, has_reloaded: bool) -> None:
    """A crew that takes its stops out of turn may not have been to the depot between them."""
    assert stop.happened_at
    if mark.reloads > shift.reloads and has_reloaded:
        shift.reloads, shift.swaps = mark.reloads, 0
    shift.swaps += stop.outcome == "swapped"
    shift.metres = max(shift.metres, mark.metres)
    # An export does not show when it happened, so the crew may have left at once.
    set_out = stop.happened_at - timedelta(minutes=mark.minutes)
    set_out = stop.promised_at if stop.evidence == "sighting" else max(set_out, stop.promised_at)
    _seen_at(shift, stop.happened_at, stop.spot.position, set_out)


def _seen_at(shift: Shift, time: datetime, position: Position, set_out: datetime) -> None:
    shift.began = min(set_out, shift.began or set_out)
    if time >= (shift.last_stop_at or time):
        shift.last_stop_at, shift.position = time, position


def _unplanned_swaps(book: LedgerUpdate) -> dict[str, list[tuple[datetime, Position]]]:
    """By crew, the recent swaps that this run learns of and that its last tour did not have."""
    swaps = [(hold.charger_id, hold.since, hold.taken_from) for hold in book.unlisted_swaps]
    for was, stop in book.changes():
        if stop.outcome == "swapped" and not (was and was.outcome == "swapped"):
            crew = book.chargers.get(stop.charger_id)
            if crew and crew.shift and stop.stop_id not in crew.shift.ahead:
                swaps.append((stop.charger_id, stop.happened_at or book.as_of, stop.spot))
    by_crew = defaultdict(list)
    for name, time, spot in swaps:
        if book.as_of - time < REST:
            by_crew[name].append((time, spot.position))
    return by_crew


def plan_ahead(
    book: LedgerUpdate, crew: str, stops: list[StopRecord], course: Sequence[Waypoint]
) -> None:
    """`course` counts from where the crew is now."""
    shift = book.chargers[crew].shift = book.chargers[crew].shift or Shift()
    shift.ahead = {
        stop.stop_id: Waypoint(shift.reloads + reloads, minutes, shift.metres + metres)
        for stop, (reloads, minutes, metres) in zip(stops, course, strict=True)
    }
