"""Rosters as dispatchers keep them."""

import pytest

from esca.errors import InputError
from esca.ingest.file import File
from esca.ingest.roster import far_homes, names_in, read_roster


def roster(header, first, second, foot=""):
    text = f"id,lat,lon,{header}\nc1,48.201,16.371,{first}\nc2,48.202,16.372,{second}\n{foot}"
    table, warnings = read_roster(File("crew.csv", text.encode()))
    return table, " ".join(warnings)


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [
        ("Heute verfügbar?", "nein", "ja"),
        ("Nicht verfügbar", "ja", "nein"),
        ("Van available,available", "yes,no", "no,yes"),
        ("Situation", "sick (until Monday)", "active"),
        ("On holiday", "yes", ""),
        ("available", "", "✓"),
        ("Working", "x", "✔"),
        ("Status,Works tonight", "active,no", "active,yes"),
    ],
)
def test_who_is_off_is_read_however_it_is_put(header, off, on):
    assert roster(header, off, on)[0]["available"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("header", "cells", "field", "values"),
    [
        ("Anzahl Ladegeräte", (2, 5), "capacity", [2, 5]),
        ("Max. scooters per night", (2, 5), "capacity", [2, 5]),
        ("Hours available", (1.5, 2), "max_minutes", [90, 120]),
        ("Shift length", (3, 4), "max_minutes", [180, 240]),
        ("max_minutes", ("1:30", "2 h"), "max_minutes", [90, 120]),
        ("Limit (miles)", (10, 0), "max_tour_km", [16.09344, 0]),
    ],
)
def test_limits_are_read_in_their_units(header, cells, field, values):
    assert roster(header, *cells)[0][field].tolist() == pytest.approx(values)


def test_each_unused_column_is_named_once_and_no_cell_is():
    header = "Bank,Available Monday,capacty,Notes"
    _, warnings = roster(header, "0123,no,1,22:00-02:00", "0456,yes,2,18-22")
    assert [warnings.count(f"'{name}'") for name in ("Bank", "Available Monday", "Notes")] == [
        1,
        1,
        1,
    ]
    assert "did you mean 'capacity'" in warnings
    assert "0123" not in warnings


@pytest.mark.parametrize(
    "foot",
    [
        "Total,96.403,32.743,7\n",
        "\nAsk Sam\n",
        ",,,7\n",
        "Stand: 05.08.2026\n",
        "Stand Mai, bitte vor jeder Schicht prüfen",
    ],
)
def test_a_remark_is_set_aside_aloud(foot):
    table, warnings = roster("adapters", 3, 4, foot)
    assert table["charger_id"].tolist() == ["c1", "c2"]
    assert "taken for a remark" in warnings


def test_a_charger_without_a_home_is_no_remark():
    assert "Ann Lee (line 4) is set aside" in roster("adapters", 3, 4, "Ann Lee,,,2\n")[1]


def test_qualified_names_a_row_of_units_and_ids_with_a_hash():
    text = "Driver No,Base lat,Base long,slots\n,deg,deg,pcs\n#1,48.21,16.37\n#2,48.22,16.38,4\n"
    assert read_roster(File("crew.csv", text.encode()))[0]["charger_id"].tolist() == ["#1", "#2"]


def test_a_home_that_lost_its_sign_is_named_without_its_position():
    table, _ = roster("adapters", 3, 4, "c3,48.203,-16.373,1\n")
    [warning] = far_homes(table, table[["lat", "lon"]].to_numpy())
    assert "c3" in warning
    assert "16" not in warning


def test_all_means_no_limit_unless_a_zone_is_called_so():
    assert not any(names_in(cell, {"west"}) for cell in ("All", "any zone", "toutes", "*", "-"))
    assert names_in("all", {"all"}) == {"all"}
    assert names_in("All Saints", set()) == {"all saints"}


@pytest.mark.parametrize("header", ["vehicle", "Fahrzeug", "gets around by"])
def test_a_column_of_ways_to_travel_is_the_mode(header):
    assert roster(header, "walking", "Van")[0]["mode"].tolist() == ["foot", "car"]


def test_a_count_may_say_what_it_counts():
    assert roster("capacity", "6 adapters", "12x")[0]["capacity"].tolist() == [6, 12]
    with pytest.raises(InputError, match="line 3: capacity must be a number"):
        roster("capacity", "6", "12 kg")
