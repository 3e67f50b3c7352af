"""The public interface: a routing problem on a cost matrix, as thin wrappers over the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .bounds.costs import MatrixCosts
from .bounds.method_choice import bound_of
from .costs import DenseCosts
from .model import Instance, Scooters, Score, Tours, make_chargers, route_duration
from .solve import Runner, solve_instance

EMBEDDING_WIDTH = 10_000  # as wide as a city is in metres


class Problem:
    """A cost matrix whose first `homes` rows are homes and whose other rows are scooters.

    The matrix need not be symmetric, and `inf` or NaN marks a pair that cannot be driven.
    The limits and `stop_duration` are one number, or one for each home.

    Args:
        allowed: homes by scooters; False where that charger may not take that scooter.
        urgency: one for each scooter. When not all fit, lower values are collected first.
        pinned: stops that a home must keep, in this order. `min_stops` does not apply to it.
        duration: a second matrix, which only `max_duration` looks at.
        stop_duration: what each stop adds to a tour's duration.
        charger_cost: the cost of using a charger. None asks for the fewest chargers first.
        reloads: four arrays with a row for each home: a crew's batteries when full, those on
            board, its depots (homes without capacity), and the duration of a reload.
    """

    def __init__(
        self,
        cost: ArrayLike,
        homes: int,
        *,
        capacity: ArrayLike = 6,
        min_stops: ArrayLike = 2,
        max_length: ArrayLike = math.inf,
        allowed: ArrayLike = True,
        urgency: ArrayLike = 0,
        pinned: Mapping[int, Sequence[int]] | None = None,
        duration: ArrayLike | None = None,
        max_duration: ArrayLike = math.inf,
        stop_duration: ArrayLike = 0,
        charger_cost: float | None = None,
        reloads: Sequence[np.ndarray] | None = None,
    ) -> None:
        self.cost = _matrix("cost", cost)
        self.duration = None if duration is None else _matrix("duration", duration)
        self.homes, self.nodes = homes, len(self.cost)
        if not 0 <= homes <= self.nodes:
            raise ValueError(f"homes is {homes}, but the matrix has {self.nodes} rows")
        if self.duration is not None and self.duration.shape != self.cost.shape:
            raise ValueError("duration and cost must have the same shape")
        if charger_cost is not None and not charger_cost >= 0:
            raise ValueError("charger_cost must be None or at least 0")
        self.scooters = self.nodes - homes
        self.charger_cost, self.reloads = charger_cost, reloads
        self.capacity = _spread("capacity", capacity, (homes,), np.int64).clip(0, self.scooters)
        self.max_length = _spread("max_length", max_length, (homes,), float)
        self.max_duration = _spread("max_duration", max_duration, (homes,), float)
        self.stop_duration = _spread("stop_duration", stop_duration, (homes,), float)
        self.pinned = {home: tuple(stops) for home, stops in (pinned or {}).items() if len(stops)}

        self._instance = self._as_instance(
            _spread("min_stops", min_stops, (homes,), np.int64).clip(min=1),
            _spread("allowed", allowed, (homes, self.scooters), bool),
            _spread("urgency", urgency, (self.scooters,), float),
        )
        self._check_pinned()
        self.min_stops, self.prize = self._instance.min_stops, self._instance.prize
        self.free = self._instance.free
        self.allowed = self._instance.allowed(np.arange(homes), np.arange(self.nodes))
        self.allowed[:, :homes] = False

    def _as_instance(
        self, min_stops: np.ndarray, allowed: np.ndarray, rank: np.ndarray
    ) -> Instance:
        crews = ["batteries", "on_board", "depots", "reload_duration"]
        chargers = make_chargers(
            self.homes,
            capacity=self.capacity,
            min_stops=min_stops,
            max_length=self.max_length,
            max_duration=math.inf if self.duration is None else self.max_duration,
            stop_duration=self.stop_duration,
            **dict(zip(crews, self.reloads or (), strict=False)),
        )
        permitted, group = np.ones((self.homes, 1), bool), np.zeros(self.scooters, int)
        if not allowed.all():
            permitted, group = np.unique(allowed, axis=1, return_inverse=True)
        scooters = Scooters(
            required=np.zeros(self.nodes, bool),
            value=np.zeros(self.nodes),
            rank=np.pad(rank, (self.homes, 0)),
            group=np.pad(group.ravel(), (self.homes, 0)),
            zone=np.full(self.nodes, ""),
        )
        costs = DenseCosts(self.cost)
        costs = costs if self.duration is None else replace(costs, driving=self.duration)
        points = _embed(self.cost)
        return Instance(
            chargers, scooters, permitted, costs, points, self.charger_cost, self.pinned
        )

    def _check_pinned(self) -> None:
        stops = [stop for tour in self.pinned.values() for stop in tour]
        if len(set(stops)) < len(stops) or not all(self.homes <= s < self.nodes for s in stops):
            raise ValueError("pinned must list scooters' rows, each at most once")
        for home, tour in self.pinned.items():
            if not 0 <= home < self.homes:
                raise ValueError(f"stops are pinned to {home}, which is not a home's row")
            if not self.permits(home, tour):
                raise ValueError(f"the stops pinned to home {home} break its limits")

    def among(self, nodes: np.ndarray) -> "Problem":
        """Return the problem on only these rows, in rising order. No pinned tour may be split."""
        homes, scooters = nodes[nodes < self.homes], nodes[nodes >= self.homes]
        part, _ = self._instance.subset(homes, scooters)
        cost, duration = self._instance.costs.subset(nodes).matrices()
        return Problem(
            cost,
            len(homes),
            capacity=self.capacity[homes],
            min_stops=self.min_stops[homes],
            max_length=self.max_length[homes],
            allowed=self.allowed[np.ix_(homes, scooters)],
            urgency=-self.prize[scooters],
            pinned=part.pinned,
            duration=None if self.duration is None else duration,
            max_duration=self.max_duration[homes],
            stop_duration=self.stop_duration[homes],
            charger_cost=self.charger_cost,
        )

    def route(self, home: int, stops: Sequence[int]) -> Sequence[int]:
        """Return the stops with, for a crew, the depots between them."""
        return self._instance.route(home, stops)

    def length(self, home: int, stops: Sequence[int]) -> float:
        return self._instance.length(home, stops)

    def time(self, home: int, stops: Sequence[int]) -> float:
        totals = self._instance.totals(home, stops)._replace(length=0.0)  # which may be infinite
        return float(route_duration(self._instance.chargers, home, totals))

    def permits(self, home: int, stops: Sequence[int], *, unfinished: bool = False) -> bool:
        """Whether this one tour keeps every rule. An unfinished one may still be too short."""
        are_scooters = all(stop >= self.homes for stop in stops)
        return are_scooters and self._instance.is_feasible(home, stops, partial=unfinished)

    def score(self, tours: Tours) -> Score:
        """Return what ranks plans: of two scores, the lower is the better plan."""
        return self._instance.score(tours)


def solve(problem: Problem, *, effort: float = 1, seed: int = 0) -> Tours:
    """Return the best plan found in `effort` times the default number of moves."""
    return solve_instance(problem._instance, effort, seed, Runner())


def lower_bound(problem: Problem, scooters: Sequence[int], chargers: int) -> float:
    """Return a length that no plan can beat that collects these rows with so many tours."""
    if not len(scooters):
        return 0.0
    costs = MatrixCosts(problem.cost, problem.homes)
    return bound_of(problem._instance, costs, np.sort(scooters), chargers)


def load_kernels() -> None:
    """Compile the search, or read it from the cache."""
    solve(Problem(1 - np.eye(6), homes=2), effort=0.001)


def _embed(cost: np.ndarray) -> np.ndarray:
    """Place the nodes on a plane so that their distances resemble the costs.

    This is FastMap (Faloutsos and Lin, 1995): each axis joins two nodes that are far apart.
    """
    points = np.zeros((len(cost), 2))
    longest = cost.max(initial=0, where=np.isfinite(cost))

    def squares_left(node: int) -> np.ndarray:
        apart = np.minimum((cost[node] + cost[:, node]) / 2, longest) / longest
        return (apart**2 - ((points - points[node]) ** 2).sum(axis=1)).clip(min=0)

    for axis in range(2 if longest else 0):
        from_one = squares_left(int(squares_left(0).argmax()))
        from_other, span = squares_left(int(from_one.argmax())), from_one.max()
        if span > 1e-12:
            points[:, axis] = (from_one - from_other) / (2 * math.sqrt(span))
    return EMBEDDING_WIDTH * (points - np.median(points, axis=0)) if longest else points


def _matrix(name: str, values: ArrayLike) -> np.ndarray:
    matrix = np.array(values, dtype=float, order="C")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, not of shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    matrix[np.isnan(matrix)] = np.inf
    if (matrix < 0).any():
        raise ValueError(f"{name} has negative entries")
    return matrix


def _spread(name: str, values: ArrayLike, shape: tuple[int, ...], kind: type) -> np.ndarray:
    try:
        return np.broadcast_to(values, shape).astype(kind)
    except ValueError:
        raise ValueError(f"{name} must be one value or have the shape {shape}") from None
