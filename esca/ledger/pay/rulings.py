"""The dispatcher's rulings on stops, which outrank all other evidence."""

from datetime import timedelta

from ...errors import InputError
from ..facts import RulingFact, StopFacts
from ..findings import DONE, DONE_BY, Outcome
from ..model import STOP_RETENTION, StopRecord
from ..returns import is_outstanding
from ..update import LedgerUpdate
from .outcomes import RULING_REVISIONS


def stop_to_settle(
    update: LedgerUpdate, stops: list[StopRecord], charger_id: str, outcome: Outcome
) -> StopRecord:
    """Choose among a scooter's stops: the charger's disputed one, else the last with a result.

    If none is that charger's, they get a copy of the one that would be chosen for another.
    """
    stops = [stop for stop in stops if stop.charger_id == charger_id] or stops
    if outcome in DONE:  # an earlier pickup that is paid and over is not what is to be paid now
        last = max(stops, key=lambda stop: stop.promised_at).pickup_id
        closed = {s.pickup_id for s in stops if s.pay == "paid" and not is_outstanding(s)} - {last}
        stops = [stop for stop in stops if stop.pickup_id not in closed]
    stop = _most_relevant(stops)
    if stop.charger_id == charger_id:
        return stop
    stop_id = f"{stop.stop_id}+{charger_id}"
    own = {"stop_id": stop_id, "charger_id": charger_id, "revision": 0, "facts": StopFacts()}
    return update.stops.get(stop_id) or update.add(stop.model_copy(update=own))


def _most_relevant(stops: list[StopRecord]) -> StopRecord:
    recent = max(stop.promised_at for stop in stops) - STOP_RETENTION
    return max(
        reversed(stops),
        key=lambda stop: (
            stop.pay == "disputed",
            stop.promised_at >= recent
            and stop.finding not in (None, "ran_out", "not_accepted", "undone"),
            stop.promised_at,
        ),
    )


def rule_on(update: LedgerUpdate, stop: StopRecord, outcome: Outcome) -> list[StopRecord]:
    """Decide the stop's pickup with this ruling. Returns it, and each other stop that changes."""
    if outcome in DONE and outcome != (done := DONE_BY[stop.job]):
        raise InputError(f"That stop's job was to {stop.job}. Settle it as {done}, not {outcome}.")
    pickup = update.stops_of(stop.pickup_id)
    happened_at = stop.happened_at or min(update.as_of, stop.promised_until)
    earlier = (other.facts.ruling.at for other in pickup if other.facts.ruling)
    at = max([update.as_of, *(time + timedelta(microseconds=1) for time in earlier)])
    ruling = RulingFact(outcome=outcome, at=at, happened_at=happened_at, paid_at=stop.paid_at)
    update.record(stop, ruling=ruling)
    changed = {other.stop_id for other in update.unrecorded_stops()} - {stop.stop_id}
    stops = [stop, *(other for other in pickup if other.stop_id in changed)]
    for one in stops:
        one.revision = RULING_REVISIONS * (one.revision // RULING_REVISIONS + 1)
    return stops
