"""Which vehicles are low, and which of them are collected first."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..settings import PlanSettings

ON_THE_STREET = ("available", "disabled")
LONG_UNSEEN = timedelta(hours=24)


def is_wanted_kind(vehicles: pd.DataFrame, settings: PlanSettings) -> pd.Series:
    return vehicles["kind"].isin(["scooter", "unknown", *settings.kinds])


def is_low(vehicles: pd.DataFrame, settings: PlanSettings) -> pd.Series:
    """Unknown charge compares as False, so it is never low."""
    return (
        (vehicles["battery_pct"] <= settings.threshold_pct)
        & vehicles["state"].isin(ON_THE_STREET)
        & is_wanted_kind(vehicles, settings)
    )


def urgency(scooters: pd.DataFrame, as_of: datetime) -> np.ndarray:
    """Lower goes first: the emptiest, and after all others those that may no longer be there."""
    long_unseen = scooters["last_seen"] <= as_of - LONG_UNSEEN
    return (scooters["battery_pct"] + 1000 * long_unseen).to_numpy(float)
