"""One home's cheapest tour when every scooter pays a price. Node 0 is the home."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, leaf, step


class TourSearch(NamedTuple):
    cost: np.ndarray
    incoming: np.ndarray  # the same, transposed
    prices: np.ndarray
    way_home: np.ndarray  # [stops made, node]: the least to come, less its price; stops may repeat
    path: np.ndarray
    spent: np.ndarray
    tried: np.ndarray
    visited: np.ndarray
    found: np.ndarray  # tours worth knowing, padded with 0; the first row is the best
    min_stops: int


def make_tour_search(
    cost: np.ndarray, symmetric: bool, prices: np.ndarray, min_stops: int, capacity: int, tours: int
) -> TourSearch:
    np.fill_diagonal(cost, np.inf)
    depth = min(capacity, len(prices)) + 1
    return TourSearch(
        cost,
        cost if symmetric else np.ascontiguousarray(cost.T),
        np.append(0.0, prices),
        np.empty((depth, len(cost))),
        np.zeros(depth + 1, np.int64),
        np.zeros(depth + 1),
        np.zeros(depth + 1, np.int64),
        np.zeros(len(cost), bool),
        np.zeros((1 + min(tours, len(prices)), depth), np.int64),
        min_stops,
    )


@step
def _tabulate(work: TourSearch) -> None:
    last, nodes = len(work.way_home) - 1, len(work.cost)
    for made in range(last, -1, -1):
        row = work.way_home[made]
        for node in range(nodes):
            row[node] = work.cost[node, 0] if made >= work.min_stops else np.inf
        for following in range(1, nodes if made < last else 0):
            rest, legs = work.way_home[made + 1, following], work.incoming[following]
            for node in range(nodes):
                through = legs[node] + rest
                row[node] = through if through < row[node] else row[node]
        for node in range(nodes):
            row[node] -= work.prices[node]


@step
def _follow(work: TourSearch, tour: np.ndarray, first: int, may_repeat: bool) -> float:
    """Write the tour that the table suggests after `first`, and return its value."""
    node, value, made = first, work.cost[0, first], 0
    for place in range(len(tour)):
        tour[place] = 0
    while node:
        tour[made], work.visited[node] = node, not may_repeat
        made += 1
        best, choice = work.cost[node, 0] if made >= work.min_stops else np.inf, 0
        for following in range(1, len(work.cost) if made + 1 < len(work.way_home) else 0):
            through = work.cost[node, following] + work.way_home[made + 1, following]
            if through < best and not work.visited[following]:
                best, choice = through, following
        value += (work.cost[node, choice] if choice else best) - work.prices[node]
        node = choice
    for node in tour:
        work.visited[node] = False
    return value


@leaf
def _keep(work: TourSearch, stops: np.ndarray) -> None:
    for place in range(work.found.shape[1]):
        work.found[0, place] = stops[place] if place < len(stops) else 0


@step
def _search(work: TourSearch, best: float, steps: int) -> tuple[float, int]:
    """Depth-first over tours that the table cannot rule out. Returns the steps left too."""
    path, spent, tried, nodes = work.path, work.spent, work.tried, len(work.cost)
    made = 0
    while made >= 0 and steps > 0:
        node, following = path[made], nodes
        if made + 1 < len(work.way_home):
            legs, rest, room = work.cost[node], work.way_home[made + 1], best - spent[made]
            following = tried[made] + 1
            while following < nodes and (
                legs[following] + rest[following] >= room or work.visited[following]
            ):
                following += 1
            steps -= following - tried[made]
        if following == nodes:
            work.visited[node] = False
            made -= 1
            continue
        tried[made] = following
        made += 1
        path[made], tried[made], work.visited[following] = following, 0, True
        spent[made] = spent[made - 1] + work.cost[node, following] - work.prices[following]
        if made >= work.min_stops and spent[made] + work.cost[following, 0] < best:
            best = spent[made] + work.cost[following, 0]
            _keep(work, path[1 : made + 1])
    return best, steps


@kernel
def least_value(work: TourSearch, known: float, steps: int) -> tuple[float, int]:
    """A value that is at most `known` and at most every tour's, and the steps that it took.

    It is exact unless the steps run out. Then it is that of a tour that may repeat stops.
    """
    _tabulate(work)
    floor, opening = -np.inf, 1
    for row in range(1, len(work.found)):
        least, first = np.inf, 0
        for node in range(1, len(work.cost)):
            value = work.cost[0, node] + work.way_home[1, node]
            if floor < value < least:
                least, first = value, node
        if first == 0:
            break
        floor, opening = least, first if row == 1 else opening
        value = _follow(work, work.found[row], first, False)
        if value < known:
            known = value
            _keep(work, work.found[row])
    best, left = _search(work, known, steps)
    if left <= 0:
        for node in range(len(work.visited)):
            work.visited[node] = False
        best = min(best, _follow(work, work.found[0], opening, True))
    return best, steps - left


@kernel
def within_reach(trips: np.ndarray, prices: np.ndarray, top: np.ndarray, known: float) -> int:
    """How many scooters, nearest first, can be in a tour whose value is below `known`.

    Its farthest stop's round trip has to be paid for by the highest prices up to there.
    """
    count, total = 0, 0.0
    for scooter in range(len(trips)):
        price, lowest = prices[scooter], 0
        for slot in range(len(top)):
            lowest = slot if top[slot] < top[lowest] else lowest
        if trips[scooter] - price - (total - top[lowest]) < known:
            count = scooter + 1
        if price > top[lowest]:
            total, top[lowest] = total + price - top[lowest], price
    return count
