import gzip
import io
import json
from datetime import UTC, datetime

import pandas as pd
import pytest
import shapely

from esca import InputError, limits

ROWS = [("007", 48.1, 11.5, 12.0), ("Köln-2", 48.125, -11.75, 30.5), ("3", 48.2, 11.25, 100.0)]
TABLE = pd.DataFrame(ROWS, columns=["vehicle_id", "lat", "lon", "battery_pct"])
CSV = TABLE.to_csv(index=False)
RECORDS = TABLE.to_dict("records")


def rows(fleet):
    return list(fleet.vehicles[TABLE.columns].itertuples(index=False, name=None))


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(buffer):
    with pd.ExcelWriter(buffer) as book:
        pd.DataFrame({"About": ["Nightly export"]}).to_excel(book, sheet_name="Read me")
        TABLE.to_excel(book, sheet_name="Fleet", index=False, startrow=3, startcol=1)


def point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


def lines(header, template):
    return "\n".join([header, *(template.format(*row) for row in ROWS)])


SAME_FLEET = {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CSV.encode()),
    "full-width digits": CSV.replace("30.5", "３０．５"),
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "tabs": TABLE.to_csv(index=False, sep="\t"),
    "sep line": "sep=;\n" + TABLE.to_csv(index=False, sep=";"),
    "titles and blanks": "Fleet report, by id\n\n" + CSV.replace("\n", "\n,,,\n\n"),
    "header repeated": CSV + CSV.partition("\n")[0],
    "spaces and units": lines(
        " Vehicle ID , LATITUDE (°), Long ,Battery Level (%)", ' {}, "{}" , {} ,{} %'
    ),
    "excel text ids": CSV.replace("007", '"=""007"""'),
    "with a home base": lines("id,home_lat,home_lon,last_lat,last_lon,soc", "{0},1,1,{1},{2},{3}"),
    "last collected": lines(
        "id,lat,lon,soc,collected_at", "{0},{1},{2},{3},2026-08-05 10:{3:02.0f}"
    ).replace(":100", ":50"),
    "wkt": lines("id,geom,soc", "{0},POINT ({2} {1}),{3}"),
    "pair": lines("id,location,soc", '{0},"{1}, {2}",{3}'),
    "hemispheres": (
        "id,lat,lon,soc\n007,48.1 N,11°30' E,12\nKöln-2,48.125°N,W 11.75,30.5\n3,48.2,11.25,100"
    ),
    "excel": binary(workbook),
    "parquet": binary(TABLE.to_parquet),
    "geoparquet": binary(
        TABLE.assign(geometry=shapely.to_wkb(shapely.points(TABLE[["lon", "lat"]])))
        .drop(columns=["lat", "lon"])
        .to_parquet
    ),
    "bare list": RECORDS,
    "quoted numbers": TABLE.astype(str).to_dict("records"),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "under any key": {
        "errors": [],
        "stations": [{"id": 1, "lat": 1, "lon": 1}],
        "result": {"things": RECORDS},
    },
    "in groups": {
        "areas": [{"name": "n", "fleet": RECORDS[:1]}, {"name": "s", "fleet": RECORDS[1:]}]
    },
    "keyed by id": {i: {"lat": lat, "lng": lon, "charge": b} for i, lat, lon, b in ROWS},
    "nested": [
        {"id": i, "position": {"latitude": y, "longitude": x}, "battery": {"level": b / 100}}
        for i, y, x, b in ROWS
    ],
    "geojson": {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "geometry": point(lat, lon),
                "properties": {"id": i, "batteryPercent": b},
            }
            for i, lat, lon, b in ROWS
        ],
    },
    "mds 1": {
        "version": "1.2.0",
        "data": {
            "vehicles": [
                {
                    "device_id": i,
                    "vehicle_id": "CODE",
                    "last_vehicle_state": "available",
                    "last_event_location": {"type": "Feature", "geometry": point(1, 1)},
                    "current_location": {"type": "Feature", "geometry": point(lat, lon)},
                    "battery_pct": b / 100,
                }
                for i, lat, lon, b in ROWS
            ]
        },
    },
    "mds 2": {
        "vehicles_status": [
            {
                "device_id": i,
                "last_event": {
                    "vehicle_state": "available",
                    "battery_percent": 99,
                    "location": {"lat": 1, "lng": 1},
                },
                "last_telemetry": {"location": {"lat": lat, "lng": lon}, "battery_percent": b},
            }
            for i, lat, lon, b in ROWS
        ]
    },
}


@pytest.mark.parametrize("form", SAME_FLEET)
def test_every_form_gives_the_same_fleet(read, form):
    fleet = read(SAME_FLEET[form])
    assert (rows(fleet), fleet.rejected) == (ROWS, {})


def test_a_float32_fraction_of_three_tenths_is_thirty_percent(read):
    table = TABLE.assign(battery_pct=pd.array([0.3, 0.5, 1], "float32"))
    assert read(binary(table.to_parquet)).vehicles["battery_pct"].tolist() == [30, 50, 100]


