"""The pricing problem of one home, node 0: an elementary shortest path with a capacity (ESPPRC).

It is solved by depth-first branch and bound, with completion bounds from q-routes. A q-route is a
tour that may repeat stops, except in a 2-cycle (a, b, a).
"""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, leaf, step

STEPS_PER_BRANCH = 10


class PricingWorkspace(NamedTuple):
    """Arrays that are reused for each home. Tables are indexed by [stops made, node]."""

    cost: np.ndarray
    duals: np.ndarray
    completion: np.ndarray  # the reduced cost of the cheapest q-route from here to the home
    successor: np.ndarray  # the next node on that route
    second_best: np.ndarray  # the cheapest completion with a different successor
    path: np.ndarray
    spent: np.ndarray
    tried: np.ndarray
    visited: np.ndarray


class PricingLimits(NamedTuple):
    nodes: int
    min_stops: int
    capacity: int


def make_workspace(nodes: int, capacity: int) -> PricingWorkspace:
    table = capacity + 1, nodes
    return PricingWorkspace(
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
def _completion(work: PricingWorkspace, depth: int, node: int, before: int) -> float:
    """Return the cheapest completion from `node` that does not go straight back to `before`."""
    turns_back = before != 0 and work.successor[depth, node] == before
    return work.second_best[depth, node] if turns_back else work.completion[depth, node]


@kernel
def tabulate_q_routes(work: PricingWorkspace, limits: PricingLimits) -> None:
    """Fill `completion`, `successor` and `second_best` by dynamic programming."""
    for depth in range(limits.capacity, 0, -1):
        later = min(depth + 1, limits.capacity)
        rest, last = work.completion[later], limits.nodes if depth < limits.capacity else 0
        for node in range(1, limits.nodes):
            legs = work.cost[node]
            best, successor, other = legs[0] if depth >= limits.min_stops else np.inf, 0, np.inf
            for following in range(np.uint64(1), np.uint64(last)):
                if legs[following] + rest[following] < other:
                    through = legs[following] + _completion(work, later, following, node)
                    other = min(other, max(best, through))
                    if through < best:
                        best, successor = through, int(np.int64(following))
            work.completion[depth, node] = best - work.duals[node]
            work.second_best[depth, node] = other - work.duals[node]
            work.successor[depth, node] = successor


@step
def _greedy_tour(
    work: PricingWorkspace, limits: PricingLimits, tour: np.ndarray, first: int, repeat: bool
) -> float:
    """Follow the completion bounds from `first`. Write the tour and return its reduced cost."""
    before, node, value, depth = 0, first, work.cost[0, first], 0
    for index in range(len(tour)):
        tour[index] = 0
    while node:
        tour[depth], work.visited[node] = node, not repeat
        depth += 1
        best, choice = work.cost[node, 0] if depth >= limits.min_stops else np.inf, 0
        for following in range(1, limits.nodes if depth < limits.capacity else 0):
            through = work.cost[node, following] + _completion(work, depth + 1, following, node)
            if through < best and not work.visited[following] and following != before:
                best, choice = through, following
        value += (work.cost[node, choice] if choice else best) - work.duals[node]
        before, node = node, choice
    for index in range(depth):
        work.visited[tour[index]] = False
    if value == np.inf:
        tour[0] = 0
    return value


@step
def _branch_and_bound(
    work: PricingWorkspace, limits: PricingLimits, tour: np.ndarray, best: float, steps: int
) -> tuple[float, int]:
    """Write a tour cheaper than `best`, if any. Return the best cost and the steps left."""
    path, spent, tried, nodes = work.path, work.spent, work.tried, limits.nodes
    depth = tried[0] = 0
    while depth >= 0 and steps > 0:
        node, following = path[depth], nodes
        if depth < limits.capacity:
            legs, rest, allowance = work.cost[node], work.completion[depth + 1], best - spent[depth]
            following = tried[depth] + 1
            while following < nodes and (
                legs[following] + rest[following] >= allowance
                or work.visited[following]
                or legs[following] + _completion(work, depth + 1, following, node) >= allowance
            ):
                following += 1
            steps -= following - tried[depth] + STEPS_PER_BRANCH
        if following == nodes:
            work.visited[node] = False
            depth -= 1
            continue
        tried[depth] = following
        depth += 1
        path[depth], tried[depth], work.visited[following] = following, 0, True
        spent[depth] = spent[depth - 1] + work.cost[node, following] - work.duals[following]
        if depth >= limits.min_stops and spent[depth] + work.cost[following, 0] < best:
            best = spent[depth] + work.cost[following, 0]
            for index in range(len(tour)):
                tour[index] = path[index + 1] if index < depth else 0
    for node in range(nodes):
        work.visited[node] = False
    return best, steps


@step
def min_reduced_cost(
    work: PricingWorkspace, limits: PricingLimits, found: np.ndarray, known: float, steps: int
) -> tuple[float, int]:
    """Return the home's minimum reduced cost, capped at `known`, and the steps left.

    If the steps run out, the cost is that of the best q-route, which is still a lower bound. The
    rows of `found` receive promising tours, each ended by 0.
    """
    tabulate_q_routes(work, limits)
    floor, opening = -np.inf, 0
    for row in range(1, len(found)):
        least, first = np.inf, 0
        for node in range(1, limits.nodes):
            value = work.cost[0, node] + work.completion[1, node]
            if floor < value < least:
                least, first = value, node
        if first == 0:
            break
        floor, opening = least, opening or first
        known = min(known, _greedy_tour(work, limits, found[row], first, False))
    best, left = _branch_and_bound(work, limits, found[0], known, steps)
    if left <= 0 and opening:
        best = min(best, _greedy_tour(work, limits, found[0], opening, True))
    return best, left
