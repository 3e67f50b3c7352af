"""The facts of stops that have left the ledger, kept compressed for as long as a report may come.

The stops themselves are in the table of outcomes. A run unpacks only the days that it needs.
"""

import base64
import zlib
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import cache

from pydantic import TypeAdapter

from .facts import (
    EndingFact,
    ReportFact,
    ReturnFact,
    ReturnTerms,
    RulingFact,
    SightingFact,
    StopFacts,
)
from .findings import FINDINGS
from .model import StopRecord
from .returns import DEFAULT_RETURN_HOURS, FULL_PCT

Archive = dict[date, list[str]]
ARCHIVE_AGE = timedelta(days=40)  # the longest promise, and then the longest delay of a report
_FACTS_BY_STOP = TypeAdapter(dict[str, StopFacts])


def with_archived(archive: Archive, stops: Iterable[StopRecord], as_of: datetime) -> Archive:
    """Return the archive with these stops' facts added, and without the days that are too old."""
    by_day, days = defaultdict[date, dict[str, StopFacts]](dict), dict(archive)
    for stop in stops:
        by_day[stop.promised_at.date()][stop.stop_id] = stop.facts
    for day, facts in by_day.items():
        packed = zlib.compress(_FACTS_BY_STOP.dump_json(facts, exclude_defaults=True))
        days[day] = [*days.get(day, ()), base64.b64encode(packed).decode()]
    first = (as_of - ARCHIVE_AGE).date()
    return {day: parts for day, parts in sorted(days.items()) if day >= first}


def with_facts(stops: Iterable[StopRecord], archive: Archive) -> list[StopRecord]:
    """Give stops from the table of outcomes their facts, or else those that their rows imply."""

    @cache
    def facts_of(day: date) -> dict[str, StopFacts]:
        parts = (zlib.decompress(base64.b64decode(part)) for part in archive.get(day, ()))
        return {k: v for part in parts for k, v in _FACTS_BY_STOP.validate_json(part).items()}

    def restored(stop: StopRecord) -> StopRecord:
        facts = facts_of(stop.promised_at.date()).get(stop.stop_id) or implied_facts(stop)
        return stop.model_copy(update={"facts": facts})

    return list(map(restored, stops))


def implied_facts(stop: StopRecord, report_id: str = "") -> StopFacts:
    """Return the least facts that give a stop its recorded outcome, return and pay."""
    facts = _implied_outcome(stop, report_id)
    if not stop.return_status:
        return facts
    is_held = stop.pay == "disputed" and stop.return_status != "charged"
    on_return = bool(is_held or stop.paid_at or stop.pay == "pending")
    at, charge = stop.returned_at, FULL_PCT if stop.returned_pct is None else stop.returned_pct
    of_return = {
        "return_terms": ReturnTerms(hours=DEFAULT_RETURN_HOURS, pay_on_return=on_return),
        "returned": at and ReturnFact(at=at, battery_pct=charge),
        "return_missed_at": stop.ended_at if stop.return_status == "not_returned" else None,
        "disputed": facts.disputed and not is_held,
    }
    return facts.model_copy(update=of_return)


def _implied_outcome(stop: StopRecord, report_id: str) -> StopFacts:
    finding, at, disputed = stop.finding, stop.happened_at, stop.pay == "disputed"
    if not (finding and at and stop.outcome) or finding in ("other_charger", "undone"):
        return StopFacts()
    if finding == "settled":
        return StopFacts(ruling=RulingFact(outcome=stop.outcome, at=at, happened_at=at))
    if stop.evidence == "report":
        event = {"reported_not_taken": "not_taken", "went_off_duty": "off_duty"}.get(finding)
        report = ReportFact(event=event or stop.outcome, time=at, report_id=report_id)
        return StopFacts(reports=(report,), disputed=disputed)
    # The run's time, unless that would change when the outcome is said to have happened.
    seen_at = max(at, stop.ended_at or at) if at == stop.promised_until else at
    if FINDINGS[finding][1] != "sighting":
        return StopFacts(ending=EndingFact(finding=finding, at=seen_at))
    needs_report = stop.pay not in ("paid", "pending")
    sighting = SightingFact(finding=finding, at=seen_at, seen_at=seen_at, needs_report=needs_report)
    return StopFacts(sighting=sighting, disputed=disputed)
