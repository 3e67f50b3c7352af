"""From tables to the search's arrays: who may take what, and which promises can be kept."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..distances.interface import Distances
from ..geo import arc_m, to_space
from ..settings import PlanSettings
from ..solver import Tours
from .city import City
from .routes import within_limits


def make_city(scooters: pd.DataFrame, chargers: pd.DataFrame, settings: PlanSettings) -> City:
    """Charger i is node i, and scooter j is node j + the number of homes."""
    permitted, group = _permissions(scooters, chargers)
    homes, cost_km = len(chargers), settings.charger_cost_km
    return City(
        positions=np.concatenate(
            [table[["lat", "lon"]].to_numpy(float) for table in (chargers, scooters)]
        ),
        starts=np.arange(homes),
        capacity=chargers["free"].to_numpy(),
        min_stops=settings.min_stops,
        max_tour_m=1000 * chargers["max_tour_km"].to_numpy(),
        max_tour_s=60 * chargers["max_minutes"].to_numpy(),
        stop_s=np.full(homes, 60 * settings.minutes_per_stop, float),
        permitted=permitted,
        group=np.pad(group, (homes, 0)),
        urgency=np.pad(scooters["urgency"].to_numpy(), (homes, 0)),
        zone=np.concatenate([np.full(homes, "", object), scooters["zone"].to_numpy(object)]),
        charger_cost_m=None if cost_km is None else 1000 * cost_km,
    )


def _permissions(scooters: pd.DataFrame, chargers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    zones = scooters["zone"].tolist() if any(chargers["zones"]) else [""] * len(scooters)
    traits = list(
        zip(
            scooters["operator"],
            map(str.lower, zones),
            scooters["barred"],
            scooters["swappable"],
            strict=True,
        )
    )
    kind_of, kinds = pd.factorize(pd.Series(traits, dtype=object))
    permitted = np.zeros((len(chargers), len(kinds)), bool)
    for home, charger in enumerate(chargers.itertuples()):
        permitted[home] = [
            (not charger.operators or operator in charger.operators)
            and (not charger.zones or zone in charger.zones)
            and charger.charger_id not in barred
            and (swappable or charger.job != "swap")
            for operator, zone, barred, swappable in kinds
        ]
    if not permitted.size:
        return permitted, kind_of
    permitted, group_of_kind = np.unique(permitted, axis=1, return_inverse=True)
    return permitted, group_of_kind[kind_of]


def nearest_home_m(city: City) -> np.ndarray:
    """For each node, the straight line to the nearest home that may take it; inf for none."""
    points, metres = to_space(city.positions), np.full(len(city.positions), np.inf)
    scooters = np.arange(city.homes, len(points))
    for group, permitted in enumerate(city.permitted.T):
        members = scooters[city.group[scooters] == group]
        if permitted.any():
            metres[members] = arc_m(
                KDTree(points[: city.homes][permitted]).query(points[members])[0]
            )
    return metres


def useful_homes(city: City, distances: Distances, scooters: np.ndarray) -> np.ndarray:
    """Those that could make some tour. The others would only mislead the first allocation."""
    points = to_space(city.positions)
    nearest = scooters[KDTree(points[scooters]).query(points[: city.homes])[1]]
    least = distances.least_points()
    trips = 2 * np.linalg.norm(least[: city.homes] - least[nearest], axis=1)
    useful = (city.capacity >= city.min_stops) & (
        (trips <= city.max_tour_m) | (city.starts != np.arange(city.homes))
    )
    useful &= ~distances.off_road[: city.homes] & (city.max_tour_s >= city.stop_s * city.min_stops)
    useful[list(city.pinned)] = True
    return np.flatnonzero(useful)


def promised_tours(scooters: pd.DataFrame, chargers: pd.DataFrame, homes: int) -> Tours:
    home_of = {charger: home for home, charger in enumerate(chargers["charger_id"])}
    promised, tours = scooters[scooters["place"] >= 0].sort_values("place"), Tours()
    for row, charger in zip(promised.index.tolist(), promised["promised_to"], strict=True):
        tours[home_of[charger]] = (*tours.get(home_of[charger], ()), homes + row)
    return tours


def with_promises(city: City, promised: Tours, distances: Distances, barred: set[int]) -> City:
    """Pin the promised stops that the rules still allow. The limits outrank any promise."""
    pinned: Tours = {}
    for home, stop in ((home, stop) for home, stops in promised.items() for stop in stops):
        stops = (*pinned.get(home, ()), stop)
        if (
            stop not in barred
            and not distances.off_road[home]
            and city.permitted[home, city.group[stop]]
            and len(stops) <= city.capacity[home]
            and within_limits(city, distances, home, stops)
        ):
            pinned[home] = stops
    return replace(city, pinned=pinned)
