"""The harness of the ledger's tests: exports and reports in; manifests, outcomes and pay out.

`Street` runs in memory, and `StoredStreet` through the whole pipeline and a store on disk. Both
put every run through the independent checks of the plan and its promises, and through the schema.
"""

import json
from copy import copy
from datetime import timedelta
from functools import lru_cache

import pyarrow as pa

from esca.dispatch.deciding import decide
from esca.dispatch.outputs import checked_manifest, private_files
from esca.dispatch.replay import replay, same_tours
from esca.ingest.events import no_reports, read_events
from esca.ingest.export import Export, read_export
from esca.ingest.file import File
from esca.ingest.hubs import read_hubs
from esca.ingest.roster import read_roster
from esca.ingest.sites import Sites, read_depots
from esca.ledger.evidence import Evidence, no_vehicles_before
from esca.ledger.model import Ledger, empty_ledger
from esca.ledger.pay import statement
from esca.ledger.pay.outcomes import OUTCOMES, latest_revisions, outcome_table
from esca.ledger.reports.idempotency import unapplied
from esca.ledger.reports.late import earlier_stops
from esca.manifest.assembly import Provenance
from esca.manifest.rules import broken_rules
from esca.planning.inputs import PlanInputs, one_fleet, rejected_ids
from esca.settings import FleetSource, PlanSettings
from esca.solver.solve import Runner
from esca.store.inputs import stored_inputs, stored_ledger
from esca.store.outcomes import read_outcomes
from tests.support.cities import (
    EVENING,
    City,
    check_schema,
    events_table,
    fleet_at,
    stops_by_charger,
)
from tests.support.commands import call

# Four low scooters in a row, a full one, and two more that are low only in LATER.
PLACES = [(500 * n, 0) for n in range(1, 8)]
FIRST = fleet_at(PLACES, [10, 12, 14, 16, 90, 90, 90])
LATER = fleet_at(PLACES, [10, 12, 14, 16, 90, 20, 22])


class Street:
    """A city of one feed, with the methods of `City` but no store. Hours count from EVENING."""

    def __init__(self, fleet, roster, **settings):
        self.settings = {"effort": 0.02, "bound": False, **settings}
        self.latest, self._files, self.ledger = None, {}, empty_ledger()
        self._vehicles_before, self._outcomes = no_vehicles_before(), []
        self.write("zip", fleet)
        self.write("chargers", roster)

    def copy(self):
        """Return an independent street. Methods replace attributes and never change them."""
        return copy(self)

    def configure(self, **settings):
        self.settings = self.settings | settings

    def write(self, name, table):
        text = table if isinstance(table, str) else table.to_csv(index=False)
        self._files = self._files | {name: File(f"{name}.csv", text.encode())}

    def report(self, *events):
        self.write("events", events_table(events))

    def run(self, hours=0, fleet=None, *, chargers_off=(), fresh=False, **changed_settings):
        if fleet is not None:
            self.write("zip", fleet)
        settings = PlanSettings(**self.settings | changed_settings)
        as_of = EVENING + timedelta(hours=hours)
        evidence, warnings = self._evidence(as_of, settings.timezone, tuple(chargers_off), fresh)
        readers = {"depots": read_depots, "hubs": read_hubs}
        sites = {
            n: read(self._files[n], settings)[0] for n, read in readers.items() if n in self._files
        }
        inputs = PlanInputs(settings, evidence, [], self.ledger, Sites(**sites))
        decision = decide(inputs, Runner())
        run_id, previous = f"{as_of:%Y%m%dT%H%M%SZ}-00000000", self.latest and self.latest.run_id
        provenance = Provenance("town", run_id, [], previous, warnings=warnings)
        self.latest = checked_manifest(inputs, decision, provenance)
        check_schema(self.latest.to_json())

        # Through JSON, as in a store, so that state which is not saved cannot reach the next run.
        stored = decision.ledger.model_dump_json(exclude_defaults=True)
        self.ledger, self._last_run = Ledger.model_validate_json(stored), (inputs, decision)
        self._vehicles_before = evidence.vehicles.assign(run_at=as_of)[list(self._vehicles_before)]
        self._outcomes = (
            self._outcomes + outcome_table(decision.outcomes, run_id, as_of).to_batches()
        )
        return self.latest

    def _evidence(self, as_of, timezone, chargers_off, fresh):
        fleet, events = _read_fleet(self._files["zip"]), self._files.get("events")
        reports, warnings = no_reports(), []
        if events:
            reports, warnings = read_events(events, timezone, as_of)
            reports = unapplied(reports, self.ledger, as_of)
        evidence = Evidence(
            as_of=as_of,
            vehicles=one_fleet([fleet.vehicles]),
            roster=_parsed(read_roster, self._files["chargers"]),
            vehicles_before=self._vehicles_before,
            rejected=rejected_ids([fleet.rejects]),
            export_times=dict.fromkeys(fleet.vehicles["operator"], fleet.time),
            takes_reports=bool(events),
            reports=reports,
            earlier_stops=earlier_stops(reports, self.ledger, as_of, lambda _: self.outcome_rows()),
            chargers_off=chargers_off,
            fresh=fresh,
        )
        return evidence, warnings

    def outcome_rows(self):
        return pa.Table.from_batches(self._outcomes, OUTCOMES).to_pandas()

    def paid_items(self):
        items = statement.items(self.outcome_rows(), statement.Period("UTC"))
        return items[items["pay"] == "paid"].to_dict("records")

    def file(self, manifest, path):
        assert manifest is self.latest
        return private_files(manifest, *self._last_run)[path].decode()

    def rules_broken_by(self, manifest):
        """Check a manifest against the inputs and the ledger of the last run."""
        inputs, _ = self._last_run
        return broken_rules(manifest, inputs, self.ledger)


