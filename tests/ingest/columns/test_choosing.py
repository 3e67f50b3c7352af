"""Columns with names that no list holds."""

import pandas as pd
import pytest

from esca import InputError

IDS, CHARGES = ["a1", "a2", "a3", "a4"], [12, 64, 25, 88]
PLACES = {"lat": [48.201, 48.202, 48.203, 48.204], "lon": [16.371, 16.372, 16.373, 16.374]}
VOLTS = [34.2, 40.1, 35.9, 41.6]


@pytest.fixture
def table(read):
    def table(columns, **source):
        given = {"id": IDS, **PLACES, "soc": CHARGES} | columns
        frame = pd.DataFrame({name: cells for name, cells in given.items() if cells})
        return read(frame.to_csv(index=False), **source)

    return table


@pytest.mark.parametrize(
    "columns",
    [
        {"Akkuladung in %": CHARGES},
        {"nivel de carga": CHARGES, "batteryTemp": [20, 21, 22, 23]},
        {"lastKnownSoC": CHARGES, "battery_health": [99, 98, 97, 96]},
        {"battery": VOLTS, "percent": CHARGES},
        {"Akku": [int(1000 * volts) for volts in VOLTS], "Rest %": CHARGES},
    ],
)
def test_the_charge_is_found_by_words_and_values_and_the_guess_is_told(table, columns):
    fleet = table({"soc": None} | columns)
    assert fleet.vehicles["battery_pct"].tolist() == CHARGES
    assert any("is taken for battery" in guess for guess in fleet.guesses)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"battery": VOLTS}, "could be volts"),
        ({"battery": [34200, 40100, 35900, 41600]}, "millivolts"),
        ({"front_battery": CHARGES, "rear_battery": [1, 22, 33, 94]}, "'front_battery' and 'rear"),
        ({"signal_level": CHARGES}, "no battery charge"),
        ({"soc": CHARGES, "id": None, "gadget_id": IDS, "frame_id": list("wxyz")}, "both"),
    ],
)
def test_what_cannot_be_told_is_refused(table, columns, message):
    with pytest.raises(InputError, match=message):
        table({"soc": None} | columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"charge_km": [5, 20, 10, 40]},
        {"battery": ["5 km", "20 km", "10 km", "40 km"]},
        {"akku": [5, 20, 10, 40], "anzeige": ["noch 5 km", "noch 20 km", "noch 10km", "ca. 40 km"]},
        {"battery": [5, 20, 10, 40], "battery_unit": ["km"] * 4},
    ],
)
def test_a_battery_in_a_distance_is_a_range(table, columns):
    vehicles = table({"soc": None} | columns, max_range_km=50).vehicles
    assert vehicles["battery_pct"].tolist() == [10, 40, 20, 80]


def test_the_id_differs_in_every_row_and_the_code_is_short(table):
    columns = {"id": None, "name": ["Max G30"] * 4, "depot_id": list("xxyy"), "gadget_id": IDS}
    vehicles = table(columns | {"zip_code": list("1234"), "QR Label": list("KLMP")}).vehicles
    assert vehicles[["vehicle_id", "code"]].to_numpy().T.tolist() == [IDS, list("KLMP")]


@pytest.mark.parametrize(
    ("columns", "states"),
    [
        ({"Betrieb": ["frei", "unterwegs", "im Lager", "frei"]}, ["on_trip", "off_street"]),
        (
            {"isCurrentlyRented": list("0100"), "gestohlen": list("NNJN")},
            ["reserved", "off_street"],
        ),
        ({"gps": ["ok", "lost", "lost", "ok"], "needs_charging": list("0110")}, ["available"] * 2),
    ],
)
def test_a_state_shows_in_words_or_flags(table, columns, states):
    assert table(columns).vehicles["state"].tolist() == ["available", *states, "available"]


@pytest.mark.parametrize(
    "columns",
    [
        {"Angebot": ["E-Roller", "Fahrrad", "Moped", "E-Roller"]},
        {"type": ["bike_record"] * 4, "class": ["scooter", "bike", "moped", "scooter"]},
    ],
)
def test_a_kind_shows_in_its_words(table, columns):
    assert table(columns).vehicles["kind"].tolist() == ["scooter", "bike", "moped", "scooter"]


def test_any_time_orders_a_vehicles_rows_but_only_a_report_can_silence_it(table):
    late, early = "2026-03-09 10:00", "2026-01-01 10:00"
    log = {"id": list("aabb"), "wann": [late, early, early, late]}
    assert table(log).vehicles["battery_pct"].tolist() == [12, 88]
    with pytest.raises(InputError, match="both 'wann' and 'quand'"):
        table(log | {"quand": [early, late, late, early]})
    assert set(table({"bought_on": log["wann"]}).vehicles["caveat"]) == {""}
    fleet = table({"Letzte Meldung": log["wann"]})
    assert fleet.vehicles["caveat"].tolist() == ["", "silent", "silent", ""]
    assert "2 vehicles last reported over a week" in fleet.warnings[0]


def test_a_stated_operator_wins_over_a_technical_id_only(table):
    assert set(table({"system_id": ["s7"] * 4}, operator="Zip").vehicles["operator"]) == {"zip"}
    assert set(table({"company": ["Hop"] * 4}, operator="Zip").vehicles["operator"]) == {"hop"}


def test_a_rejected_row_counts_in_no_other_warning(table):
    fleet = table(
        {"lat": [48.2, 48.2, 48.2, ""], "soc": [1, 2, 3, "x"], "type": [*["scooter"] * 3, 9]}
    )
    assert fleet.warnings == ["1 row rejected as no_position, first in line 5."]


@pytest.mark.parametrize(
    "columns",
    [
        {"notes": ["mechanical issue", "", "", "ok"], "lock_type": ["bike lock"] * 4},
        {"damage_type": ["other", "", "", "other"], "motion_state": ["stopped", "idle"] * 2},
        {"ready_for_charging": list("1010"), "last_unlock_time": ["2026-01-01", "2026-03-01"] * 2},
        {"soc": None, "battery_bars": [1, 3, 2, 5], "range_km": CHARGES},
    ],
)
def test_columns_about_something_else_change_nothing(table, columns):
    vehicles = table(columns, max_range_km=100).vehicles
    assert vehicles["battery_pct"].tolist() == CHARGES
    assert set(vehicles[["kind", "state", "caveat"]].stack()) == {"unknown", "available", ""}


def test_a_stamped_code_and_a_flag_that_says_no_need_no_known_name(table):
    codes = ["K7X2", "M3P9", "B8R4", "C2C2"]
    vehicles = table({"Lenker": codes, "is_deployed": list("1011")}).vehicles
    assert (vehicles["code"].tolist(), vehicles["state"][1]) == (codes, "off_street")
