"""From the tables of scooters, chargers and depots to the solver's instance, in metres and seconds.

The nodes are the chargers, the places where crews reload, the places where crews stand in
mid-shift, and then the scooters.
"""

import numpy as np
import pandas as pd

from ..distances.interface import Distances
from ..geo import to_plane
from ..settings import PlanSettings
from ..solver.model import (
    Chargers,
    Instance,
    RouteTotals,
    Scooters,
    fewest_reloads,
    make_chargers,
    within_limits,
)

SPEED_KMH = {"bike": 14.0, "foot": 4.5}
MAX_SWAPS = 500  # in one tour


def node_positions(
    scooters: pd.DataFrame, chargers: pd.DataFrame, depots: pd.DataFrame
) -> np.ndarray:
    """Return the latitude and longitude of every node."""
    crews = chargers[chargers["job"] == "swap"]
    tables = chargers, depots if len(depots) and len(crews) else crews
    homes = (table[["lat", "lon"]].to_numpy(float) for table in tables)
    return np.vstack([*homes, *crews["start"].dropna(), scooters[["lat", "lon"]].to_numpy(float)])


def make_instance(
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    depots: pd.DataFrame,
    settings: PlanSettings,
    distances: Distances,
) -> Instance:
    """Build the instance for tables from `low_scooters` and `free_chargers`.

    `distances` must be among the `node_positions` of the same tables.
    """
    homes, cost_km = len(distances.positions) - len(scooters), settings.charger_cost_km
    permitted, group = permissions(scooters, chargers)
    return Instance(
        chargers=_chargers_and_depots(chargers, len(depots), homes, settings, distances),
        scooters=Scooters(
            required=np.pad(scooters["urgent"].to_numpy(bool), (homes, 0)),
            value=np.pad(scooters["value"].to_numpy(float), (homes, 0)),
            rank=np.pad(scooters["rank"].to_numpy(float), (homes, 0)),
            group=np.pad(group, (homes, 0)),
            zone=np.concatenate([np.full(homes, "", object), scooters["zone"].to_numpy(object)]),
        ),
        permitted=np.pad(permitted, ((0, homes - len(chargers)), (0, 0))),
        costs=distances,
        points=to_plane(distances.positions),
        charger_cost=None if cost_km is None else 1000 * cost_km,
    )


def travel_limits(
    roster: pd.DataFrame, settings: PlanSettings, distances: Distances
) -> dict[str, np.ndarray]:
    """Return the fields of `Chargers` that hold for every kind of tour, also for a drop-off."""
    speed_kmh = roster["mode"].map(SPEED_KMH).to_numpy(float)
    if distances.metric == "osrm":
        pace = np.nan_to_num(3.6 / speed_kmh)  # 0 for a car, which takes the router's times
    else:
        pace = 3.6 * settings.detour_factor / np.nan_to_num(speed_kmh, nan=settings.speed_kmh)
    return {
        "max_length": 1000 * roster["max_tour_km"].to_numpy(float),
        "max_duration": 60 * roster["max_minutes"].to_numpy(float),
        "pace": pace,
    }


def _chargers_and_depots(
    roster: pd.DataFrame, depots: int, homes: int, settings: PlanSettings, distances: Distances
) -> Chargers:
    is_crew = (roster["job"] == "swap").to_numpy()
    fields = travel_limits(roster, settings, distances) | {
        "capacity": np.where(is_crew, MAX_SWAPS, roster["free"]),
        "stop_duration": 60
        * np.where(is_crew, settings.minutes_per_swap, settings.minutes_per_stop),
        "batteries": is_crew * roster["capacity"].to_numpy(int),
        "on_board": roster["on_board"].to_numpy(int),
    }
    chargers = make_chargers(
        homes,
        min_stops=settings.min_stops,
        reload_duration=60 * settings.minutes_per_reload,
        depots=np.zeros((homes, max(depots, 1)), np.int64),
        **{name: np.pad(values, (0, homes - len(roster))) for name, values in fields.items()},
    )
    crews, under_way = np.flatnonzero(is_crew), np.flatnonzero(roster["start"].notna())
    # Without depots, each crew reloads at its own base.
    reload_at = np.arange(depots) if depots else np.arange(len(crews))[:, None]
    chargers.depots[crews] = len(roster) + reload_at
    chargers.start[under_way] = np.arange(homes - len(under_way), homes)
    for crew in crews.tolist():
        chargers.capacity[crew] = _most_swaps(chargers, crew)
    return chargers


def _most_swaps(chargers: Chargers, crew: int) -> int:
    """Return how many swaps the crew would have time for if it did not have to drive."""
    if not chargers.batteries[crew]:
        return 0
    swaps = np.arange(1, MAX_SWAPS + 1)
    totals = RouteTotals(swaps, fewest_reloads(chargers, crew, swaps))
    return int(within_limits(chargers, crew, totals).sum())


def permissions(scooters: pd.DataFrame, chargers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return who may take which group of scooters, and the group of each scooter."""
    zones = scooters["zone"].tolist() if any(chargers["zones"]) else [""] * len(scooters)
    traits = list(
        zip(
            scooters["operator"],
            map(str.lower, zones),
            scooters["barred"],
            scooters["swappable"],
            strict=True,
        )
    )
    kind_of, kinds = pd.factorize(pd.Series(traits, dtype=object))
    permitted = np.zeros((len(chargers), len(kinds)), bool)
    for home, charger in enumerate(chargers.itertuples()):
        permitted[home] = [
            (not charger.operators or operator in charger.operators)
            and (not charger.zones or zone in charger.zones)
            and charger.charger_id not in barred
            and (swappable or charger.job != "swap")
            for operator, zone, barred, swappable in kinds
        ]
    if not permitted.size:
        return permitted, kind_of
    permitted, group_of_kind = np.unique(permitted, axis=1, return_inverse=True)
    return permitted, group_of_kind[kind_of]
