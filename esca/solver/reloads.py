"""Where a crew reloads, given the order of its stops: the Split algorithm of Prins (2004).

A route is an array of nodes: its start, its stops and its home. A reload is a depot's node among
the stops, and gap `g` is the leg that leaves position `g`.
"""

import numpy as np

from .jit import leaf, signed, step

TIE_BREAK = 1e-6  # added for each reload, so that the route with fewer wins a tie

Crew = tuple[int, int, np.ndarray]
"""Its batteries when full, those on board at the start, and its depots."""


@leaf
def path_cost(matrix: np.ndarray, route: np.ndarray, first: int, last: int) -> float:
    """Sum the legs from one position of a route to a later one."""
    total = 0.0
    for position in range(first, last):
        total += matrix[route[position], route[position + 1]]
    return total


@leaf
def detour(matrix: np.ndarray, before: int, node: int, after: int) -> float:
    return matrix[before, node] + matrix[node, after] - matrix[before, after]


@step
def insert_reloads(
    matrix: np.ndarray,
    reload_cost: float,
    crew: Crew,
    route: np.ndarray,
    stops: int,
    work: np.ndarray,
) -> int:
    """Insert the cheapest reloads, by a shortest path over the gaps. Returns the new size."""
    batteries, on_board, depots = crew
    least, previous, depot_at, best = work[0], work[1], work[2], 0
    for gap in range(stops + 1):
        # `best` is the cheapest earlier reload whose batteries last until this gap.
        if best < gap - batteries:
            best = gap - batteries
            for earlier in range(best + 1, gap):
                best = earlier if least[earlier] < least[best] else best
        if gap == stops:
            break
        added, depot_at[gap] = np.inf, depots[0]
        for depot in depots:
            via_depot = max(detour(matrix, route[gap], depot, route[gap + 1]), 0.0)
            if via_depot < added:
                added, depot_at[gap] = via_depot, depot
        previous[gap] = -1 if gap <= on_board else best
        least[gap] = added + reload_cost + (0.0 if gap <= on_board else least[best])
        best = gap if least[gap] <= least[best] else best

    gap, reloads = best, 0
    while gap >= 0:
        gap, reloads = int(previous[gap]), reloads + 1
    size, gap = stops + reloads, best
    for position in range(stops + 1, 0, -1):
        route[position + reloads] = route[position]
        if gap == position - 1:
            route[gap + reloads] = int(depot_at[gap])
            gap, reloads = int(previous[gap]), reloads - 1
    return size


@leaf
def remove_reloads(route: np.ndarray, size: int, homes: int) -> int:
    """Remove the depots from a route, and return the number of its stops."""
    stops = 0
    for position in range(1, size + 1):
        route[stops + 1] = route[position]
        stops += route[position] >= homes
    route[stops + 1] = route[size + 1]
    return stops


@step
def cheapest_gap_with_a_battery(
    cost: np.ndarray, crew: Crew, homes: int, route: np.ndarray, size: int, scooter: int
) -> tuple[float, int]:
    """Return the least added length and its gap, preferring trips that have a battery to spare."""
    best = any_best = trip_best = np.inf
    best_gap = any_gap = trip_gap = 0
    batteries, spare, _ = crew
    for gap in range(size + 1):
        before, after = signed(route[gap]), signed(route[gap + 1])
        added = detour(cost, before, scooter, after)
        trip_gap += (gap - trip_gap) * (added < trip_best)
        trip_best = min(trip_best, added)
        if after >= homes:
            spare -= 1
            continue
        if spare > 0 and trip_best < best:
            best, best_gap = trip_best, trip_gap
        if trip_best < any_best:
            any_best, any_gap = trip_best, trip_gap
        spare, trip_best = batteries, np.inf
    return (best, best_gap) if best < np.inf else (any_best, any_gap)
