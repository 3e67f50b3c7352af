"""What chargers have to put out and by when, and the places that hubs have for it."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...geo import to_space
from ...ledger.evidence import Evidence
from ...ledger.model import Hold, Key, Ledger
from ...settings import PlanSettings

AT_THE_HUB_M, FULL_PCT = 30, 95
SHOWS_WITHIN = timedelta(minutes=15)


class Load(NamedTuple):
    """One scooter with a charger."""

    due: datetime
    charger_id: str
    key: Key
    hub_id: str = ""
    number: int = 0
    """These two are of the place that it was promised, if any."""


def loads_of(ledger: Ledger, evidence: Evidence, settings: PlanSettings) -> list[Load]:
    """Return the scooters that chargers have to put out, the earliest due first."""
    loads, on_roster, as_of = [], set(evidence.roster["charger_id"]), evidence.as_of
    for one in ledger.scooters:
        if not (hold := one.hold) or hold.released or hold.charger_id not in on_roster:
            continue
        if (place := hold.place) and place.due > as_of:
            loads.append(Load(place.due, hold.charger_id, one.key, place.hub_id, place.number))
        elif hold.busy:
            charged_at = hold.since + timedelta(hours=settings.charge_hours)
            is_full = hold.in_home and one.battery_pct >= FULL_PCT
            ready = as_of if is_full else charged_at
            loads.append(Load(due_for(ready, as_of, settings), hold.charger_id, one.key))
    return sorted(loads)


def due_for(ready: datetime, as_of: datetime, settings: PlanSettings) -> datetime:
    """Return the first end of `dropoff_hours` that is still to come and not before `ready`."""
    zone = ZoneInfo(settings.timezone)
    hour, minute = re.findall(r"\d+", settings.dropoff_hours)[2:]
    day, end = max(ready, as_of).astimezone(zone).date(), time(int(hour), int(minute))
    ends = (datetime.combine(day + timedelta(days=n), end, zone).astimezone(UTC) for n in range(3))
    return next(due for due in ends if due > as_of and due >= ready)


def window_start(due: datetime, settings: PlanSettings) -> datetime:
    """Return the start of the `dropoff_hours` that end at `due`."""
    hour, minute = re.findall(r"\d+", settings.dropoff_hours)[:2]
    end = due.astimezone(ZoneInfo(settings.timezone))
    start = end.replace(hour=int(hour), minute=int(minute))
    return (start if start < end else start - timedelta(days=1)).astimezone(UTC)


def free_places(hubs: pd.DataFrame, ledger: Ledger, evidence: Evidence) -> np.ndarray:
    """Return each hub's places, less the vehicles there and those too recent for the export."""
    vehicles = evidence.vehicles
    parked = vehicles["state"].isin(["available", "disabled", "reserved"])
    points = vehicles.loc[parked & (vehicles["caveat"] != "copy"), ["lat", "lon"]].to_numpy()
    standing = KDTree(to_space(points)).query_ball_point(
        to_space(hubs[["lat", "lon"]].to_numpy()), AT_THE_HUB_M, return_length=True
    )
    unseen = pd.Series(
        [
            one.hold.place.hub_id
            for one in ledger.scooters
            if one.hold and one.hold.place and _is_unseen(one.hold, one.operator, evidence)
        ],
        dtype="str",
    ).value_counts()
    taken = standing + unseen.reindex(hubs["hub_id"], fill_value=0).to_numpy()
    return (hubs["places"].to_numpy() - taken).clip(min=0)


def _is_unseen(hold: Hold, operator: str, evidence: Evidence) -> bool:
    # An operator whose feed is down has no time, and shows nothing.
    exported_at = evidence.export_times.get(operator)
    return bool(
        hold.released_at and (not exported_at or exported_at < hold.released_at + SHOWS_WITHIN)
    )
