"""Everything that a run learns from outside the ledger: exports, reports and orders."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd

from ..ingest.cells.times import TIME
from ..ingest.events import no_reports
from .model import Key, Order, Ruling, StopRecord

PREVIOUS_EXPORT_COLUMNS = {
    "operator": "str", "vehicle_id": "str", "lat": float, "lon": float, "battery_pct": float,
    "run_at": TIME,
}  # fmt: skip


def no_vehicles_before() -> pd.DataFrame:
    return pd.DataFrame(columns=list(PREVIOUS_EXPORT_COLUMNS)).astype(PREVIOUS_EXPORT_COLUMNS)


@dataclass(frozen=True)
class Evidence:
    as_of: datetime
    vehicles: pd.DataFrame
    """All operators' vehicles in one table."""
    roster: pd.DataFrame
    vehicles_before: pd.DataFrame = field(default_factory=no_vehicles_before)
    """Each operator's previous export, and the time of the run that read it."""
    rejected: frozenset[Key] = frozenset()
    """Scooters whose rows were rejected. They must not be taken to have left the export."""
    export_times: dict[str, datetime] = field(default_factory=dict)
    shrunken_operators: frozenset[str] = frozenset()
    """Operators whose much smaller fleet is accepted in this run."""
    takes_reports: bool = False
    """Whether there is an events file."""
    invited: frozenset[str] = frozenset()
    """The chargers who can report through the portal."""
    uninformed: frozenset[str] = frozenset()
    """The chargers whom no message has told of their tour in time. They are no no-shows."""
    reports: pd.DataFrame = field(default_factory=no_reports)
    """The reports that no earlier run has applied."""
    earlier_stops: list[StopRecord] = field(default_factory=list)
    """Stops that are no longer in the ledger, but that late reports may name."""
    rulings: list[Ruling] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    chargers_off: tuple[str, ...] = ()
    chargers_back: tuple[str, ...] = ()
    fresh: bool = False

    @property
    def has_reports(self) -> bool:
        """Whether anyone in the city can report, by the events file or the portal."""
        return self.takes_reports or bool(self.invited)

    @classmethod
    def between_runs(cls, as_of: datetime, **known: Any) -> "Evidence":
        """Return the evidence of one who has no export and no roster, such as the portal."""
        roster = pd.DataFrame(columns=["charger_id", "lat", "lon", "job"])
        return cls(as_of, no_vehicles_before(), roster, **known)
