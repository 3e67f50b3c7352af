"""Resolve the ids in a report, as people type them, to stops."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import pandas as pd

from ..model import StopRecord
from ..spelling import IdIndex

MAX_CLOCK_SKEW = timedelta(minutes=5)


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


def as_reports(table: pd.DataFrame) -> list[Report]:
    columns = (
        list(table[name].dt.to_pydatetime()) if name in ("time", "latest") else table[name].tolist()
        for name in Report._fields
    )
    return [Report(*row) for row in zip(*columns, strict=True)]


def split_ids(cell: str) -> list[str]:
    return [name for name in re.split(r"\s+(?:and|und|et)\s+|[\s,;|/+&]+", cell) if name]


class StopFinder:
    def __init__(self, stops: Iterable[StopRecord]) -> None:
        self.of_charger = defaultdict[str, list[StopRecord]](list)
        for stop in stops:
            self.of_charger[stop.charger_id].append(stop)
        self._indexes: dict[str, IdIndex[StopRecord]] = {}

    def named(self, charger_id: str, name: str) -> list[StopRecord]:
        if charger_id not in self._indexes:
            self._indexes[charger_id] = IdIndex(
                (known, stop)
                for stop in self.of_charger.get(charger_id, ())
                for known in {*stop.listed_ids, stop.code}
            )
        return self._indexes[charger_id][name]

    def names_in(self, report: Report) -> list[str]:
        """Return the ids in a report. A cell may hold several, and an id may contain a space."""
        whole = self.named(report.charger_id, report.vehicle_id)
        return [report.vehicle_id] if whole else split_ids(report.vehicle_id) or [report.vehicle_id]

    def resolve(self, report: Report, name: str) -> StopRecord | None:
        """Return the charger's last stop of that name promised by the time of the report."""
        stops = [
            s for s in self.named(report.charger_id, name) if report.operator in ("", s.operator)
        ]
        for latest in (report.latest, report.latest + MAX_CLOCK_SKEW):
            if earlier := [stop for stop in stops if stop.promised_at <= latest]:
                last = max(reversed(earlier), key=lambda stop: stop.promised_at)
                operators = {s.operator for s in earlier if s.promised_at == last.promised_at}
                return last if len(operators) == 1 else None
        return None