@lru_cache
def _read_fleet(file):
    source = FleetSource(source=file.name, operator="zip")
    return read_export(Export([file], EVENING), source, "UTC", None)


@lru_cache
def _parsed(read, file):
    return read(file)[0]


class StoredStreet(City):
    """For tests of the store, of commands, of replay and of several feeds."""

    def outcome_rows(self):
        return read_outcomes(self.history)

    def paid_items(self, *flags):
        return pay(self, "--items", *flags)

    def replays_alike(self, manifest):
        return same_tours(manifest, replay(self.history, manifest, Runner()))

    def rules_broken_by(self, manifest, places_per_hub):
        inputs = stored_inputs(self.history, manifest)
        inputs.sites.hubs["places"] = places_per_hub
        return broken_rules(manifest, inputs, stored_ledger(self.history, manifest))


def without(fleet, *ids):
    return fleet[~fleet["vehicle_id"].isin(ids)]


def of(manifest, charger):
    return set(stops_by_charger(manifest).get(charger, ()))


def statuses(manifest):
    return {tour.charger_id: tour.status for tour in (*manifest.tours, *manifest.ended_tours)}


def changed(fleet, vehicle_id, **values):
    fleet = fleet.copy()
    for column, value in values.items():
        fleet[column] = fleet.get(column, False)
        fleet.loc[fleet["vehicle_id"] == vehicle_id, column] = value
    return fleet


def rotated(fleet, prefix):
    return fleet.assign(vehicle_id=prefix + fleet["vehicle_id"])


def everything_in(manifest):
    stops = [stop for tour in manifest.tours for stop in tour.stops]
    return {one.vehicle_id for one in (*stops, *manifest.unassigned)}


def outcomes(town, vehicle_id):
    """Return the charger, outcome, evidence and pay of each of the scooter's ended stops."""
    rows = latest_revisions(town.outcome_rows())
    rows = rows[rows["vehicle_id"] == vehicle_id]
    return [" ".join(row) for row in rows[["charger_id", "outcome", "evidence", "pay"]].to_numpy()]


def pay(town, *flags):
    return json.loads(call("pay", town.path, "--json", *flags, stdout=True))


def paid(town, *flags):
    rows = town.paid_items(*flags)
    return sorted((row["charger_id"], row["vehicle_id"], float(row["amount"])) for row in rows)
