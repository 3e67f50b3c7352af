"""A run's private/inputs: what a replay and the next run need besides the fleet's snapshots."""

import json
from functools import partial

import pandas as pd
import pyarrow as pa
import shapely

from ..distances.roads import Tiles, pack_tiles, unpack_tiles
from ..ingest.zones import Zone
from ..ledger.model import Ledger
from ..manifest.model import Manifest
from ..manifest.tables import from_parquet, parquet_bytes
from ..planning.inputs import PlanInputs, one_fleet, rejected_ids
from ..planning.plan import Plan
from ..settings import PlanSettings
from .history import History

ROSTER, EVENTS, ZONES, REQUEST, LEDGER_BEFORE, LEDGER, ROADS = (
    f"private/inputs/{name}"
    for name in (
        "roster.parquet", "events.parquet", "zones.geojson", "request.json", "ledger_before.json",
        "ledger.json", "roads.npz",
    )
)  # fmt: skip


def input_files(plan: Plan, ledger: Ledger) -> dict[str, bytes]:
    situation = plan.demand.situation
    request = request_of(situation.chargers_off, situation.chargers_back)
    zones = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in situation.zones
    ]
    return {
        ROSTER: _as_parquet(situation.roster),
        EVENTS: _as_parquet(situation.events),
        ZONES: json.dumps({"type": "FeatureCollection", "features": zones}).encode(),
        REQUEST: json.dumps(request).encode(),
        LEDGER_BEFORE: situation.ledger.model_dump_json(exclude_defaults=True).encode(),
        LEDGER: ledger.model_dump_json(exclude_defaults=True).encode(),
    } | ({ROADS: pack_tiles(plan.tiles)} if plan.tiles else {})


def request_of(off: tuple[str, ...], back: tuple[str, ...]) -> dict[str, list[str]]:
    return {"chargers_off": sorted(off), "chargers_back": sorted(back)}


def _as_parquet(table: pd.DataFrame) -> bytes:
    return parquet_bytes(pa.Table.from_pandas(table, preserve_index=False))


def stored_ledger(history: History, manifest: Manifest, path: str = LEDGER) -> Ledger:
    return Ledger.model_validate_json(history.run_file(manifest, path))


def stored_tiles(history: History, manifest: Manifest) -> Tiles | None:
    return unpack_tiles(history.run_file(manifest, ROADS)) if ROADS in manifest.files else None


def stored_tables(history: History, manifest: Manifest, kind: str) -> list[pd.DataFrame]:
    """`kind` is snapshot or rejects."""
    files = filter(None, (getattr(record, kind) for record in manifest.inputs))
    return [from_parquet(history.read(file.key, file.sha256)) for file in files]


def stored_inputs(history: History, manifest: Manifest) -> PlanInputs:
    read = partial(history.run_file, manifest)
    request = json.loads(read(REQUEST))
    known = {k: v for k, v in manifest.settings.items() if k in PlanSettings.model_fields}
    return PlanInputs(
        as_of=manifest.as_of,
        settings=PlanSettings(**known),
        vehicles=one_fleet(stored_tables(history, manifest, "snapshot")),
        roster=from_parquet(read(ROSTER)),
        zones=[
            Zone(feature["properties"]["name"], shapely.geometry.shape(feature["geometry"]))
            for feature in json.loads(read(ZONES))["features"]
        ],
        events=from_parquet(read(EVENTS)),
        ledger=stored_ledger(history, manifest, LEDGER_BEFORE),
        rejected=rejected_ids(stored_tables(history, manifest, "rejects")),
        chargers_off=tuple(request["chargers_off"]),
        chargers_back=tuple(request["chargers_back"]),
        fresh=manifest.fresh,
    )
