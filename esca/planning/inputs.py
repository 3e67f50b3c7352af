"""Everything that a plan depends on. Each run stores it, so that the run can be replayed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..geo import haversine_m
from ..ingest.fields.recency import superseded
from ..ingest.sites import Sites
from ..ingest.zones import Zone
from ..ledger.evidence import Evidence
from ..ledger.model import Ledger, empty_ledger
from ..settings import PlanSettings

SAME_SPOT_M, UNIQUE_ID_LENGTH = 50, 24


@dataclass(frozen=True)
class PlanInputs:
    settings: PlanSettings
    evidence: Evidence
    zones: list[Zone] = field(default_factory=list)
    ledger: Ledger = field(default_factory=empty_ledger)
    """The ledger as the previous run left it."""
    sites: Sites = field(default_factory=Sites)


def one_fleet(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Merge fleet tables into one row per vehicle, sorted so that input order cannot matter."""
    vehicles = pd.concat(tables, ignore_index=True)
    # A snapshot of release 0.1 has no caveats, and does not say what is swappable.
    vehicles["swappable"] = vehicles.get("swappable", True)
    vehicles["swappable"] = vehicles["swappable"].fillna(True).astype(bool)
    vehicles["caveat"] = vehicles["caveat"].fillna("") if "caveat" in vehicles else ""
    vehicles["value"] = vehicles.get("value", float("nan"))  # absent from earlier snapshots
    if len(tables) > 1:
        vehicles = vehicles.drop(
            superseded(vehicles[vehicles.duplicated("vehicle_id", keep=False)])
        )
    return vehicles.sort_values(["operator", "vehicle_id"], ignore_index=True)


def with_copies_marked(vehicles: pd.DataFrame, guessed: set[str], ledger: Ledger) -> pd.DataFrame:
    """Give the caveat "copy" to a vehicle that another feed also lists, under another operator.

    Feeds of neighbouring towns overlap, and their operators' names may only be `guessed`. A copy
    stays in the table, because the ledger would take its absence for a pickup.
    """
    if not guessed or vehicles["operator"].nunique() < 2:
        return vehicles
    rows = vehicles[vehicles.duplicated("vehicle_id", keep=False)]
    known = {one.key for one in ledger.scooters}
    is_new = [key not in known for key in zip(rows["operator"], rows["vehicle_id"], strict=True)]
    rows = rows.assign(is_new=is_new, guessed=rows["operator"].isin(guessed))
    rows = rows.sort_values(["is_new", "guessed", "operator"])
    first = rows.groupby("vehicle_id")[["lat", "lon", "guessed"]].transform("first")
    together = haversine_m(*(t[["lat", "lon"]].to_numpy() for t in (rows, first))) < SAME_SPOT_M
    is_same = together | (rows["vehicle_id"].str.len() >= UNIQUE_ID_LENGTH)
    copies = rows.index[
        rows.duplicated("vehicle_id") & is_same & (rows["guessed"] | first["guessed"])
    ]
    return vehicles.assign(caveat=vehicles["caveat"].mask(vehicles.index.isin(copies), "copy"))


def rejected_ids(tables: Sequence[pd.DataFrame]) -> frozenset[tuple[str, str]]:
    pairs = (zip(table["operator"], table["vehicle_id"], strict=True) for table in tables)
    return frozenset(pair for rows in pairs for pair in rows)
