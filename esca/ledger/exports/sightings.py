"""Moving each scooter on by what the export shows."""

import math
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from ...geo import metres_between
from ..evidence import Evidence
from ..findings import FINDINGS
from ..model import Hold, Position, Spot, StopRecord, TrackedScooter
from ..update import LedgerUpdate
from .identity import HOME_M, recognise
from .transitions import (
    HELD,
    IN_PLACE_M,
    PRESUMED,
    PROMISED,
    SWAPPED,
    TO_SWAP,
    UNCHANGED_PCT,
    Sighting,
    judge,
)

LONGEST_BUSY = timedelta(hours=48)
SWAP_SHOWS_WITHIN = timedelta(hours=1)
MOST_OF_A_TOUR, FAR_FROM_FULL_PCT = 3, 75


def apply_sightings(book: LedgerUpdate, evidence: Evidence) -> None:
    homes = {i: home for i, one in enumerate(book.scooters) if (home := _where_charged(book, one))}
    rows, renaming = recognise(book.scooters, homes, evidence)
    found = evidence.vehicles.loc[list(rows.values())].itertuples(index=False)
    vehicles, export = dict(zip(rows, found, strict=True)), _ExportIndex(evidence)
    for index, scooter in enumerate(book.scooters):
        watch = _SightingApplier(book, scooter, vehicles.get(index), export)
        if scooter.hold and scooter.hold.swapped:
            watch.follow_swap(scooter.hold)
        elif scooter.hold:
            watch.follow_hold(scooter.hold)
        if not scooter.hold:
            watch.look_in_homes()
        if not scooter.hold and scooter.stop_id:
            watch.follow_promise(book.stops[scooter.stop_id])
        watch.take_note()
    _compare_with_the_rest(book, renaming)


def _compare_with_the_rest(book: LedgerUpdate, renaming: set[str]) -> None:
    """Where ids change, a ridden scooter looks as if it had left the export.

    It shows when most of its tour is charging in the home, and it is not among them.
    """
    tours = defaultdict(list)
    for one in book.scooters:
        if one.hold and one.operator in renaming and (stop := book.stops.get(one.hold.stop_id)):
            tours[stop.charger_id, stop.operator, stop.promised_at].append((one, one.hold, stop))
    driving = {stop.charger_id for stop in book.stops.values() if not stop.outcome}
    for (charger_id, *_), tour in tours.items():
        charging = sum(
            hold.in_home and one.battery_pct <= FAR_FROM_FULL_PCT for one, hold, _ in tour
        )
        if charging >= MOST_OF_A_TOUR and 2 * charging > len(tour) and charger_id not in driving:
            for _, hold, stop in tour:
                if stop.finding == "left_export" and book.conclude(stop, "not_with_the_rest"):
                    hold.busy, hold.place = False, None


def _where_charged(book: LedgerUpdate, scooter: TrackedScooter) -> Position | None:
    """Where a vehicle with a new id and another charge may be this one: in a home, or in place."""
    if hold := scooter.hold:
        recent = not hold.released and book.as_of - hold.since <= LONGEST_BUSY
        home = scooter.position if hold.swapped else book.chargers[hold.charger_id].home
        return home if recent or hold.in_home else None
    # One that they did not find must not take the place of its lookalike, which they did.
    if not (stop := book.stops.get(scooter.stop_id)) or stop.outcome in ("missing", "declined"):
        return None
    return scooter.position if stop.job == "swap" else book.chargers[stop.charger_id].home


class _ExportIndex:
    def __init__(self, evidence: Evidence) -> None:
        self.rejected, self.times = evidence.rejected, evidence.export_times
        self.operators = set(evidence.vehicles["operator"].unique())
        before = evidence.vehicles_before.groupby("operator")["run_at"].max()
        self.gaps = {name: evidence.as_of - time.to_pydatetime() for name, time in before.items()}


