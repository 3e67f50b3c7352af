"""Drop-off tours by ruin and recreate under simulated annealing.

The search starts from a feasible plan, and never places fewer scooters than that does.
"""

import math
from typing import NamedTuple

import numpy as np

from ...cancellation import checkpoint
from ..jit import kernel, leaf, step
from ..model import Chargers, RouteTotals, within_limits
from ..reloads import detour, path_cost
from ..rng import bernoulli, one_of_nearest, random_below, random_fraction

NEAR_HUBS, NEAR_CHARGERS, MAX_RUINED, LONGEST_STRING = 32, 24, 5, 4
MOVES_PER_CHARGER, MIN_CHARGERS, MOVES_AT_ONCE = 4000, 15, 20_000
MAX_RUNS = 16  # where places are scarce, a small town's few large choices freeze early
HOT, COLD = 3.0, 0.005  # in median legs

Drops = dict[int, np.ndarray]
"""A tour: its hubs in driving order, each with the number of each operator's scooters."""


class DropoffInstance(NamedTuple):
    """Nodes are homes, then hubs."""

    cost: np.ndarray
    driving: np.ndarray  # empty where every charger has a pace
    chargers: Chargers  # each scooter that is put out counts as a stop
    promised: np.ndarray  # each home's scooters that already have a place at a pinned hub
    accepts: np.ndarray  # nodes by operators
    in_reach: np.ndarray  # homes by nodes
    pinned: np.ndarray  # homes by nodes: the hub stays in the tour, even without further scooters


class _DropoffState(NamedTuple):
    route: np.ndarray
    size: np.ndarray
    drops: np.ndarray  # [home, position in the route, operator]
    left: np.ndarray  # [home, operator]: still in the car


class _Workspace(NamedTuple):
    near_hubs: np.ndarray
    near_homes: np.ndarray
    free: np.ndarray
    last_user: np.ndarray
    ruined: np.ndarray
    candidates: np.ndarray  # the hubs that this move has freed, then a home's near ones
    rng: np.ndarray


def improve_dropoffs(
    instance: DropoffInstance,
    tours: list[Drops],
    left: np.ndarray,
    free: np.ndarray,
    effort: float,
    seed: int,
) -> list[Drops]:
    """Return tours that place as many scooters as possible, and are then as short as possible.

    `left` has each home's scooters without a place, and `free` each node's unused places.
    """
    homes, plan = len(tours), _as_plan(tours, left)
    trial = _DropoffState(*(array.copy() for array in plan))
    usable = instance.in_reach & ((left + plan.drops.sum(axis=1)) @ instance.accepts.T > 0)
    usable &= (free > 0) | np.isin(np.arange(len(free)), plan.route)
    apart = instance.cost[:homes] + instance.cost[:, :homes].T
    work = _Workspace(
        np.argsort(np.where(usable, apart, np.inf), stable=True)[:, :NEAR_HUBS].copy(),
        np.argsort(apart[:, :homes], stable=True)[:, :NEAR_CHARGERS].copy(),
        free.astype(np.int64),
        np.zeros(len(free), np.int64),
        np.zeros(MAX_RUINED, np.int64),
        np.zeros((MAX_RUINED + 1) * plan.route.shape[1] + NEAR_HUBS, np.int64),
        np.array([seed], np.uint64),
    )
    legs = instance.cost[plan.route[:, :-1], plan.route[:, 1:]]
    usual_leg = np.median(legs[legs > 0]) if legs.any() else 0.0
    moves = math.ceil(effort * MOVES_PER_CHARGER * max(homes, MIN_CHARGERS))
    temperatures = (usual_leg * np.geomspace(HOT, COLD, moves)).astype(np.float32)
    results = []
    for _ in range(min(MAX_RUNS, math.ceil(MAX_RUNS * MIN_CHARGERS / homes))):
        for batch in np.array_split(temperatures, math.ceil(moves / MOVES_AT_ONCE)):
            checkpoint()
            _anneal(instance, plan, trial, work, batch)
        found = _as_tours(plan)
        length = sum(instance.cost[[home, *t], [*t, home]].sum() for home, t in enumerate(found))
        results.append(((plan.left.sum(), length), found))
    return min(results, key=lambda result: result[0])[1]


def _as_tours(plan: _DropoffState) -> list[Drops]:
    return [
        dict(zip(route[1 : size + 1].tolist(), drops[1 : size + 1].copy(), strict=True))
        for route, size, drops in zip(plan.route, plan.size, plan.drops, strict=True)
    ]


