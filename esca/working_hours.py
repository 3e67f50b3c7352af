"""A person's weekly working hours, and the shifts that they give on a city's clock."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

WEEK_MIN = 7 * 24 * 60
ALWAYS, NEVER = "", "never"
"""Any other value of `hours` lists shifts in minutes from Monday 00:00, as in "1260-1560"."""
Bound = TypeVar("Bound", int, datetime)


class WorkPeriod(NamedTuple):
    start: datetime
    end: datetime


def merged(periods: Iterable[tuple[Bound, Bound]]) -> list[tuple[Bound, Bound]]:
    """Sort the periods, and join those that overlap or touch."""
    joined: list[tuple[Bound, Bound]] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def as_hours(shifts: Iterable[tuple[int, int]]) -> str:
    """Return the roster's `hours` for these shifts. One may run on from Sunday into Monday."""
    week = merged(shifts)
    while len(week) > 1 and week[-1][1] >= week[0][0] + WEEK_MIN:
        _, end_on_monday = week.pop(0)
        week[-1] = week[-1][0], max(week[-1][1], end_on_monday + WEEK_MIN)
    if any(end - start >= WEEK_MIN for start, end in week):
        return ALWAYS
    return " ".join(f"{start}-{end}" for start, end in week) or NEVER


@lru_cache(maxsize=4096)
def weekly_shifts(hours: str) -> list[tuple[int, int]]:
    pairs = (shift.split("-") for shift in hours.split() if shift != NEVER)
    return [(int(start), int(end)) for start, end in pairs]


def shifts_from(hours: str, now: datetime, timezone: str) -> Iterator[WorkPeriod]:
    """Yield the shifts that have not ended by `now`, for at least a week.

    Times are on the wall clock, so a shift is an hour longer or shorter when the clocks change.
    """
    zone = ZoneInfo(timezone)
    today = now.astimezone(zone).date()
    monday = datetime.combine(today - timedelta(days=today.weekday()), time(), zone)
    for week in (-1, 0, 1):
        for shift in weekly_shifts(hours):
            start, end = (
                (monday + timedelta(weeks=week, minutes=minute)).astimezone(UTC) for minute in shift
            )
            if end > max(start, now):
                yield WorkPeriod(start, end)
