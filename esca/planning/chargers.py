"""Who is free to work in this run."""

from datetime import datetime

import numpy as np
import pandas as pd

from ..ingest.roster import far_homes, names_in
from ..ingest.zones import Zone
from ..ledger.planning_state import PlanningState
from ..settings import PlanSettings
from ..wording import listed
from .crews import with_shifts
from .modes import with_shifts_as_lengths


def free_chargers(
    roster: pd.DataFrame,
    state: PlanningState,
    scooters: pd.DataFrame,
    operators: set[str],
    zones: list[Zone],
    settings: PlanSettings,
    as_of: datetime,
) -> tuple[pd.DataFrame, list[str]]:
    """Those on duty, with their `free` adapters and every limit filled in; and warnings."""
    chargers = roster[roster["charger_id"].isin(state.on_duty)].reset_index(drop=True)
    chargers = chargers.fillna(
        {"capacity": settings.capacity, "max_tour_km": settings.max_tour_km, "max_minutes": np.inf}
    )
    busy = np.array([state.busy_adapters[charger] for charger in chargers["charger_id"]], int)
    chargers["free"] = (chargers["capacity"] - busy).clip(lower=0).astype(int)
    chargers["resting"] = chargers["charger_id"].isin(state.resting)
    chargers["work"] = np.array([state.work[name] for name in chargers["charger_id"]], int)

    zone_names = [zone.name for zone in zones] or scooters["zone"].unique()
    known = {
        "zones": {name.lower() for name in zone_names},
        "operators": {*operators, *scooters["operator"].unique()},
    }
    warnings = far_homes(chargers, scooters[["lat", "lon"]].to_numpy())
    for column, names in known.items():
        chargers[column] = pd.Series(
            [names_in(cell, names) for cell in chargers[column]], dtype=object
        )
        if unknown := sorted(set().union(*chargers[column]) - names):
            warnings.append(
                f"The roster's {column} column names {listed(unknown)}, but this run has only "
                f"{listed(sorted(names))}."
            )
    if scooters["operator"].nunique() > 1 and not any(chargers["operators"]):
        warnings.append(
            f"Tours mix the scooters of {listed(sorted(scooters['operator'].unique()))}. "
            "An `operators` column in the roster limits whose scooters a charger takes."
        )
    if chargers.empty:
        warnings.append("No charger is available. Check the roster's `available` column.")
    chargers = with_shifts(chargers, state.shifts, as_of, settings)
    return with_shifts_as_lengths(chargers, settings), warnings
