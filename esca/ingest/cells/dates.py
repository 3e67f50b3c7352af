"""Parse dates as people write them. Times of day are split off, so each date is parsed once."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from ...errors import InputError
from ...settings import DateOrder
from .numbers import NULL_TEXTS

NAIVE = "datetime64[us]"
DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([./-])(\d\d?)\2(?:\d{4}|\d\d)(?!\d)")
TIME_OF_DAY = (
    r"^(?P<before>(?:.*?\D)??)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[AaPp])\.? ?[Mm]\b\.?)?(?P<after>.*)$"
)
REWRITES = {
    "[\\s\u00a0\u202f]+": " ",
    r"^(20\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)": r"\1-\2-\3 \4:\5:\6",
    r"^(20\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)": r"\1-\2-\3 \4:\5",
    r"(\d\d,? \d\d?)[.h](\d\d)\.(\d\d)$": r"\1:\2:\3",
    r"(\d\d,? \d\d?)[.h](\d\d)($| )": r"\1:\2\3",
    r" Uhr$": "",
    r" ?(?:UTC|GMT)([+-]\d)": r" \1",  # dateutil reads UTC+2 as two hours west
}
DEFAULT_DATES = datetime.fromisoformat("2000-01-01"), datetime.fromisoformat("2004-03-03")
MAJORITY_RATIO = 4


class AmbiguousDate(InputError):
    pass


def written_times(wall: pd.Series, offset_s: Any = np.nan, whole_day: Any = False) -> pd.DataFrame:
    """Tabulate times as written. Where `offset_s` is NaN, they are in the city's time zone."""
    table = pd.DataFrame({"wall": wall.astype(NAIVE), "offset_s": offset_s, "whole_day": whole_day})
    return table.astype({"offset_s": float, "whole_day": bool})


def parse_written_dates(
    texts: pd.Series, zone: str, order: DateOrder | None, where: str, now: datetime | None
) -> pd.DataFrame:
    """Parse texts with dateutil, deciding once for all of them whether day or month is first.

    `order` decides if given; else the dates that allow only one order; else closeness to `now`.
    """
    days, seconds = _split_time_of_day(texts)
    codes, distinct = pd.factorize(days)

    def read(day_first: bool) -> pd.DataFrame:
        walls, offsets = zip(*(_parse(day, day_first, zone) for day in distinct), strict=True)
        wall = pd.Series(np.array(walls, NAIVE)[codes], texts.index)
        whole_day = seconds.isna() & (wall == wall.dt.normalize())
        wall += pd.to_timedelta(seconds.fillna(0), "s")
        return written_times(wall, np.array(offsets)[codes], whole_day)

    dates = {day: found for day in distinct if (found := DAY_AND_MONTH.search(day))}
    pairs = [(int(found[1]), int(found[3]), found[2]) for found in dates.values()]
    for_day = sum(first > 12 or mark == "." for first, _, mark in pairs)
    for_month = sum(second > 12 for _, second, _ in pairs)
    if order or all(first == second for first, second, _ in pairs):
        return read(order == "day_first")
    few, many = sorted([for_day, for_month])
    if many and (not few or (now and many >= MAJORITY_RATIO * few)):
        return read(for_day > for_month)
    if not now:
        example = texts[days == next(iter(dates))].iloc[0]
        raise AmbiguousDate(
            f"{where}: in '{example}' the day cannot be told from the month. "
            "Write dates as 2026-08-05; for a fleet, `date_order` can say which is first."
        )
    return _likelier(read(True), read(False), now.astimezone(ZoneInfo(zone)).replace(tzinfo=None))


def _likelier(one: pd.DataFrame, other: pd.DataFrame, now: datetime) -> pd.DataFrame:
    """Return the reading with more times shortly before now. In a tie, differing times are NaT."""

    def recency(wall: pd.Series) -> tuple[int, ...]:
        tomorrow = now + timedelta(days=1)
        recent = (wall.between(now - timedelta(days=days), tomorrow).sum() for days in (2, 30))
        return *recent, -(wall > tomorrow).sum()

    if recency(one["wall"]) == recency(other["wall"]):
        return one.assign(wall=one["wall"].where(one["wall"] == other["wall"]))
    return max(one, other, key=lambda reading: recency(reading["wall"]))


def _split_time_of_day(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return each text with its time of day set to midnight, and that time in seconds or NaN."""
    array = pa.array(texts.tolist(), pa.string())
    for pattern, replacement in REWRITES.items():
        array = pc.replace_substring_regex(array, pattern, replacement)
    found = pa.Table.from_struct_array(pc.extract_regex(array, TIME_OF_DAY)).to_pandas()
    found, texts = found.set_axis(texts.index), pd.Series(array, texts.index, dtype="str")
    hour, minute, second = (
        found[part].str.replace(",", ".").replace("", "0").astype("float64[pyarrow]").astype(float)
        for part in ("hour", "minute", "second")
    )
    half = found["half"].str.lower()
    valid = (hour < np.where(half == "", 24, 13)) & (minute < 60) & (second < 60)
    hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
    days = (found["before"] + "00:00:00" + found["after"]).where(valid, texts)
    return days, (3600 * hour + 60 * minute + second).where(valid)


def _parse(text: str, day_first: bool, zone: str) -> tuple[datetime | None, float]:
    """Return the naive time and its UTC offset in seconds, or None and NaN for what is missing."""
    city = ZoneInfo(zone)

    def resolve_zone(name: str | None, offset: int | None) -> tzinfo | int | None:
        known = {datetime(2025, month, 1, tzinfo=city).tzname() for month in (1, 7)}
        if offset is None and name and name not in known:
            raise ValueError(name)
        return city if offset is None else offset

    day_first = day_first and bool(DAY_AND_MONTH.search(text))
    try:
        # dateutil fills gaps from its default, so two defaults agree only on a complete date.
        first, second = (
            parser.parse(text, default=default, dayfirst=day_first, tzinfos=resolve_zone)
            for default in DEFAULT_DATES
        )
        if first != second or text.lower() in NULL_TEXTS:
            return None, np.nan
        offset = None if first.tzinfo is city else first.utcoffset()
    except (ValueError, OverflowError, ArithmeticError):
        return None, np.nan
    return first.replace(tzinfo=None), np.nan if offset is None else offset.total_seconds()
