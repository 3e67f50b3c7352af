"""Generate a roster for a user who has none yet, to estimate what the fleet needs."""

import math

import numpy as np
import pandas as pd

from ...geo import to_plane
from ...grouping import split_evenly
from ...ingest.formats.columnar import read_frame
from ...ingest.roster import normalise_roster
from ...planning.selection import is_low
from ...settings import PlanSettings

HOMES_PER_TOUR, HOME_OFFSET_DEG = 1.5, 0.003


def synthetic_roster(vehicles: pd.DataFrame, settings: PlanSettings) -> pd.DataFrame:
    """Return a roster with spare chargers, each a few streets from a group of low scooters."""
    points = vehicles.loc[is_low(vehicles, settings), ["lat", "lon"]].to_numpy()
    homes = np.ones((1, 2))
    if len(points):
        count = math.ceil(HOMES_PER_TOUR * len(points) / settings.capacity)
        groups = split_evenly(to_plane(points), np.ones(len(points)), count)
        homes = np.array(
            [points[group[np.argsort(points[group, 0])[len(group) // 2]]] for group in groups]
        )
        homes[:, 0] -= np.copysign(HOME_OFFSET_DEG, homes[:, 0])
    names = [f"made-up-{number}" for number in range(1, len(homes) + 1)]
    table = pd.DataFrame({"charger_id": names, "lat": homes[:, 0], "lon": homes[:, 1]})
    return normalise_roster(read_frame("made-up roster", table))[0]
