"""One tour as it is driven: from its start, by way of any depots, to its home."""

import numpy as np

from ..distances.interface import CostTable, Distances
from ..solver.reloads import with_reloads
from .city import City

Route = tuple[int, ...]
"""Stops, and the depots between them."""


def matrices(table: CostTable, moved_starts: dict[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Metres and seconds, in which the way out of a crew's base is that from where it stands."""
    metres, seconds = table.matrices()
    for matrix in metres, seconds:
        matrix[list(moved_starts)] = matrix[list(moved_starts.values())]
    return metres, seconds


def route_of(city: City, distances: Distances, home: int, stops: tuple[int, ...]) -> Route:
    if not city.is_crew(home):
        return stops
    homes = city.with_depots(np.array([home]))
    nodes, reloads = np.append(homes, stops), city.reloads_among(homes)
    assert reloads
    time_to_drive = city.max_tour_s[home] - len(stops) * city.stop_s[home]
    while True:
        costs = matrices(distances.table(nodes), city.moved_starts(homes))
        local = with_reloads(*costs, reloads, 0, range(len(homes), len(nodes)), time_to_drive)
        route = tuple(nodes[list(local)].tolist())
        if not distances.learn(*_ends(city, home, route)):
            return route


def legs_of(
    city: City, distances: Distances, home: int, route: Route
) -> tuple[np.ndarray, np.ndarray]:
    """Metres and seconds, the way home last."""
    return distances.legs(*_ends(city, home, route))


def _ends(city: City, home: int, route: Route) -> tuple[np.ndarray, np.ndarray]:
    return np.array([city.starts[home], *route]), np.array([*route, home])


def within_limits(city: City, distances: Distances, home: int, stops: tuple[int, ...]) -> bool:
    route = route_of(city, distances, home, stops)
    legs_m, legs_s = legs_of(city, distances, home, route)
    seconds = legs_s.sum() + city.stop_s[home] * len(stops)
    seconds += city.reloads.duration[home] * (len(route) - len(stops)) if city.reloads else 0
    return bool(legs_m.sum() <= city.max_tour_m[home] and seconds <= city.max_tour_s[home])


def least_trips_m(
    city: City, distances: Distances, homes: np.ndarray, scooters: np.ndarray
) -> np.ndarray:
    """Homes by scooters: no tour that includes that scooter is shorter."""
    back = distances.least_m(homes, scooters)
    return back + (distances.least_m(city.starts[homes], scooters) if city.reloads else back)
