"""The routing model: a multi-depot vehicle routing problem (VRP) with a heterogeneous fleet,
optional clients and reloads.

Nodes are numbered with the homes first and the scooters after them. A depot, or the place where
a crew stands in mid-shift, is a home without capacity. Lengths and durations may be in any unit;
planning uses metres and seconds.

`route_duration` and `limits_kept` are the only statement of how long a route takes and whether a
charger can drive it. Python and the compiled kernels both call them.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .costs import Costs, DenseCosts
from .jit import kernel, python_or_kernel
from .reloads import TIE_BREAK, insert_reloads, path_cost, remove_reloads

Tour = tuple[int, tuple[int, ...]]
Tours = dict[int, tuple[int, ...]]
"""Each busy home's stops in driving order, all as node numbers."""

UNPINNED = -1
# Prizes turn the ranking of plans into one integer for each scooter. A higher tier outweighs as
# many scooters of the tiers below as one move can exchange, and sums stay within 64 bits.
MAX_EXCHANGED, VALUE_DIGITS, REQUIRED_PRIZE = 64, 6, 2**54


class Chargers(NamedTuple):
    """The vehicles. Each array has a row for every home; `make_chargers` fills in defaults."""

    start: np.ndarray
    """The node at which the route begins: the home, except for a crew in mid-shift."""
    depots: np.ndarray
    """The nodes at which a crew may reload."""
    capacity: np.ndarray = np.array(0)
    min_stops: np.ndarray = np.array(1)
    max_length: np.ndarray = np.array(math.inf)
    max_duration: np.ndarray = np.array(math.inf)
    pace: np.ndarray = np.array(0.0)
    """The time for each unit of length. 0 takes the driving times from the costs instead."""
    stop_duration: np.ndarray = np.array(0.0)
    reload_duration: np.ndarray = np.array(0.0)
    batteries: np.ndarray = np.array(0)
    """A crew's stops between two reloads. 0 for a charger who never reloads."""
    on_board: np.ndarray = np.array(0)
    """A crew's stops before its first reload."""


def make_chargers(count: int, **given: Any) -> Chargers:
    """Build `count` chargers from fields that are each one value, or one for every charger."""
    arrays = {
        name: np.broadcast_to(given.pop(name, default), count).astype(default.dtype)
        for name, default in Chargers._field_defaults.items()
    }
    nodes = {"start": np.arange(count), "depots": np.zeros((count, 1), np.int64)}
    return Chargers(**nodes | given, **arrays)


class Scooters(NamedTuple):
    """The clients. Each array has an entry for every node; those of the homes mean nothing.

    Plans are ranked by the number of `required` scooters, then by total `value`, then by the
    number of scooters, and then by the lowest `rank`.
    """

    required: np.ndarray
    value: np.ndarray
    rank: np.ndarray
    group: np.ndarray
    """Scooters that the same chargers may take form a group."""
    zone: np.ndarray
    """The first round of the search solves each zone apart."""


class RouteTotals(NamedTuple):
    """What the limits of a route depend on: numbers, or arrays to judge many routes at once."""

    stops: Any
    reloads: Any = 0
    length: Any = 0.0
    driving: Any = 0.0


class LimitsKept(NamedTuple):
    """Whether a route keeps each limit. The names are the roster's, for advice to the user."""

    capacity: Any
    max_tour_km: Any
    max_minutes: Any


@python_or_kernel
def route_duration(chargers: Chargers, home: Any, totals: RouteTotals) -> Any:
    """Return the time that this charger takes for a route: travel, stops and reloads."""
    pace = chargers.pace[home]
    return (
        pace * totals.length
        + (pace == 0) * totals.driving
        + totals.stops * chargers.stop_duration[home]
        + totals.reloads * chargers.reload_duration[home]
    )


@python_or_kernel
def limits_kept(chargers: Chargers, home: Any, totals: RouteTotals) -> LimitsKept:
    """Check a route against each limit of this charger. A new limit goes here."""
    return LimitsKept(
        totals.stops <= chargers.capacity[home],
        totals.length <= chargers.max_length[home],
        route_duration(chargers, home, totals) <= chargers.max_duration[home],
    )


@python_or_kernel
def within_limits(chargers: Chargers, home: Any, totals: RouteTotals) -> Any:
    within = True
    for kept in limits_kept(chargers, home, totals):
        within = within & kept
    return within


@python_or_kernel
def overrun(chargers: Chargers, home: int, totals: RouteTotals) -> float:
    """Return the share by which a route exceeds its limit on length or on duration, if it does."""
    of_duration = route_duration(chargers, home, totals) / chargers.max_duration[home]
    return max(totals.length / chargers.max_length[home], of_duration, 1.0) - 1.0


def may_collect(homes: np.ndarray, owners: np.ndarray, permitted: np.ndarray) -> np.ndarray:
    """Return `permitted`, homes by scooters, but with each pinned scooter for its owner alone."""
    return np.where(owners == UNPINNED, permitted, owners == homes[:, None])


