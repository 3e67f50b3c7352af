"""How a tour is shown to a charger: short scooter names, numbered places and a time range."""

import math

from ..geo import metres_between
from ..manifest.model import Tour
from ..settings import PlanSettings

SAME_PLACE_RADIUS_M = 30
MAX_NAME_LENGTH, SHORTENED_NAME_LENGTH = 16, 6
# Pessimistic factors for short legs in a city; see docs/planning.md.
HIGH_DETOUR_FACTOR, TRAFFIC_FACTOR = 1.8, 1.15


def headline(code: str, vehicle_id: str) -> str:
    """Return a scooter's code, or else its id. A long one is cut to its last characters."""
    name = code or vehicle_id
    return name if len(name) <= MAX_NAME_LENGTH else f"…{name[-SHORTENED_NAME_LENGTH:]}"


def place_numbers(tour: Tour) -> list[int]:
    """Number the stops from 1. Consecutive stops close together share a number.

    A stop after a reload always gets a new number.
    """
    reload_indices = {reload.after_stop for reload in tour.reloads}
    numbers, number, anchor = [], 0, None
    for index, stop in enumerate(tour.stops):
        position = stop.lat, stop.lon
        is_apart = anchor is None or metres_between(anchor, position) > SAME_PLACE_RADIUS_M
        if is_apart or index in reload_indices:
            number, anchor = number + 1, position
        numbers.append(number)
    return numbers


def time_range(tour: Tour, metric: str, settings: PlanSettings) -> str:
    """Format a range from the planned duration to the duration with detours and traffic."""
    planned_min = tour.duration_min or 0
    stop_min = settings.minutes_per_swap if tour.job == "swap" else settings.minutes_per_stop
    service_min = stop_min * len(tour.stops) + settings.minutes_per_reload * len(tour.reloads)
    travel_min = max(0, planned_min - service_min)
    extra_detour = HIGH_DETOUR_FACTOR / settings.detour_factor if metric == "haversine" else 1
    slow_min = planned_min + travel_min * (max(extra_detour, 1) * TRAFFIC_FACTOR - 1)
    low, high = max(5, 5 * round(planned_min / 5)), 5 * math.ceil(slow_min / 5)
    return f"{low}–{max(high, low + 5)} min"
