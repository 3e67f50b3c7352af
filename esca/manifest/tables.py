"""The tables that esca writes: their columns, and stops as CSV, Parquet and GeoJSON."""

import io
import json
from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..geo import unwrap_lon
from .model import Manifest

TEXT, REAL, WHOLE, TIME = pa.string(), pa.float64(), pa.int64(), pa.timestamp("us", "UTC")
HARDLY_PACK = ("vehicle_id", "lat", "lon")


def _column(name: str, kind: pa.DataType, meaning: str, example: str) -> pa.Field:
    return pa.field(name, kind, metadata={"meaning": meaning, "example": example})


_VEHICLE = [
    _column("operator", TEXT, "The operator, in lower case", "spin"),
    _column("vehicle_id", TEXT, "The id in the export; it may rotate", "007"),
    _column("lat", REAL, "Degrees north, WGS 84", "39.9612"),
    _column("lon", REAL, "Degrees east, WGS 84", "-82.9988"),
    _column("battery_pct", REAL, "Charge, 0 to 100; null if unknown", "12"),
    _column("code", TEXT, "What is printed on the vehicle; empty if unknown", "K7X2"),
    _column("last_seen", TIME, "Its last report; null if unknown", "2026-08-05T06:31:00Z"),
]
_SNAPSHOT_AT = _column("snapshot_at", TIME, "The export's time", "2026-08-05T06:36:02Z")
FLEET = pa.schema(
    [
        *_VEHICLE,
        _column("range_m", REAL, "Remaining range in metres; null if unknown", "5400"),
        _column("kind", TEXT, "scooter, bike, moped, other or unknown", "scooter"),
        _column("state", TEXT, "available, disabled, reserved, on_trip or off_street", "disabled"),
        _SNAPSHOT_AT,
    ]
)
REJECTS = pa.schema(
    [
        _column("place", WHOLE, "The line, row or record in the export, from 1", "17"),
        _column("reason", TEXT, "Why the row was rejected", "zero_position"),
        *_VEHICLE[:2],
        _column("text", TEXT, "The cells that were read, or the broken row", '{"lat": "0"}'),
        _SNAPSHOT_AT,
    ]
)
STOPS = pa.schema(
    [
        _column("run_id", TEXT, "The run", "20260805T064000Z-5f2c9a1e"),
        _column("charger_id", TEXT, "Whose tour it is in", "c7"),
        _column("stop", WHOLE, "Its place in the tour, from 1", "2"),
        *_VEHICLE,
        _column("zone", TEXT, "The stop's zone", "Downtown"),
        _column("carried", pa.bool_(), "Whether an earlier run promised it", "false"),
        _column("reserved_until", TIME, "When the promise ends", "2026-08-05T10:40:00Z"),
        _column("duration_min", REAL, "Minutes of driving to it and loading it", "4.2"),
    ]
)


def parquet_bytes(table: pa.Table) -> bytes:
    buffer = io.BytesIO()
    pq.write_table(
        table.replace_schema_metadata(),
        buffer,
        use_dictionary=["operator", "kind", "state", "code", "snapshot_at"],
        write_statistics=["battery_pct", "snapshot_at"],
        compression={
            name: "none" if name in HARDLY_PACK else "snappy" for name in table.column_names
        },
    )
    return buffer.getvalue()


def snapshot_bytes(rows: pd.DataFrame, schema: pa.Schema, time: datetime) -> bytes:
    dated = rows.assign(snapshot_at=pd.Timestamp(time).as_unit("us"))
    return parquet_bytes(pa.Table.from_pandas(dated, schema, preserve_index=False))


def from_parquet(data: bytes) -> pd.DataFrame:
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    return table.to_pandas().drop(columns="snapshot_at", errors="ignore")


def stops_table(manifest: Manifest) -> pa.Table:
    rows = [
        {"run_id": manifest.run_id, "charger_id": tour.charger_id, "stop": place, **dict(stop)}
        for tour in manifest.tours
        for place, stop in enumerate(tour.stops, 1)
    ]
    return pa.Table.from_pylist(rows, STOPS)


def spreadsheet_safe(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a formula."""
    texts = {
        name: column.str.replace(r"^(\s*[=+@-]|[\t\r])", r"'\1", regex=True)
        for name, column in table.items()
        if pd.api.types.is_string_dtype(column)
    }
    return table.assign(**texts).to_csv(
        index=False, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\r\n"
    )


def tours_geojson(manifest: Manifest) -> bytes:
    """A line from first stop to last for each tour. The legs from and to home are left out."""

    def feature(points: list[list[float]], properties: dict[str, Any]) -> dict[str, Any]:
        shape = ("LineString", points) if len(points) > 1 else ("Point", points[0])
        geometry = dict(zip(("type", "coordinates"), shape, strict=True))
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature(
            [[float(unwrap_lon(stop.lon, tour.stops[0].lon)), stop.lat] for stop in tour.stops],
            tour.model_dump(exclude={"stops"})
            | {"vehicle_ids": [s.vehicle_id for s in tour.stops]},
        )
        for tour in manifest.tours
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def table_files(manifest: Manifest) -> dict[str, bytes]:
    stops = stops_table(manifest)
    return {
        "stops.csv": spreadsheet_safe(stops.to_pandas()).encode(),
        "stops.parquet": parquet_bytes(stops),
        "tours.geojson": tours_geojson(manifest),
    }
