"""The days of a report, in the city's time zone."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

EARLIEST, LATEST = date(2010, 1, 1), date(2100, 1, 1)  # no run lies outside these


class ReportPeriod(NamedTuple):
    timezone: str
    first_day: date | None
    last_day: date | None

    @property
    def start(self) -> datetime:
        return self._midnight(self.first_day or EARLIEST)

    @property
    def end(self) -> datetime:
        return self._midnight(self.last_day or LATEST) + timedelta(days=1)

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(min(max(day, EARLIEST), LATEST), time(), ZoneInfo(self.timezone))

    def contains(self, times: pd.Series) -> pd.Series:
        return (times >= self.start) & (times < self.end)

    def days_of(self, times: pd.Series) -> pd.Series:
        """Return each time's local day, as a timestamp without a zone."""
        return times.dt.tz_convert(self.timezone).dt.tz_localize(None).dt.normalize()
