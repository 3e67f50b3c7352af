"""Times in any spelling. One that states no zone is in the city's."""

import re
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from dateutil import parser

from ...errors import InputError
from ...settings import DateOrder
from .numbers import NOTHING

TIME = pd.DatetimeTZDtype("us", UTC)
EARLIEST, LATEST = datetime(2010, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"
DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([./-])(\d\d?)\2(?:\d{4}|\d\d)(?!\d)")
IN_NAME = re.compile(
    r"(?<!\d)(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[T_ -]{0,2}(\d\d)[-:._h]?(\d\d)(?:[-:._]?(\d\d)(?:\.\d+)?)?(Z|_?UTC|\+\d\d:?\d\d)?)?(?!\d)"
)
FILLERS = datetime.fromisoformat("2000-01-01"), datetime.fromisoformat("2004-03-03")
EXCEL_DAYS, EXCEL_EPOCH = (40_000, 73_000), pd.Timestamp("1899-12-30")


class AmbiguousDate(InputError):
    pass


class Clock(NamedTuple):
    zone: str = "UTC"
    date_order: DateOrder | None = None

    def read(self, texts: pd.Series, where: str) -> pd.Series:
        """UTC times, and NaT for what is blank, absurd or no time at all."""
        codes, distinct = pd.factorize(texts)
        spelt = pd.Series(distinct, dtype="str")
        numeric = spelt.str.fullmatch(r"-?\d+([.,]\d+)?([eE]\+?\d+)?")
        numeric &= ~spelt.str.fullmatch(r"20\d{6}(\d{4}|\d{6})?")
        local, zoned = spelt.str.fullmatch(ISO), spelt.str.fullmatch(ISO + r"(?:Z|[+-]\d\d:?\d\d)")
        pieces = [
            self._from_numbers(spelt[numeric].str.replace(",", ".").astype(float)),
            self._localise(pd.to_datetime(spelt[local], format="ISO8601", errors="coerce")),
            pd.to_datetime(spelt[zoned], format="ISO8601", errors="coerce", utc=True),
            self._from_words(spelt[~(numeric | local | zoned)], where),
        ]
        times = pd.concat([piece.astype(TIME) for piece in pieces]).sort_index()
        times = times.where(times.between(EARLIEST, LATEST))
        return times.take(codes).set_axis(texts.index)

    def read_one(self, text: str, where: str) -> datetime | None:
        time = self.read(pd.Series([text.strip()], dtype="str"), where).iloc[0]
        return None if pd.isna(time) else time.to_pydatetime()

    def _localise(self, times: pd.Series) -> pd.Series:
        first = np.ones(len(times), bool)  # of the hour that comes twice in autumn
        local = times.dt.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")
        return local.dt.tz_convert(UTC)

    def _from_numbers(self, numbers: pd.Series) -> pd.Series:
        """Seconds, milliseconds or finer since 1970, told by size; or Excel's days."""
        seconds = numbers
        for _ in range(3):
            seconds = seconds.where(seconds < LATEST.timestamp(), seconds / 1000)
        seconds = seconds.where(seconds.between(0, LATEST.timestamp()))
        days = pd.to_timedelta((numbers.where(numbers.between(*EXCEL_DAYS)) * 86400).round(), "s")
        stamps = pd.to_datetime((seconds * 1000).round(), unit="ms", utc=True).astype(TIME)
        return self._localise(EXCEL_EPOCH + days).astype(TIME).fillna(stamps)

    def _from_words(self, texts: pd.Series, where: str) -> pd.Series:
        dates = {text: found for text in texts if (found := DAY_AND_MONTH.search(text))}
        pairs = [(int(found[1]), int(found[3]), found[2]) for found in dates.values()]
        day_first = any(first > 12 or mark == "." for first, _, mark in pairs)
        month_first = any(second > 12 for _, second, _ in pairs)
        if self.date_order:
            day_first = self.date_order == "day_first"
        elif day_first == month_first and any(first != second for first, second, _ in pairs):
            raise AmbiguousDate(
                f"{where}: in '{next(iter(dates))}' the day cannot be told from the month. "
                "Write dates as 2026-08-05; for a fleet, `date_order` can say which is first."
            )
        times = [self._from_word(text, day_first and text in dates) for text in texts]
        return pd.Series(times, texts.index, dtype=TIME)

    def _from_word(self, text: str, day_first: bool) -> datetime | None:
        zone = ZoneInfo(self.zone)

        def named(name: str | None, offset: int | None) -> tzinfo | int | None:
            known = {datetime(2025, month, 1, tzinfo=zone).tzname() for month in (1, 7)}
            if offset is None and name and name not in known:
                raise ValueError(name)
            return zone if offset is None else offset

        # dateutil reads UTC+2 as two hours west, and takes what is missing from the default.
        text = re.sub(r"\s*(?:UTC|GMT)(?=[+-]\d)", " ", re.sub(r"\s", " ", text))
        try:
            first, second = (
                parser.parse(text, default=filler, dayfirst=day_first, tzinfos=named)
                for filler in FILLERS
            )
            whole = first == second and text.lower() not in NOTHING
            return first.astimezone(UTC) if whole else None
        except (ValueError, OverflowError, ArithmeticError):
            return None

    def in_file_name(self, name: str, modified: datetime) -> datetime | None:
        for found in IN_NAME.finditer(name):
            year, month, day, hour, minute, second, zone = found.groups("")
            zone = zone if zone.startswith("+") else zone and "Z"
            clock = f"{hour or '00'}:{minute or '00'}:{second or '00'}{zone}"
            if time := self.read_one(f"{year}-{month}-{day}T{clock}", name):
                local = ZoneInfo(self.zone)
                same_day = time.astimezone(local).date() == modified.astimezone(local).date()
                return modified if same_day and not hour else time
        stamp = re.search(r"(?<![^\W_])1\d{9}(\d{3})?(?![^\W_])", name)
        return self.read_one(stamp[0], name) if stamp else None
