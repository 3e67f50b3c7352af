"""Update each tracked scooter, and its stop, from what the export shows of it."""

import math
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from ...geo import metres_between
from ..decision import PROVISIONAL, SWAP_SHOWS_WITHIN
from ..evidence import Evidence
from ..facts import ReturnFact, StopFacts
from ..model import Hold, IdChanges, Observation, Position, StopRecord, TrackedScooter
from ..update import LedgerUpdate
from .homes import hide_in_home, in_home_of, possible_holders
from .identity import match_vehicles
from .transitions import (
    HELD,
    IN_PLACE_M,
    PRESUMED,
    PROMISED,
    SWAPPED,
    TO_SWAP,
    Sighting,
    classify,
)

MAX_ADAPTER_HOLD = timedelta(hours=48)
# Any longer after it was due back, one that is low in the same place may have been ridden since.
SAME_DISCHARGE_WITHIN = timedelta(days=5)
WITH_RIDER = ("reserved", "on_trip")
MIN_SEEN_CHARGING, STILL_CHARGING_PCT = 3, 75


def apply_sightings(update: LedgerUpdate, evidence: Evidence) -> None:
    export = _ExportIndex(evidence)
    places = (_places_to_look(update, s, export.gaps.get(s.operator)) for s in update.scooters)
    homes = {index: homes for index, homes in enumerate(places) if any(homes)}
    rows, rotating_operators, id_changes = match_vehicles(update.scooters, homes, evidence)
    for operator, changes in id_changes.items():
        update.id_changes[operator] = update.id_changes.get(operator, IdChanges()).after(changes)
    found = evidence.vehicles.loc[list(rows.values())].itertuples(index=False)
    vehicles = dict(zip(rows, found, strict=True))
    for index, scooter in enumerate(update.scooters):
        _SightingApplier(update, scooter, vehicles.get(index), export).apply()
    _detect_ridden_from_tours(update, rotating_operators)


def _detect_ridden_from_tours(update: LedgerUpdate, rotating_operators: set[str]) -> None:
    """Count a vanished scooter as ridden if most of its tour is charging at home without it.

    Where ids change with a trip, a ride otherwise looks the same as a pickup.
    """
    tours = defaultdict(list)
    for s in update.scooters:
        if (
            s.hold
            and s.operator in rotating_operators
            and (stop := update.stops.get(s.hold.stop_id))
        ):
            tours[stop.charger_id, stop.operator, stop.promised_at].append((s, s.hold, stop))
    driving = {stop.charger_id for stop in update.stops.values() if not stop.outcome}
    for (charger_id, *_), tour in tours.items():
        charging = sum(hold.in_home and s.battery_pct <= STILL_CHARGING_PCT for s, hold, _ in tour)
        if charging >= MIN_SEEN_CHARGING and 2 * charging > len(tour) and charger_id not in driving:
            for _, hold, stop in tour:
                if stop.finding == "left_export":
                    update.record_sighting(stop, "not_with_the_rest")
                    hold.busy, hold.place = False, None


def _places_to_look(
    update: LedgerUpdate, scooter: TrackedScooter, gap: timedelta | None
) -> list[Position | None]:
    """Return where the scooter may reappear with a new id and charge, the likeliest first.

    `gap` is the time since its operator's export before, in which nobody could have seen it.
    """
    hold, stop = scooter.hold, update.stops.get(scooter.stop_id)
    homes = dict(possible_holders(update, scooter))
    if hold and hold.released and not hold.in_home:
        return []
    likeliest = None
    if hold and (hold.in_home or update.as_of - hold.since <= MAX_ADAPTER_HOLD):
        likeliest = scooter.position if hold.swapped else homes.get(hold.charger_id)
    elif not hold and stop and stop.outcome in (None, "expired"):
        likeliest = scooter.position if stop.job == "swap" else homes.get(stop.charger_id)
    is_recent = update.as_of - scooter.exported_at <= max(MAX_ADAPTER_HOLD, gap or timedelta(0))
    return [likeliest, *(home for home in homes.values() if is_recent and home != likeliest)]