def test_gbfs_takes_kinds_ranges_and_stations_from_its_companions(read, tmp_path):
    types = [
        {"vehicle_type_id": "a", "form_factor": "scooted_seated", "max_range_meters": 40_000},
        {"vehicle_type_id": "b", "form_factor": "cargo_bicycle", "max_range_meters": 80_000},
        {"vehicle_type_id": "twice", "max_range_meters": 1},
        {"vehicle_type_id": "twice", "max_range_meters": 2},
    ]
    (tmp_path / "x-vehicle_types.json").write_text(json.dumps({"data": {"vehicle_types": types}}))
    stations = {"data": {"stations": [{"station_id": "dock", "lat": 48.3, "lon": 11.3}]}}
    (tmp_path / "x-station_information.json").write_text(json.dumps(stations))
    vehicles = [
        {
            "vehicle_id": 1,
            "vehicle_type_id": "a",
            "station_id": "dock",
            "current_range_meters": 10_000,
        },
        {
            "bike_id": "2",
            "vehicle_type_id": "b",
            "lat": 48,
            "lon": 11,
            "current_range_meters": 90_000,
        },
        {
            "vehicle_id": "3",
            "vehicle_type_id": "twice",
            "lat": 48,
            "lon": 11,
            "current_range_meters": 0,
        },
    ]
    feed = {
        "last_updated": "2026-08-05T08:00:00+02:00",
        "ttl": 0,
        "version": "3.0",
        "data": {"vehicles": vehicles},
    }
    fleet = read(feed, "x-vehicle_status.json")
    assert fleet.vehicles[["vehicle_id", "lat", "battery_pct", "kind"]].fillna(
        -1
    ).to_numpy().tolist() == [
        ["1", 48.3, 25, "scooter"],
        ["2", 48, 100, "bike"],
        ["3", 48, -1, "unknown"],
    ]
    assert (fleet.format, fleet.time) == ("GBFS 3.0", datetime(2026, 8, 5, 6, tzinfo=UTC))


def test_in_an_mds_event_feed_the_newest_event_wins_in_any_order(read):
    changes = [
        {
            "device_id": "d",
            "event_type": kind,
            "event_time": time,
            "battery_pct": 0.2,
            "event_location": {"geometry": point(48, 11)},
        }
        for kind, time in [
            ("available", 1785900000000),
            ("removed", 1785900900000),
            ("reserved", 1785900500000),
        ]
    ]
    assert read({"data": {"status_changes": changes}}).vehicles["state"].tolist() == ["off_street"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CSV.partition("\n")[0], "no vehicles"),
        ({"ttl": 0, "data": {"errors": []}}, "no vehicles"),
        (CSV.replace("lat", "north"), "no lat column .* columns.lat"),
        (CSV.replace("battery_pct", "Battery (V)"), "no battery charge"),
        (lines("id,lat,lon,battery,Battery", "{0},{1},{2},{3},50"), "could be the battery column"),
        (CSV.replace("Köln", '"Köln'), "line 3: a quotation mark"),
        (json.dumps(RECORDS)[:-9], "line 1, column .* cut off"),
        (json.dumps(RECORDS, indent=1)[:-9], "cut off"),
        (gzip.compress(CSV.encode())[:-12], "gzip"),
        (binary(TABLE.to_parquet)[:-30], "Parquet"),
        (binary(workbook)[:-300], "workbook"),
        (bytes(range(256)), "encoding"),
        (CSV.encode() + b"\xe9,48,11,5", "line 5: .* encoding"),
        (CSV.replace("Köln", "Москва").encode("cp1251"), "line 3: .* encoding"),
        ("<!DOCTYPE html><title>Sign in</title>", "web page"),
        ("[" * 100_000, "64 levels"),
        ('{"a":' * 70 + "1" + "}" * 70, "64 levels"),
        ([{"id": 1, "position": [48.1, 11.5], "soc": 5}], r"\[lat, lon\] or \[lon, lat\]"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_refused_by_file_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"zip.csv.*{message}"):
        read(content)


def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match="limit"):
        read(gzip.compress(CSV.encode() * 1000))


def test_stated_columns_and_encoding_win(read):
    text = "nr;n;e;x;Zustand\nŁódź;48,1;11,5;99;0,5".encode("cp1250")
    columns = {"vehicle_id": "nr", "lat": "n", "lon": "e", "battery": "zustand"}
    fleet = read(text, encoding="cp1250", columns=columns, battery_scale="percent")
    assert rows(fleet) == [("Łódź", 48.1, 11.5, 0.5)]
    with pytest.raises(InputError, match="Did you mean 'battery_pct'"):
        read(CSV, columns={"battery": "batery_pct"})


def test_the_keys_of_several_lists_give_kind_or_state(read):
    vehicles = read(
        {"available": RECORDS[:1], "in_use": RECORDS[1:2], "mopeds": RECORDS[2:]}
    ).vehicles
    assert (vehicles["state"][1], vehicles["kind"][2]) == ("on_trip", "moped")
