"""Drop-offs: short tours from homes to hubs with few places each, by ruin and repair.

It starts from a plan that places as many scooters as can be placed, and never places fewer.
"""

import math
from typing import NamedTuple

import numpy as np

from ...cancellation import checkpoint
from ..jit import kernel, leaf, step
from ..rng import bernoulli, one_of_nearest, random_below, random_fraction

NEAR_HUBS, NEAR_CHARGERS, MOST_RUINED, LONGEST_STRING = 32, 24, 5, 4
MOVES_PER_CHARGER, LEAST_CHARGERS, MOVES_AT_ONCE = 4000, 15, 20_000
MOST_RUNS = 16  # where places are scarce, a small town's few large choices freeze early
HOT, COLD = 3.0, 0.005  # usual legs

Drops = dict[int, np.ndarray]
"""A tour: its hubs in driving order, each with the number of each operator's scooters."""


class Hubs(NamedTuple):
    """Nodes are homes, then hubs."""

    cost: np.ndarray
    accepts: np.ndarray  # nodes by operators
    in_reach: np.ndarray  # homes by nodes
    pinned: np.ndarray  # the same: it stays in the tour, even without further scooters


class _DropoffState(NamedTuple):
    route: np.ndarray
    size: np.ndarray
    drops: np.ndarray  # [home, place in the ring, operator]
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
    hubs: Hubs, tours: list[Drops], left: np.ndarray, free: np.ndarray, effort: float, seed: int
) -> list[Drops]:
    """`left` has each home's scooters without a place, and `free` each node's unused places."""
    homes, plan = len(tours), _as_plan(tours, left)
    trial = _DropoffState(*(array.copy() for array in plan))
    usable = hubs.in_reach & ((left + plan.drops.sum(axis=1)) @ hubs.accepts.T > 0)
    usable &= (free > 0) | np.isin(np.arange(len(free)), plan.route)
    apart = hubs.cost[:homes] + hubs.cost[:, :homes].T
    work = _Workspace(
        np.argsort(np.where(usable, apart, np.inf), stable=True)[:, :NEAR_HUBS].copy(),
        np.argsort(apart[:, :homes], stable=True)[:, :NEAR_CHARGERS].copy(),
        free.astype(np.int64),
        np.zeros(len(free), np.int64),
        np.zeros(MOST_RUINED, np.int64),
        np.zeros((MOST_RUINED + 1) * plan.route.shape[1] + NEAR_HUBS, np.int64),
        np.array([seed], np.uint64),
    )
    legs = hubs.cost[plan.route[:, :-1], plan.route[:, 1:]]
    usual_leg = np.median(legs[legs > 0]) if legs.any() else 0.0
    moves = math.ceil(effort * MOVES_PER_CHARGER * max(homes, LEAST_CHARGERS))
    temperatures = (usual_leg * np.geomspace(HOT, COLD, moves)).astype(np.float32)
    results = []
    for _ in range(min(MOST_RUNS, math.ceil(MOST_RUNS * LEAST_CHARGERS / homes))):
        for batch in np.array_split(temperatures, math.ceil(moves / MOVES_AT_ONCE)):
            checkpoint()
            _anneal(hubs, plan, trial, work, batch)
        found = _as_tours(plan)
        length = sum(hubs.cost[[home, *t], [*t, home]].sum() for home, t in enumerate(found))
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
    hubs: Hubs,
    plan: _DropoffState,
    trial: _DropoffState,
    work: _Workspace,
    temperatures: np.ndarray,
) -> None:
    for temperature in temperatures:
        ruined, freed = work.ruined[: _choose(work)], 0
        for home in ruined:
            freed = _ruin(hubs, trial, work, home, freed)
        # One who takes only a first few places leaves the rest of that hub to the others.
        for home in ruined:
            _repair(hubs, trial, work, home, freed, bernoulli(work.rng, 0.2))
        change, lost = 0.0, 0
        for home in ruined:
            _repair(hubs, trial, work, home, freed, False)
            change += _length(hubs, trial, home) - _length(hubs, plan, home)
            lost += trial.left[home].sum() - plan.left[home].sum()
        limit = -temperature * math.log(1 - random_fraction(work.rng))
        is_kept = lost < 0 or (lost == 0 and change <= limit)
        for home in ruined:
            if is_kept:
                _copy(trial, plan, home)
            else:
                _occupy(trial, work, home, -1)
                _copy(plan, trial, home)
                _occupy(trial, work, home, 1)


@step
def _choose(work: _Workspace) -> int:
    """A few chargers, in no order, who live near each other or use each other's hubs."""
    rng, ruined = work.rng, work.ruined
    seed, count = random_below(rng, len(work.near_homes)), 1
    ruined[0] = seed
    for _ in range(random_below(rng, MOST_RUINED)):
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
def _ruin(hubs: Hubs, plan: _DropoffState, work: _Workspace, home: int, freed: int) -> int:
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
        kept += hubs.pinned[home, hub] or not is_cut
    plan.size[home], route[kept + 1] = kept, home
    return freed


@step
def _repair(
    hubs: Hubs, plan: _DropoffState, work: _Workspace, home: int, freed: int, once: bool
) -> None:
    """Go on to the hub that takes scooters most cheaply, by a measure that varies."""
    rng, left, count = work.rng, plan.left[home], freed + work.near_hubs.shape[1]
    for rank in range(work.near_hubs.shape[1]):
        work.candidates[freed + rank] = work.near_hubs[home, rank]
    for_size, noise = 2 * random_fraction(rng) ** 2, 2 * random_fraction(rng) ** 2
    while left.any():
        best, best_hub, best_gap, best_room = np.inf, -1, 0, 0
        for hub in work.candidates[:count]:
            if work.free[hub] == 0 or not hubs.in_reach[home, hub]:
                continue
            wanted = 0
            for operator in range(len(left)):
                wanted += left[operator] * hubs.accepts[hub, operator]
            room = min(work.free[hub], wanted)
            if room:
                added, gap = _cheapest_gap(hubs, plan, home, hub)
                score = added * (1 + noise * random_fraction(rng)) / (1 + for_size * (room - 1))
                if score < best:
                    best, best_hub, best_gap, best_room = score, hub, gap, room
        if best_hub < 0:
            return
        _drop(
            hubs,
            plan,
            work,
            home,
            best_hub,
            best_gap,
            1 + random_below(rng, best_room) if once else best_room,
        )
        if once:
            return


@leaf
def _cheapest_gap(hubs: Hubs, plan: _DropoffState, home: int, hub: int) -> tuple[float, int]:
    """For a hub that is in the tour already, the gap before it."""
    cost, route, best, best_gap = hubs.cost, plan.route[home], np.inf, 0
    for gap in range(plan.size[home] + 1):
        if route[gap + 1] == hub:
            return 0.0, gap
        added = cost[route[gap], hub] + cost[hub, route[gap + 1]] - cost[route[gap], route[gap + 1]]
        if added < best:
            best, best_gap = added, gap
    return best, best_gap


@leaf
def _drop(
    hubs: Hubs, plan: _DropoffState, work: _Workspace, home: int, hub: int, gap: int, count: int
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
        dropped = min(count, plan.left[home, operator] * hubs.accepts[hub, operator])
        drops[gap + 1, operator] += dropped
        plan.left[home, operator] -= dropped
        work.free[hub] -= dropped
        count -= dropped
    work.last_user[hub] = home


@leaf
def _length(hubs: Hubs, plan: _DropoffState, home: int) -> float:
    length = 0.0
    for position in range(plan.size[home] + 1):
        length += hubs.cost[plan.route[home, position], plan.route[home, position + 1]]
    return length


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
