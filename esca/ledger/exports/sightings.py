"""Update each tracked scooter, and its stop, from what the export shows of it."""

import math
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from ...geo import metres_between
from ..evidence import Evidence
from ..findings import FINDINGS
from ..model import Hold, Observation, Position, StopRecord, TrackedScooter
from ..update import LedgerUpdate
from .identity import HOME_RADIUS_M, match_vehicles
from .transitions import (
    HELD,
    IN_PLACE_M,
    PRESUMED,
    PROMISED,
    SWAPPED,
    TO_SWAP,
    UNCHANGED_PCT,
    Sighting,
    classify,
)

MAX_ADAPTER_HOLD = timedelta(hours=48)
SWAP_SHOWS_WITHIN = timedelta(hours=1)
MIN_SEEN_CHARGING, STILL_CHARGING_PCT = 3, 75


def apply_sightings(update: LedgerUpdate, evidence: Evidence) -> None:
    homes = {
        i: home for i, s in enumerate(update.scooters) if (home := _charging_position(update, s))
    }
    rows, rotating_operators = match_vehicles(update.scooters, homes, evidence)
    found = evidence.vehicles.loc[list(rows.values())].itertuples(index=False)
    vehicles, export = dict(zip(rows, found, strict=True)), _ExportIndex(evidence)
    for index, scooter in enumerate(update.scooters):
        applier = _SightingApplier(update, scooter, vehicles.get(index), export)
        if scooter.hold and scooter.hold.swapped:
            applier.follow_swap(scooter.hold)
        elif scooter.hold:
            applier.follow_hold(scooter.hold)
        if not scooter.hold:
            applier.look_in_homes()
        if not scooter.hold and scooter.stop_id:
            applier.follow_promise(update.stops[scooter.stop_id])
        applier.record_sighting()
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
                if stop.finding == "left_export" and update.conclude(stop, "not_with_the_rest"):
                    hold.busy, hold.place = False, None


def _charging_position(update: LedgerUpdate, scooter: TrackedScooter) -> Position | None:
    """Return where the scooter may reappear with a new id and charge: a home, or its place."""
    if hold := scooter.hold:
        recent = not hold.released and update.as_of - hold.since <= MAX_ADAPTER_HOLD
        home = scooter.position if hold.swapped else update.chargers[hold.charger_id].home
        return home if recent or hold.in_home else None
    # A missing or declined scooter must not be matched to a similar one that was collected.
    if not (stop := update.stops.get(scooter.stop_id)) or stop.outcome in ("missing", "declined"):
        return None
    return scooter.position if stop.job == "swap" else update.chargers[stop.charger_id].home


