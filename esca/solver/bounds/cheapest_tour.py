"""One home's cheapest tour when every scooter pays a price. Node 0 is the home."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, leaf, step

STEPS_PER_BRANCH = 10


class TourSearch(NamedTuple):
    """Room for one home after another. Its tables are by stops made, and by node."""

    cost: np.ndarray
    prices: np.ndarray
    way_home: np.ndarray  # the least to come, less its price; stops may repeat, but not as a, b, a
    onward: np.ndarray  # the next node on that way
    other_way: np.ndarray  # the least with another next node
    path: np.ndarray
    spent: np.ndarray
    tried: np.ndarray
    visited: np.ndarray


class Limits(NamedTuple):
    nodes: int
    min_stops: int
    capacity: int


def make_tour_search(nodes: int, capacity: int) -> TourSearch:
    table = capacity + 1, nodes
    return TourSearch(
        np.empty((nodes, nodes)),
        np.zeros(nodes),
        np.empty(table),
        np.empty(table, np.int64),
        np.empty(table),
        np.zeros(capacity + 1, np.int64),
        np.zeros(capacity + 1),
        np.zeros(capacity + 1, np.int64),
        np.zeros(nodes, bool),
    )


@leaf
def _rest(work: TourSearch, made: int, node: int, before: int) -> float:
    turns_back = before != 0 and work.onward[made, node] == before
    return work.other_way[made, node] if turns_back else work.way_home[made, node]


@kernel
def tabulate(work: TourSearch, limits: Limits) -> None:
    """Fill `way_home` and the two tables that go with it."""
    for made in range(limits.capacity, 0, -1):
        later = min(made + 1, limits.capacity)
        rest, last = work.way_home[later], limits.nodes if made < limits.capacity else 0
        for node in range(1, limits.nodes):
            legs = work.cost[node]
            best, onward, other = legs[0] if made >= limits.min_stops else np.inf, 0, np.inf
            for following in range(np.uint64(1), np.uint64(last)):
                if legs[following] + rest[following] < other:
                    through = legs[following] + _rest(work, later, following, node)
                    other = min(other, max(best, through))
                    if through < best:
                        best, onward = through, int(np.int64(following))
            work.way_home[made, node] = best - work.prices[node]
            work.other_way[made, node] = other - work.prices[node]
            work.onward[made, node] = onward


@step
def _follow(work: TourSearch, limits: Limits, tour: np.ndarray, first: int, repeat: bool) -> float:
    """Write the tour that the table suggests after `first`, and return its value."""
    before, node, value, made = 0, first, work.cost[0, first], 0
    for place in range(len(tour)):
        tour[place] = 0
    while node:
        tour[made], work.visited[node] = node, not repeat
        made += 1
        best, choice = work.cost[node, 0] if made >= limits.min_stops else np.inf, 0
        for following in range(1, limits.nodes if made < limits.capacity else 0):
            through = work.cost[node, following] + _rest(work, made + 1, following, node)
            if through < best and not work.visited[following] and following != before:
                best, choice = through, following
        value += (work.cost[node, choice] if choice else best) - work.prices[node]
        before, node = node, choice
    for place in range(made):
        work.visited[tour[place]] = False
    if value == np.inf:
        tour[0] = 0
    return value


@step
def _search(
    work: TourSearch, limits: Limits, tour: np.ndarray, best: float, steps: int
) -> tuple[float, int]:
    """Depth-first over tours that the table cannot rule out. Returns the steps left too."""
    path, spent, tried, nodes = work.path, work.spent, work.tried, limits.nodes
    made = tried[0] = 0
    while made >= 0 and steps > 0:
        node, following = path[made], nodes
        if made < limits.capacity:
            legs, rest, room = work.cost[node], work.way_home[made + 1], best - spent[made]
            following = tried[made] + 1
            while following < nodes and (
                legs[following] + rest[following] >= room
                or work.visited[following]
                or legs[following] + _rest(work, made + 1, following, node) >= room
            ):
                following += 1
            steps -= following - tried[made] + STEPS_PER_BRANCH
        if following == nodes:
            work.visited[node] = False
            made -= 1
            continue
        tried[made] = following
        made += 1
        path[made], tried[made], work.visited[following] = following, 0, True
        spent[made] = spent[made - 1] + work.cost[node, following] - work.prices[following]
        if made >= limits.min_stops and spent[made] + work.cost[following, 0] < best:
            best = spent[made] + work.cost[following, 0]
            for place in range(len(tour)):
                tour[place] = path[place + 1] if place < made else 0
    for node in range(nodes):
        work.visited[node] = False
    return best, steps


@step
def least_value(
    work: TourSearch, limits: Limits, found: np.ndarray, known: float, steps: int
) -> tuple[float, int]:
    """A value that is at most `known` and at most every tour's, and the steps left.

    It is exact unless the steps run out. Then it is that of a tour that may repeat stops.
    The rows of `found` get tours worth knowing, each ended by 0.
    """
    tabulate(work, limits)
    floor, opening = -np.inf, 0
    for row in range(1, len(found)):
        least, first = np.inf, 0
        for node in range(1, limits.nodes):
            value = work.cost[0, node] + work.way_home[1, node]
            if floor < value < least:
                least, first = value, node
        if first == 0:
            break
        floor, opening = least, opening or first
        known = min(known, _follow(work, limits, found[row], first, False))
    best, left = _search(work, limits, found[0], known, steps)
    if left <= 0 and opening:
        best = min(best, _follow(work, limits, found[0], opening, True))
    return best, left
