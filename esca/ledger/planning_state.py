"""The interface between the ledger and planning: the state before, and the offers after."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ..working_hours import WorkPeriod
from .model import Key, Shift, Waypoint


class ListedScooter(NamedTuple):
    """A scooter as a plan lists it."""

    operator: str
    vehicle_id: str
    code: str
    lat: float
    lon: float
    battery_pct: float
    last_seen: datetime | None
    zone: str
    carried: bool = False
    """Whether it stays with the charger to whom an earlier run promised it."""

    @property
    def key(self) -> Key:
        return self.operator, self.vehicle_id


Stops = dict[str, list[ListedScooter]]
"""Each charger's stops, in driving order."""


class Offer(NamedTuple):
    """A planned tour, with what the ledger needs to promise its stops."""

    stops: list[ListedScooter]
    duration_min: float
    waypoints: Sequence[Waypoint] = ()
    """For a crew, a waypoint for each stop. Empty for a charger who collects."""
    capacity: int = 0
    """For a crew, the batteries of a full load."""


@dataclass(frozen=True)
class PlanningState:
    """The constraints that earlier runs and new evidence put on this run's plan."""

    promises: Stops
    hidden: set[Key]
    """Scooters that must not be listed, even if the export shows them low."""
    barred: dict[Key, tuple[str, ...]]
    """For each scooter, the chargers who must not be offered it."""
    reported_missing: set[Key]
    """Scooters that were reported missing once, and so are offered last."""
    on_duty: set[str]
    periods: dict[str, WorkPeriod]
    """For those on duty who have working hours, when a tour can be driven."""
    next_starts: dict[str, datetime]
    """For those who are outside their working hours, the start of their next shift."""
    busy_adapters: Counter[str]
    resting: set[str]
    workload: Counter[str]
    """For each charger, pickups in the last week plus stops still open."""
    shifts: dict[str, Shift]
    """The progress of each crew that has begun its shift."""
    urgent: set[Key]
    assigned: dict[Key, str]
    """`urgent` and `assigned` come from the dispatcher's orders."""
