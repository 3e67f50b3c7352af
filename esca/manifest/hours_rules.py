"""The independent check of working hours. It reads the wall clock, and makes no list of shifts."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from ..ledger.model import ON_DUTY_TIME, Charger
from ..settings import PlanSettings
from ..working_hours import ALWAYS, WEEK_MIN, weekly_shifts
from .model import Tour

SAMPLE_GAP, ROUNDING = timedelta(minutes=30), timedelta(seconds=10)
CLOCK_CHANGE = timedelta(hours=2)


def hours_faults(
    tour: Tour, hours: str, charger: Charger, as_of: datetime, settings: PlanSettings
) -> Iterator[str]:
    if hours == ALWAYS:
        return
    start, end = tour.start_after, tour.finish_by
    if not start or not end or not as_of <= start <= as_of + timedelta(hours=settings.lead_hours):
        yield "is not at work within lead_hours"
        return
    samples = [start + SAMPLE_GAP * n for n in range((end - start) // SAMPLE_GAP)]
    last_moment = max(start, end - timedelta(seconds=1))
    if not all(_at_work(time, hours, charger, settings) for time in (*samples, last_moment)):
        yield "has a tour outside their working hours"
    new = [stop for stop in tour.stops if not stop.carried]
    if new and start + timedelta(minutes=tour.duration_min or 0) > end + ROUNDING:
        yield "cannot finish within their working hours"
    if any(stop.reserved_until and stop.reserved_until > end for stop in new):
        yield "has a promise that outlasts their working hours"


def _at_work(time: datetime, hours: str, charger: Charger, settings: PlanSettings) -> bool:
    duty, zone = charger.duty, ZoneInfo(settings.timezone)
    if duty and duty.on_duty and duty.time <= time < duty.time + ON_DUTY_TIME:
        return True
    # Around a change of the clocks, either of its two readings will do.
    offsets = {
        (time + shift).astimezone(zone).utcoffset() for shift in (-CLOCK_CHANGE, CLOCK_CHANGE)
    }
    walls = (time.astimezone(ZoneInfo("UTC")) + (offset or timedelta()) for offset in offsets)
    return any(
        ((wall.weekday() * 24 + wall.hour) * 60 + wall.minute - start) % WEEK_MIN < end - start
        for wall in walls
        for start, end in weekly_shifts(hours)
    )