class _ExportIndex:
    def __init__(self, evidence: Evidence) -> None:
        self.rejected, self.times = evidence.rejected, evidence.export_times
        self.operators = set(evidence.vehicles["operator"].unique())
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

    def sighting(self, listed: Observation, charger_id: str, hold: Hold | None = None) -> Sighting:
        vehicle, operator = self.vehicle, self.scooter.operator
        if self.unknown or not vehicle:
            return Sighting(unknown=self.unknown, gone=not self.unknown)
        position: Position = vehicle.lat, vehicle.lon
        moved_m = metres_between(position, listed.position)
        from_home_m = metres_between(position, self.update.chargers[charger_id].home)
        gain_pct = round(vehicle.battery_pct - listed.battery_pct, 6)
        # A point or two above the threshold is the gauge's noise.
        low = vehicle.battery_pct <= self.scooter.threshold_pct + UNCHANGED_PCT
        if hold and hold.in_home:  # GPS wanders indoors
            in_home = from_home_m <= (IN_PLACE_M if low else HOME_RADIUS_M)
        else:
            in_home = from_home_m <= HOME_RADIUS_M and (
                from_home_m < moved_m or gain_pct > UNCHANGED_PCT
            )
        return Sighting(
            with_rider=vehicle.state in ("reserved", "on_trip"),
            in_home=in_home,
            low=low,
            moved_m=moved_m,
            gain_pct=gain_pct,
            gap=self.export.gaps.get(operator, timedelta(0)),
            outdated=bool(hold and self.export.times.get(operator, self.update.as_of) < hold.since),
        )

    def follow_promise(self, stop: StopRecord) -> None:
        update, scooter = self.update, self.scooter
        if stop.outcome and stop.finding != "ran_out":
            scooter.stop_id = ""
            return
        table = TO_SWAP if stop.job == "swap" else PROMISED
        result = classify(table, self.sighting(stop.observation, stop.charger_id))
        if result == "as_last_known":
            return
        if result == "open":
            scooter.stop_id = "" if stop.outcome else stop.stop_id
            update.seen_open[stop.stop_id] = stop
            return
        scooter.stop_id = ""
        counts = update.conclude(stop, result)
        if result in ("put_out", "put_out_unwatched"):
            self._put_out()
        elif counts and FINDINGS[result][0] == "collected":
            hold = update.start_hold(scooter, stop, reported=False)
            hold.in_home = hold.was_in_home = result == "in_home"
            hold.was_charged = self.sighting(stop.observation, stop.charger_id).gained

    def follow_swap(self, hold: Hold) -> None:
        update, stop = self.update, self.update.stops.get(hold.stop_id)
        result = classify(SWAPPED, self.sighting(hold.taken_from, hold.charger_id, hold))
        exported_at = self.export.times.get(self.scooter.operator, update.as_of)
        is_contradicted = result == "still_low" and exported_at >= hold.since + SWAP_SHOWS_WITHIN
        if is_contradicted and stop and stop.outcome == "swapped" and stop.evidence != "dispatcher":
            stop.pay = "disputed"
        if is_contradicted or result == "over":
            update.end_pickup(self.scooter)

    def follow_hold(self, hold: Hold) -> None:
        update, stop = self.update, self.update.stops.get(hold.stop_id)
        sighting = self.sighting(hold.taken_from, hold.charger_id, hold)
        presumed = stop if not (hold.reported or hold.was_in_home) else None
        result = classify(PRESUMED if presumed else HELD, sighting)
        if not sighting.unknown:
            hold.in_home = result == "in_home"
        if result == "as_last_known":
            return
        if presumed and result != "open" and presumed.pay != "disputed":
            update.conclude(presumed, result)

        if result == "in_home":
            hold.was_in_home, hold.was_charged = True, hold.was_charged or sighting.gained
            if hold.released and not sighting.low:
                update.end_pickup(self.scooter)
        elif result == "put_out" or hold.was_charged or (hold.released and result == "in_car"):
            self._put_out()
        elif result == "open" and presumed:
            self._resume(presumed)
        elif result not in ("open", "in_car"):
            self.scooter.hold = None  # it was never collected
        elif update.as_of >= hold.since + update.charge_time:
            # It should be charged by now. That contradicts a report only if it has not moved.
            if stop and stop.outcome == "collected" and stop.evidence != "dispatcher":
                stop.pay = "disputed" if result == "open" or presumed else stop.pay
            update.end_pickup(self.scooter)

    def look_in_homes(self) -> None:
        """Detect a pickup by a charger whose promise had already ended."""
        update, scooter = self.update, self.scooter
        for stop in reversed(update.stops_of(scooter.pickup_id)):
            if stop.stop_id == scooter.stop_id or stop.charger_id not in update.chargers:
                continue
            if stop.job == "swap":
                continue
            sighting = self.sighting(scooter.observation, stop.charger_id)
            carried_there = not sighting.in_place and sighting.gain_pct >= -UNCHANGED_PCT
            if sighting.in_home and carried_there and not sighting.with_rider:
                update.conclude(stop, "in_home")
                hold = update.start_hold(scooter, stop, reported=False)
                hold.in_home = hold.was_in_home = True
                return

    def _put_out(self) -> None:
        if self.vehicle and self.vehicle.vehicle_id == self.scooter.vehicle_id:
            self.update.showing_returns.add(self.scooter.operator)
        self.update.end_pickup(self.scooter)

    def _resume(self, stop: StopRecord) -> None:
        """Restore the rest of the promise for a scooter that had only dropped out of an export."""
        update = self.update
        self.scooter.hold = None
        if update.conclude(stop, "back_in_place") and stop.promised_until > update.as_of:
            terms = {"charger_id", "operator", "listed_ids", "lat", "lon", "battery_pct", "zone"}
            terms |= {"promised_at", "promised_until", "rate", "currency"}
            update.promise(self.scooter, stop.model_dump(include=terms))

    def record_sighting(self) -> None:
        vehicle, scooter = self.vehicle, self.scooter
        if not vehicle:
            return
        scooter.vehicle_id, scooter.exported_at = vehicle.vehicle_id, self.update.as_of
        if self.unknown:
            return
        scooter.code, scooter.last_seen = vehicle.code, _as_time(vehicle.last_seen)
        scooter.position, scooter.battery_pct = (vehicle.lat, vehicle.lon), vehicle.battery_pct
        # A report that it is missing applies only to the place where it was listed.
        scooter.misses = [
            miss
            for miss in scooter.misses
            if metres_between(miss.position, scooter.position) <= IN_PLACE_M
        ]
        if not scooter.hold and scooter.battery_pct > scooter.threshold_pct + UNCHANGED_PCT:
            self.update.end_pickup(scooter)


def _as_time(time: Any) -> datetime | None:
    return None if pd.isna(time) else time.to_pydatetime()
