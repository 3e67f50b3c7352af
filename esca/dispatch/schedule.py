"""Evaluate cron schedules as Prefect does: with croniter, in the city's local time.

A time that daylight saving skips comes an hour later. One that it repeats comes only once, at its
first occurrence.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

from croniter import CroniterError, croniter

EXAMPLE = 'such as "0 5,13,21 * * *" (minute, hour, day, month, weekday)'
HORIZON_YEARS = 30
CLOCK_CHANGE = timedelta(hours=2)
# Syntax that newer releases of croniter accept, but the copy inside Prefect does not.
NOT_IN_PREFECT = re.compile(r"(?i)(?<![a-z])(l?w|[rh])(?![a-z])")


def check_cron(schedule: str) -> str:
    fields = schedule.split()
    if len(fields) > 5 and not (fields[5].isdecimal() and fields[2] in "*?" and len(fields) == 6):
        raise ValueError(
            f"Prefect would take its sixth field for the seconds. Give five, {EXAMPLE}"
        )
    if NOT_IN_PREFECT.search(schedule) or not croniter.is_valid(schedule):
        raise ValueError(f"give a cron line, {EXAMPLE}")
    try:
        next_runs(schedule, "UTC", datetime.now(UTC), 1)
    except CroniterError:
        raise ValueError(f"this cron line matches no date. Give one {EXAMPLE}") from None
    return schedule


def next_runs(schedule: str, zone: str, after: datetime, count: int) -> list[datetime]:
    times = (time for time in _times(schedule, zone, after, forward=True) if time > after)
    # Near a clock change the times are out of order. 120 more cover two hours of them.
    return sorted(set(islice(times, count + 120)))[:count]


def last_due(schedule: str | None, zone: str, by: datetime) -> datetime | None:
    if not schedule:
        return None
    return max(islice((t for t in _times(schedule, zone, by, forward=False) if t <= by), 120))


def _times(schedule: str, zone: str, start: datetime, *, forward: bool) -> Iterator[datetime]:
    city = ZoneInfo(zone)
    wall = start.astimezone(city).replace(tzinfo=None)
    cron = croniter(schedule, wall - CLOCK_CHANGE if forward else wall + CLOCK_CHANGE)
    step = cron.get_next if forward else cron.get_prev
    while abs((time := step(datetime)).year - wall.year) < HORIZON_YEARS:
        yield time.replace(tzinfo=city).astimezone(UTC)