class _SightingApplier:
    """One scooter, and the row of the export that it was recognised in, if any."""

    def __init__(
        self, book: LedgerUpdate, scooter: TrackedScooter, vehicle: Any, export: _ExportIndex
    ) -> None:
        self.book, self.scooter, self.export = book, scooter, export
        self.vehicle = vehicle if vehicle and vehicle.state != "off_street" else None
        if self.vehicle:
            self.blind = math.isnan(vehicle.battery_pct)
        else:
            unread = scooter.key in export.rejected or scooter.operator not in export.operators
            self.blind = unread and not vehicle

    def sighting(self, listed: Spot, charger_id: str, hold: Hold | None = None) -> Sighting:
        vehicle, operator = self.vehicle, self.scooter.operator
        if self.blind or not vehicle:
            return Sighting(blind=self.blind, gone=not self.blind)
        position: Position = vehicle.lat, vehicle.lon
        moved_m = metres_between(position, listed.position)
        from_home_m = metres_between(position, self.book.chargers[charger_id].home)
        gain_pct = round(vehicle.battery_pct - listed.battery_pct, 6)
        # A point or two above the threshold is the gauge's noise.
        low = vehicle.battery_pct <= self.scooter.threshold_pct + UNCHANGED_PCT
        if hold and hold.in_home:  # GPS wanders indoors
            in_home = from_home_m <= (IN_PLACE_M if low else HOME_M)
        else:
            in_home = from_home_m <= HOME_M and (from_home_m < moved_m or gain_pct > UNCHANGED_PCT)
        return Sighting(
            with_rider=vehicle.state in ("reserved", "on_trip"),
            in_home=in_home,
            low=low,
            moved_m=moved_m,
            gain_pct=gain_pct,
            gap=self.export.gaps.get(operator, timedelta(0)),
            outdated=bool(hold and self.export.times.get(operator, self.book.as_of) < hold.since),
        )

    def follow_promise(self, stop: StopRecord) -> None:
        book, scooter = self.book, self.scooter
        if stop.outcome and stop.finding != "ran_out":
            scooter.stop_id = ""
            return
        table = TO_SWAP if stop.job == "swap" else PROMISED
        judged = judge(table, self.sighting(stop.spot, stop.charger_id))
        if judged == "as_last_known":
            return
        if judged == "open":
            scooter.stop_id = "" if stop.outcome else stop.stop_id
            book.seen_open[stop.stop_id] = stop
            return
        scooter.stop_id = ""
        counts = book.conclude(stop, judged)
        if judged in ("put_out", "put_out_unwatched"):
            self._put_out()
        elif counts and FINDINGS[judged][0] == "collected":
            hold = book.hand_to(scooter, stop, reported=False)
            hold.in_home = hold.was_in_home = judged == "in_home"
            hold.was_charged = self.sighting(stop.spot, stop.charger_id).gained

    def follow_swap(self, hold: Hold) -> None:
        book, stop = self.book, self.book.stops.get(hold.stop_id)
        judged = judge(SWAPPED, self.sighting(hold.taken_from, hold.charger_id, hold))
        exported_at = self.export.times.get(self.scooter.operator, book.as_of)
        is_belied = judged == "still_low" and exported_at >= hold.since + SWAP_SHOWS_WITHIN
        if is_belied and stop and stop.outcome == "swapped" and stop.evidence != "dispatcher":
            stop.pay = "disputed"
        if is_belied or judged == "over":
            book.start_afresh(self.scooter)

    def follow_hold(self, hold: Hold) -> None:
        book, stop = self.book, self.book.stops.get(hold.stop_id)
        sighting = self.sighting(hold.taken_from, hold.charger_id, hold)
        presumed = stop if not (hold.reported or hold.was_in_home) else None
        judged = judge(PRESUMED if presumed else HELD, sighting)
        if not sighting.blind:
            hold.in_home = judged == "in_home"
        if judged == "as_last_known":
            return
        if presumed and judged != "open" and presumed.pay != "disputed":
            book.conclude(presumed, judged)

        if judged == "in_home":
            hold.was_in_home, hold.was_charged = True, hold.was_charged or sighting.gained
            if hold.released and not sighting.low:
                book.start_afresh(self.scooter)
        elif judged == "put_out" or hold.was_charged or (hold.released and judged == "in_car"):
            self._put_out()
        elif judged == "open" and presumed:
            self._resume(presumed)
        elif judged not in ("open", "in_car"):
            self.scooter.hold = None  # it was never collected
        elif book.as_of >= hold.since + book.charge_time:
            # By now it should be charged. Only in its place does that speak against a report.
            if stop and stop.outcome == "collected" and stop.evidence != "dispatcher":
                stop.pay = "disputed" if judged == "open" or presumed else stop.pay
            book.start_afresh(self.scooter)

    def look_in_homes(self) -> None:
        """A charger whose promise has ended may have fetched the scooter all the same."""
        book, scooter = self.book, self.scooter
        for stop in reversed(book.stops_of(scooter.pickup_id)):
            if stop.stop_id == scooter.stop_id or stop.charger_id not in book.chargers:
                continue
            if stop.job == "swap":
                continue
            sighting = self.sighting(scooter.spot, stop.charger_id)
            carried_there = not sighting.in_place and sighting.gain_pct >= -UNCHANGED_PCT
            if sighting.in_home and carried_there and not sighting.with_rider:
                book.conclude(stop, "in_home")
                hold = book.hand_to(scooter, stop, reported=False)
                hold.in_home = hold.was_in_home = True
                return

    def _put_out(self) -> None:
        if self.vehicle and self.vehicle.vehicle_id == self.scooter.vehicle_id:
            self.book.showing_returns.add(self.scooter.operator)
        self.book.start_afresh(self.scooter)

    def _resume(self, stop: StopRecord) -> None:
        """It had only dropped out of an export. What is left of its promise holds again."""
        book = self.book
        self.scooter.hold = None
        if book.conclude(stop, "back_in_place") and stop.promised_until > book.as_of:
            terms = {"charger_id", "operator", "listed_ids", "lat", "lon", "battery_pct", "zone"}
            terms |= {"promised_at", "promised_until", "rate", "currency"}
            book.promise(self.scooter, stop.model_dump(include=terms))

    def take_note(self) -> None:
        vehicle, scooter = self.vehicle, self.scooter
        if not vehicle:
            return
        scooter.vehicle_id, scooter.exported_at = vehicle.vehicle_id, self.book.as_of
        if self.blind:
            return
        scooter.code, scooter.last_seen = vehicle.code, _as_time(vehicle.last_seen)
        scooter.position, scooter.battery_pct = (vehicle.lat, vehicle.lon), vehicle.battery_pct
        # Missing speaks only of the place where the scooter was listed.
        scooter.misses = [
            miss
            for miss in scooter.misses
            if metres_between(miss.position, scooter.position) <= IN_PLACE_M
        ]
        if not scooter.hold and scooter.battery_pct > scooter.threshold_pct + UNCHANGED_PCT:
            self.book.start_afresh(scooter)


def _as_time(time: Any) -> datetime | None:
    return None if pd.isna(time) else time.to_pydatetime()
