"""Resolve the ids in a report, as people type them, to stops."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import pandas as pd

from ..facts import MissingReason
from ..model import Message, StopRecord
from ..spelling import IdIndex

MAX_CLOCK_SKEW = timedelta(minutes=5)
TIMES = ("time", "latest", "received_at")


class Report(NamedTuple):
    time: datetime
    latest: datetime
    """The end of the span that the time may mean, such as a day."""
    charger_id: str
    event: str
    operator: str
    vehicle_id: str
    line: int
    finished: bool
    report_id: str
    undoes: str
    """`report_id` and `undoes` are empty unless the report came through the portal."""
    received_at: datetime
    stop_id: str
    reason: MissingReason | Literal[""]

    @property
    def names_a_stop(self) -> bool:
        return bool(self.vehicle_id or self.stop_id)

    @classmethod
    def of(cls, message: Message) -> "Report":
        fields = {name: value for name, value in message if name in cls._fields}
        return cls(**fields, latest=message.time, line=0, finished=True, report_id=message.name)


def as_reports(table: pd.DataFrame) -> list[Report]:
    columns = (
        list(table[name].dt.to_pydatetime()) if name in TIMES else table[name].tolist()
        for name in Report._fields
    )
    return [Report(*row) for row in zip(*columns, strict=True)]


def split_ids(cell: str) -> list[str]:
    return [name for name in re.split(r"\s+(?:and|und|et)\s+|[\s,;|/+&]+", cell) if name]


class StopFinder:
    def __init__(self, stops: Iterable[StopRecord]) -> None:
        self.of_charger = defaultdict[str, list[StopRecord]](list)
        self._by_id: dict[str, StopRecord] = {}
        self._indexes: dict[str | None, IdIndex[StopRecord]] = {}
        for stop in stops:
            self.add(stop)

    def add(self, stop: StopRecord) -> None:
        self.of_charger[stop.charger_id].append(stop)
        self._by_id[stop.stop_id] = stop
        self._indexes.clear()

    def named(self, charger_id: str | None, name: str) -> list[StopRecord]:
        """Return the stops with that id or code: of one charger, or of anyone for None."""
        if charger_id not in self._indexes:
            everyone = self._by_id.values()
            self._indexes[charger_id] = IdIndex(
                (known, stop)
                for stop in (
                    everyone if charger_id is None else self.of_charger.get(charger_id, ())
                )
                for known in {*stop.listed_ids, stop.code}
            )
        return self._indexes[charger_id][name]

    def with_report(self, report_id: str) -> list[StopRecord]:
        stops = self._by_id.values() if report_id else ()
        return [s for s in stops if any(fact.report_id == report_id for fact in s.facts.reports)]

    def names_in(self, report: Report) -> list[str]:
        """Return the ids in a report. A cell may hold several, and an id may contain a space."""
        whole = report.stop_id or self.named(report.charger_id, report.vehicle_id)
        return [report.vehicle_id] if whole else split_ids(report.vehicle_id) or [report.vehicle_id]

    def resolve(self, report: Report, name: str) -> StopRecord | None:
        """Return the sender's stop with the report's `stop_id`, or else their last of that name."""
        if report.stop_id:
            stop = self._by_id.get(report.stop_id)
            return stop if stop and stop.charger_id == report.charger_id else None
        return _last_promised(self.named(report.charger_id, name), report)

    def resolve_for_anyone(self, report: Report, name: str) -> StopRecord | None:
        return _last_promised(self.named(None, name), report)


def _last_promised(stops: list[StopRecord], report: Report) -> StopRecord | None:
    """Return the last stop promised by the report's time, unless two operators have that id."""
    stops = [stop for stop in stops if report.operator in ("", stop.operator)]
    for latest in (report.latest, report.latest + MAX_CLOCK_SKEW):
        if earlier := [stop for stop in stops if stop.promised_at <= latest]:
            # A promise that was resumed has the same time, and a later id.
            last = max(earlier, key=lambda stop: (stop.promised_at, stop.stop_id))
            operators = {s.operator for s in earlier if s.promised_at == last.promised_at}
            return last if len(operators) == 1 else None
    return None
