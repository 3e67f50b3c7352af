"""A drop-off tour for every charger who holds scooters, and its promises."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...distances.interface import Distances
from ...distances.osrm import RouterFailed
from ...distances.roads import Tiles, roads_between
from ...distances.straight import StraightLines
from ...geo import to_space
from ...ingest.roster import names_in
from ...ledger.model import HubReservation, Key, Ledger
from ...settings import PlanSettings
from ...solver.model import make_chargers, route_duration
from ...wording import counted
from ..chargers import with_default_limits
from ..inputs import PlanInputs
from ..instance import travel_limits
from .loads import Load, free_places, loads_of
from .routing import Town, route


class HubVisit(NamedTuple):
    hub: Any
    """Its row."""
    scooters: list[Key]


class PlannedDropoff(NamedTuple):
    charger_id: str
    due: datetime
    visits: list[HubVisit]
    distance_m: float
    duration_min: float


@dataclass(frozen=True)
class Dropoffs:
    tours: list[PlannedDropoff] = field(default_factory=list)
    without_place: int = 0
    warnings: list[str] = field(default_factory=list)
    tiles: Tiles = field(default_factory=dict)
    """Numbered below zero, so that they are stored beside the plan's."""


def plan_dropoffs(
    inputs: PlanInputs, ledger: Ledger, *, on_streets: bool, stored_tiles: Tiles | None = None
) -> Dropoffs:
    """Plan where each held scooter is put out. `ledger` is the one that the run leaves."""
    settings, hubs = inputs.settings, inputs.sites.hubs
    if hubs.empty or not (loads := loads_of(ledger, inputs.evidence, settings)):
        return Dropoffs()
    names = sorted({load.charger_id for load in loads})
    homes = np.array([ledger.chargers[name].home for name in names])
    hubs = _useful_hubs(hubs, homes, loads, settings)
    positions = np.vstack([homes, hubs[["lat", "lon"]]])
    free = free_places(hubs, ledger, inputs.evidence)
    roster = (
        with_default_limits(inputs.evidence.roster, settings).set_index("charger_id").loc[names]
    )
    plan_on = partial(_plan, loads, roster, hubs, free, settings)
    straight, known = (
        StraightLines.between(positions, settings),
        _with_keys_inverted(stored_tiles or {}),
    )
    if not on_streets or hubs.empty or (stored_tiles and (0, 0) not in known):
        return plan_on(straight)
    try:
        with roads_between(positions, settings, known) as roads:
            return replace(plan_on(roads), tiles=_with_keys_inverted(roads.tiles))
    except RouterFailed as error:
        if not settings.osrm_fallback:
            raise
        plan = plan_on(straight)
        warning = f"Drop-offs are planned on straight lines, not streets. {error}"
        return replace(plan, warnings=[warning, *plan.warnings])


def _useful_hubs(
    hubs: pd.DataFrame, homes: np.ndarray, loads: list[Load], settings: PlanSettings
) -> pd.DataFrame:
    """Return the hubs that are promised or in reach.

    A list of hubs may cover a whole country, which the router's map does not.
    """
    away_m = KDTree(to_space(homes)).query(to_space(hubs[["lat", "lon"]].to_numpy()))[0]
    promised = hubs["hub_id"].isin({load.hub_id for load in loads})
    return hubs[promised | (away_m <= 1000 * settings.max_reach_km + 1)]


def _with_keys_inverted(tiles: Tiles) -> Tiles:
    return {(~a, ~b): tile for (a, b), tile in tiles.items()}


