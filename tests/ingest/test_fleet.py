import csv
import io
import json
from contextlib import suppress
from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from esca import InputError
from esca.dispatch.inputs.feeds import read_once
from esca.settings import FleetSource, PlanSettings

UNKNOWN = -1
reusing_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def export(**columns):
    count = len(next(iter(columns.values())))
    usual = {"id": [f"s{n}" for n in range(count)], "lat": 48.1, "lon": 11.5}
    return pd.DataFrame(usual | columns).to_csv(index=False)


def charges(fleet):
    return fleet.vehicles["battery_pct"].fillna(UNKNOWN).tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0.3", "0.3015", "1", "0"], [30, 30.15, 100, 0]),
        (["1", "30", "0", "100"], [1, 30, 0, 100]),
        (["50", "", "-1", "255", "n/a", "flat"], [50, *[UNKNOWN] * 5]),
        (["0.1", "0.2", "1", "0.9", "87"], [10, 20, 100, 90, UNKNOWN]),
        (["10", "20", "1", "90", "0.5"], [10, 20, 1, 90, 0.5]),
        (["1%", "0.5 %", "0,25%"], [1, 0.5, 0.25]),
    ],
)
def test_one_scale_serves_a_whole_feed(read, cells, expected):
    assert charges(read(export(battery=cells))) == expected


def test_each_operator_has_its_own_scale_and_its_own_ids(read):
    fleet = read(export(id=[1, 2, 1, 2], company=["A", "a", "B", "B"], battery=[0.5, 1, 50, 1]))
    assert (charges(fleet), fleet.rejected) == ([50, 100, 50, 1], {})


@pytest.mark.parametrize("cells", [[1, 1, 0], [0.2, 0.4, 20, 40]])
def test_an_ambiguous_scale_names_the_setting(read, cells):
    with pytest.raises(InputError, match="battery_scale"):
        read(export(battery=cells))
    assert charges(read(export(battery=cells), battery_scale="percent")) == cells


def test_millivolts_are_not_a_charge(read):
    with pytest.raises(InputError, match="above 100"):
        read(export(battery=[36_500, 41_000, 0, 39_000]))


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("range_km", ["10", "50"]),
        ("Range (miles)", [10 / 1.609344, 99]),
        ("range", ["10 km", "50000 m"]),
        ("range", ["10,000", "50,000"]),
        ("current_range_meters", ["10 000", "50'000.0"]),
    ],
)
def test_a_range_in_any_unit_is_a_share_of_the_full_range(read, column, cells):
    assert charges(read(export(**{column: cells}), max_range_km=40)) == [25, 100]


def test_a_point_is_a_thousands_mark_in_a_file_of_decimal_commas(read):
    assert charges(
        read("id;lat;lon;range_m\na;48,1;11,5;10.000\nb;48,1;11,5;400", max_range_km=40)
    ) == [25, 1]


def test_a_percentage_wins_over_a_range_and_a_bare_small_range_is_asked_about(read):
    assert charges(read(export(soc=[80, ""], range_km=[4, 4]), max_range_km=40)) == [80, 10]
    with pytest.raises(InputError, match="range_unit"):
        read(export(range=[12, 30]), max_range_km=40)


def test_bad_rows_are_rejected_with_place_and_reason_and_the_rest_go_on(read):
    bad = {
        ",48.1,11.5,5,no": "no_id",
        "1.23E+11,48.1,11.5,5,no": "bad_id",
        "a,,,5,no": "no_position",
        "b,91,11.5,5,no": "bad_position",
        "c,0,0,5,no": "zero_position",
        "d,11.5,48.1,5,no": "swapped_position",
        "e,48.1,11.5,5,maybe": "bad_flag",
        "f,48,1,11,5,5,no": "broken_row",
        "s0,48.1,11.5,4,no": "duplicate_id",
    }
    text = export(battery=[5] * 10, reserved="no") + "\n".join([*bad, "g,48.1,1"])
    fleet = read(text)
    assert len(fleet.vehicles) == 10
    assert fleet.rejects[["place", "reason"]].to_numpy().tolist() == [
        [line, reason] for line, reason in enumerate([*bad.values(), "broken_row"], 12)
    ]
    with pytest.raises(InputError, match=r"line \d+: 9 of 19 rows .* max_rejected_pct"):
        read(text, max_rejected_pct=10)


def test_columns_that_are_swapped_beyond_doubt_are_put_right_with_a_warning(read):
    fleet = read(export(lat=[-122.3, -122.4], lon=[47.6, 47.7], battery=5))
    assert (fleet.vehicles["lat"].tolist(), "swapped" in fleet.warnings[0]) == ([47.6, 47.7], True)


def test_states_and_kinds(read):
    status = ["Available", "IN_USE", "removed", "low battery", "ready"]
    kinds = ["e-scooter", "E-Bike", "motor_scooter", "car", "X9"]
    fleet = read(
        export(status=status, type=kinds, is_reserved=["0", "", "FALSCH", "n", "Yes"], battery=5)
    )
    assert fleet.vehicles["state"].tolist() == [
        "available",
        "on_trip",
        "off_street",
        "disabled",
        "reserved",
    ]
    assert fleet.vehicles["kind"].tolist() == ["scooter", "bike", "moped", "other", "unknown"]


