"""A claim during one run: where it is in the export, and what becomes of its promise."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from .model import Cause, Claim, Ending


@dataclass(eq=False)
class Tracked:
    claim: Claim
    before: Claim | None = None
    """As the last run left it."""
    row: int | None = None
    vehicle_state: str = ""
    out_of_sight: bool = False
    """Its feed is down or its row is bad, so its absence tells nothing."""
    cause: Cause | None = None

    def end(self, cause: Cause) -> None:
        self.claim.state, self.claim.confirmed, self.cause = "open", False, cause

    def hide(self, cause: Cause) -> None:
        """Collected or missing: either way it is not offered."""
        if self.claim.state not in ("collected", "missing"):
            self.claim.stood_at = (self.before or self.claim).position
        self.claim.state, self.cause = "missing" if cause == "missing" else "collected", cause

    def ending(self, cause: Cause | None) -> Ending | None:
        if not (self.before and self.before.state == "promised" and cause):
            return None
        named = self.before.model_dump(include={"charger_id", "operator", "vehicle_id", "code"})
        return Ending(**named, cause=cause)


def sighting(vehicle: dict[Any, Any], as_of: datetime) -> dict[str, Any]:
    """The fields of a claim that a row of the export gives."""
    return {
        "operator": vehicle["operator"],
        "vehicle_id": vehicle["vehicle_id"],
        "code": vehicle["code"],
        "position": (vehicle["lat"], vehicle["lon"]),
        "battery_pct": None if pd.isna(vehicle["battery_pct"]) else vehicle["battery_pct"],
        "last_seen": None
        if pd.isna(vehicle["last_seen"])
        else pd.Timestamp(vehicle["last_seen"]).to_pydatetime(),
        "listed_at": as_of,
    }
