"""What working hours mean for a plan: how long tours may take, and why scooters must wait."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..geo import haversine_m
from ..settings import PlanSettings
from ..solver.model import Instance, Tours
from ..working_hours import ALWAYS, NEVER, WorkPeriod, weekly_shifts
from .instance import permissions
from .reasons import Exclusion


def without_clock(roster: pd.DataFrame) -> pd.DataFrame:
    """Replace each charger's hours by the length of their longest shift, for `esca plan`."""
    longest = [
        max((end - start for start, end in weekly_shifts(hours)), default=np.nan)
        for hours in roster["hours"]
    ]
    return roster.assign(
        max_minutes=np.fmin(roster["max_minutes"], longest),
        available=roster["available"] & (roster["hours"] != NEVER),
        hours=ALWAYS,
    )


def within_periods(chargers: pd.DataFrame, periods: dict[str, WorkPeriod]) -> pd.DataFrame:
    """Limit `max_minutes` to the time at work. `own_max_minutes` keeps the limit without that."""
    at_work = {name: (end - start) / timedelta(minutes=1) for name, (start, end) in periods.items()}
    minutes = np.array([at_work.get(name, np.inf) for name in chargers["charger_id"]])
    return chargers.assign(
        own_max_minutes=chargers["max_minutes"],
        max_minutes=np.minimum(chargers["max_minutes"], minutes),
    )


def with_time_for_promises(
    instance: Instance, chargers: pd.DataFrame, promised: Tours
) -> tuple[Instance, list[int]]:
    """Lift the shift's end for those whose promised stops would pass it, and return their homes.

    Their tours are timed from home, though they are probably on the road already. So they keep
    their stops, but must get no more. A crew's position is known, and its shift's end holds.
    """
    own_s, limit_s = 60 * chargers["own_max_minutes"].to_numpy(), instance.chargers.max_duration
    is_crew = (chargers["job"] == "swap").to_numpy()
    homes = [
        home
        for home, stops in promised.items()
        if limit_s[home] < own_s[home] and not is_crew[home] and not instance.can_drive(home, stops)
    ]
    lifted_s = limit_s.copy()
    lifted_s[homes] = own_s[homes]
    return (instance.with_chargers(max_duration=lifted_s) if homes else instance), homes


def next_shifts(
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    starts: dict[str, datetime],
    settings: PlanSettings,
) -> pd.Series:
    """Return, for each scooter, when the first of these chargers who could take it starts work."""
    found = np.full(len(scooters), None)
    permitted, group = permissions(scooters, chargers)
    positions, waiting = scooters[["lat", "lon"]].to_numpy(), np.arange(len(scooters))
    for charger in sorted(chargers.itertuples(), key=lambda row: starts[row.charger_id]):
        if not len(waiting):
            break
        away_m = haversine_m(positions[waiting], (charger.lat, charger.lon))
        takes = permitted[charger.Index, group[waiting]] & (away_m <= 1000 * settings.max_reach_km)
        found[waiting[takes]], waiting = starts[charger.charger_id], waiting[~takes]
    return pd.Series(found, scooters.index, dtype=object)


def until_next_shift(exclusion: Exclusion, start: datetime | None, timezone: str) -> Exclusion:
    """Explain a scooter that nobody on duty can reach, if someone could in their next shift."""
    if not start:
        return exclusion
    local = start.astimezone(ZoneInfo(timezone))
    remedy = f"Nobody who could take it is at work. The next starts on {local:%a %Y-%m-%d at %H:%M}"
    return Exclusion(exclusion.reason, remedy, start)