@pytest.mark.parametrize(
    "text",
    [
        "1786638600", "1786638600000", "1786638600.0", "2026-08-13T16:30:00Z", "2026-08-13 18:30",
        "2026-08-13T12:30:00-04:00", "13.08.2026 18:30", "8/13/2026 6:30 PM",
        "13 Aug 2026 18:30 CEST",
        "2026/08/13 17:30 UTC+1", "20260813183000", "46247.7708333",
    ],
)  # fmt: skip
def test_times_in_any_spelling(read, text):
    fleet = read(
        export(last_seen=[text, "0", "-62135596800", ""], battery=5), timezone="Europe/Berlin"
    )
    assert fleet.vehicles["last_seen"].dropna().tolist() == [
        datetime(2026, 8, 13, 16, 30, tzinfo=UTC)
    ]


def test_a_date_that_could_be_either_way_round_names_the_setting(read):
    text = export(last_seen=["05/08/2026 10:00"], battery=5)
    with pytest.raises(InputError, match="date_order"):
        read(text)
    assert read(text, date_order="day_first").vehicles["last_seen"][0].month == 8


@pytest.mark.parametrize("ids", [list("abcdabc"), list("abcdefg")], ids=["steady", "rotating"])
def test_of_several_snapshots_only_the_newest_is_the_fleet(read, ids):
    times = ["2026-08-05 10:00"] * 4 + ["2026-08-05 11:00"] * 3
    fleet = read(
        export(
            id=ids,
            lat=[48.1, 48.2, 48.3, 48.4, 48.1, 48.2, 48.3],
            timestamp=times,
            battery=range(2, 9),
        )
    )
    assert (charges(fleet), fleet.time.hour, fleet.time_from) == ([6, 7, 8], 11, "snapshot column")


def test_a_time_for_each_vehicle_is_no_snapshot(read):
    times = [f"2026-08-05 10:0{n // 2}" for n in range(8)]
    fleet = read(export(lat=[48 + n / 100 for n in range(8)], timestamp=times, battery=5))
    assert fleet.vehicles["last_seen"].count() == 8


def test_the_real_exports_give_their_expected_counts(data):
    for row in pd.read_csv(
        data / "fleets/expected.csv", dtype=str, keep_default_na=False
    ).itertuples():
        source = FleetSource(
            source=str(data / "fleets" / row.file), max_range_km=row.max_range_km or None
        )
        if row.low_charge == "refused":
            with pytest.raises(InputError, match="charge"):
                read_once(source, PlanSettings())
            continue
        counts = read_once(source, PlanSettings()).record.operators.values()
        found = sum(n.vehicles for n in counts), sum(n.low_charge for n in counts)
        assert found == (int(row.vehicles), int(row.low_charge)), row.file


IDS = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8).map(
    "v{}".format
)
VEHICLES = st.lists(
    st.tuples(
        IDS, st.floats(40, 50), st.floats(-120, -100), st.floats(2, 100).map(lambda b: round(b, 3))
    ),
    min_size=1,
    max_size=8,
    unique_by=lambda row: row[0],
)


@reusing_fixtures
@given(
    VEHICLES,
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-16"]),
    st.booleans(),
)
def test_no_row_changes_on_its_way_through_csv_or_json(
    read, rows, separator, mark, encoding, quote_all
):
    header, text = ["id", "lat", "lon", "battery"], io.StringIO()
    writer = csv.writer(
        text, delimiter=separator, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    )
    writer.writerows(
        [header, *([name, *(str(n).replace(".", mark) for n in rest)] for name, *rest in rows)]
    )
    for content in (
        text.getvalue(),
        json.dumps([dict(zip(header, row, strict=True)) for row in rows]),
    ):
        vehicles = read(content.encode(encoding)).vehicles
        assert (
            list(vehicles[["vehicle_id", "lat", "lon", "battery_pct"]].itertuples(index=False))
            == rows
        )


KEYS = st.sampled_from(
    [
        "id",
        "lat",
        "lon",
        "battery",
        "range",
        "data",
        "type",
        "geometry",
        "coordinates",
        "timestamp",
        "device_id",
        "last_updated",
        "state",
        "last_event",
        "vehicle_state",
        "location",
        "reserved",
        "snapshot",
        "operator",
    ]
)
SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.just("Point")
)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=5)
)
GOOD = {"id": "a", "lat": 48.1, "lon": 11.5, "battery": 20}


@settings(reusing_fixtures, max_examples=50)
@given(VALUES | st.lists(st.dictionaries(KEYS, VALUES, max_size=4).map(GOOD.__or__), max_size=4))
@pytest.mark.slow
def test_any_json_gives_valid_rows_or_one_message(read, document):
    with suppress(InputError):
        vehicles = read(json.dumps(document)).vehicles
        assert vehicles["lat"].between(-90, 90).all()
        assert vehicles["battery_pct"].dropna().between(0, 100).all()


@settings(reusing_fixtures, max_examples=75)
@given(
    st.integers(0, 200),
    st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"e9", b"%"]),
    st.integers(0, 3),
)
@pytest.mark.slow
def test_damage_to_one_place_in_a_csv_changes_no_other_row(read, at, noise, lost):
    text = export(battery=range(10, 22)).encode()
    at += text.index(b"\n") + 1
    with suppress(InputError):
        fleet = read(text[:at] + noise + text[at + lost :])
        rows = set(
            fleet.vehicles[["vehicle_id", "lat", "lon", "battery_pct"]].itertuples(index=False)
        )
        assert len(rows & {(f"s{n}", 48.1, 11.5, 10 + n) for n in range(12)}) >= 10
