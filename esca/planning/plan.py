"""Making a plan: distances, the search, the reasons, and the lower bound."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from ..distances.interface import Distances
from ..distances.osrm import RouterFailed
from ..distances.roads import Tiles, roads_between
from ..distances.straight import StraightLines
from ..errors import InputError
from ..ledger.model import Key
from ..ledger.planning_state import ListedScooter, Offer, Stops
from ..settings import PlanSettings
from ..solver import Tours
from ..wording import listed
from .assigning import with_assignments
from .bounding import plan_bound
from .city import City, stops_of
from .crews import with_crews
from .eligibility import make_city, promised_tours, useful_homes, with_promises
from .fairness import search_in_turn
from .reasons import Reason, barred_by_distance, barred_by_place, left_by_search, warnings_for
from .search.rounds import Runner
from .selection import as_listed
from .tours import PlannedTour, planned_tour


@dataclass(frozen=True)
class Plan:
    metric: Literal["haversine", "osrm"]
    tours: list[PlannedTour]
    left_out: list[tuple[ListedScooter, Reason]]
    bound_m: float | None
    no_bound_because: str | None
    warnings: list[str]
    chosen_from: list[str] | None
    """The chargers whom the bound counts, where sharing the work narrowed them down."""
    refused: dict[Key, str]
    """The rule against each assignment that was not made."""
    tiles: Tiles = field(default_factory=dict)
    router_requests: int = 0
    router_fault: str | None = None

    @property
    def stops(self) -> Stops:
        return {tour.charger_id: tour.stops for tour in self.tours}

    @property
    def offers(self) -> dict[str, Offer]:
        return {tour.charger_id: tour.offer for tour in self.tours}


def make_plan(
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    settings: PlanSettings,
    runner: Runner,
    depots: pd.DataFrame,
    stored_tiles: Tiles | None = None,
) -> Plan:
    """For tables as `low_scooters` and `free_chargers` give them."""
    city = with_crews(make_city(scooters, chargers, settings), chargers, depots, settings)
    barred = barred_by_place(city, settings)
    _refuse_swapped_coordinates(city, barred, settings)
    plan_on = partial(_plan, city, barred, scooters, chargers, depots, settings, runner)
    straight = StraightLines.between(city.positions, settings)
    if not settings.osrm_url or len(barred) == len(scooters):
        plan = plan_on(straight)
        return replace(plan, metric="osrm") if settings.osrm_url else plan
    try:
        with roads_between(city.positions, settings, stored_tiles) as roads:
            plan = plan_on(roads)
        requests = roads.router.requests if roads.router else 0
        return replace(plan, tiles=roads.tiles, router_requests=requests)
    except RouterFailed as error:
        if not settings.osrm_fallback:
            raise
        plan = plan_on(straight)
        warning = f"Distances are straight lines, not streets. {error}"
        return replace(plan, router_fault=str(error), warnings=[warning, *plan.warnings])


def _plan(
    city: City,
    barred: dict[int, Reason],
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    depots: pd.DataFrame,
    settings: PlanSettings,
    runner: Runner,
    distances: Distances,
) -> Plan:
    tours, pool = Tours(), None
    nodes = np.setdiff1d(np.arange(city.homes, len(city.positions)), list(barred)).astype(int)
    if len(nodes):
        barred = barred | barred_by_distance(city, distances, nodes)
        nodes = np.setdiff1d(nodes, list(barred)).astype(int)
    city = with_promises(
        city, promised_tours(scooters, chargers, city.homes), distances, set(barred)
    )
    names, home_of = chargers["charger_id"].tolist(), pd.Index(chargers["charger_id"])
    assigned = home_of.get_indexer(scooters["assigned_to"])
    wanted = {
        n: int(assigned[n - city.homes]) for n in nodes.tolist() if assigned[n - city.homes] >= 0
    }
    city, refused = with_assignments(city, wanted, distances, nodes)
    if len(nodes):
        homes = useful_homes(city, distances, nodes)
        resting, work = (
            np.pad(chargers[c], (0, city.homes - len(chargers))) for c in ("resting", "work")
        )
        tours, pool = search_in_turn(city, distances, nodes, homes, resting, work, settings, runner)
        barred |= left_by_search(city, distances, tours, np.setdiff1d(nodes, stops_of(tours)))

    pinned_to = {stop: names[home] for home, stops in city.pinned.items() for stop in stops}
    kept = [pinned_to.get(n) == to for n, to in enumerate(scooters["promised_to"], city.homes)]
    scooter = dict(enumerate(as_listed(scooters.assign(carried=kept)), city.homes))
    depot_ids = dict(enumerate(depots.get("depot_id", ()), len(chargers)))
    rows = [*chargers.itertuples()]
    planned = [
        planned_tour(
            city, distances, rows[home], {s: scooter[s] for s in stops}, depot_ids, settings
        )
        for home, stops in sorted(tours.items())
    ]
    warnings = warnings_for(barred.values())
    if len(stranded := chargers["charger_id"][distances.off_road[: len(chargers)]]):
        warnings.append(f"No road is within max_snap_m of the homes of {listed(stranded)}.")
    if city.reloads and (
        lost := [name for node, name in depot_ids.items() if distances.off_road[node]]
    ):
        warnings.append(f"No road is within max_snap_m of the depot {listed(lost)}.")
    chosen_from = None if pool is None else [names[home] for home in pool]
    if pool is not None:
        city = replace(city, capacity=city.capacity * np.isin(np.arange(city.homes), pool))
    length_m = sum(tour.legs_m.sum() for tour in planned)
    bound = (
        plan_bound(city, distances, tours, length_m, settings.effort, runner.threads)
        if settings.bound
        else (None, "it was turned off")
    )
    left_out = [(scooter[node], reason) for node, reason in sorted(barred.items())]
    rules = {scooter[node].key: rule for node, rule in refused.items()}
    return Plan(distances.metric, planned, left_out, *bound, warnings, chosen_from, rules)


def _refuse_swapped_coordinates(
    city: City, barred: dict[int, Reason], settings: PlanSettings
) -> None:
    if not barred or list(barred.values()).count("out_of_reach") < len(city.positions) - city.homes:
        return
    swapped = np.concatenate([city.positions[: city.homes, ::-1], city.positions[city.homes :]])
    if len(barred_by_place(replace(city, positions=swapped), settings)) < len(barred) / 2:
        raise InputError(
            "Every low scooter is out of reach, but would not be with lat and lon exchanged: they "
            "are swapped in the export or in the roster. Correct the column names."
        )
