"""Validate a phone's report, correct its time for a wrong clock, and store it."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from ..ledger.decision import GIVING_UP
from ..ledger.facts import MissingReason
from ..ledger.model import Event, Message, StopRecord
from ..ledger.preview import LedgerPreview
from ..ledger.reports.idempotency import already_applied
from ..ledger.reports.names import MAX_CLOCK_SKEW, Report
from ..ledger.returns import RELEASED_HELD
from ..store.inbox import entry_name
from .repository import CityRepository
from .run_view import RunView

MAX_PENDING = 1000
MAX_DELAY = timedelta(seconds=15)
ABOUT_A_PLAN = ("accepted", "declined", "collected", "swapped")
Text = Annotated[str, Field(max_length=500)]
Id = Annotated[str, Field(min_length=1, max_length=200)]


class Refused(Exception):
    def __init__(self, status: int, cause: str) -> None:
        self.status, self.cause = status, cause


class PostedReport(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)
    id: Id
    time: datetime | None = None
    event: Event
    operator: Text | None = None
    vehicle_id: Text | None = None
    stop_id: Id | None = None
    """Decides the stop, whatever the other fields say."""
    reason: MissingReason | None = None
    undoes: Id | None = None
    sent_at: datetime | None = None
    """From the same clock as `time`, so their difference holds even if the clock is wrong."""
    run_id: str | None = Field(default=None, pattern=r"^20\d{6}T\d{6}Z-\w{1,40}$")
    """The plan that was shown, so that accepting or declining does not apply to a later one."""


def store_report(repository: CityRepository, charger_id: str, posted: PostedReport) -> None:
    """Store a report durably, unless it is stored or applied already."""
    name = entry_name(charger_id, posted.id)
    run, pending = repository.run_with_reports(charger_id)
    if not run:
        raise Refused(409, "There is no plan yet.")
    if any(message.name == name for message in pending) or already_applied(run.applied, [name]):
        return
    if len(pending) >= MAX_PENDING:
        raise Refused(429, f"More than {MAX_PENDING:,} reports wait for the next run.")

    received = datetime.now(UTC)
    message = Message(
        name=name,
        charger_id=charger_id,
        event=posted.event,
        operator=(posted.operator or "").lower(),
        vehicle_id=posted.vehicle_id or "",
        stop_id=posted.stop_id or "",
        reason=posted.reason or "",
        time=max(received, run.manifest.as_of),
        received_at=received,
    )
    with run.preview() as preview:
        _complete(message, posted, run, preview, pending)
    repository.inbox.add(message)
    run.add([message])


def _complete(
    message: Message,
    posted: PostedReport,
    run: RunView,
    preview: LedgerPreview,
    pending: list[Message],
) -> None:
    """Check what the message names, and give it the time at which it most likely happened."""
    now, reported_at = message.time, _reported_time(posted, message.received_at)
    if posted.event == "undone":
        message.undoes = entry_name(message.charger_id, posted.undoes or "")
        reported_at = earliest = _time_of_undone(message, preview, pending)
    elif posted.vehicle_id or posted.stop_id:
        stop = _stop_named(message, posted, reported_at, run, preview)
        if posted.event == "swapped" and stop.job != "swap":
            raise Refused(422, "That scooter is to be collected, not swapped.")
        message.operator, earliest = stop.operator, stop.promised_at
        message.vehicle_id = stop.listed_ids[-1] if posted.stop_id else message.vehicle_id
    elif posted.event in ("missing", "not_taken"):
        raise Refused(422, "Name the scooter, in vehicle_id or stop_id.")
    else:
        stops = preview.finder.of_charger.get(message.charger_id, [])
        matching = [stop for stop in stops if posted.sent_at or not stop.revision]
        earliest = min((stop.promised_at for stop in matching or stops), default=now)
        if posted.run_id not in (None, run.manifest.run_id) and posted.event in ABOUT_A_PLAN:
            promised = (stop.promised_at for stop in stops)
            shown = [time for time in promised if f"{time:%Y%m%dT%H%M%SZ}" <= str(posted.run_id)]
            reported_at = earliest = max(shown, default=run.first_day)
    # A time before the promise or in the future comes from a wrong clock, and tells nothing.
    is_possible = reported_at and earliest - MAX_CLOCK_SKEW <= reported_at <= now + MAX_CLOCK_SKEW
    time = min(reported_at, now) if reported_at and is_possible else now
    message.time = max(time.replace(microsecond=0), earliest)
    # Phones send in order, but one report may spend longer on its way than the next.
    before = pending[-1].time if pending and posted.sent_at and not message.undoes else None
    if before and before - MAX_DELAY <= message.time < before and posted.run_id is None:
        message.time = before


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
    message: Message,
    posted: PostedReport,
    reported_at: datetime | None,
    run: RunView,
    preview: LedgerPreview,
) -> StopRecord:
    """Return the stop that the ledger finds by the reported time or, failing that, by now."""
    finder, stop, now = preview.finder, None, message.time
    for time in (min(reported_at or now, now), now):
        report = Report.of(message)._replace(event="collected", time=time, latest=time)
        preview.load_stops_for([report])
        if stop := finder.resolve(report, message.vehicle_id):
            break
    named = [] if posted.stop_id else finder.named(message.charger_id, message.vehicle_id)
    named = [other for other in named if message.operator in ("", other.operator)]
    if len({other.operator for other in named}) > 1:
        raise Refused(422, "Two of your stops have that id. Name the operator.")
    if not stop or (stop.ended_at or now) < run.first_day:
        raise Refused(403, "That scooter has not been one of your stops in the last 30 days.")
    # Without `sent_at` the time may be wrong, so prefer a stop on the sheet to a reported one.
    is_spent = stop.revision and stop.evidence == "report" and not posted.sent_at
    return next((other for other in named if is_spent and not other.revision), stop)


def _time_of_undone(message: Message, preview: LedgerPreview, pending: list[Message]) -> datetime:
    """Return the undone report's time. The undo takes it too, so a run sees both or neither."""
    for other in pending:
        if other.name == message.undoes and other.event != "undone":
            return other.time
    preview.load_stops_for([Report.of(message)])
    for stop in preview.finder.with_report(message.undoes):
        for fact in stop.facts.reports:
            is_final = stop.facts.ruling or fact.event in (*GIVING_UP, RELEASED_HELD)
            if fact.report_id == message.undoes and not is_final:
                return fact.time
    raise Refused(409, "That report is not known, or can no longer be undone. Ask the dispatcher.")
