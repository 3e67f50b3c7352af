import io
import json

import numpy as np
import pandas as pd
import pytest

import esca
from esca import InputError
from esca.planning.inputs import one_fleet
from tests.support.cities import random_fleet, random_roster, stops_by_charger

BLANK = -1
RIDES = {"value": "rides"}


def table(rides, **columns):
    usual = {"id": [f"s{n}" for n in range(len(rides))], "lat": 48.1, "lon": 11.5, "battery": 20}
    return pd.DataFrame(usual | {"rides": rides} | columns)


def export(rides, **columns):
    return table(rides, **columns).to_csv(index=False)


def values(fleet):
    assert fleet.vehicles["value"].dtype == float
    return fleet.vehicles["value"].fillna(BLANK).tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["4.5", "0", "", "1e12"], [4.5, 0, BLANK, 1e12]),
        (["4,5", "1.200", "n/a", " 3 "], [4.5, 1200, BLANK, 3]),
        (["1,200.5", "1 000", "null"], [1200.5, 1000, BLANK]),
        (["4,50 €", "$3", "2\xa0€"], [4.5, 3, 2]),
        (["12%", "50 %", "0"], [0.12, 0.5, 0]),
    ],
)
def test_values_are_read_as_people_write_them(read, cells, expected):
    fleet = read(export(cells), columns=RIDES)
    assert values(fleet) == expected
    assert fleet.warnings == []
    assert any("value = 'rides'" in guess for guess in fleet.guesses)


def test_the_latitudes_tell_a_decimal_mark_from_a_thousands_separator(read):
    assert values(read(export(["1,234", "7"], lat="48,1"), columns=RIDES)) == [1.234, 7]
    fleet = read(export(["1,234", "7"]), columns=RIDES)
    assert values(fleet) == [1234, 7]
    assert "'rides' has thousands separators: 1,234 is read as 1234" in fleet.guesses


@pytest.mark.parametrize("form", ["to_excel", "to_parquet"])
def test_values_are_read_from_typed_files(read, form):
    getattr(table([1.234, None, 3]), form)(file := io.BytesIO(), index=False)
    assert values(read(file.getvalue(), columns=RIDES)) == [1.234, BLANK, 3]


@pytest.mark.parametrize("form", ["JSON", "GBFS 2.3", "MDS"])
def test_nested_values_are_named_with_dots(read, form):
    usual = {"lat": 48.1, "lon": 11.5, "battery": 20}
    if form == "MDS":
        position = {"lat": 48.1, "lng": 11.5}
        usual = {"vehicle_state": "available", "location": position, "battery_percent": 20}
    # The name ends like a latitude, which the MDS reader would otherwise drop.
    records = [
        usual | {"device_id": f"s{n}", "rides": {"flat": rides}}
        for n, rides in enumerate([2.5, None, np.nan, np.inf])
    ]
    feed = {"ttl": 0, "version": "2.3", "data": {"bikes": records}}
    fleet = read(json.dumps(feed if "GBFS" in form else records), columns={"value": "rides.flat"})
    assert (fleet.format, values(fleet)) == (form, [2.5, BLANK, BLANK, BLANK])
    assert ["in record 4, such as 'Infinity'" in warning for warning in fleet.warnings] == [True]


@pytest.mark.parametrize("stated", [{}, {"value": ""}])
def test_a_value_column_is_never_guessed(read, stated):
    assert values(read(export([1, 2], value=[3, 4]), columns=stated)) == [BLANK, BLANK]


def test_the_value_column_is_not_guessed_to_be_another_field(read):
    text = export([1, 2], charge=[55, 66])
    fleet = read(text, columns={"value": "battery"})
    assert (values(fleet), fleet.vehicles["battery_pct"].tolist()) == ([20, 20], [55, 66])
    fleet = read(text, columns={"value": "charge", "battery": "charge"})
    assert values(fleet) == fleet.vehicles["battery_pct"].tolist() == [55, 66]


def test_values_that_look_like_times_do_not_order_a_vehicles_rows(read):
    fleet = read(export([1785911460, 1785911000], id="s", battery=[10, 20]), columns=RIDES)
    assert values(fleet) == [1785911000]


@pytest.mark.parametrize(
    "cell", ["many", "-1", "inf", "1e400", "1.1e12", "5m", "3 s", "12%", "1-2"]
)
def test_an_unusable_value_counts_as_blank_with_one_warning(read, cell):
    fleet = read(export(["1", cell, "2", cell, "3"]), columns=RIDES)
    assert values(fleet) == [1, BLANK, 2, BLANK, 3]
    (warning,) = fleet.warnings
    assert f"2 cells of 'rides' counted as blank, in line 3, 5, such as '{cell}'. Write" in warning


@pytest.mark.parametrize("cells", [["", ""], ["n/a", ""], ["high", "low"], ["-1", "-2"]])
def test_a_column_without_a_usable_number_is_refused(read, cells):
    with pytest.raises(InputError, match=r"zip\.csv: no cell of 'rides' is a number"):
        read(export(cells), columns=RIDES)


def test_an_absent_column_is_refused_unless_the_feed_is_empty(read):
    with pytest.raises(InputError, match=r"no column 'ride', which columns\.value names.*'rides'"):
        read(export([1, 2]), columns={"value": "ride"})
    assert values(read({"vehicles": []}, columns=RIDES)) == []


def test_a_dataframe_may_have_values_and_the_warning_names_it():
    fleet, roster = random_fleet(4, rides=[2, np.inf, None, 2]), random_roster(1)
    manifest = esca.plan(fleet, roster, columns=RIDES, bound=False)
    assert stops_by_charger(manifest) == stops_by_charger(esca.plan(fleet, roster, bound=False))
    assert any(w.startswith("scooters: 1 cell of 'rides' counted") for w in manifest.warnings)


def test_snapshots_of_earlier_releases_have_blank_values(read):
    new = read(export([1, 2]), columns=RIDES).vehicles
    old = new.drop(columns="value").assign(operator="other")
    assert one_fleet([old])["value"].isna().all()
    assert one_fleet([old, new])["value"].fillna(BLANK).tolist() == [BLANK, BLANK, 1, 2]
