"""A tour as a charger thinks of it: places to go to, scooters to spot there, and how long."""

import math

from ..geo import metres_between
from ..manifest.model import Tour
from ..settings import PlanSettings

TOGETHER_M, LONGEST_HEADLINE, SHORT_FORM = 30, 16, 6
WINDING_DETOUR, TRAFFIC = 1.8, 1.15  # short legs in a city; see docs/planning.md


def headline(code: str, vehicle_id: str) -> str:
    name = code or vehicle_id
    return name if len(name) <= LONGEST_HEADLINE else f"…{name[-SHORT_FORM:]}"


def place_numbers(tour: Tour) -> list[int]:
    """From 1. Stops in a row that stand together share a number, unless a reload parts them."""
    numbers, first, reloads = list[int](), None, {one.after_stop for one in tour.reloads}
    for done, stop in enumerate((stop.lat, stop.lon) for stop in tour.stops):
        is_new = first is None or done in reloads or metres_between(first, stop) > TOGETHER_M
        numbers.append(max(numbers, default=0) + is_new)
        first = stop if is_new else first
    return numbers


def time_range(tour: Tour, metric: str, settings: PlanSettings) -> str:
    """From the plan's estimate to what winding streets would make of it."""
    least = tour.duration_min or 0
    at_stop = settings.minutes_per_swap if tour.job == "swap" else settings.minutes_per_stop
    standing = at_stop * len(tour.stops) + settings.minutes_per_reload * len(tour.reloads)
    travel = max(0, least - standing)
    winding = WINDING_DETOUR / settings.detour_factor if metric == "haversine" else 1
    most = least + travel * (max(winding, 1) * TRAFFIC - 1)
    low, high = max(5, 5 * round(least / 5)), 5 * math.ceil(most / 5)
    return f"{low}–{max(high, low + 5)} min"
