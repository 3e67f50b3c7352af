"""What the solver is asked, and how answers are ranked."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .reloads import Reloads, with_reloads

Tour = tuple[int, tuple[int, ...]]
Tours = dict[int, tuple[int, ...]]
"""Each busy home's stops in driving order, all as rows of the cost matrix."""


class Score(NamedTuple):
    """Compares as plans are ranked: less is better."""

    prize_lost: int
    chargers: int
    cost: float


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
        reloads: for esca's own use, which may change: the crews who reload, and where.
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
        reloads: Reloads | None = None,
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
        self.min_stops = _spread("min_stops", min_stops, (homes,), np.int64).clip(min=1)
        self.max_length = _spread("max_length", max_length, (homes,), float)
        self.max_duration = _spread("max_duration", max_duration, (homes,), float)
        self.stop_duration = _spread("stop_duration", stop_duration, (homes,), float)
        self.allowed = np.zeros((homes, self.nodes), bool)
        self.allowed[:, homes:] = _spread("allowed", allowed, (homes, self.scooters), bool)
        self.prize = _prizes(homes, _spread("urgency", urgency, (self.scooters,), float))
        self.pinned = {home: tuple(stops) for home, stops in (pinned or {}).items() if len(stops)}
        self._pin()

    def _pin(self) -> None:
        stops = [stop for tour in self.pinned.values() for stop in tour]
        if len(set(stops)) < len(stops) or not all(self.homes <= s < self.nodes for s in stops):
            raise ValueError("pinned must list scooters' rows, each at most once")
        self.free = np.setdiff1d(np.arange(self.homes, self.nodes), np.array(stops, int))
        for home, tour in self.pinned.items():
            if not 0 <= home < self.homes:
                raise ValueError(f"stops are pinned to {home}, which is not a home's row")
            self.min_stops[home] = 1
            self.allowed[:, tour] = False
            self.allowed[home, tour] = True
            if not self.permits(home, tour):
                raise ValueError(f"the stops pinned to home {home} break its limits")

    def among(self, nodes: np.ndarray) -> "Problem":
        """The same on just these rows, in rising order. A pinned tour is in or out as a whole."""
        homes, scooters = nodes[nodes < self.homes], nodes[nodes >= self.homes]
        return Problem(
            self.cost[np.ix_(nodes, nodes)],
            len(homes),
            capacity=self.capacity[homes],
            min_stops=self.min_stops[homes],
            max_length=self.max_length[homes],
            allowed=self.allowed[np.ix_(homes, scooters)],
            urgency=-self.prize[scooters],
            pinned={
                local: np.searchsorted(nodes, self.pinned.get(home, ())).tolist()
                for local, home in enumerate(homes.tolist())
            },
            duration=None if self.duration is None else self.duration[np.ix_(nodes, nodes)],
            max_duration=self.max_duration[homes],
            stop_duration=self.stop_duration[homes],
            charger_cost=self.charger_cost,
        )

    def route(self, home: int, stops: Sequence[int]) -> Sequence[int]:
        """The stops, and for a crew the depots between them."""
        if self.reloads is None or not self.reloads.batteries[home]:
            return stops
        time_to_drive = self.max_duration[home] - len(stops) * self.stop_duration[home]
        return with_reloads(self.cost, self.duration, self.reloads, home, stops, time_to_drive)

    def length(self, home: int, stops: Sequence[int]) -> float:
        route = self.route(home, stops)
        return sum(map(self.cost.item, (home, *route), (*route, home)))

    def time(self, home: int, stops: Sequence[int]) -> float:
        assert self.duration is not None
        route = self.route(home, stops)
        driving = sum(map(self.duration.item, (home, *route), (*route, home)))
        reloading = (len(route) - len(stops)) * self.reloads.duration[home] if self.reloads else 0
        return driving + reloading + len(stops) * self.stop_duration[home]

    def permits(self, home: int, stops: Sequence[int], *, unfinished: bool = False) -> bool:
        """Whether this one tour keeps every rule; an unfinished one may still be too short."""
        length, pins = self.length(home, stops), self.pinned.get(home, ())
        return bool(
            (unfinished or self.min_stops[home] <= len(stops))
            and len(stops) <= self.capacity[home]
            and math.isfinite(length)
            and length <= self.max_length[home]
            and (self.duration is None or self.time(home, stops) <= self.max_duration[home])
            and self.allowed[home, list(stops)].all()
            and tuple(stop for stop in stops if stop in pins) == pins
        )

    def score(self, tours: Tours) -> Score:
        collected = [stop for stops in tours.values() for stop in stops]
        prize_lost = int(self.prize.sum() - self.prize[collected].sum())
        length = sum(self.length(home, stops) for home, stops in tours.items())
        if self.charger_cost is None:
            return Score(prize_lost, len(tours), length)
        return Score(prize_lost, 0, length + self.charger_cost * len(tours))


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


def _prizes(homes: int, urgency: np.ndarray) -> np.ndarray:
    """Whole numbers such that one more scooter outweighs any difference in urgency."""
    levels, rank = np.unique(urgency, return_inverse=True)
    return np.concatenate([np.zeros(homes, np.int64), len(levels) * (len(urgency) + 1) - rank])


def could_spare(
    tours: Tours, capacity: np.ndarray, pinned: Tours, charger_cost: float | None
) -> bool:
    """Whether the fewest chargers come first, and one fewer would still have enough adapters."""
    if charger_cost is not None:
        return False
    free = len(tours.keys() - pinned.keys())
    largest = np.sort(np.delete(capacity, list(pinned)))[::-1]
    room = capacity[list(pinned)].sum() + largest[: free - 1].sum()
    return bool(free and room >= sum(map(len, tours.values())))
