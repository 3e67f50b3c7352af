"""Making a plan: distances, the search, the reasons, and the lower bound."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from ..distances.interface import Distances
from ..distances.osrm import RouterFailed, WrongMap
from ..distances.roads import Paths, Tiles, roads_between
from ..distances.straight import StraightLines
from ..errors import InputError
from ..ledger.model import Key
from ..ledger.planning_state import ListedScooter, Offer, Stops
from ..settings import PlanSettings
from ..solver.decomposition import NodeSet
from ..solver.model import Instance, Tours, stops_of
from ..solver.solve import Runner
from ..steps import Step, plain_step
from ..wording import listed
from .bounding import Bound, plan_bound
from .fairness import solve_fairly
from .instance import make_instance, node_positions
from .pinning import promised_tours, with_assignments, with_promises
from .reach import beyond_limits, useful_homes
from .reasons import (
    Exclusion,
    excluded_as,
    explain_left_out,
    out_of_reach,
    warnings_for,
)
from .selection import as_listed
from .shift_limits import until_next_shift, with_time_for_promises
from .tours import PlannedTour, planned_tour


@dataclass(frozen=True)
class Plan:
    metric: Literal["haversine", "osrm"]
    tours: list[PlannedTour]
    left_out: list[tuple[ListedScooter, Exclusion]]
    bound: Bound
    warnings: list[str]
    chosen_from: list[str] | None
    """The chargers whom the bound counts, where sharing the work narrowed them down."""
    refused: dict[Key, str]
    """The rule against each assignment that was not made."""
    tiles: Tiles = field(default_factory=dict)
    paths: Paths = field(default_factory=dict)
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
    step: Step = plain_step,
) -> Plan:
    """Plan the tours for tables from `low_scooters` and `free_chargers`."""
    positions = node_positions(scooters, chargers, depots)
    instance_on = partial(make_instance, scooters, chargers, depots, settings)
    straight = StraightLines.between(positions, settings)
    instance = instance_on(straight)
    excluded = out_of_reach(instance, straight, settings)
    _refuse_swapped_coordinates(instance, straight, excluded, settings)
    if "next_shift" in scooters:
        starts = scooters["next_shift"].tolist()
        for node, exclusion in excluded.items():
            start = starts[node - instance.homes]
            excluded[node] = until_next_shift(exclusion, start, settings.timezone)
    plan_on = partial(_plan, excluded, scooters, chargers, depots, settings, runner, step)
    if not settings.has_router or len(excluded) == len(scooters):
        plan = plan_on(instance, straight)
        return replace(plan, metric="osrm") if settings.has_router else plan
    try:
        with roads_between(positions, settings, stored_tiles) as roads:
            plan = plan_on(instance_on(roads), roads)
            paths = roads.street_paths({tour.charger_id: tour.positions for tour in plan.tours})
        requests = roads.router.requests if roads.router else 0
        return replace(plan, tiles=roads.tiles, paths=paths, router_requests=requests)
    except RouterFailed as error:
        if settings.streets and isinstance(error, WrongMap):  # this will not pass by itself
            raise InputError(str(error)) from None
        if not settings.osrm_fallback:
            raise
        plan = plan_on(instance, straight)
        warning = f"Distances are straight lines, not streets. {error}"
        return replace(plan, router_fault=str(error), warnings=[warning, *plan.warnings])


def _plan(
    excluded: dict[int, Exclusion],
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    depots: pd.DataFrame,
    settings: PlanSettings,
    runner: Runner,
    step: Step,
    instance: Instance,
    distances: Distances,
) -> Plan:
    first, names = instance.homes, chargers["charger_id"].tolist()
    promised = promised_tours(scooters, chargers, first)
    instance, out_of_time = with_time_for_promises(instance, chargers, promised)
    in_reach = np.setdiff1d(np.arange(first, instance.nodes), list(excluded)).astype(int)
    is_off_road = distances.off_road[in_reach]
    excluded = excluded | dict.fromkeys(in_reach[is_off_road].tolist(), excluded_as("off_road"))
    on_road = in_reach[~is_off_road]
    too_far = beyond_limits(instance, distances, on_road)
    excluded |= explain_left_out(instance, distances, {}, too_far)
    nodes = np.setdiff1d(on_road, too_far)

    instance = with_promises(instance, promised, distances, set(excluded))
    if out_of_time:
        capacity = instance.chargers.capacity.copy()
        capacity[out_of_time] = [len(instance.pinned.get(home, ())) for home in out_of_time]
        instance = instance.with_chargers(capacity=capacity)
    assigned = pd.Index(names).get_indexer(scooters["assigned_to"])[nodes - first]
    wanted = dict(zip(nodes[assigned >= 0].tolist(), assigned[assigned >= 0].tolist(), strict=True))
    instance, refused = with_assignments(instance, wanted, distances, nodes)

    tours, pool = Tours(), None
    if len(nodes):
        among = NodeSet(useful_homes(instance, distances, nodes), nodes)
        resting, work = (np.pad(chargers[c], (0, first - len(names))) for c in ("resting", "work"))
        search = step("search", solve_fairly, retry=False)
        tours, pool = search(instance, among, resting, work, settings, runner)
        waiting = np.setdiff1d(nodes, stops_of(tours))
        excluded |= explain_left_out(instance, distances, tours, waiting)

    pinned_to = {stop: names[home] for home, stops in instance.pinned.items() for stop in stops}
    kept = [pinned_to.get(n) == to for n, to in enumerate(scooters["promised_to"], first)]
    scooter = dict(enumerate(as_listed(scooters.assign(carried=kept)), first))
    depot_ids = dict(
        enumerate(depots.get("depot_id", ()) if first > len(names) else (), len(names))
    )
    rows = [*chargers.itertuples()]
    planned = [
        planned_tour(instance, distances, rows[home], {s: scooter[s] for s in stops}, depot_ids)
        for home, stops in sorted(tours.items())
    ]

    bound = Bound(None, "it was turned off")
    if settings.bound:
        counts = np.isin(np.arange(first), range(first) if pool is None else pool)
        bounded = instance.with_chargers(capacity=instance.chargers.capacity * counts)
        compute_bound = step("lower bound", plan_bound, retry=False)
        bound = compute_bound(bounded, distances, tours, settings.effort, runner.threads)
    warnings = warnings_for(excluded.values()) + _off_road_warnings(distances, names, depot_ids)
    return Plan(
        metric=distances.metric,
        tours=planned,
        left_out=[(scooter[node], exclusion) for node, exclusion in sorted(excluded.items())],
        bound=bound,
        warnings=[*warnings, *filter(None, [bound.warning])],
        chosen_from=None if pool is None else [names[home] for home in pool],
        refused={scooter[node].key: rule for node, rule in refused.items()},
    )


def _off_road_warnings(distances: Distances, homes: list[str], depots: dict[int, str]) -> list[str]:
    places = {"the homes of": dict(enumerate(homes)), "the depot": depots}
    return [
        f"No road is within max_snap_m of {kind} {listed(off_road)}."
        for kind, names in places.items()
        if (off_road := [name for node, name in names.items() if distances.off_road[node]])
    ]


def _refuse_swapped_coordinates(
    instance: Instance, lines: StraightLines, excluded: dict[int, Exclusion], settings: PlanSettings
) -> None:
    homes, reasons = instance.homes, [exclusion.reason for exclusion in excluded.values()]
    if not excluded or reasons.count("out_of_reach") < instance.nodes - homes:
        return
    swapped = np.concatenate([lines.positions[:homes, ::-1], lines.positions[homes:]])
    if len(out_of_reach(instance, replace(lines, positions=swapped), settings)) < len(excluded) / 2:
        raise InputError(
            "Every low scooter is far from all homes, because lat and lon are swapped in the "
            "export or in the roster. Correct the column names."
        )
