"""All that a plan depends on. Stored with a run, it lets any machine make that run again."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..ingest.fleet import superseded
from ..ingest.zones import Zone
from ..ledger.evidence import Evidence
from ..ledger.model import Ledger, empty_ledger
from ..settings import PlanSettings


@dataclass(frozen=True)
class PlanInputs:
    settings: PlanSettings
    evidence: Evidence
    zones: list[Zone] = field(default_factory=list)
    ledger: Ledger = field(default_factory=empty_ledger)
    """As the run before left it."""


def one_fleet(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Each vehicle once, in an order that owes nothing to that of the files or their rows."""
    vehicles = pd.concat(tables, ignore_index=True)
    if len(tables) > 1:
        vehicles = vehicles.drop(
            superseded(vehicles, vehicles["vehicle_id"].duplicated(keep=False).to_numpy())
        )
    return vehicles.sort_values(["operator", "vehicle_id"], ignore_index=True)


def rejected_ids(tables: Sequence[pd.DataFrame]) -> frozenset[tuple[str, str]]:
    pairs = (zip(table["operator"], table["vehicle_id"], strict=True) for table in tables)
    return frozenset(pair for rows in pairs for pair in rows)