@python_or_kernel
def fewest_reloads(chargers: Chargers, crew: int, stops: Any) -> Any:
    """Return how often a crew must reload for so many stops."""
    return np.maximum(-((chargers.on_board[crew] - stops) // chargers.batteries[crew]), 0)


@kernel
def place_reloads(
    costs: tuple[np.ndarray, np.ndarray],
    chargers: Chargers,
    home: int,
    route: np.ndarray,
    stops: int,
    work: np.ndarray,
) -> int:
    """Insert depot visits into a route that has none, and return its stops plus reloads.

    They make the route as short as possible or, if that takes too long, as quick as possible.
    """
    length, driving = costs
    crew = chargers.batteries[home], chargers.on_board[home], chargers.depots[home]
    if chargers.batteries[home] == 0 or stops <= chargers.on_board[home]:
        return stops
    size = insert_reloads(length, TIE_BREAK, crew, route, stops, work)
    totals = RouteTotals(
        stops, size - stops, path_cost(length, route, 0, size + 1),
        path_cost(driving, route, 0, size + 1 if len(driving) else 0),
    )  # fmt: skip
    if limits_kept(chargers, home, totals).max_minutes:
        return size
    remove_reloads(route, size, len(chargers.start))
    pace, reload = chargers.pace[home], chargers.reload_duration[home]
    if pace:
        return insert_reloads(length, reload / pace + TIE_BREAK, crew, route, stops, work)
    return insert_reloads(driving, reload + TIE_BREAK, crew, route, stops, work)


class Score(NamedTuple):
    """Compares as plans are ranked: less is better."""

    prize_lost: int
    chargers: int
    cost: float


@dataclass(frozen=True)
class Instance:
    """One routing problem: a whole city, or a part of one."""

    chargers: Chargers
    scooters: Scooters
    permitted: np.ndarray
    """Homes by groups of scooters: who may take what."""
    costs: Costs
    points: np.ndarray
    """Each node's place on a plane, in about metres. It guides the search and measures nothing."""
    charger_cost: float | None = None
    """The length that using one more charger is worth. None puts the fewest chargers first."""
    pinned: Tours = field(default_factory=dict)
    """The stops that a home must keep, in this order."""

    @property
    def homes(self) -> int:
        return len(self.chargers.start)

    @property
    def nodes(self) -> int:
        return len(self.points)

    @property
    def has_crews(self) -> bool:
        return bool(self.chargers.batteries.any())

    @cached_property
    def owner(self) -> np.ndarray:
        """For each node, the home to which it is pinned, or UNPINNED."""
        owner = np.full(self.nodes, UNPINNED)
        for home, stops in self.pinned.items():
            owner[list(stops)] = home
        return owner

    @cached_property
    def free(self) -> np.ndarray:
        """The scooters that are not pinned."""
        return self.homes + np.flatnonzero(self.owner[self.homes :] == UNPINNED)

    @cached_property
    def min_stops(self) -> np.ndarray:
        """Each home's fewest stops. A promised tour may be as short as it has become."""
        return np.where(np.isin(range(self.homes), list(self.pinned)), 1, self.chargers.min_stops)

    @cached_property
    def priority(self) -> np.ndarray:
        """Each node's place in the order in which scooters are chosen. Equals share a place."""
        keys = [~self.scooters.required, -self.scooters.value, self.scooters.rank]
        return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def prize(self) -> np.ndarray:
        """What collecting each node is worth, as integers whose sums rank plans."""
        required, value, rank = (values[self.homes :] for values in self.scooters[:3])
        levels, level = np.unique(rank, return_inverse=True)
        prize = len(levels) * (len(rank) + 1) - level
        if value.any():
            # A power of ten keeps sums of decimal values exact, so that ties stay ties.
            exponent = VALUE_DIGITS - math.ceil(math.log10(max(value.max(), 1e-300)))
            prize += MAX_EXCHANGED * prize.max() * np.rint(value * 10.0**exponent).astype(int)
        return np.pad(prize + REQUIRED_PRIZE * required, (self.homes, 0))

    def allowed(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        """Return, homes by scooters, who may take which."""
        permitted = self.permitted[homes][:, self.scooters.group[scooters]]
        return may_collect(homes, self.owner[scooters], permitted)

    def room(self, tours: Tours) -> np.ndarray:
        """Each home's capacity that these tours leave unused."""
        room = self.chargers.capacity.copy()
        room[list(tours)] -= np.array([len(stops) for stops in tours.values()], dtype=int)
        return room

    def with_chargers(self, **fields: np.ndarray) -> "Instance":
        return replace(self, chargers=self.chargers._replace(**fields))

    def subset(self, homes: Iterable[int], scooters: Iterable[int]) -> tuple["Instance", list[int]]:
        """Return the instance on only these nodes, and the number that each of its nodes has here.

        The depots and starting places of the crews among `homes` are added after them.
        """
        chargers, rows = self.chargers, np.fromiter(homes, np.int64)
        crews = rows[chargers.batteries[rows] > 0]
        places = np.append(chargers.depots[crews], chargers.start[crews])
        rows = np.append(rows, np.setdiff1d(places, rows))
        nodes = np.append(rows, np.fromiter(scooters, np.int64))
        local = np.zeros(self.homes, np.int64)
        local[rows] = np.arange(len(rows))
        chargers = Chargers._make(values[rows] for values in chargers)
        pinned = ((home, self.pinned[home]) for home in rows.tolist() if home in self.pinned)
        part = Instance(
            chargers._replace(start=local[chargers.start], depots=local[chargers.depots]),
            Scooters._make(values[nodes] for values in self.scooters),
            self.permitted[rows],
            self.costs.subset(nodes),
            self.points[nodes],
            self.charger_cost,
            dict(renumbered(pinned, local_numbers(nodes.tolist()))),
        )
        return part, nodes.tolist()

    def dense(self) -> "Instance":
        """Return the same instance with its costs as full matrices. It must be small."""
        return replace(self, costs=DenseCosts(*self.costs.matrices()))

    def route(self, home: int, stops: Sequence[int]) -> tuple[int, ...]:
        """Return the stops with, for a crew, the depots at which it reloads between them."""
        if not self.chargers.batteries[home]:
            return tuple(stops)
        if isinstance(self.costs, DenseCosts):
            route = np.full(2 * len(stops) + 2, home, np.uint16)
            route[: len(stops) + 1] = self.chargers.start[home], *stops
            costs, work = self.costs.matrices(), np.empty((3, len(route)))
            size = place_reloads(costs, self.chargers, home, route, len(stops), work)
            return tuple(route[1 : size + 1].tolist())
        while True:
            part, nodes = self.subset([home], stops)
            local = part.dense().route(0, range(part.homes, part.nodes))
            found = tuple(nodes[node] for node in local)
            if not self.costs.refine(*self.legs(home, found)):
                return found

    def legs(self, home: int, route: Sequence[int]) -> tuple[list[int], list[int]]:
        """Return the origin and the end of each leg of a route. The last leg leads home."""
        return [self.chargers.start[home], *route], [*route, home]

    def totals(self, home: int, stops: Sequence[int]) -> RouteTotals:
        route = self.route(home, stops)
        lengths, times = self.costs.legs(*self.legs(home, route))
        reloads = len(route) - len(stops)
        return RouteTotals(len(stops), reloads, sum(lengths.tolist()), sum(times.tolist()))

    def length(self, home: int, stops: Sequence[int]) -> float:
        return self.totals(home, stops).length

    def can_drive(self, home: int, stops: Sequence[int]) -> bool:
        """Whether a route through these stops exists, and is within the charger's limits."""
        totals = self.totals(home, stops)
        return math.isfinite(totals.length) and bool(within_limits(self.chargers, home, totals))

    def is_feasible(self, home: int, stops: Sequence[int], *, partial: bool = False) -> bool:
        """Whether this tour keeps every rule. A `partial` one may still have too few stops."""
        pinned = self.pinned.get(home, ())
        return bool(
            (partial or self.min_stops[home] <= len(stops))
            and self.can_drive(home, stops)
            and self.allowed(np.array([home]), np.array(stops, int)).all()
            and tuple(stop for stop in stops if stop in pinned) == pinned
        )

    def with_stop(self, home: int, stops: Sequence[int], scooter: int) -> tuple[int, ...]:
        """Return the tour with one more scooter, at the place where it adds the least length."""
        before, after = self.legs(home, stops)
        here = [scooter] * len(before)
        there, back, direct = (
            self.costs.legs(*legs)[0] for legs in ((before, here), (here, after), (before, after))
        )
        # A leg that cannot be driven is infinitely long, and the best one to replace.
        gap = int(np.argmin(there + back - np.minimum(direct, 1e300)))
        return (*stops[:gap], scooter, *stops[gap:])

    def least_round_trips(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        """Homes by scooters: a lower bound on the length of any tour that has that scooter."""
        back, starts = self.costs.least(homes, scooters), self.chargers.start[homes]
        return back + (self.costs.least(starts, scooters) if (starts != homes).any() else back)

    def score(self, tours: Tours) -> Score:
        prize_lost = sum(np.delete(self.prize, stops_of(tours)).tolist())
        length = sum(self.length(home, stops) for home, stops in tours.items())
        if self.charger_cost is None:
            return Score(prize_lost, len(tours), length)
        return Score(prize_lost, 0, length + self.charger_cost * len(tours))


def stops_of(tours: Tours) -> np.ndarray:
    return np.array([stop for stops in tours.values() for stop in stops], dtype=int)


def local_numbers(nodes: Iterable[int]) -> dict[int, int]:
    return {node: local for local, node in enumerate(nodes)}


def renumbered(tours: Iterable[Tour], numbers: Mapping[int, int]) -> list[Tour]:
    """Return the tours whose nodes all have a new number, in those numbers."""
    nodes = set(numbers)
    return [
        (numbers[home], tuple(map(numbers.__getitem__, stops)))
        for home, stops in tours
        if home in nodes and nodes.issuperset(stops)
    ]
