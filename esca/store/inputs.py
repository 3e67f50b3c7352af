"""Write and read a run's private/inputs, which replays and the next run need."""

import json
from datetime import datetime, timedelta
from functools import partial

import pandas as pd
import pyarrow as pa
import shapely
from pydantic import BaseModel

from ..distances.roads import Paths, Tiles, pack_tiles, unpack_tiles
from ..errors import EscaError
from ..ingest.events import with_report_defaults
from ..ingest.fields.contacts import CONTACT_FIELDS
from ..ingest.sites import Sites
from ..ingest.zones import Zone
from ..ledger.evidence import PREVIOUS_EXPORT_COLUMNS, Evidence, no_vehicles_before
from ..ledger.model import Ledger, Order, Ruling, StopRecord
from ..ledger.version1 import Ledger1, migrated
from ..ledger.version2 import migrated_from_json
from ..manifest.columns import FLEET, REJECTS
from ..manifest.model import Input, Manifest
from ..manifest.tables import frame_bytes, from_parquet, parquet_bytes, snapshot_bytes
from ..pages.map_data import CityMap
from ..planning.inputs import PlanInputs, one_fleet, rejected_ids, with_copies_marked
from ..settings import PlanSettings
from ..working_hours import ALWAYS
from .history import History
from .redacting import without_erased

ROSTER, EVENTS, ZONES, REQUEST, LEDGER_BEFORE, LEDGER, ROADS, VEHICLES_BEFORE, RECALLED = (
    f"private/inputs/{name}"
    for name in (
        "roster.parquet", "events.parquet", "zones.geojson", "request.json", "ledger_before.json",
        "ledger.json", "roads.npz", "vehicles_before.parquet", "recalled.json",
    )
)  # fmt: skip
PATHS = "private/inputs/paths.json"
SITES = {name: f"private/inputs/{name}.parquet" for name in ("depots", "hubs")}
MAX_OUTAGE = timedelta(days=30)
# A standalone plan has no store with snapshots, so it keeps its fleet among its own files.
STANDALONE_TABLES = {
    "snapshot": "private/inputs/fleet.parquet",
    "rejects": "private/inputs/rejects.parquet",
}


class _StoredEvidence(BaseModel):
    earlier_stops: list[StopRecord] = []
    rulings: list[Ruling] = []
    orders: list[Order] = []
    invited: list[str] = []
    uninformed: list[str] = []


def input_files(inputs: PlanInputs, ledger: Ledger, tiles: Tiles) -> dict[str, bytes]:
    evidence = inputs.evidence
    request = request_of(evidence)
    stored = _StoredEvidence(
        earlier_stops=evidence.earlier_stops,
        rulings=evidence.rulings,
        orders=evidence.orders,
        invited=sorted(evidence.invited),
        uninformed=sorted(evidence.uninformed),
    )
    zones = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in inputs.zones
    ]
    sites = {SITES[name]: table for name, table in vars(inputs.sites).items() if len(table)}
    return {
        **{path: frame_bytes(table) for path, table in sites.items()},
        ROSTER: frame_bytes(evidence.roster.drop(columns=CONTACT_FIELDS, errors="ignore")),
        EVENTS: frame_bytes(evidence.reports),
        ZONES: json.dumps({"type": "FeatureCollection", "features": zones}).encode(),
        REQUEST: json.dumps(request).encode(),
        LEDGER_BEFORE: inputs.ledger.model_dump_json(exclude_defaults=True).encode(),
        LEDGER: ledger.model_dump_json(exclude_defaults=True).encode(),
        VEHICLES_BEFORE: frame_bytes(evidence.vehicles_before),
        RECALLED: stored.model_dump_json(exclude_defaults=True).encode(),
    } | ({ROADS: pack_tiles(tiles)} if tiles else {})


def fleet_files(vehicles: pd.DataFrame, rejects: pd.DataFrame, time: datetime) -> dict[str, bytes]:
    return {
        STANDALONE_TABLES["snapshot"]: snapshot_bytes(vehicles, FLEET, time),
        STANDALONE_TABLES["rejects"]: snapshot_bytes(rejects, REJECTS, time),
    }


def request_of(evidence: Evidence) -> dict[str, list[str]]:
    return {
        "chargers_off": sorted(evidence.chargers_off),
        "chargers_back": sorted(evidence.chargers_back),
    }


def stored_ledger(history: History, manifest: Manifest, path: str = LEDGER) -> Ledger:
    """Return a run's ledger, migrated to the current format if an earlier release wrote it."""
    data = history.run_file(manifest, path)
    if is_from_release_0_1(manifest):
        roster = from_parquet(history.run_file(manifest, ROSTER))
        homes = {row.charger_id: (row.lat, row.lon) for row in roster.itertuples()}
        return migrated(Ledger1.model_validate_json(data), stored_settings(manifest), homes)
    if data.startswith(b'{"version":2'):
        return migrated_from_json(data)
    if not data.startswith(b'{"version":3'):
        raise EscaError(f"Run {manifest.run_id} has the ledger of a newer esca. Upgrade it.")
    return Ledger.model_validate_json(data)


def stored_roster(history: History, manifest: Manifest) -> pd.DataFrame:
    roster = from_parquet(history.run_file(manifest, ROSTER))
    of_earlier_releases = {"name": "", "mode": "car", "job": "collect", "hours": ALWAYS}
    return roster.assign(**{k: v for k, v in of_earlier_releases.items() if k not in roster})


