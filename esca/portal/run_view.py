"""The newest run, as the portal needs it: read once, and shared by all requests."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import cached_property

from ..ledger.exports.sightings import MAX_ADAPTER_HOLD
from ..ledger.model import StopRecord, TrackedScooter
from ..ledger.pay.outcomes import as_stops, latest_revisions
from ..ledger.reports.idempotency import MAX_REPORT_AGE, applied_hashes
from ..manifest.model import Dropoff
from ..store.history import History
from ..store.inputs import stored_ledger, stored_settings
from ..store.outcomes import read_outcomes


class RunView:
    def __init__(self, history: History) -> None:
        self.manifest = history.latest()
        self.settings = stored_settings(self.manifest)
        self.ledger = stored_ledger(history, self.manifest)
        self.applied = applied_hashes(self.ledger)
        self.tours = {tour.charger_id: tour for tour in self.manifest.tours}
        self.ended = {tour.charger_id: tour.status for tour in self.manifest.ended_tours}
        self.dropoffs = defaultdict[str, list[Dropoff]](list)
        for dropoff in self.manifest.dropoffs:
            self.dropoffs[dropoff.charger_id].append(dropoff)
        self._outcomes = latest_revisions(
            read_outcomes(history, self.first_day - timedelta(days=2))
        )
        self._rows = self._outcomes.groupby("charger_id").indices
        self._recent_stops: dict[str, list[StopRecord]] = {}
        self._ledger_stops = defaultdict[str, list[StopRecord]](list)
        for stop in self.ledger.stops:
            self._ledger_stops[stop.charger_id].append(stop)

    @property
    def first_day(self) -> datetime:
        return self.manifest.as_of - MAX_REPORT_AGE

    def stops_of(self, charger_id: str, since: datetime) -> list[StopRecord]:
        """Return the newest revision of each of the charger's stops, rulings included."""
        stops = {stop.stop_id: stop for stop in self._ledger_stops.get(charger_id, ())}
        if (indices := self._rows.get(charger_id)) is not None:
            rows = self._outcomes.iloc[indices]
            for stop in as_stops(rows[rows["ended_at"] >= since]):
                if stop.stop_id not in stops or stop.revision > stops[stop.stop_id].revision:
                    stops[stop.stop_id] = stop
        return list(stops.values())

    def recent_stops(self, charger_id: str) -> list[StopRecord]:
        """Return the charger's stops of the last eight days, cached because phones poll them."""
        if charger_id not in self._recent_stops:
            self._recent_stops[charger_id] = self.stops_of(
                charger_id, self.manifest.as_of - timedelta(days=8)
            )
        return self._recent_stops[charger_id]

    @cached_property
    def held(self) -> dict[str, list[TrackedScooter]]:
        held = defaultdict(list)
        for scooter in self.ledger.scooters:
            if (
                scooter.hold
                and not scooter.hold.released
                and (
                    scooter.hold.place
                    or scooter.hold.since > self.manifest.as_of - MAX_ADAPTER_HOLD
                )
            ):
                held[scooter.hold.charger_id].append(scooter)
        return dict(held)
