"""Make one plan from files or DataFrames, without a store, promises or Prefect."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from ..cancellation import run_cancellable
from ..errors import InputError
from ..ingest.events import no_reports
from ..ingest.fleet import Naming, normalise
from ..ingest.formats.columnar import read_frame
from ..ingest.roster import normalise_roster
from ..ingest.sites import Sites, normalise_depots
from ..ingest.sources.files import read_file
from ..ingest.zones import read_zones
from ..ledger.evidence import Evidence
from ..ledger.model import empty_ledger
from ..manifest.assembly import Provenance
from ..manifest.files import sha256
from ..manifest.model import Manifest
from ..manifest.tables import table_files
from ..planning.inputs import PlanInputs
from ..planning.shift_limits import without_clock
from ..settings import FleetSource, PlanSettings, validated
from ..solver.solve import Runner
from ..store.inputs import fleet_files, merged_fleet
from ..store.publishing import RunBundle
from ..wording import counted
from .deciding import Decision, decide
from .inputs.feeds import Feed, describe_fleet
from .inputs.local_files import LocalFiles
from .inputs.start import data_warnings, run_id
from .inputs.synthetic_roster import synthetic_roster
from .orchestrator import on_threads
from .outputs import checked_manifest, private_files


def plan(
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    *,
    zones: str | os.PathLike[str] | None = None,
    depots: pd.DataFrame | None = None,
    seconds: float | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Manifest:
    """Plan tours for the low scooters in a fleet. Columns are found by their usual names.

    Args:
        scooters: one row for each vehicle: vehicle_id, lat, lon and battery_pct, or the like.
        chargers: the roster: charger_id, lat, lon, and any of its optional columns.
        zones: a file of polygons, such as GeoJSON or a zipped shapefile.
        depots: where crews reload: depot_id, lat and lon. Default: each at its own base.
        seconds: search for this long, and not for a fixed number of moves.
        workers: threads for the search. Default: one for each core.
        settings: any planning or fleet key of the config, such as threshold_pct or max_range_km.

    Raises:
        InputError: for bad data or settings.
    """
    tables = {"scooters": scooters, "chargers": chargers}
    for name, table in (tables if depots is None else tables | {"depots": depots}).items():
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"esca.plan: {name} must be a pandas DataFrame.")
    fleet_keys = {key: settings.pop(key) for key in FleetSource.model_fields if key in settings}
    if isinstance(settings.get("streets"), os.PathLike):
        settings["streets"] = os.fspath(settings["streets"])
    source = validated(FleetSource, fleet_keys | {"source": "scooters"}, "esca.plan")
    plan_settings = validated(PlanSettings, settings, "esca.plan")

    sheet = read_frame("scooters", scooters)
    fleet = normalise(sheet, source, Naming("local"), plan_settings.timezone)
    roster, warnings = normalise_roster(read_frame("chargers", chargers))
    areas, zone_warnings = (
        read_zones(read_file(str(zones)), plan_settings.zone_property) if zones else ([], [])
    )
    sites, depot_warnings = (
        (pd.DataFrame(), [])
        if depots is None
        else normalise_depots(read_frame("depots", depots), plan_settings)
    )
    files = LocalFiles(
        roster, areas, no_reports(), [], warnings + zone_warnings + depot_warnings, Sites(sites)
    )
    feed = describe_fleet(fleet, plan_settings, "scooters")
    runner = on_threads(workers, seconds)
    return run_cancellable(lambda: plan_once([feed], files, plan_settings, runner)).manifest()


@dataclass(frozen=True)
class StandalonePlan:
    """A plan outside any city's history."""

    inputs: PlanInputs
    decision: Decision
    provenance: Provenance
    rejects: pd.DataFrame

    def manifest(self) -> Manifest:
        return _without_promises(checked_manifest(self.inputs, self.decision, self.provenance))

    def bundle(self) -> RunBundle:
        """Return the plan's files. They include the fleet, as no store holds its snapshot."""
        manifest = checked_manifest(self.inputs, self.decision, self.provenance)
        files = private_files(manifest, self.inputs, self.decision)
        files |= fleet_files(self.inputs.evidence.vehicles, self.rejects, manifest.as_of)
        manifest = _without_promises(manifest)
        return RunBundle.with_checksums(manifest, files | table_files(manifest))


def plan_once(
    feeds: list[Feed],
    files: LocalFiles,
    settings: PlanSettings,
    runner: Runner,
    city: str = "local",
) -> StandalonePlan:
    """Plan as of the newest export's time, so that the result does not depend on today's date."""
    fleets, records = [feed.fleet for feed in feeds if feed.fleet], [feed.record for feed in feeds]
    vehicles = merged_fleet([fleet.vehicles for fleet in fleets], records, empty_ledger())
    times = [fleet.time for fleet in fleets if fleet.time] or list(vehicles["last_seen"].dropna())
    as_of = pd.Timestamp(max(times, default=datetime.now(UTC))).floor("s").to_pydatetime()
    roster = synthetic_roster(vehicles, settings) if files.roster.empty else files.roster
    roster = without_clock(roster)
    inputs = PlanInputs(settings, Evidence(as_of, vehicles, roster), files.zones, sites=files.sites)
    decision = decide(inputs, runner)
    warnings = data_warnings(records, vehicles) + files.warnings
    if files.roster.empty:
        warnings.append(
            "No roster was given (--chargers), so the homes are made up and the distance is only a "
            f"guide. The fleet needs {counted(len(decision.plan.tours), 'charger')} with "
            f"{counted(settings.capacity, 'adapter')} each."
        )

    stops = [(charger, [s.key for s in stops]) for charger, stops in decision.plan.stops.items()]
    provenance = Provenance(
        city,
        run_id(as_of, sha256(repr(stops).encode())),
        records + files.records,
        warnings=warnings,
    )
    return StandalonePlan(
        inputs, decision, provenance, pd.concat([fleet.rejects for fleet in fleets])
    )


def _without_promises(manifest: Manifest) -> Manifest:
    """Clear the stops' promises: no later run honours them, and equal plans must compare equal."""
    blank = dict.fromkeys(["stop_id", "promised_at", "reserved_until"])
    tours = [
        tour.model_copy(update={"stops": [stop.model_copy(update=blank) for stop in tour.stops]})
        for tour in manifest.tours
    ]
    return manifest.model_copy(update={"tours": tours})
