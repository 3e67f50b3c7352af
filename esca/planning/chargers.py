"""Who is free to work in this run."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..ingest.roster import far_homes, names_in
from ..ingest.zones import Zone
from ..ledger.model import Shift
from ..ledger.planning_state import PlanningState
from ..settings import PlanSettings
from ..wording import listed
from .shift_limits import within_periods


def free_chargers(
    roster: pd.DataFrame,
    state: PlanningState,
    scooters: pd.DataFrame,
    operators: set[str],
    zones: list[Zone],
    settings: PlanSettings,
    as_of: datetime,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the chargers on duty, with their `free` adapters and every limit; and warnings."""
    chargers = roster[roster["charger_id"].isin(state.on_duty)].reset_index(drop=True)
    chargers = with_default_limits(chargers, settings)
    busy = np.array([state.busy_adapters[charger] for charger in chargers["charger_id"]], int)
    chargers["free"] = (chargers["capacity"] - busy).clip(lower=0).astype(int)
    chargers["resting"] = chargers["charger_id"].isin(state.resting)
    chargers["work"] = np.array([state.workload[name] for name in chargers["charger_id"]], int)

    known = _known_names(scooters, operators, zones)
    chargers = with_names_split(chargers, known)
    warnings = far_homes(chargers, scooters[["lat", "lon"]].to_numpy())
    for column, names in known.items():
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
    if chargers.empty and not state.next_starts:
        warnings.append(
            "No charger is available. Check the roster's `available` column and working hours, and "
            "who is off duty."
        )
    chargers = _with_rest_of_shifts(chargers, state.shifts, as_of)
    return within_periods(chargers, state.periods), warnings


def later_chargers(
    roster: pd.DataFrame,
    state: PlanningState,
    scooters: pd.DataFrame,
    operators: set[str],
    zones: list[Zone],
) -> pd.DataFrame:
    """Return the chargers who are outside their working hours, and have a shift to come."""
    chargers = roster[roster["charger_id"].isin(state.next_starts)].reset_index(drop=True)
    return with_names_split(chargers, _known_names(scooters, operators, zones))


def _known_names(
    scooters: pd.DataFrame, operators: set[str], zones: list[Zone]
) -> dict[str, set[str]]:
    zone_names = [zone.name for zone in zones] or scooters["zone"].unique()
    return {
        "zones": {name.lower() for name in zone_names},
        "operators": {*operators, *scooters["operator"].unique()},
    }


def with_names_split(chargers: pd.DataFrame, known: dict[str, set[str]]) -> pd.DataFrame:
    """Turn the cells of the columns in `known` into sets. A known name may contain a comma."""
    sets = {
        column: pd.Series([names_in(cell, names) for cell in chargers[column]], dtype=object)
        for column, names in known.items()
    }
    return chargers.assign(**sets)


def with_default_limits(roster: pd.DataFrame, settings: PlanSettings) -> pd.DataFrame:
    return roster.fillna(
        {"capacity": settings.capacity, "max_tour_km": settings.max_tour_km, "max_minutes": np.inf}
    )


def _with_rest_of_shifts(
    chargers: pd.DataFrame, shifts: dict[str, Shift], as_of: datetime
) -> pd.DataFrame:
    """Reduce each crew's limits to what is left of them.

    `on_board` is added for its charged batteries, and `start` for its last stop, if it has one.
    """
    chargers = chargers.assign(on_board=0, start=None)
    for crew in chargers[chargers["job"] == "swap"].itertuples():
        shift = shifts.get(crew.charger_id, Shift())
        worked = (as_of - (shift.began or as_of)) / timedelta(minutes=1)
        left = {
            "max_minutes": max(crew.max_minutes - worked, 0),
            "max_tour_km": max(crew.max_tour_km - shift.metres / 1000, 0),
            "on_board": max(int(crew.capacity) - shift.swaps, 0),
            "start": shift.position,
        }
        for column, value in left.items():
            chargers.at[crew.Index, column] = value
    return chargers