def _plan(
    loads: list[Load],
    roster: pd.DataFrame,
    hubs: pd.DataFrame,
    free: np.ndarray,
    settings: PlanSettings,
    distances: Distances,
) -> Dropoffs:
    """Keep the promised places, and then plan one morning after the other."""
    names = roster.index.tolist()
    operators, first_hub = sorted({load.key[0] for load in loads}), len(names)
    allowed = {cell: names_in(cell, set(operators)) for cell in hubs["operators"].unique()}
    accepts = np.zeros((len(distances.positions), len(operators)), bool)
    for node, cell in enumerate(hubs["operators"], first_hub):
        accepts[node] = [not allowed[cell] or name in allowed[cell] for name in operators]
    free = np.pad(free, (first_hub, 0)) * ~distances.off_road
    chargers = make_chargers(
        len(names),
        capacity=len(loads),
        stop_duration=60 * settings.minutes_per_stop,
        **travel_limits(roster, settings, distances),
    )
    town = Town(distances, chargers, accepts, free)
    home_of = {name: home for home, name in enumerate(names)}
    rows = dict(enumerate(hubs.itertuples(), first_hub))
    kept = _kept_promises(loads, town, {row.hub_id: node for node, row in rows.items()}, operators)

    tours = []
    for due, morning in groupby(loads, lambda load: load.due):
        own = {name: [*theirs] for name, theirs in groupby(morning, lambda load: load.charger_id)}
        homes = np.array([home_of[name] for name in own])
        routes = _plan_morning(town, homes, list(own.values()), kept, operators, settings)
        for home, stops in zip(homes.tolist(), routes, strict=True):
            if stops:
                totals = town.totals(home, [*stops], sum(map(len, stops.values())))
                minutes = float(route_duration(chargers, home, totals)) / 60
                visits = [HubVisit(rows[hub], sorted(keys)) for hub, keys in stops.items()]
                tours.append(PlannedDropoff(names[home], due, visits, totals.length, minutes))
    left = len(loads) - sum(len(visit.scooters) for tour in tours for visit in tour.visits)
    warning = (
        f"No hub has a place for {counted(left, 'scooter')} that chargers hold. "
        "Add hubs or places, check their operators, "
        "or raise max_reach_km, max_tour_km or max_minutes."
    )
    return Dropoffs(tours, left, [warning] if left else [])


def _kept_promises(
    loads: list[Load], town: Town, node_of: dict[str, int], operators: list[str]
) -> dict[Key, int]:
    """Return the hub of each promise that still holds. Riders may have filled a place meanwhile."""
    kept = {}
    for load in loads:
        hub = node_of.get(load.hub_id)
        if hub and town.free[hub] and town.accepts[hub, operators.index(load.key[0])]:
            kept[load.key] = hub
            town.free[hub] -= 1
    return kept


def _plan_morning(
    town: Town,
    homes: np.ndarray,
    loads: list[list[Load]],
    kept: dict[Key, int],
    operators: list[str],
    settings: PlanSettings,
) -> list[dict[int, list[Key]]]:
    """Return each home's hubs in driving order, with the scooters for each."""
    promised = [defaultdict[int, list[Key]](list) for _ in homes]
    waiting = [[list[Key]() for _ in operators] for _ in homes]
    for row, own in enumerate(loads):
        for load in sorted(own, key=lambda load: load.number):
            if load.key in kept:
                promised[row][kept[load.key]].append(load.key)
        if not town.can_drive(homes[row], [*promised[row]], sum(map(len, promised[row].values()))):
            for hub in [*promised[row]]:  # the limits outrank any promise
                town.free[hub] += len(promised[row].pop(hub))
        placed = {key for keys in promised[row].values() for key in keys}
        for load in sorted(own, key=lambda load: load.number):
            if load.key not in placed:
                waiting[row][operators.index(load.key[0])].append(load.key)
    held = np.array([[len(keys) for keys in own] for own in waiting])
    counts = [{hub: len(keys) for hub, keys in hubs.items()} for hubs in promised]
    tours = route(town, homes, held, counts, settings)
    return [
        {
            hub: old[hub] + [new[o].pop() for o in np.repeat(range(len(operators)), drops)]
            for hub, drops in tour.items()
        }
        for tour, old, new in zip(tours, promised, waiting, strict=True)
    ]


def promise_places(ledger: Ledger, dropoffs: Dropoffs) -> None:
    """Record the planned places in the ledger.

    A scooter that was reported released keeps its place until an export shows it there.
    """
    places = {
        key: HubReservation(hub_id=visit.hub.hub_id, due=tour.due, number=number)
        for tour in dropoffs.tours
        for number, visit in enumerate(tour.visits, 1)
        for key in visit.scooters
    }
    for one in ledger.scooters:
        if one.hold and not one.hold.released:
            one.hold.place = places.get(one.key)