def stored_zones(history: History, manifest: Manifest) -> list[Zone]:
    return [
        Zone(feature["properties"]["name"], shapely.geometry.shape(feature["geometry"]))
        for feature in json.loads(history.run_file(manifest, ZONES))["features"]
    ]


def stored_map(history: History, manifest: Manifest, ledger: Ledger) -> CityMap:
    """Return what a run's map shows, without the chargers whom `esca forget` has erased."""
    roster = without_erased(stored_roster(history, manifest))
    zones, paths = stored_zones(history, manifest), stored_paths(history, manifest)
    on_duty = set(roster["charger_id"][roster["available"]]) - {
        *ledger.off_duty,
        *ledger.outside_hours,
    }
    return CityMap(manifest, roster, on_duty, zones, paths, stored_settings(manifest))


def is_from_release_0_1(manifest: Manifest) -> bool:
    return RECALLED not in manifest.files


def last_exported_vehicles(history: History, manifest: Manifest) -> pd.DataFrame:
    """Return each operator's last export up to this run, for the next run to compare with."""
    exported = one_fleet(stored_tables(history, manifest, "snapshot")).assign(run_at=manifest.as_of)
    earlier = _vehicles_before(history, manifest)
    earlier = earlier[earlier["run_at"] > manifest.as_of - MAX_OUTAGE]
    unseen = earlier[~earlier["operator"].isin(exported["operator"].unique())]
    return pd.concat(
        [exported[list(PREVIOUS_EXPORT_COLUMNS)].astype(PREVIOUS_EXPORT_COLUMNS), unseen],
        ignore_index=True,
    )


def _vehicles_before(history: History, manifest: Manifest) -> pd.DataFrame:
    if is_from_release_0_1(manifest):
        return no_vehicles_before()
    return from_parquet(history.run_file(manifest, VEHICLES_BEFORE)).astype(PREVIOUS_EXPORT_COLUMNS)


def merged_fleet(tables: list[pd.DataFrame], records: list[Input], ledger: Ledger) -> pd.DataFrame:
    guessed = {name for record in records if record.operator_guessed for name in record.operators}
    return with_copies_marked(one_fleet(tables), guessed, ledger)


def export_times(records: list[Input]) -> dict[str, datetime]:
    return {name: r.time for r in records if r.time for name in r.operators}


def shrunken_operators(records: list[Input]) -> frozenset[str]:
    return frozenset(name for record in records for name in record.shrunken_operators)


def stored_tiles(history: History, manifest: Manifest) -> Tiles | None:
    return unpack_tiles(history.run_file(manifest, ROADS)) if ROADS in manifest.files else None


def stored_paths(history: History, manifest: Manifest) -> Paths:
    return json.loads(history.run_file(manifest, PATHS)) if PATHS in manifest.files else {}


def stored_tables(history: History, manifest: Manifest, kind: str) -> list[pd.DataFrame]:
    """Return a run's tables of one `kind`: "snapshot" or "rejects"."""
    if STANDALONE_TABLES[kind] in manifest.files:
        return [from_parquet(history.run_file(manifest, STANDALONE_TABLES[kind]))]
    files = filter(None, (getattr(record, kind) for record in manifest.inputs))
    return [from_parquet(history.read(file.key, file.sha256)) for file in files]


def stored_settings(manifest: Manifest) -> PlanSettings:
    """Return a run's settings. Keys that were added since then take their defaults."""
    known = PlanSettings.model_fields
    return PlanSettings(**{k: v for k, v in manifest.settings.items() if k in known})


def stored_inputs(history: History, manifest: Manifest) -> PlanInputs:
    read = partial(history.run_file, manifest)
    request, reports = json.loads(read(REQUEST)), from_parquet(read(EVENTS))
    if is_from_release_0_1(manifest):
        stored = _StoredEvidence()
    else:
        stored = _StoredEvidence.model_validate_json(read(RECALLED))
    ledger = stored_ledger(history, manifest, LEDGER_BEFORE)
    snapshots = stored_tables(history, manifest, "snapshot") or [_fleet_from_manifest(manifest)]
    evidence = Evidence(
        as_of=manifest.as_of,
        vehicles=merged_fleet(snapshots, manifest.inputs, ledger),
        roster=stored_roster(history, manifest),
        vehicles_before=_vehicles_before(history, manifest),
        export_times=export_times(manifest.inputs),
        shrunken_operators=shrunken_operators(manifest.inputs),
        takes_reports=any(record.role == "events" for record in manifest.inputs),
        reports=with_report_defaults(reports),
        earlier_stops=stored.earlier_stops,
        rulings=stored.rulings,
        orders=stored.orders,
        invited=frozenset(stored.invited),
        uninformed=frozenset(stored.uninformed),
        rejected=rejected_ids(stored_tables(history, manifest, "rejects")),
        chargers_off=tuple(request["chargers_off"]),
        chargers_back=tuple(request["chargers_back"]),
        fresh=manifest.fresh,
    )
    sites = {
        name: from_parquet(read(path)) for name, path in SITES.items() if path in manifest.files
    }
    zones = stored_zones(history, manifest)
    return PlanInputs(stored_settings(manifest), evidence, zones, ledger, Sites(**sites))


def _fleet_from_manifest(manifest: Manifest) -> pd.DataFrame:
    """Rebuild the fleet from a manifest, as `esca plan --out` in release 0.1 did not save it."""
    scooters = [*(stop for tour in manifest.tours for stop in tour.stops), *manifest.unassigned]
    rows = [dict(scooter, kind="unknown", state="available") for scooter in scooters]
    return from_parquet(parquet_bytes(pa.Table.from_pylist(rows, FLEET)))