def _as_plan(tours: list[Drops], left: np.ndarray) -> _DropoffState:
    scooters = [sum(map(np.sum, tour.values())) for tour in tours] + left.sum(axis=1)
    width = int((scooters + [len(tour) for tour in tours]).max()) + 3
    route = np.repeat(np.arange(len(tours))[:, None], width, axis=1)
    drops = np.zeros((*route.shape, left.shape[1]), np.int64)
    for home, tour in enumerate(tours):
        for position, hub in enumerate(tour, 1):
            route[home, position], drops[home, position] = hub, tour[hub]
    return _DropoffState(
        route, np.array([len(tour) for tour in tours]), drops, left.astype(np.int64)
    )


@kernel
def _anneal(
    instance: DropoffInstance,
    plan: _DropoffState,
    trial: _DropoffState,
    work: _Workspace,
    temperatures: np.ndarray,
) -> None:
    for temperature in temperatures:
        ruined, freed = work.ruined[: _choose(work)], 0
        for home in ruined:
            freed = _ruin(instance, trial, work, home, freed)
        # One who takes only a first few places leaves the rest of that hub to the others.
        for home in ruined:
            _recreate(instance, trial, work, home, freed, bernoulli(work.rng, 0.2))
        change, lost, is_feasible = 0.0, 0, True
        for home in ruined:
            _recreate(instance, trial, work, home, freed, False)
            totals = _totals(instance, trial, home)
            is_feasible &= within_limits(instance.chargers, home, totals)
            change += totals.length - _totals(instance, plan, home).length
            lost += trial.left[home].sum() - plan.left[home].sum()
        limit = -temperature * math.log(1 - random_fraction(work.rng))
        is_kept = is_feasible and (lost < 0 or (lost == 0 and change <= limit))
        for home in ruined:
            if is_kept:
                _copy(trial, plan, home)
            else:
                _occupy(trial, work, home, -1)
                _copy(plan, trial, home)
                _occupy(trial, work, home, 1)


@step
def _choose(work: _Workspace) -> int:
    """Choose a few chargers who live near each other or use each other's hubs. Returns how many."""
    rng, ruined = work.rng, work.ruined
    seed, count = random_below(rng, len(work.near_homes)), 1
    ruined[0] = seed
    for _ in range(random_below(rng, MAX_RUINED)):
        known = ruined[random_below(rng, count)]
        if bernoulli(rng, 0.5):
            other = one_of_nearest(rng, work.near_homes, known)
        else:
            other = work.last_user[one_of_nearest(rng, work.near_hubs, known)]
        is_new = True
        for home in ruined[:count]:
            is_new &= home != other
        if is_new:
            slot = random_below(rng, count + 1)
            ruined[count] = ruined[slot]
            ruined[slot], count = other, count + 1
    return count


@step
def _ruin(
    instance: DropoffInstance, plan: _DropoffState, work: _Workspace, home: int, freed: int
) -> int:
    """Take back the scooters of a string of hubs. Returns how many hubs are now freed."""
    size, route, drops, kept = plan.size[home], plan.route[home], plan.drops[home], 0
    taken = min(size, LONGEST_STRING if bernoulli(work.rng, 0.7) else 1 + random_below(work.rng, 2))
    first = 1 + random_below(work.rng, size - taken + 1)
    for position in range(1, size + 1):
        hub, is_cut = route[position], first <= position < first + taken
        for operator in range(drops.shape[1]):
            back = drops[position, operator] * is_cut
            plan.left[home, operator] += back
            work.free[hub] += back
            drops[kept + 1, operator] = drops[position, operator] - back
        work.candidates[freed], route[kept + 1] = hub, hub
        freed += 1
        kept += instance.pinned[home, hub] or not is_cut
    plan.size[home], route[kept + 1] = kept, home
    return freed


