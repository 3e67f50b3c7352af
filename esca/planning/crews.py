"""Crews who swap batteries: what is left of each one's shift, and where it may reload."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..ledger.model import Shift
from ..settings import PlanSettings
from ..solver.reloads import Reloads
from .city import City
from .modes import slowness

MOST_SWAPS = 500  # in one tour


def with_shifts(
    chargers: pd.DataFrame, shifts: dict[str, Shift], as_of: datetime, settings: PlanSettings
) -> pd.DataFrame:
    """A crew's limits become what is left of them, and `free` the most swaps that it has time for.

    `on_board` has its charged batteries, and `start` its last stop, or None at its base.
    """
    chargers = chargers.assign(on_board=0, start=None)
    for crew in chargers[chargers["job"] == "swap"].itertuples():
        shift = shifts.get(crew.charger_id, Shift())
        minutes = crew.max_minutes - (as_of - (shift.began or as_of)) / timedelta(minutes=1)
        on_board, swaps = max(int(crew.capacity) - shift.swaps, 0), np.arange(1, MOST_SWAPS + 1)
        reloads = np.ceil((swaps - on_board).clip(min=0) / max(crew.capacity, 1))
        standing = swaps * settings.minutes_per_swap + reloads * settings.minutes_per_reload
        left = {
            "max_minutes": max(minutes, 0),
            "max_tour_km": max(crew.max_tour_km - shift.metres / 1000, 0),
            "free": int((standing <= minutes).sum()) if crew.capacity else 0,
            "on_board": on_board,
            "start": shift.position,
        }
        for column, value in left.items():
            chargers.at[crew.Index, column] = value
    return chargers


def with_crews(
    city: City, chargers: pd.DataFrame, depots: pd.DataFrame, settings: PlanSettings
) -> City:
    """Depots, then the places where crews now stand, are added as homes without adapters.

    A crew that is slower than a car has its times scaled to a car's, which the search knows.
    """
    crews, homes = np.flatnonzero(chargers["job"] == "swap"), city.homes
    if not len(crews):
        return city
    under_way = crews[chargers["start"].iloc[crews].notna()]
    places = depots[["lat", "lon"]].to_numpy() if len(depots) else city.positions[crews]
    added = np.vstack([places, *chargers["start"].iloc[under_way]])

    def grown(values: np.ndarray, filler: object) -> np.ndarray:
        fill = np.broadcast_to(np.array(filler, values.dtype), (len(added), *values.shape[1:]))
        return np.concatenate([values[:homes], fill, values[homes:]])

    def of_crews(values: object, kind: type = float) -> np.ndarray:
        spread: np.ndarray = np.zeros(homes + len(added), kind)
        spread[crews] = values
        return spread

    pace = np.array([slowness(mode, settings) for mode in chargers["mode"].iloc[crews]])
    allowed = np.zeros((homes + len(added), max(len(depots), 1)), np.int64)
    allowed[crews] = homes + np.arange(len(places)).reshape((1, -1) if len(depots) else (-1, 1))
    city = replace(
        city,
        positions=grown(city.positions, added),
        starts=np.arange(homes + len(added)),
        capacity=grown(city.capacity, 0),
        max_tour_m=grown(city.max_tour_m, np.inf),
        max_tour_s=grown(city.max_tour_s, np.inf),
        stop_s=grown(city.stop_s, 0),
        permitted=grown(city.permitted, False),
        group=grown(city.group, 0),
        urgency=grown(city.urgency, 0),
        zone=grown(city.zone, ""),
        reloads=Reloads(
            of_crews(chargers["capacity"].iloc[crews], np.int64),
            of_crews(chargers["on_board"].iloc[crews], np.int64),
            allowed,
            of_crews(60 * settings.minutes_per_reload / pace),
        ),
    )
    city.starts[under_way] = homes + len(places) + np.arange(len(under_way))
    city.max_tour_s[crews] /= pace
    city.stop_s[crews] = 60 * settings.minutes_per_swap / pace
    return city
