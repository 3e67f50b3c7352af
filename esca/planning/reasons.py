"""Why a scooter is left out, and which setting would change that."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from ..distances.interface import Distances
from ..settings import PlanSettings
from ..solver import Tours
from ..wording import counted
from .city import City
from .eligibility import nearest_home_m
from .routes import least_trips_m

Reason = Literal[
    "out_of_reach", "no_eligible_charger", "no_free_adapter", "below_min_stops", "tour_limit",
    "off_road",
]  # fmt: skip

EXPLANATIONS: dict[Reason, tuple[str, str]] = {
    "out_of_reach": ("too far from every home that may take it", "Raise max_reach_km"),
    "no_eligible_charger": (
        "no charger on duty may take it",
        "Check the roster's available, zones, operators and job",
    ),
    "no_free_adapter": (
        "no adapter is free",
        "Add chargers, raise capacity or lower threshold_pct",
    ),
    "below_min_stops": ("too few scooters for one more tour", "Lower min_stops"),
    "tour_limit": ("any tour with it would be too long", "Raise max_tour_km or max_minutes"),
    "off_road": ("no road leads to it", "Raise max_snap_m, or check the router's map"),
}
CELLS_AT_ONCE = 2_000_000


def barred_by_place(city: City, settings: PlanSettings) -> dict[int, Reason]:
    metres = nearest_home_m(city)
    beyond = city.homes + np.flatnonzero(metres[city.homes :] > 1000 * settings.max_reach_km)
    return {
        node: "no_eligible_charger" if np.isinf(metres[node]) else "out_of_reach"
        for node in beyond.tolist()
    }


def barred_by_distance(city: City, distances: Distances, scooters: np.ndarray) -> dict[int, Reason]:
    """Those that no plan can collect. Left in, they would be counted when chargers are."""
    barred: dict[int, Reason] = dict.fromkeys(
        scooters[distances.off_road[scooters]].tolist(), "off_road"
    )
    # On streets the pace is only a guess, which must bar nobody.
    limit_m = _limits_m(city, distances) if distances.metric == "haversine" else city.max_tour_m
    far = 2 * nearest_home_m(city)[scooters] > limit_m.min()
    for block, strain in _strains(
        city, distances, scooters[far & ~distances.off_road[scooters]], limit_m
    ):
        barred |= dict.fromkeys(block[strain.min(axis=0) > 1].tolist(), "tour_limit")
    return barred


def left_by_search(
    city: City, distances: Distances, tours: Tours, scooters: np.ndarray
) -> dict[int, Reason]:
    """For scooters that no tour can simply take in: which charger could fetch one alone?"""
    usable, has_room = ~distances.off_road[: city.homes], city.room(tours) > 0
    idle = ~np.isin(np.arange(city.homes), list(tours))
    reasons: dict[int, Reason] = {}
    for block, strain in _strains(city, distances, scooters, _limits_m(city, distances)):
        anyone, reachable = _could_fetch(city, distances, block, strain, usable)
        newcomer, _ = _could_fetch(city, distances, block, strain, usable & has_room & idle)
        driver, _ = _could_fetch(city, distances, block, strain, usable & has_room & ~idle)
        chosen = np.select(
            [newcomer, driver, anyone, reachable],
            ["below_min_stops", "tour_limit", "no_free_adapter", "tour_limit"],
            "off_road",
        )
        reasons |= zip(block.tolist(), chosen.tolist(), strict=True)
    return reasons


def _limits_m(city: City, distances: Distances) -> np.ndarray:
    """The longest trip to a single scooter, by each home's range and shift."""
    return np.minimum(city.max_tour_m, (city.max_tour_s - city.stop_s) / distances.seconds_per_m)


def _strains(
    city: City, distances: Distances, scooters: np.ndarray, limit_m: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Homes by scooters, in blocks: the share of a charger's limit that a round trip would take."""
    homes, size = np.arange(city.homes), 1 + CELLS_AT_ONCE // max(city.homes, 1)
    for start in range(0, len(scooters), size):
        block = scooters[start : start + size]
        strain = least_trips_m(city, distances, homes, block) / limit_m.clip(min=1e-9)[:, None]
        yield block, np.where(city.allowed(homes, block), strain, np.inf)


def _could_fetch(
    city: City, distances: Distances, scooters: np.ndarray, strain: np.ndarray, among: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether the likeliest of these chargers could, within limits; and whether at all."""
    strain = np.where(among[:, None], strain, np.inf)
    within, at_all = np.zeros((2, len(scooters)), bool)
    tried = np.isfinite(strain.min(axis=0))
    homes, ends = strain.argmin(axis=0)[tried], scooters[tried]
    metres, seconds = np.add(distances.legs(city.starts[homes], ends), distances.legs(ends, homes))
    within[tried] = (metres <= city.max_tour_m[homes]) & (
        seconds + city.stop_s[homes] <= city.max_tour_s[homes]
    )
    at_all[tried] = np.isfinite(metres)
    return within, at_all


def warnings_for(reasons: Iterable[Reason]) -> list[str]:
    return [
        f"{counted(count, 'scooter')} left out as {reason}: {'. '.join(EXPLANATIONS[reason])}."
        for reason, count in sorted(Counter(reasons).items())
    ]