@step
def _recreate(
    instance: DropoffInstance,
    plan: _DropoffState,
    work: _Workspace,
    home: int,
    freed: int,
    once: bool,
) -> None:
    """Insert the cheapest hub for each scooter, with noise: `once`, or until none is left."""
    rng, left, count = work.rng, plan.left[home], freed + work.near_hubs.shape[1]
    for rank in range(work.near_hubs.shape[1]):
        work.candidates[freed + rank] = work.near_hubs[home, rank]
    for_size, noise = 2 * random_fraction(rng) ** 2, 2 * random_fraction(rng) ** 2
    while left.any():
        best, best_hub, best_gap, best_room = np.inf, -1, 0, 0
        totals = _totals(instance, plan, home)
        for hub in work.candidates[:count]:
            if work.free[hub] == 0 or not instance.in_reach[home, hub]:
                continue
            wanted = 0
            for operator in range(len(left)):
                wanted += left[operator] * instance.accepts[hub, operator]
            room = min(work.free[hub], wanted)
            if room:
                added, gap = _cheapest_gap(instance, plan, home, hub)
                score = added * (1 + noise * random_fraction(rng)) / (1 + for_size * (room - 1))
                if score < best:
                    visit = _with_visit(instance, plan.route[home], totals, hub, gap)
                    drops = _most_drops(instance, home, visit, room)
                    if drops:
                        best, best_hub, best_gap, best_room = score, hub, gap, drops
        if best_hub < 0:
            return
        dropped = 1 + random_below(rng, best_room) if once else best_room
        _drop(instance, plan, work, home, best_hub, best_gap, dropped)
        if once:
            return


@leaf
def _cheapest_gap(
    instance: DropoffInstance, plan: _DropoffState, home: int, hub: int
) -> tuple[float, int]:
    """Return the least added length and its gap: for a hub in the tour, 0 and the gap before it."""
    cost, route, best, best_gap = instance.cost, plan.route[home], np.inf, 0
    for gap in range(plan.size[home] + 1):
        if route[gap + 1] == hub:
            return 0.0, gap
        added = cost[route[gap], hub] + cost[hub, route[gap + 1]] - cost[route[gap], route[gap + 1]]
        if added < best:
            best, best_gap = added, gap
    return best, best_gap


@leaf
def _drop(
    instance: DropoffInstance,
    plan: _DropoffState,
    work: _Workspace,
    home: int,
    hub: int,
    gap: int,
    count: int,
) -> None:
    route, drops, operators = plan.route[home], plan.drops[home], plan.left.shape[1]
    if route[gap + 1] != hub:
        plan.size[home] += 1
        for position in range(plan.size[home], gap, -1):
            route[position + 1] = route[position]
            for operator in range(operators):
                drops[position + 1, operator], drops[position, operator] = (
                    drops[position, operator],
                    0,
                )
        route[gap + 1] = hub
    first = random_below(work.rng, operators)
    for turn in range(operators):
        operator = (first + turn) % operators
        dropped = min(count, plan.left[home, operator] * instance.accepts[hub, operator])
        drops[gap + 1, operator] += dropped
        plan.left[home, operator] -= dropped
        work.free[hub] -= dropped
        count -= dropped
    work.last_user[hub] = home


@leaf
def _totals(instance: DropoffInstance, plan: _DropoffState, home: int) -> RouteTotals:
    route, legs = plan.route[home], plan.size[home] + 1
    scooters = instance.promised[home] + plan.drops[home, 1:legs].sum()
    driving = path_cost(instance.driving, route, 0, legs if len(instance.driving) else 0)
    return RouteTotals(scooters, 0, path_cost(instance.cost, route, 0, legs), driving)


@leaf
def _with_visit(
    instance: DropoffInstance, route: np.ndarray, totals: RouteTotals, hub: int, gap: int
) -> RouteTotals:
    """Return the totals with the hub in that gap, which add nothing if it ends the gap already."""
    length, driving = totals.length, totals.driving
    length += detour(instance.cost, route[gap], hub, route[gap + 1])
    if len(instance.driving):
        driving += detour(instance.driving, route[gap], hub, route[gap + 1])
    return RouteTotals(totals.stops, 0, length, driving)


@leaf
def _most_drops(instance: DropoffInstance, home: int, totals: RouteTotals, most: int) -> int:
    """Return how many more scooters, up to `most`, the charger's limits allow on this route."""
    for more in range(most, 0, -1):
        longer = RouteTotals(totals.stops + more, 0, totals.length, totals.driving)
        if within_limits(instance.chargers, home, longer):
            return more
    return 0


@leaf
def _occupy(plan: _DropoffState, work: _Workspace, home: int, sign: int) -> None:
    for position in range(1, plan.size[home] + 1):
        work.free[plan.route[home, position]] -= sign * plan.drops[home, position].sum()
        work.last_user[plan.route[home, position]] = home


@leaf
def _copy(source: _DropoffState, target: _DropoffState, home: int) -> None:
    target.size[home] = source.size[home]
    for operator in range(source.left.shape[1]):
        target.left[home, operator] = source.left[home, operator]
        for position in range(source.size[home] + 2):
            target.route[home, position] = source.route[home, position]
            target.drops[home, position, operator] = source.drops[home, position, operator]
