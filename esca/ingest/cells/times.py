"""Parse timestamps in any common notation. One without a time zone is in the city's."""

import re
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ...settings import DateOrder
from .dates import parse_written_dates, written_times

TIME = pd.DatetimeTZDtype("us", UTC)
EARLIEST, LATEST = datetime(2010, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"
TIME_IN_FILE_NAME = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[T_ -]{0,2}(\d\d)[-:._h]?(\d\d)(?:[-:._]?(\d\d)(?:\.\d+)?)?(Z|_?UTC|\+\d\d:?\d\d)?)?(?!\d)"
)
EXCEL_DAYS, DAYS_TO_1970 = (40_000, 73_000), 25_569
ALL_DAY = pd.Timedelta(days=1, microseconds=-1)


class TimeParser(NamedTuple):
    zone: str = "UTC"
    date_order: DateOrder | None = None

    def for_unit(self, unit: str) -> "TimeParser":
        return self._replace(zone="UTC") if unit == "utc" else self

    def read(self, texts: pd.Series, where: str) -> pd.Series:
        """Return UTC times, with NaT for cells that are blank, unreadable or implausible."""
        codes, distinct = pd.factorize(texts)
        raw = self._parse(pd.Series(distinct, dtype="str"), where)
        return self._to_utc(raw, earliest=True).take(codes).set_axis(texts.index)

    def read_intervals(self, texts: pd.Series, now: datetime) -> tuple[pd.Series, pd.Series]:
        """Return the earliest and latest time that each text may mean, or NaT if it is unclear.

        These differ for a date without a time, and in the hour that repeats when clocks go back.
        The times should be recent: closeness to `now` may be used to tell day from month.
        """
        codes, distinct = pd.factorize(texts)
        raw = self._parse(pd.Series(distinct, dtype="str"), "", now)
        ends = raw.assign(wall=raw["wall"].mask(raw["whole_day"], raw["wall"] + ALL_DAY))
        first, last = self._to_utc(raw, earliest=True), self._to_utc(ends, earliest=False)
        return first.take(codes).set_axis(texts.index), last.take(codes).set_axis(texts.index)

    def read_one(self, text: str, where: str) -> datetime | None:
        time = self.read(pd.Series([text.strip()], dtype="str"), where).iloc[0]
        return None if pd.isna(time) else time.to_pydatetime()

    def _parse(self, texts: pd.Series, where: str, now: datetime | None = None) -> pd.DataFrame:
        numeric = texts.str.fullmatch(r"-?\d+([.,]\d+)?([eE]\+?\d+)?")
        numeric &= ~texts.str.fullmatch(r"20\d{6}(\d{4}|\d{6})?")
        local, zoned = texts.str.fullmatch(ISO), texts.str.fullmatch(ISO + r"(?:Z|[+-]\d\d:?\d\d)")
        in_utc = pd.to_datetime(texts[zoned], format="ISO8601", errors="coerce", utc=True)
        pieces = [
            written_times(pd.to_datetime(texts[local], format="ISO8601", errors="coerce")),
            written_times(in_utc.dt.tz_localize(None), offset_s=0),
        ]
        if numeric.any():
            pieces.append(_from_numbers(texts[numeric].str.replace(",", ".").astype(float)))
        if len(others := texts[~(numeric | local | zoned)]):
            pieces.append(parse_written_dates(others, self.zone, self.date_order, where, now))
        return pd.concat(pieces).sort_index()

    def _to_utc(self, raw: pd.DataFrame, *, earliest: bool) -> pd.Series:
        wall = raw["wall"].where(raw["wall"].dt.year.between(EARLIEST.year - 1, LATEST.year))
        times = (wall - pd.to_timedelta(raw["offset_s"], "s")).dt.tz_localize(UTC).astype(TIME)
        if len(local := wall[raw["offset_s"].isna()].dropna()):
            first = np.full(len(local), earliest)  # picks from the hour that repeats in autumn
            local = local.dt.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")
            times = times.fillna(local.dt.tz_convert(UTC).astype(TIME))
        return times.where(times.between(EARLIEST, LATEST))

    def in_file_name(self, name: str, modified: datetime) -> datetime | None:
        """Return the time in a file's name. If it gives only the day of `modified`, return that."""
        for found in TIME_IN_FILE_NAME.finditer(name):
            year, month, day, hour, minute, second, zone = found.groups("")
            zone = zone if zone.startswith("+") else zone and "Z"
            clock = f"{hour or '00'}:{minute or '00'}:{second or '00'}{zone}"
            if time := self.read_one(f"{year}-{month}-{day}T{clock}", name):
                local = ZoneInfo(self.zone)
                same_day = time.astimezone(local).date() == modified.astimezone(local).date()
                return modified if same_day and not hour else time
        stamp = re.search(r"(?<![^\W_])1\d{9}(\d{3})?(?![^\W_])", name)
        return self.read_one(stamp[0], name) if stamp else None


def _from_numbers(numbers: pd.Series) -> pd.DataFrame:
    """Read Unix times (seconds or finer, judged by magnitude) and Excel's serial dates."""
    seconds, in_days = numbers, numbers.between(*EXCEL_DAYS)
    for _ in range(3):
        seconds = seconds.where(seconds < LATEST.timestamp(), seconds / 1000)
    seconds = seconds.where(seconds.between(0, LATEST.timestamp()))
    seconds = seconds.mask(in_days, ((numbers - DAYS_TO_1970) * 86400).round())
    wall = pd.to_datetime((seconds * 1000).round(), unit="ms")
    return written_times(wall, np.where(in_days, np.nan, 0), in_days & (numbers % 1 == 0))
