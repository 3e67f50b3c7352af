"""A whole city's problem as arrays, with no square matrix. Nodes are homes, then scooters."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..geo import to_plane
from ..solver import Tours
from ..solver.pieces import renumbered
from ..solver.reloads import Reloads


@dataclass(frozen=True)
class City:
    positions: np.ndarray
    starts: np.ndarray
    """Where each home's tour begins: the home itself, but for a crew in mid-shift."""
    capacity: np.ndarray
    min_stops: int
    max_tour_m: np.ndarray
    max_tour_s: np.ndarray
    stop_s: np.ndarray
    permitted: np.ndarray
    """Homes by groups. Scooters that the same chargers may take form a group."""
    group: np.ndarray
    """This and the next two have a value for every node; those of homes mean nothing."""
    urgency: np.ndarray
    zone: np.ndarray
    charger_cost_m: float | None = None
    pinned: Tours = field(default_factory=dict)
    reloads: Reloads | None = None

    @property
    def homes(self) -> int:
        return len(self.capacity)

    @cached_property
    def plane(self) -> np.ndarray:
        return to_plane(self.positions)

    @cached_property
    def _is_pinned(self) -> np.ndarray:
        return np.isin(np.arange(len(self.positions)), stops_of(self.pinned))

    def all_pinned(self, scooters: np.ndarray) -> bool:
        return bool(self._is_pinned[scooters].all())

    def allowed(self, homes: np.ndarray, scooters: np.ndarray) -> np.ndarray:
        return self.permitted[np.ix_(homes, self.group[scooters])]

    def room(self, tours: Tours) -> np.ndarray:
        """Each home's free adapters."""
        room = self.capacity.copy()
        room[list(tours)] -= np.array([len(stops) for stops in tours.values()], dtype=int)
        return room

    def is_crew(self, home: int) -> bool:
        return bool(self.reloads and self.reloads.batteries[home])

    def with_depots(self, homes: np.ndarray) -> np.ndarray:
        """These homes, then the places where their crews reload or now stand."""
        if not self.reloads:
            return homes
        depots = self.reloads.depots[homes[self.reloads.batteries[homes] > 0]]
        return np.append(homes, np.setdiff1d(np.append(depots, self.starts[homes]), homes))

    def moved_starts(self, homes: np.ndarray) -> dict[int, int]:
        """Among such homes, the place of each crew in mid-shift and that of its start."""
        moved = np.flatnonzero(self.starts[homes] != homes).tolist()
        return {crew: homes.tolist().index(self.starts[homes[crew]]) for crew in moved}

    def rules_for(self, homes: np.ndarray, scooters: np.ndarray) -> dict[str, Any]:
        """The arguments of a solver Problem on just these nodes, all but its matrices."""
        return {
            "homes": len(homes),
            "capacity": self.capacity[homes],
            "min_stops": self.min_stops,
            "max_length": self.max_tour_m[homes],
            "max_duration": self.max_tour_s[homes],
            "stop_duration": self.stop_s[homes],
            "allowed": self.allowed(homes, scooters),
            "urgency": self.urgency[scooters],
            "charger_cost": self.charger_cost_m,
            "pinned": dict(renumbered(self.pinned.items(), local_numbers(homes, scooters))),
            "reloads": self.reloads_among(homes),
        }

    def reloads_among(self, homes: np.ndarray) -> Reloads | None:
        """For homes as `with_depots` gives them."""
        if not self.reloads or not self.reloads.batteries[homes].any():
            return None
        local = np.zeros(self.homes, np.int64)
        local[homes] = np.arange(len(homes))
        batteries, on_board, depots, duration = (values[homes] for values in self.reloads)
        return Reloads(batteries, on_board, local[depots], duration)


def local_numbers(homes: np.ndarray, scooters: np.ndarray) -> dict[int, int]:
    return {node: local for local, node in enumerate([*homes.tolist(), *scooters.tolist()])}


def all_legs(tours: Tours) -> tuple[np.ndarray, np.ndarray]:
    origins = [node for home, stops in tours.items() for node in (home, *stops)]
    ends = [node for home, stops in tours.items() for node in (*stops, home)]
    return np.array(origins, int), np.array(ends, int)


def stops_of(tours: Tours) -> np.ndarray:
    return np.array([stop for stops in tours.values() for stop in stops], dtype=int)
