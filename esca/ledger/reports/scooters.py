"""Find the scooter that a report or an order names, whoever it was promised to."""

from functools import cached_property

import pandas as pd

from ..evidence import Evidence
from ..model import Order, TrackedScooter
from ..spelling import IdIndex
from ..update import LedgerUpdate
from .names import Report


class ScooterFinder:
    def __init__(self, update: LedgerUpdate, evidence: Evidence) -> None:
        self.update, self.evidence = update, evidence

    def known(self, report: Report | Order, name: str) -> TrackedScooter | None:
        found = [s for s in self._scooters[name] if report.operator in ("", s.operator)]
        return found[0] if len(found) == 1 else None

    def track_new(self, report: Report | Order, name: str) -> TrackedScooter | None:
        """Start tracking a scooter that is in an export but not yet in the ledger."""
        found = [row for row in self._vehicles[name] if report.operator in ("", row[0])]
        if len(found) != 1 or self._scooters[found[0][1]]:
            return None
        operator, vehicle_id, lat, lon, battery_pct = found[0]
        scooter = TrackedScooter(
            operator=operator,
            vehicle_id=vehicle_id,
            position=(lat, lon),
            battery_pct=battery_pct,
            exported_at=self.update.as_of,
            threshold_pct=self.update.threshold_pct,
        )
        self.update.scooters.append(scooter)
        self._scooters.add(vehicle_id, scooter)
        return scooter

    @cached_property
    def _scooters(self) -> IdIndex[TrackedScooter]:
        def names(s: TrackedScooter) -> set[str]:
            stops = self.update.stops_of(s.pickup_id)
            return {s.vehicle_id, s.code, *(name for stop in stops for name in stop.listed_ids)}

        return IdIndex((name, s) for s in self.update.scooters for name in names(s))

    @cached_property
    def _vehicles(self) -> IdIndex[tuple[str, str, float, float, float]]:
        """Index both exports, the previous first: a collected scooter may have left this one."""
        columns = ["operator", "vehicle_id", "lat", "lon", "battery_pct"]
        exports = self.evidence.vehicles_before[columns], self.evidence.vehicles[columns]
        rows = pd.concat(exports).dropna().drop_duplicates(columns[:2]).to_numpy().tolist()
        return IdIndex((row[1], tuple(row)) for row in rows)
