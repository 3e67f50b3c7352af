"""The dispatcher's rulings on stops, which outrank all other evidence."""

from datetime import datetime

from ...errors import InputError
from ..findings import DONE, DONE_BY, Outcome
from ..model import STOP_RETENTION, StopRecord

# Rulings count their revisions in thousands, to outrank what a run may be writing meanwhile.
RULING_REVISIONS = 1000


def stop_to_settle(stops: list[StopRecord], charger_id: str) -> StopRecord:
    """Choose among a scooter's stops: the charger's disputed one, else the last with a result.

    If the charger never had the scooter, copy the stop of the last charger who did.
    """
    own = [stop for stop in stops if stop.charger_id == charger_id]
    if not own:
        template = _most_relevant(stops)
        stop_id = f"{template.stop_id}+{charger_id}"
        return template.model_copy(update={"stop_id": stop_id, "charger_id": charger_id})
    return _most_relevant(own)


def _most_relevant(stops: list[StopRecord]) -> StopRecord:
    recent = max(stop.promised_at for stop in stops) - STOP_RETENTION
    return max(
        reversed(stops),
        key=lambda stop: (
            stop.pay == "disputed",
            stop.promised_at >= recent and stop.outcome not in (None, "expired"),
            stop.promised_at,
        ),
    )


def settled(
    stop: StopRecord, outcome: Outcome, others: list[StopRecord], at: datetime
) -> list[StopRecord]:
    """Return the stop as ruled, followed by the rival claims to its pickup, now withdrawn."""
    if outcome in DONE and outcome != (done := DONE_BY[stop.job]):
        raise InputError(f"That stop's job was to {stop.job}. Settle it as {done}, not {outcome}.")
    rivals = [
        other
        for other in others
        if outcome in DONE and other.pay != "none"
        if other.pickup_id == stop.pickup_id and other.stop_id != stop.stop_id
    ]
    return [_ruled(stop, outcome, at), *(_ruled(rival, "withdrawn", at) for rival in rivals)]


def _ruled(stop: StopRecord, outcome: Outcome, at: datetime) -> StopRecord:
    return stop.model_copy(
        update={
            "revision": RULING_REVISIONS * (stop.revision // RULING_REVISIONS + 1),
            "ended_at": stop.ended_at or at,
            "outcome": outcome,
            "evidence": "dispatcher",
            "finding": "settled",
            "happened_at": stop.happened_at or min(at, stop.promised_until),
            "pay": "paid" if outcome in DONE else "none",
        }
    )
