"""The independent check of crews' reloads and of drop-offs."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..geo import haversine_m, to_space
from ..ingest.roster import names_in
from ..ledger.model import Ledger, Position, Shift
from ..planning.inputs import PlanInputs
from ..planning.instance import SPEED_KMH
from ..settings import PlanSettings
from .model import Dropoff, Manifest, Tour

STANDING_WITHIN_M = 30


def path_of(tour: Tour, home: Position) -> list[Position]:
    """Return every position that a tour passes, in order."""
    path = [(stop.lat, stop.lon) for stop in tour.stops]
    for one in reversed(tour.reloads):
        path.insert(one.after_stop, one.position(home))
    return [(tour.start.lat, tour.start.lon) if tour.start else home, *path, home]


def travel_minutes(straight_m: float, mode: str, settings: PlanSettings) -> float:
    """Return the time for so many metres of straight lines."""
    return 0.06 * straight_m * settings.detour_factor / SPEED_KMH.get(mode, settings.speed_kmh)


def crew_faults(tour: Tour, crew: Any, inputs: PlanInputs, ledger: Ledger) -> Iterator[str]:
    """Yield the rules that a crew's tour breaks. `crew` is its row of the roster."""
    settings, as_of = inputs.settings, inputs.evidence.as_of
    shift = ledger.chargers[tour.charger_id].shift or Shift()
    if (tour.start and (tour.start.lat, tour.start.lon)) != shift.position:
        yield "does not go on from its last stop"
    ends = [0, *(reload.after_stop for reload in tour.reloads), len(tour.stops)]
    loads = [0, *(reload.batteries for reload in tour.reloads)]
    on_board = tour.batteries or 0
    if on_board > max(crew.capacity - shift.swaps, 0):
        yield "sets out with more batteries than it has"
    for (first, last), load in zip(pairwise(ends), loads, strict=True):
        if not 0 <= last - first <= on_board + load <= crew.capacity:
            yield "runs out of batteries, or loads more than it can carry"
        on_board += load - (last - first)
    rows = inputs.sites.depots.itertuples()
    depots = {(row.depot_id, row.lat, row.lon) for row in rows} or {(None, None, None)}
    if any((one.depot_id, one.lat, one.lon) not in depots for one in tour.reloads):
        yield "reloads where there is no depot"
    standing = len(tour.stops) * settings.minutes_per_swap
    if (tour.duration_min or 0) + 0.1 < standing + len(tour.reloads) * settings.minutes_per_reload:
        yield "has no time for its swaps and reloads"
    worked = (as_of - (shift.began or as_of)) / timedelta(minutes=1)
    if worked and worked + (tour.duration_min or 0) > crew.max_minutes + 0.1:
        yield "has less of its shift left than the tour takes"
    if shift.metres and shift.metres + tour.distance_m > 1000 * crew.max_tour_km + 1:
        yield "has less of max_tour_km left than the tour takes"


def dropoff_faults(manifest: Manifest, inputs: PlanInputs, ledger: Ledger) -> Iterator[str]:
    if not manifest.dropoffs:
        return
    hubs = {hub.hub_id: hub for hub in inputs.sites.hubs.itertuples()}
    roster = {row.charger_id: row for row in inputs.evidence.roster.itertuples()}
    listed, filled = Counter[tuple[object, ...]](), Counter[str]()
    for tour in manifest.dropoffs:
        home = ledger.chargers[tour.charger_id].home
        path = np.array([home, *((stop.lat, stop.lon) for stop in tour.stops), home])
        straight_m = haversine_m(path[:-1], path[1:]).sum()
        short_m = tour.distance_m - straight_m
        if tour.distance_m % 500 or (manifest.metric == "haversine" and not -1 < short_m <= 500):
            yield f"the drop-off of {tour.charger_id} claims another distance than it drives"
        if tour.duration_min is not None:
            known_m = straight_m if manifest.metric == "haversine" else None
            yield from _limit_faults(tour, roster[tour.charger_id], known_m, inputs.settings)
        if tour.due <= manifest.as_of:
            yield f"the drop-off of {tour.charger_id} is due in the past"
        for stop in tour.stops:
            if not (hub := hubs.get(stop.hub_id)) or (hub.lat, hub.lon) != (stop.lat, stop.lon):
                yield f"{tour.charger_id} is sent to {stop.hub_id}, which is not among the hubs"
                continue
            allowed = names_in(hub.operators, set(stop.operators)) or set(stop.operators)
            if not allowed >= set(stop.operators) or sum(stop.operators.values()) != stop.count:
                yield f"hub {stop.hub_id} may not take what {tour.charger_id} brings"
            filled[stop.hub_id] += stop.count
            listed.update(
                {
                    (tour.charger_id, tour.due, stop.hub_id, name): n
                    for name, n in stop.operators.items()
                }
            )
    if listed != Counter(
        (one.hold.charger_id, one.hold.place.due, one.hold.place.hub_id, one.operator)
        for one in ledger.scooters
        if one.hold and one.hold.place and not one.hold.released
    ):
        yield "the drop-offs are not for the scooters that their chargers hold"

    vehicles = inputs.evidence.vehicles
    parked = vehicles[
        ~vehicles["state"].isin(["on_trip", "off_street"]) & (vehicles["caveat"] != "copy")
    ]
    tree = KDTree(to_space(parked[["lat", "lon"]].to_numpy()))
    for name, count in filled.items():
        spot = to_space([(hubs[name].lat, hubs[name].lon)])[0]
        if count + len(tree.query_ball_point(spot, STANDING_WITHIN_M)) > hubs[name].places:
            yield f"hub {name} is promised more than its free places"


def _limit_faults(
    tour: Dropoff, charger: Any, straight_m: float | None, settings: PlanSettings
) -> Iterator[str]:
    """Check a drop-off's limits: exactly on straight lines, and else by its rounded figures."""
    metres, minutes = tour.distance_m - 500.0, (tour.duration_min or 0) - 5.0
    if straight_m is not None:
        metres, minutes = straight_m, travel_minutes(straight_m, charger.mode, settings)
        minutes += settings.minutes_per_stop * sum(stop.count for stop in tour.stops)
    if metres > 1000 * np.nan_to_num(charger.max_tour_km, nan=settings.max_tour_km) + 1:
        yield f"the drop-off of {tour.charger_id} drives more than max_tour_km"
    if minutes > charger.max_minutes + 0.1:
        yield f"the drop-off of {tour.charger_id} takes longer than max_minutes"
