"""The columns of the tables that esca writes. data_contracts/outputs.md is made from them."""

import pyarrow as pa

TEXT, REAL, WHOLE, TIME = pa.string(), pa.float64(), pa.int64(), pa.timestamp("us", "UTC")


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
