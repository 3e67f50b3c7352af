"""Chargers who go by bike or on foot. The search knows only a car's times."""

import numpy as np
import pandas as pd

from ..settings import PlanSettings

SPEED_KMH = {"bike": 14.0, "foot": 4.5}


def seconds_per_m(mode: str, settings: PlanSettings, *, on_streets: bool) -> float:
    return 3.6 * (1 if on_streets else settings.detour_factor) / SPEED_KMH[mode]


def slowness(mode: str, settings: PlanSettings) -> float:
    """How many times as long as a car."""
    return settings.speed_kmh / SPEED_KMH.get(mode, settings.speed_kmh)


def with_shifts_as_lengths(chargers: pd.DataFrame, settings: PlanSettings) -> pd.DataFrame:
    """Their shift, less the time at a full tour's stops, as the distance that fits into it."""
    speed = chargers["mode"].map(SPEED_KMH).astype(float)
    limited = speed.notna() & np.isfinite(chargers["max_minutes"]) & (chargers["job"] != "swap")
    # Stops get at most half of a shift, or many adapters would leave no time to travel.
    fit = np.maximum(
        chargers["max_minutes"] / 2 / max(settings.minutes_per_stop, 1e-9), settings.min_stops
    )
    stops = np.minimum(chargers["free"], np.floor(fit))
    hours = (chargers["max_minutes"] - stops * settings.minutes_per_stop).clip(lower=0) / 60
    length_km = np.minimum(chargers["max_tour_km"], hours * speed / settings.detour_factor)
    return chargers.assign(
        free=stops.where(limited, chargers["free"]).astype(int),
        max_tour_km=length_km.where(limited, chargers["max_tour_km"]),
        max_minutes=chargers["max_minutes"].mask(limited, np.inf),
    )
