"""Track each crew through its shift: its position, and the batteries and distance used."""

from collections import defaultdict
from datetime import datetime, timedelta

from .exports.homes import is_beside_a_home
from .findings import VISITED
from .model import Position, Shift, StopRecord, Waypoint
from .planning_state import Offer
from .update import LedgerUpdate

REST = timedelta(hours=8)  # this long after its last stop, a crew starts a new shift
BACK_AT_BASE = timedelta(hours=1)
Swaps = list[tuple[datetime, Position]]


def update_shifts(update: LedgerUpdate) -> None:
    unplanned = _unplanned_swaps(update)
    for name, charger in update.chargers.items():
        if not charger.shift:
            continue
        has_open_stops = any(not stop.outcome for stop, _ in _planned(update, charger.shift))
        shift = charger.shift = _advanced(update, name, charger.shift, unplanned[name])
        shift.ahead, charger.reloaded_at, charger.reload_received_at = {}, None, None
        idle = update.as_of - (shift.last_stop_at or update.as_of - REST)
        if idle >= REST or name not in update.crews:
            charger.shift = None
        elif idle >= BACK_AT_BASE and not has_open_stops:
            shift.position, shift.swaps = None, 0


def batteries_used(update: LedgerUpdate, crew: str) -> int:
    """Return a crew's swaps since it was last full, as the next run will count them."""
    shift = update.chargers[crew].shift if crew in update.chargers else None
    return _advanced(update, crew, shift, _unplanned_swaps(update)[crew]).swaps if shift else 0


def _planned(update: LedgerUpdate, shift: Shift) -> list[tuple[StopRecord, Waypoint]]:
    return [(update.stops[s], point) for s, point in shift.ahead.items() if s in update.stops]


def _advanced(update: LedgerUpdate, crew: str, before: Shift, unplanned: Swaps) -> Shift:
    """Return the shift after everything that the crew has done since the last plan."""
    if before.swaps and _last_swap_is_undone(update, crew, before):
        before = before.model_copy(update={"swaps": before.swaps - 1})
    charger, shift, stops = update.chargers[crew], before.model_copy(), _planned(update, before)
    open_reloads = [waypoint.reloads for stop, waypoint in stops if not stop.outcome]
    for stop, waypoint in stops:
        if stop.outcome in VISITED:
            has_reloaded = waypoint.reloads <= min(open_reloads, default=waypoint.reloads)
            earliest = charger.working_from(stop.promised_at)
            _record_visit(shift, stop, waypoint, earliest, has_reloaded=has_reloaded)
    # These may have come before a reload. Assume after: running out is the worse error.
    for time, position in unplanned:
        shift.swaps += 1
        # The next tour starts at this position, in public. No plan has ever listed it.
        is_private = is_beside_a_home(update, position)
        _record_position(shift, time, shift.position if is_private else position, time)

    swapped = sum(stop.outcome == "swapped" for stop, _ in stops)
    since_known_reload = before.swaps + swapped + len(unplanned)
    if reloaded_at := charger.reloaded_at:
        reload = reloaded_at, charger.reload_received_at or reloaded_at
        own = (s for s in update.stops.values() if (s.charger_id, s.outcome) == (crew, "swapped"))
        unlisted = (hold.since for hold in update.unlisted_swaps if hold.charger_id == crew)
        since_known_reload = sum(_swapped_at(stop) > reload for stop in own)
        since_known_reload += sum(time > reloaded_at for time in unlisted)
        shift.swaps = min(shift.swaps, since_known_reload)
    # The portal asks a crew to report its reloads. So assume one only if there must have been one.
    uses_portal = any(report.report_id for stop, _ in stops for report in stop.facts.reports)
    if uses_portal and since_known_reload <= (shift.capacity or 0):
        shift.swaps = since_known_reload
    return shift


def _last_swap_is_undone(update: LedgerUpdate, crew: str, shift: Shift) -> bool:
    """Whether the crew has taken back the last swap that a run counted. It has that battery."""
    return any(
        (recorded.outcome, recorded.happened_at) == ("swapped", shift.last_stop_at)
        for recorded, stop in update.changed_stops()
        if recorded and (stop.charger_id, stop.finding) == (crew, "undone")
    )


def _swapped_at(stop: StopRecord) -> tuple[datetime, datetime]:
    """Return the time of a swap, and the time at which its report arrived."""
    time = stop.happened_at or stop.promised_at
    reports = (report for report in stop.facts.reports if report.event == "swapped")
    return time, min((report.received_at or time for report in reports), default=time)


def _record_visit(
    shift: Shift, stop: StopRecord, waypoint: Waypoint, earliest: datetime, *, has_reloaded: bool
) -> None:
    """Advance the shift past a stop. A crew that goes out of order may not have reloaded yet."""
    assert stop.happened_at
    if waypoint.reloads > shift.reloads and has_reloaded:
        shift.reloads, shift.swaps = waypoint.reloads, 0
    shift.swaps += stop.outcome == "swapped"
    shift.metres = max(shift.metres, waypoint.metres)
    # An export does not show when it happened, so the crew may have left at once.
    started_at = stop.happened_at - timedelta(minutes=waypoint.minutes)
    earliest = min(earliest, max(stop.happened_at, stop.promised_at))  # it may have begun early
    started_at = earliest if stop.evidence == "sighting" else max(started_at, earliest)
    _record_position(shift, stop.happened_at, stop.observation.position, started_at)


def _record_position(
    shift: Shift, time: datetime, position: Position | None, started_at: datetime
) -> None:
    shift.began = min(started_at, shift.began or started_at)
    if time >= (shift.last_stop_at or time):
        shift.last_stop_at, shift.position = time, position


def _unplanned_swaps(update: LedgerUpdate) -> dict[str, Swaps]:
    """Return each crew's newly known recent swaps that were not in its last tour."""
    swaps = [(hold.charger_id, hold.since, hold.taken_from) for hold in update.unlisted_swaps]
    for recorded, stop in update.changed_stops():
        if stop.outcome == "swapped" and not (recorded and recorded.outcome == "swapped"):
            crew = update.chargers.get(stop.charger_id)
            if crew and crew.shift and stop.stop_id not in crew.shift.ahead:
                swaps.append((stop.charger_id, stop.happened_at or update.as_of, stop.observation))
    by_crew = defaultdict(list)
    for name, time, observation in swaps:
        if update.as_of - time < REST:
            by_crew[name].append((time, observation.position))
    return by_crew


def record_waypoints(
    update: LedgerUpdate, crew: str, stops: list[StopRecord], offer: Offer
) -> None:
    """Store a crew's planned waypoints. Those in the offer count from where the crew is now."""
    shift = update.chargers[crew].shift = update.chargers[crew].shift or Shift()
    shift.capacity = offer.capacity
    shift.ahead = {
        stop.stop_id: Waypoint(shift.reloads + reloads, minutes, shift.metres + metres)
        for stop, (reloads, minutes, metres) in zip(stops, offer.waypoints, strict=True)
    }
