"""Serialise tables as Parquet, GeoJSON, and CSV that is safe to open in a spreadsheet."""

import io
import json
from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..geo import unwrap_lon
from .model import Manifest, arrow_stops, arrow_unassigned

INCOMPRESSIBLE = ("vehicle_id", "lat", "lon")


def parquet_bytes(table: pa.Table) -> bytes:
    buffer = io.BytesIO()
    pq.write_table(
        table.replace_schema_metadata(),
        buffer,
        use_dictionary=["operator", "kind", "state", "code", "snapshot_at"],
        write_statistics=["battery_pct", "snapshot_at"],
        compression={
            name: "none" if name in INCOMPRESSIBLE else "snappy" for name in table.column_names
        },
    )
    return buffer.getvalue()


def snapshot_bytes(rows: pd.DataFrame, schema: pa.Schema, time: datetime) -> bytes:
    dated = rows.assign(snapshot_at=pd.Timestamp(time).as_unit("us"))
    return parquet_bytes(pa.Table.from_pandas(dated, schema, preserve_index=False))


def parquet_table(data: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def frame_bytes(table: pd.DataFrame) -> bytes:
    return parquet_bytes(pa.Table.from_pandas(table, preserve_index=False))


def from_parquet(data: bytes) -> pd.DataFrame:
    return parquet_table(data).to_pandas().drop(columns="snapshot_at", errors="ignore")


def spreadsheet_safe(table: pd.DataFrame) -> str:
    """Return CSV with formula-like text escaped, to prevent CSV injection."""
    texts = {
        name: column.str.replace(r"^(\s*[=+@-]|[\t\r])", r"'\1", regex=True)
        for name, column in table.items()
        if pd.api.types.is_string_dtype(column)
    }
    return table.assign(**texts).to_csv(
        index=False, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\r\n"
    )


def tours_geojson(manifest: Manifest) -> bytes:
    """Return a line from first to last stop of each tour, without the legs to and from home."""

    def feature(points: list[list[float]], properties: dict[str, Any]) -> dict[str, Any]:
        kind, coordinates = ("LineString", points) if len(points) > 1 else ("Point", points[0])
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature(
            [[float(unwrap_lon(stop.lon, tour.stops[0].lon)), stop.lat] for stop in tour.stops],
            tour.model_dump(mode="json", exclude={"stops"})
            | {"vehicle_ids": [s.vehicle_id for s in tour.stops]},
        )
        for tour in manifest.tours
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def table_files(manifest: Manifest) -> dict[str, bytes]:
    stops = arrow_stops(manifest)
    return {
        "stops.csv": spreadsheet_safe(stops.to_pandas()).encode(),
        "stops.parquet": parquet_bytes(stops),
        "unassigned.parquet": parquet_bytes(arrow_unassigned(manifest)),
        "tours.geojson": tours_geojson(manifest),
    }
