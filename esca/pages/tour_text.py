"""The words for a tour that a charger's sheet and their page in the portal share."""

import math

from ..ledger.facts import MissingReason
from ..ledger.progress import TourEnding
from ..manifest.model import Manifest, Tour
from ..settings import PlanSettings

MAX_NAME_LENGTH, SHORTENED_NAME_LENGTH = 16, 6
# Pessimistic factors for short legs in a city; see docs/planning.md.
HIGH_DETOUR_FACTOR, TRAFFIC_FACTOR = 1.8, 1.15
MISSING_REASONS: dict[MissingReason, str] = {
    "not_found": "Not found",
    "inaccessible": "Inaccessible",
    "damaged": "Damaged",
}
NOT_RESERVED = "Do not drive to its remaining stops: they are no longer reserved for you."
ENDINGS: dict[TourEnding, tuple[str, str]] = {
    "finished": ("Your tour is finished", "There are no more stops for now."),
    "expired": ("Your tour has expired", NOT_RESERVED),
    "cancelled": ("Your tour is cancelled", NOT_RESERVED),
    "declined": ("You have declined this tour", "Its stops go to others."),
    "off_duty": ("You have ended your tour", "Its remaining stops go to others."),
}


def headline(code: str, vehicle_id: str) -> str:
    """Return a scooter's code, or else its id. A long one is cut to its last characters."""
    name = code or vehicle_id
    return name if len(name) <= MAX_NAME_LENGTH else f"…{name[-SHORTENED_NAME_LENGTH:]}"


def brands(manifest: Manifest) -> set[str]:
    """Return the operators to name. A guess from a file's name helps only to tell two apart."""
    named = {
        name: record.operator_guessed for record in manifest.inputs for name in record.operators
    }
    return {name for name, is_guessed in named.items() if not is_guessed or len(named) > 1}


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
