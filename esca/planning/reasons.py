"""Why a scooter is left out, and what would get it collected."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from ..distances.interface import Distances
from ..settings import PlanSettings
from ..solver.model import Instance, LimitsKept, RouteTotals, Tours, limits_kept, within_limits
from ..wording import counted
from .reach import blocks, nearest_homes, with_one_adapter

Reason = Literal[
    "out_of_reach", "no_eligible_charger", "no_free_adapter", "below_min_stops", "tour_limit",
    "off_road",
]  # fmt: skip

# What each reason means, and its usual remedy.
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
    "tour_limit": (
        "any tour that has room for it would be too long",
        "Add chargers, or raise max_tour_km or max_minutes",
    ),
    "off_road": ("no road leads to it", "Raise max_snap_m, or check the router's map"),
}
UNLIKELY_M = 1e9  # puts a charger whose limits seem too tight behind all others


class Exclusion(NamedTuple):
    reason: Reason
    remedy: str
    next_shift: datetime | None = None


def excluded_as(reason: Reason) -> Exclusion:
    return Exclusion(reason, EXPLANATIONS[reason][1])


def out_of_reach(
    instance: Instance, distances: Distances, settings: PlanSettings
) -> dict[int, Exclusion]:
    """Return the scooters that no charger within `max_reach_km` may take."""
    metres, first = nearest_homes(instance, distances)[0], instance.homes
    beyond = first + np.flatnonzero(metres[first:] > 1000 * settings.max_reach_km)
    return {
        node: excluded_as("no_eligible_charger" if np.isinf(metres[node]) else "out_of_reach")
        for node in beyond.tolist()
    }


def explain_left_out(
    instance: Instance, distances: Distances, tours: Tours, scooters: np.ndarray
) -> dict[int, Exclusion]:
    """Find each scooter's reason by asking who could fetch it alone: the idle, busy or full."""
    homes, alone = np.arange(instance.homes), with_one_adapter(instance)
    usable, has_room = ~distances.off_road[homes], instance.room(tours) > 0
    is_busy, totals_of = np.isin(homes, list(tours)), cache(lambda h: instance.totals(h, tours[h]))
    exclusions = {}
    for block in blocks(instance, scooters):
        trips_m = instance.least_round_trips(homes, block)
        guess = RouteTotals(1, 0, trips_m, trips_m * distances.seconds_per_m)
        trips_m = trips_m + UNLIKELY_M * ~within_limits(alone.chargers, homes[:, None], guess)
        trips_m[~(instance.allowed(homes, block) & usable[:, None])] = np.inf
        idle, busy, full, anyone = (
            _likeliest(alone, block, np.where(among[:, None], trips_m, np.inf))
            for among in (has_room & ~is_busy, has_room & is_busy, ~has_room, usable)
        )
        for row, scooter in enumerate(block.tolist()):
            if idle.could_fetch[row]:
                exclusion = excluded_as("below_min_stops")
            elif busy.could_fetch[row]:
                home = int(busy.home[row])
                longer = _with_detour(
                    instance, distances, home, tours[home], scooter, totals_of(home)
                )
                limits = _limits_to_raise(instance, home, longer)
                also = ", raise the capacity of those who are full" * bool(full.could_fetch[row])
                exclusion = Exclusion("tour_limit", f"Add chargers{also}, or raise {limits}")
            elif full.could_fetch[row]:
                exclusion = excluded_as("no_free_adapter")
            elif np.isfinite((trip := RouteTotals(1, 0, *anyone.trip[row])).length):
                limits = _limits_to_raise(alone, int(anyone.home[row]), trip)
                exclusion = Exclusion("tour_limit", f"Add a charger nearby, or raise {limits}")
            else:
                exclusion = excluded_as("off_road")
            exclusions[scooter] = exclusion
    return exclusions


class _Candidates(NamedTuple):
    """For each scooter, the charger who is likeliest to be able to fetch it alone."""

    home: np.ndarray
    trip: np.ndarray
    """The exact length and driving time there and back. Infinite if there is no such charger."""
    could_fetch: np.ndarray


def _likeliest(instance: Instance, scooters: np.ndarray, trips_m: np.ndarray) -> _Candidates:
    homes, trips = trips_m.argmin(axis=0), np.full((len(scooters), 2), np.inf)
    if (exists := np.isfinite(trips_m.min(axis=0))).any():
        starts, ends = instance.chargers.start[homes[exists]], scooters[exists]
        there, back = instance.costs.legs(starts, ends), instance.costs.legs(ends, homes[exists])
        trips[exists] = np.add(there, back).T
    could_fetch = np.isfinite(trips).all(axis=1)
    totals = RouteTotals(1, 0, *trips[could_fetch].T)
    could_fetch[could_fetch] = within_limits(instance.chargers, homes[could_fetch], totals)
    return _Candidates(homes, trips, could_fetch)


def _with_detour(
    instance: Instance,
    distances: Distances,
    home: int,
    stops: tuple[int, ...],
    scooter: int,
    totals: RouteTotals,
) -> RouteTotals:
    """Estimate a tour's totals with one more scooter, from straight lines."""
    points = instance.points[[instance.chargers.start[home], *stops, home]]
    away_m = np.hypot(*(points - instance.points[scooter]).T)
    added_m = (away_m[:-1] + away_m[1:] - np.hypot(*np.diff(points, axis=0).T)).min()
    driving = totals.driving + added_m * distances.seconds_per_m
    return totals._replace(stops=totals.stops + 1, length=totals.length + added_m, driving=driving)


def _limits_to_raise(instance: Instance, home: int, totals: RouteTotals) -> str:
    """Name the limits that these totals break or, if an estimate shows none, all that are set."""
    endless = RouteTotals(1, 0, 1e300, 1e300)
    for trial, joint in (totals, " and "), (endless, " or "):
        kept = zip(LimitsKept._fields, limits_kept(instance.chargers, home, trial), strict=True)
        if broken := [name for name, is_kept in kept if not is_kept]:
            return joint.join(broken)
    raise AssertionError("every charger has a max_tour_km")


def warnings_for(exclusions: Iterable[Exclusion]) -> list[str]:
    return [
        f"{counted(count, 'scooter')} left out as {reason}: {EXPLANATIONS[reason][0]}. {remedy}."
        for (reason, remedy), count in sorted(Counter(one[:2] for one in exclusions).items())
    ]
