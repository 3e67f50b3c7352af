"""A run's private/inputs: what a replay and the next run need besides the fleet's snapshots."""

import json
from datetime import datetime
from functools import partial

import pandas as pd
import pyarrow as pa
import shapely

from ..distances.roads import Tiles, pack_tiles, unpack_tiles
from ..ingest.zones import Zone
from ..ledger.evidence import Evidence
from ..ledger.model import Ledger
from ..manifest.columns import FLEET, REJECTS
from ..manifest.model import Manifest
from ..manifest.tables import from_parquet, parquet_bytes, snapshot_bytes
from ..planning.inputs import PlanInputs, one_fleet, rejected_ids
from ..settings import PlanSettings
from .history import History

ROSTER, EVENTS, ZONES, REQUEST, LEDGER_BEFORE, LEDGER, ROADS = (
    f"private/inputs/{name}"
    for name in (
        "roster.parquet", "events.parquet", "zones.geojson", "request.json", "ledger_before.json",
        "ledger.json", "roads.npz",
    )
)  # fmt: skip
# A plan outside any store has no snapshots to point to, and keeps its fleet here.
OWN_TABLES = {
    "snapshot": "private/inputs/fleet.parquet",
    "rejects": "private/inputs/rejects.parquet",
}


def input_files(inputs: PlanInputs, ledger: Ledger, tiles: Tiles) -> dict[str, bytes]:
    evidence = inputs.evidence
    request = request_of(evidence)
    zones = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in inputs.zones
    ]
    return {
        ROSTER: _as_parquet(evidence.roster),
        EVENTS: _as_parquet(evidence.reports),
        ZONES: json.dumps({"type": "FeatureCollection", "features": zones}).encode(),
        REQUEST: json.dumps(request).encode(),
        LEDGER_BEFORE: inputs.ledger.model_dump_json(exclude_defaults=True).encode(),
        LEDGER: ledger.model_dump_json(exclude_defaults=True).encode(),
    } | ({ROADS: pack_tiles(tiles)} if tiles else {})


def fleet_files(vehicles: pd.DataFrame, rejects: pd.DataFrame, time: datetime) -> dict[str, bytes]:
    return {
        OWN_TABLES["snapshot"]: snapshot_bytes(vehicles, FLEET, time),
        OWN_TABLES["rejects"]: snapshot_bytes(rejects, REJECTS, time),
    }


def request_of(evidence: Evidence) -> dict[str, list[str]]:
    return {
        "chargers_off": sorted(evidence.chargers_off),
        "chargers_back": sorted(evidence.chargers_back),
    }


def _as_parquet(table: pd.DataFrame) -> bytes:
    return parquet_bytes(pa.Table.from_pandas(table, preserve_index=False))


def stored_ledger(history: History, manifest: Manifest, path: str = LEDGER) -> Ledger:
    return Ledger.model_validate_json(history.run_file(manifest, path))


def stored_tiles(history: History, manifest: Manifest) -> Tiles | None:
    return unpack_tiles(history.run_file(manifest, ROADS)) if ROADS in manifest.files else None


def stored_tables(history: History, manifest: Manifest, kind: str) -> list[pd.DataFrame]:
    """`kind` is snapshot or rejects."""
    if OWN_TABLES[kind] in manifest.files:
        return [from_parquet(history.run_file(manifest, OWN_TABLES[kind]))]
    files = filter(None, (getattr(record, kind) for record in manifest.inputs))
    return [from_parquet(history.read(file.key, file.sha256)) for file in files]


def stored_settings(manifest: Manifest) -> PlanSettings:
    """Keys that a later release added take their defaults."""
    known = PlanSettings.model_fields
    return PlanSettings(**{k: v for k, v in manifest.settings.items() if k in known})


def stored_inputs(history: History, manifest: Manifest) -> PlanInputs:
    read = partial(history.run_file, manifest)
    request = json.loads(read(REQUEST))
    evidence = Evidence(
        as_of=manifest.as_of,
        vehicles=one_fleet(stored_tables(history, manifest, "snapshot") or [_listed(manifest)]),
        roster=from_parquet(read(ROSTER)),
        reports=from_parquet(read(EVENTS)),
        rejected=rejected_ids(stored_tables(history, manifest, "rejects")),
        chargers_off=tuple(request["chargers_off"]),
        chargers_back=tuple(request["chargers_back"]),
        fresh=manifest.fresh,
    )
    zones = [
        Zone(feature["properties"]["name"], shapely.geometry.shape(feature["geometry"]))
        for feature in json.loads(read(ZONES))["features"]
    ]
    ledger = stored_ledger(history, manifest, LEDGER_BEFORE)
    return PlanInputs(stored_settings(manifest), evidence, zones, ledger)


def _listed(manifest: Manifest) -> pd.DataFrame:
    """All that is known of the fleet where `esca plan --out` of release 0.1 did not keep it."""
    scooters = [*(stop for tour in manifest.tours for stop in tour.stops), *manifest.unassigned]
    rows = [dict(scooter, kind="unknown", state="available") for scooter in scooters]
    return from_parquet(parquet_bytes(pa.Table.from_pylist(rows, FLEET)))
