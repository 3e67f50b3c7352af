"""The independent check of a plan, from its manifest and its inputs.

It repeats the solver's rules on purpose, and shares no logic with it.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..geo import haversine_m
from ..ingest.roster import names_in
from ..ledger.model import Ledger
from ..planning.inputs import PlanInputs
from ..planning.selection import is_low
from .hours_rules import hours_faults
from .model import Manifest, Scooter, Tour
from .site_rules import crew_faults, dropoff_faults, path_of, travel_minutes

ROUNDING_M, ROUNDING_MIN, ROUNDING_PCT = 1, 0.1, 0.001


def broken_rules(manifest: Manifest, inputs: PlanInputs, ledger: Ledger) -> list[str]:
    """Return each rule that the plan breaks, in words that hold no position.

    `ledger` is the one that the run left.
    """
    check = _Check(manifest, inputs, ledger)
    tours = (f"{tour.charger_id} {fault}" for tour in manifest.tours for fault in check.tour(tour))
    return [
        *check.scooters(),
        *tours,
        *check.reasons(),
        *check.totals(),
        *dropoff_faults(manifest, inputs, ledger),
    ]


def _key(scooter: Any) -> tuple[str, str]:
    return scooter.operator, scooter.vehicle_id


class _Check:
    def __init__(self, manifest: Manifest, inputs: PlanInputs, ledger: Ledger) -> None:
        self.manifest, self.inputs, self.ledger = manifest, inputs, ledger
        self.settings = inputs.settings
        self.stops = [stop for tour in manifest.tours for stop in tour.stops]
        self.listed: list[Scooter] = [*self.stops, *manifest.unassigned]
        self.held = ledger.busy_adapters
        self.barred = {one.key: one.barred for one in ledger.scooters}
        vehicles = inputs.evidence.vehicles
        self.not_swappable = set(map(_key, vehicles[~vehicles["swappable"]].itertuples()))

        roster = inputs.evidence.roster.fillna(
            {"capacity": self.settings.capacity, "max_tour_km": self.settings.max_tour_km}
        )
        off_duty = {*ledger.off_duty, *ledger.outside_hours}
        roster = roster[roster["available"] & ~roster["charger_id"].isin(off_duty)]
        zones = {
            name.lower() for name in [z.name for z in inputs.zones] + [s.zone for s in self.listed]
        }
        operators = {
            *inputs.evidence.vehicles["operator"].unique(),
            *(s.operator for s in self.listed),
        }
        self.chargers = {
            row.charger_id: row._replace(
                zones=names_in(row.zones, zones), operators=names_in(row.operators, operators)
            )
            for row in roster.itertuples()
        }
        self.homes = roster[["lat", "lon"]].to_numpy()

    def scooters(self) -> Iterator[str]:
        vehicles, listed = self.inputs.evidence.vehicles, Counter(map(_key, self.listed))
        yield from (f"scooter {key[1]} is listed {n} times" for key, n in listed.items() if n > 1)
        hidden = {one.key for one in self.ledger.scooters if one.hidden}
        low = {_key(row): row for row in vehicles[is_low(vehicles, self.settings)].itertuples()}
        yield from (
            f"low scooter {key[1]} is not listed" for key in low.keys() - listed.keys() - hidden
        )
        # One that was promised stays in the plan though this export may not show it as low.
        promised = {(s.operator, s.listed_ids[-1]) for s in self.inputs.ledger.open_stops}
        pickups = {stop.pickup_id for stop in self.inputs.ledger.stops}
        promised |= {one.key for one in self.ledger.scooters if one.pickup_id in pickups}
        for scooter in self.listed:
            row, key = low.get(_key(scooter)), _key(scooter)
            if key in hidden:
                yield f"scooter {key[1]} is listed though collected or missing"
            elif row is None and not getattr(scooter, "carried", False) and key not in promised:
                yield f"scooter {key[1]} is not low in the export"
            elif row and (
                (row.lat, row.lon) != (scooter.lat, scooter.lon)
                or abs(row.battery_pct - scooter.battery_pct) > ROUNDING_PCT
            ):
                yield f"scooter {key[1]} has another position or charge in the export"

    def tour(self, tour: Tour) -> Iterator[str]:
        if not (charger := self.chargers.get(tour.charger_id)):
            yield "is not on duty"
            return
        if charger.hours:
            record, as_of = self.ledger.chargers[tour.charger_id], self.manifest.as_of
            yield from hours_faults(tour, charger.hours, record, as_of, self.settings)
        if tour.job != charger.job or (tour.job != "swap" and (tour.reloads or tour.start)):
            yield "has another job in the roster"
        elif tour.job == "swap":
            yield from crew_faults(tour, charger, self.inputs, self.ledger)
        elif len(tour.stops) + self.held[tour.charger_id] > charger.capacity:
            yield "has more scooters than adapters"
        if len(tour.stops) < self.settings.min_stops and not any(s.carried for s in tour.stops):
            yield "has fewer than min_stops"
        home = (charger.lat, charger.lon)
        path = np.array(path_of(tour, home))
        straight_m = haversine_m(path[:-1], path[1:]).sum()
        if self.manifest.metric == "haversine" and abs(straight_m - tour.distance_m) > ROUNDING_M:
            yield f"claims {tour.distance_m} m and drives {straight_m:.0f} m"
        if tour.distance_m > 1000 * charger.max_tour_km + ROUNDING_M:
            yield "drives more than max_tour_km"
        minutes = tour.duration_min or 0
        if self.manifest.metric == "haversine" and tour.job != "swap":
            at_stops = len(tour.stops) * self.settings.minutes_per_stop
            travelling = travel_minutes(straight_m, charger.mode, self.settings)
            minutes = max(minutes, travelling + at_stops)
        if minutes > charger.max_minutes + ROUNDING_MIN:
            yield "takes longer than max_minutes"
        reach_m = 1000 * self.settings.max_reach_km + ROUNDING_M
        stops = [(stop.lat, stop.lon) for stop in tour.stops]
        for stop, from_home_m in zip(tour.stops, haversine_m(home, stops), strict=True):
            if not self._may_take(charger, stop):
                yield f"may not take {stop.vehicle_id}"
            elif from_home_m > reach_m and self._nearest_home_m(stop) > reach_m:
                yield f"takes {stop.vehicle_id}, which is out of reach"

    def reasons(self) -> Iterator[str]:
        for scooter in self.manifest.unassigned:
            if scooter.reason in ("out_of_reach", "no_eligible_charger"):
                least_m = (
                    1000 * self.settings.max_reach_km
                    if scooter.reason == "out_of_reach"
                    else np.inf
                )
                if self._nearest_home_m(scooter) < least_m - ROUNDING_M:
                    yield f"scooter {scooter.vehicle_id} is not left out as {scooter.reason}"

    def totals(self) -> Iterator[str]:
        totals, tours = self.manifest.totals, self.manifest.tours
        true = {
            "low_charge": len(self.listed),
            "assigned": len(self.stops),
            "chargers_used": len({tour.charger_id for tour in tours}),
            "distance_m": sum(tour.distance_m for tour in tours),
        }
        yield from (f"totals.{k} should be {n}" for k, n in true.items() if getattr(totals, k) != n)
        if len(tours) > true["chargers_used"]:
            yield "a charger has two tours"
        if (totals.lower_bound_m or 0) > totals.distance_m:
            yield "the lower bound is above the plan's length"

    def _may_take(self, charger: Any, scooter: Scooter) -> bool:
        return (
            (not charger.zones or scooter.zone.lower() in charger.zones)
            and (not charger.operators or scooter.operator in charger.operators)
            and charger.charger_id not in self.barred.get(_key(scooter), ())
            and (charger.job != "swap" or _key(scooter) not in self.not_swappable)
        )

    def _nearest_home_m(self, scooter: Scooter) -> float:
        metres, chargers = (
            haversine_m(self.homes, (scooter.lat, scooter.lon)),
            list(self.chargers.values()),
        )
        eligible = (home for home in np.argsort(metres) if self._may_take(chargers[home], scooter))
        return next((float(metres[home]) for home in eligible), np.inf)
