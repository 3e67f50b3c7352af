"""What the ledger tells planning, and what planning tells it back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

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
    """A tour, as the ledger needs it."""

    stops: list[ListedScooter]
    duration_min: float
    course: Sequence[Waypoint] = ()
    """For a crew, one for each stop."""


@dataclass(frozen=True)
class PlanningState:
    """How things stand before this run plans."""

    promises: Stops
    hidden: set[Key]
    """In the export, but not to be listed."""
    barred: dict[Key, tuple[str, ...]]
    """The chargers who are not to get a scooter."""
    doubtful: set[Key]
    """Reported missing once, and so offered last."""
    on_duty: set[str]
    busy_adapters: Counter[str]
    resting: set[str]
    work: Counter[str]
    """Pickups in the last week, and stops still open."""
    shifts: dict[str, Shift]
    """Of the crews who have begun theirs."""
    urgent: set[Key]
    assigned: dict[Key, str]
    """These two are the dispatcher's orders."""
