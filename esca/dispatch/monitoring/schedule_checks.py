"""Check that a city's schedule fits its chargers' working hours and its drop-offs."""

from datetime import datetime, timedelta
from functools import cache
from itertools import takewhile
from zoneinfo import ZoneInfo

import pandas as pd

from ...ledger.duty import ENOUGH_TIME
from ...planning.dropoffs.loads import due_for
from ...wording import listed
from ...working_hours import ALWAYS, NEVER, shifts_from
from ..config import CityConfig
from ..schedule import next_runs

RUNS_CHECKED = 500
SHORTEST_NIGHT = timedelta(hours=4)  # nobody expects a later run's scooters back that morning


def unreached_hours(config: CityConfig, roster: pd.DataFrame, now: datetime) -> list[str]:
    """Warn of chargers for whom no run falls in a shift, or within lead_hours before one."""
    lead = timedelta(hours=config.lead_hours, seconds=1)

    @cache
    def first_run_after(time: datetime) -> datetime:
        return next_runs(str(config.schedule), config.timezone, time, 1)[0]

    def is_reached(hours: str) -> bool:
        shifts = shifts_from(hours, now, config.timezone)
        return any(first_run_after(start - lead) < end for start, end in shifts)

    names = [
        row.charger_id
        for row in roster[roster["available"]].itertuples()
        if row.hours not in (ALWAYS, NEVER) and not is_reached(row.hours)
    ]
    text = (
        f"No run falls in or shortly before the working hours of {listed(names, 30)}. "
        "Add a run, or raise lead_hours."
    )
    return [text] if names else []


def missed_mornings(config: CityConfig, now: datetime) -> list[str]:
    """Warn of runs whose scooters are not charged by the next end of dropoff_hours."""
    if not config.hubs and not {"dropoff_hours", "charge_hours"} & config.model_fields_set:
        return []
    runs = next_runs(str(config.schedule), config.timezone, now, RUNS_CHECKED)
    spare_hours = {}
    for run in takewhile(lambda run: run <= runs[0] + timedelta(days=7), runs):
        night = due_for(run, run, config) - run
        if SHORTEST_NIGHT <= night < ENOUGH_TIME + timedelta(hours=config.charge_hours):
            local = run.astimezone(ZoneInfo(config.timezone))
            spare_hours[f"{local:%H:%M}"] = (night - ENOUGH_TIME) / timedelta(hours=1)
    if not spare_hours:
        return []
    return [
        f"Scooters from the run at {listed(spare_hours)} are not charged by the end of "
        f"dropoff_hours ({config.dropoff_hours}), and would stay at home for an extra day. Run "
        f"earlier, end dropoff_hours later, or lower charge_hours from {config.charge_hours:g} to "
        f"{min(spare_hours.values()):.2g}."
    ]
