"""The columns of the tables that esca writes. data_contracts/outputs.md is made from them."""

import pyarrow as pa

from ..columns import REAL, TEXT, TIME, WHOLE, column

_VEHICLE = [
    column("operator", TEXT, "The operator, in lower case", "spin"),
    column("vehicle_id", TEXT, "The id in the export; it may rotate", "007"),
    column("lat", REAL, "Degrees north, WGS 84", "39.9612"),
    column("lon", REAL, "Degrees east, WGS 84", "-82.9988"),
    column("battery_pct", REAL, "Charge, 0 to 100; null if unknown", "12"),
    column("code", TEXT, "What is printed on the vehicle; empty if unknown", "K7X2"),
    column("last_seen", TIME, "Its last report; null if unknown", "2026-08-05T06:31:00Z"),
]
_SNAPSHOT_AT = column("snapshot_at", TIME, "The export's time", "2026-08-05T06:36:02Z")
FLEET = pa.schema(
    [
        *_VEHICLE,
        column("range_m", REAL, "Remaining range in metres; null if unknown", "5400"),
        column("kind", TEXT, "scooter, bike, moped, other or unknown", "scooter"),
        column("state", TEXT, "available, disabled, reserved, on_trip or off_street", "disabled"),
        _SNAPSHOT_AT,
        column("caveat", TEXT, "no_contact, silent (for over a week), or empty", "silent"),
        column("swappable", pa.bool_(), "Whether a crew may swap its battery", "true"),
        column("value", REAL, "The operator's own score; null if blank or not named", "4.5"),
    ]
)
REJECTS = pa.schema(
    [
        column("place", WHOLE, "The line, row or record in the export, from 1", "17"),
        column("reason", TEXT, "Why the row was rejected", "zero_position"),
        *_VEHICLE[:2],
        column("text", TEXT, "The cells that were read, or the broken row", '{"lat": "0"}'),
        _SNAPSHOT_AT,
    ]
)
STOPS = pa.schema(
    [
        column("run_id", TEXT, "The run", "20260805T064000Z-5f2c9a1e"),
        column("charger_id", TEXT, "Whose tour it is in", "c7"),
        column("stop", WHOLE, "Its place in the tour, from 1", "2"),
        *_VEHICLE,
        column("zone", TEXT, "The stop's zone", "Downtown"),
        column("carried", pa.bool_(), "Whether an earlier run promised it", "false"),
        column("reserved_until", TIME, "When the promise ends", "2026-08-05T10:40:00Z"),
        column("duration_min", REAL, "Minutes of driving to it and loading it", "4.2"),
        column("stop_id", TEXT, "The promise, as in the outcomes", "20260805T064000Z-7"),
    ]
)
UNASSIGNED = pa.schema(
    [
        STOPS.field("run_id"),
        *_VEHICLE,
        column("zone", TEXT, "The scooter's zone", "Downtown"),
        column("reason", TEXT, "Why it is left out, as in the manifest", "no_free_adapter"),
        column("remedy", TEXT, "What would get it collected", "Add chargers"),
        column(
            "next_shift", TIME, "When the first who could take it starts", "2026-08-06T19:00:00Z"
        ),
    ]
)