class _ExportIndex:
    def __init__(self, evidence: Evidence) -> None:
        self.rejected, self.times = evidence.rejected, evidence.export_times
        self.shrunken = evidence.shrunken_operators
        self.operators = {*evidence.vehicles["operator"].unique(), *self.shrunken}
        before = evidence.vehicles_before.groupby("operator")["run_at"].max()
        self.gaps = {name: evidence.as_of - time.to_pydatetime() for name, time in before.items()}


class _SightingApplier:
    """Applies the export to one scooter. `vehicle` is its matched row, if it has one."""

    def __init__(
        self, update: LedgerUpdate, scooter: TrackedScooter, vehicle: Any, export: _ExportIndex
    ) -> None:
        self.update, self.scooter, self.export = update, scooter, export
        self.vehicle = vehicle if vehicle and vehicle.state != "off_street" else None
        if self.vehicle:
            self.unknown = math.isnan(vehicle.battery_pct)
        else:
            unread = scooter.key in export.rejected or scooter.operator not in export.operators
            self.unknown = unread and not vehicle
        self.has_same_id = bool(self.vehicle and vehicle.vehicle_id == scooter.vehicle_id)
        self.owner = None
        """The charger in whose home it is."""
        if self.vehicle and not self.unknown:
            self.owner = in_home_of(
                update, scooter, (vehicle.lat, vehicle.lon), vehicle.battery_pct
            )

    def apply(self) -> None:
        """Record what the export shows of the pickup, and then follow the scooter itself."""
        update, scooter = self.update, self.scooter
        self._record_waiting()
        watched, hold = update.stops.get(scooter.stop_id), scooter.hold
        with_rider = self.vehicle and self.vehicle.state in WITH_RIDER
        owner = self.owner if (hold and not hold.swapped) or not with_rider else None
        if owner and not (hold and hold.in_home):
            self._record_in_home(owner)
        elif watched and not owner:
            self._follow_stop(watched)
        if scooter.hold and scooter.hold.swapped:
            self._follow_swap(scooter.hold)
        elif scooter.hold:
            self._follow_hold(scooter.hold)
        self._update_scooter()

    def _sighting(self, listed: Observation, hold: Hold | None = None) -> Sighting:
        vehicle, operator = self.vehicle, self.scooter.operator
        if self.unknown or not vehicle:
            return Sighting(unknown=self.unknown, gone=not self.unknown)
        return Sighting(
            with_rider=vehicle.state in WITH_RIDER,
            in_home=bool(self.owner),
            low=self.scooter.is_low_at(vehicle.battery_pct),
            moved_m=metres_between((vehicle.lat, vehicle.lon), listed.position),
            gain_pct=round(vehicle.battery_pct - listed.battery_pct, 6),
            gap=self.export.gaps.get(operator, timedelta(0)),
            outdated=bool(hold and self._exported_at() < hold.since),
        )

    def _exported_at(self) -> datetime:
        return self.export.times.get(self.scooter.operator, self.update.as_of)

    def _record_waiting(self) -> None:
        """Note which stops' scooter is still low in place. That may contradict a later report."""
        update, scooter = self.update, self.scooter
        if self.unknown or not self.vehicle or self.owner:
            return
        for pickup_id in (*scooter.uncharged_pickups, scooter.pickup_id):
            for stop in update.stops_of(pickup_id):
                last = max([stop.promised_until, *(report.time for report in stop.facts.reports)])
                if update.as_of > last + update.charge_time + SAME_DISCHARGE_WITHIN:
                    continue
                seen, is_swap = self._sighting(stop.observation), stop.job == "swap"
                if seen.in_place and seen.low and (seen.unchanged or not is_swap):
                    time = self._exported_at() if is_swap else update.as_of
                    stop.facts = stop.facts.model_copy(update={"waiting_at": time})
            update.decide(pickup_id)

    def _record_in_home(self, owner: str) -> None:
        """Count the scooter as collected for the owner's last stop, even if that had ended."""
        update, scooter = self.update, self.scooter
        stops = [stop for stop in update.stops_of(scooter.pickup_id) if stop.charger_id == owner]
        if stops and stops[-1].job == "collect":
            update.record_sighting(stops[-1], "in_home")
        hide_in_home(update, scooter, owner)
        scooter.stop_id = ""

    def _follow_stop(self, stop: StopRecord) -> None:
        """Record what the export shows of a stop, whatever has been reported about it."""
        update, scooter, seen_before = self.update, self.scooter, stop.facts.sighting
        table = TO_SWAP if stop.job == "swap" else PRESUMED if seen_before else PROMISED
        sighting = self._sighting(stop.observation)
        result = classify(table, sighting)
        if result == "as_last_known":
            return
        if sighting.gone and scooter.operator in self.export.shrunken:
            result = "left_with_fleet"
        if result == "open" and not seen_before:
            update.seen_open[stop.stop_id] = stop
            if stop.outcome and stop.promised_until <= update.as_of:
                scooter.stop_id = ""
            return
        update.record_sighting(stop, "back_in_place" if result == "open" else result)
        if result not in PROVISIONAL:
            scooter.stop_id = ""
        if stop.finding == "back_in_place" and stop.promised_until > update.as_of:
            self._resume(stop)

    def _follow_swap(self, hold: Hold) -> None:
        result = classify(SWAPPED, self._sighting(hold.taken_from, hold))
        is_overdue = self._exported_at() >= hold.since + SWAP_SHOWS_WITHIN
        if result == "over" or (result == "still_low" and is_overdue):
            self.update.end_pickup(self.scooter)

    def _follow_hold(self, hold: Hold) -> None:
        update, sighting = self.update, self._sighting(hold.taken_from, hold)
        result = classify(HELD, sighting)
        if not sighting.unknown:
            hold.in_home = result == "in_home"
        if result == "as_last_known":
            return
        if result == "in_home":
            hold.was_in_home, hold.was_charged = True, hold.was_charged or sighting.gained
        elif result == "put_out" or hold.was_charged or (hold.released and result == "in_car"):
            self._put_out()
        elif update.as_of >= hold.since + update.charge_time:
            stop = update.stops.get(hold.stop_id)
            if stop and stop.finding == "in_car":  # it was only seen to move, and never charged
                if stop.facts.sighting and stop.facts.sighting.at == update.as_of:
                    return  # after an outage, give it until the next export
                update.record(stop, disputed=True)
            self._end_pickup()

    def _put_out(self) -> None:
        if self.has_same_id:
            self.update.showing_returns.add(self.scooter.operator)
        was_charged = self.scooter.hold and self.scooter.hold.was_charged
        self._end_pickup()
        if was_charged:
            self.scooter.uncharged_pickups = []

    def _end_pickup(self) -> None:
        """Record that the scooter is on the street again. A lookalike proves no return."""
        update, vehicle = self.update, self.vehicle
        if vehicle and self.has_same_id:
            returned = ReturnFact(at=update.as_of, battery_pct=vehicle.battery_pct)
            for stop in update.stops_of(self.scooter.pickup_id):
                if stop.outcome and stop.facts.return_terms and not stop.facts.returned:
                    update.record(stop, returned=returned)
        update.end_pickup(self.scooter)

    def _resume(self, stop: StopRecord) -> None:
        """Restore the rest of the promise for a scooter that had only dropped out of an export."""
        terms = {"charger_id", "operator", "listed_ids", "lat", "lon", "battery_pct", "zone"}
        terms |= {"promised_at", "promised_until", "rate", "currency"}
        facts = StopFacts(return_terms=stop.facts.return_terms)
        self.update.promise(self.scooter, stop.model_dump(include=terms) | {"facts": facts})

    def _update_scooter(self) -> None:
        vehicle, scooter = self.vehicle, self.scooter
        if not vehicle:
            return
        scooter.vehicle_id, scooter.exported_at = vehicle.vehicle_id, self.update.as_of
        if self.unknown or (self.owner and not scooter.hold):  # reserved, beside a home
            return
        scooter.code, scooter.last_seen = vehicle.code, _as_time(vehicle.last_seen)
        scooter.position, scooter.battery_pct = (vehicle.lat, vehicle.lon), vehicle.battery_pct
        # A report that it is missing applies only to the place where it was listed.
        scooter.misses = [
            miss
            for miss in scooter.misses
            if metres_between(miss.position, scooter.position) <= IN_PLACE_M
        ]
        if not scooter.is_low_at(scooter.battery_pct):
            if not scooter.hold:
                self._end_pickup()
                scooter.promised_to = []
            scooter.uncharged_pickups = []


def _as_time(time: Any) -> datetime | None:
    return None if pd.isna(time) else time.to_pydatetime()
