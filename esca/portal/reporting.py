"""Validate a phone's report, correct its time for a wrong clock, and store it."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ..ledger.model import Message, StopRecord
from ..ledger.reports.idempotency import already_applied
from ..ledger.reports.names import MAX_CLOCK_SKEW
from ..store.inbox import entry_name
from .repository import CityRepository
from .run_view import RunView

MAX_PENDING = 1000
Text = Annotated[str, Field(max_length=500)]
Id = Annotated[str, Field(min_length=1, max_length=200)]


class Refused(Exception):
    def __init__(self, status: int, cause: str) -> None:
        self.status, self.cause = status, cause


class PostedReport(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)
    id: Id
    time: datetime | None = None
    event: Literal["accepted", "collected", "swapped", "missing", "declined", "released", "undone"]
    operator: Text | None = None
    vehicle_id: Text | None = None
    undoes: Id | None = None
    sent_at: datetime | None = None
    """From the same clock as `time`, so their difference holds even if the clock is wrong."""
    run_id: str | None = Field(default=None, pattern=r"^20\d{6}T\d{6}Z-\w{1,40}$")
    """The plan that was shown, so that accepting or declining does not apply to a later one."""


def store_report(repository: CityRepository, charger_id: str, posted: PostedReport) -> None:
    """Store a report durably, unless it is stored or applied already."""
    name = entry_name(charger_id, posted.id)
    # List the inbox first: a run clears it only after publishing, so no report is missed.
    keys, run = repository.inbox.keys_of(charger_id), repository.run()
    if name in keys or (run and already_applied(run.applied, [name])):
        return
    if not run:
        raise Refused(409, "There is no plan yet.")
    pending = [entry for entry in repository.pending(keys, run) if isinstance(entry, Message)]
    if len(pending) >= MAX_PENDING:
        raise Refused(429, f"More than {MAX_PENDING:,} reports wait for the next run.")

    received = datetime.now(UTC)
    now, reported_at = max(received, run.manifest.as_of), _reported_time(posted, received)
    message = Message(
        name=name, charger_id=charger_id, event=posted.event, time=now, received_at=received
    )
    if posted.event == "undone":
        message.undoes, earliest = _report_to_undo(run, charger_id, posted, pending)
        reported_at = earliest
    elif posted.vehicle_id:
        stop = _stop_named(run, charger_id, posted, reported_at)
        if posted.event == "swapped" and stop.job != "swap":
            raise Refused(422, "That scooter is to be collected, not swapped.")
        message.operator, message.vehicle_id = stop.operator, posted.vehicle_id
        earliest = stop.promised_at
    elif posted.event == "missing":
        raise Refused(422, "Name the scooter that is missing, in vehicle_id.")
    else:
        stops = run.recent_stops(charger_id)
        matching = [stop for stop in stops if posted.sent_at or not stop.outcome]
        earliest = min((stop.promised_at for stop in matching or stops), default=now)
        if posted.run_id not in (None, run.manifest.run_id) and posted.event != "released":
            shown = [
                s.promised_at
                for s in stops
                if f"{s.promised_at:%Y%m%dT%H%M%SZ}" <= str(posted.run_id)
            ]
            reported_at = earliest = max(shown, default=run.first_day)
    # A time before the promise or in the future comes from a wrong clock, and tells nothing.
    is_possible = reported_at and earliest - MAX_CLOCK_SKEW <= reported_at <= now + MAX_CLOCK_SKEW
    time = min(reported_at, now) if reported_at and is_possible else now
    message.time = max(time.replace(microsecond=0), earliest)
    repository.inbox.add(message)


def _reported_time(posted: PostedReport, received: datetime) -> datetime | None:
    if not (time := posted.time):
        return None
    if posted.sent_at:
        try:
            return received - max(_aware(posted.sent_at) - _aware(time), timedelta(0))
        except OverflowError:
            return None
    return _aware(time)


def _aware(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _stop_named(
    run: RunView, charger_id: str, posted: PostedReport, reported_at: datetime | None
) -> StopRecord:
    """Return the charger's last stop with that id promised by the time of the report."""
    for stops in (run.recent_stops(charger_id), None):
        named = [
            stop
            for stop in (run.stops_of(charger_id, run.first_day) if stops is None else stops)
            if posted.vehicle_id in stop.listed_ids
            if (posted.operator or stop.operator).lower() == stop.operator
        ]
        if len({stop.operator for stop in named}) > 1:
            raise Refused(422, "Two of your stops have that id. Name the operator.")
        earlier = [
            stop
            for stop in named
            if not reported_at or stop.promised_at - MAX_CLOCK_SKEW <= reported_at
        ]
        if earlier or (named and stops is None):
            matching = max(earlier or named, key=lambda stop: stop.promised_at)
            # Without `sent_at` the time may be wrong, so prefer an open stop to a reported one.
            is_spent = matching.evidence == "report" and not posted.sent_at
            return next((stop for stop in named if is_spent and not stop.outcome), matching)
    raise Refused(403, "That scooter has not been one of your stops in the last 30 days.")


def _report_to_undo(
    run: RunView, charger_id: str, posted: PostedReport, pending: list[Message]
) -> tuple[str, datetime]:
    """Return that report's name and time. The undo takes its time, so a run sees both or none."""
    name = entry_name(charger_id, posted.undoes or "")
    for message in pending:
        if message.name == name and message.event != "undone":
            return name, message.time
    for stop in run.recent_stops(charger_id):
        if stop.report_id == name and stop.evidence == "report":
            return name, stop.happened_at or stop.promised_at
    raise Refused(409, "That report is not known, or can no longer be undone. Ask the dispatcher.")
