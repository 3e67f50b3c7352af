"""What a run knows of the street and of the chargers."""

from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from ..ingest.events import no_events

Key = tuple[str, str]
"""A scooter's operator and id."""


@dataclass(frozen=True)
class Evidence:
    as_of: datetime
    vehicles: pd.DataFrame
    """As `one_fleet` gives them."""
    roster: pd.DataFrame
    reports: pd.DataFrame = field(default_factory=no_events)
    rejected: frozenset[Key] = frozenset()
    """Scooters whose rows were rejected: they have not left the export."""
    chargers_off: tuple[str, ...] = ()
    chargers_back: tuple[str, ...] = ()
    fresh: bool = False
