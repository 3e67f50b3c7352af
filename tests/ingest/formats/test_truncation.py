"""Exports that end in mid-row, and whole ones that only look so."""

import csv
import gzip
import json

import pytest

from esca import InputError
from esca.ingest.file import File
from esca.ingest.fleet import fleet_vocabulary
from esca.ingest.formats.detection import read_grid
from esca.settings import FleetSource
from tests.support.cities import random_fleet

FLEET, VOCABULARY = random_fleet(8), fleet_vocabulary(FleetSource(source="zip.csv"))
WHOLE = FLEET.to_csv(index=False)
LAST_COLUMNS = {
    "snapshot": "2026-08-05T21:00:00+00:00",
    "last_reported": [0, *range(1785963601, 1785963608)],
    "is_reserved": [False] * 7 + [True],
    "status": "available",
    "range_km": ["12.50", *["20.25"] * 6, "31.75"],
    "remark": 'at the "Löwen",\nby the door',
}


def is_noticed(content):
    """Whether the export is refused, or is read and known to be cut off."""
    try:
        return bool(read_grid([File("zip.csv", content)], VOCABULARY, is_export=True).cut_row)
    except InputError:
        return True


def unnoticed_cuts(data, start):
    return [data[start:end] for end in range(start + 1, len(data)) if not is_noticed(data[:end])]


@pytest.mark.parametrize("name", LAST_COLUMNS)
def test_a_cut_at_any_byte_of_the_last_cell_is_noticed(name):
    data = FLEET.assign(**{name: LAST_COLUMNS[name]}).to_csv(index=False).strip().encode()
    start = data.index(b"s7,") + len(WHOLE.splitlines()[-1])
    missed = unnoticed_cuts(data, start)
    # A cut between two doubled quotation marks leaves a valid row.
    assert [cut for cut in missed if not cut.endswith(b'"')] == []
    assert not is_noticed(data)


@pytest.mark.parametrize(
    "text",
    [
        FLEET.assign(state="parked").to_csv(index=False),
        FLEET.to_csv(index=False, sep=";", decimal=",", quoting=csv.QUOTE_ALL),
        FLEET.to_json(orient="records", lines=True),
    ],
    ids=["plain", "quoted", "json lines"],
)
def test_a_cut_at_any_byte_of_the_last_row_is_noticed(text):
    data = text.strip().encode()
    assert unnoticed_cuts(data, data.rindex(b"\n") + 1) == []
    assert not is_noticed(data)


def test_a_cut_is_noticed_through_gzip_and_utf16(read):
    assert read(gzip.compress(WHOLE[:-9].encode())).cut_off.place == "line 9"
    assert read(WHOLE[:-9].encode("utf-16")).cut_off.place == "line 9"
    with pytest.raises(InputError, match="cut off inside a character"):
        read(WHOLE.encode("utf-16")[:-9])
    with pytest.raises(InputError, match="line 2: the last row is cut off"):
        read(WHOLE[:40])


@pytest.mark.parametrize(
    "ending",
    [
        "Total,8",
        "Total,,,131",
        ",,,131",
        "8",
        "(8 rows)",
        "EOF",
        "# made by the depot",
        "Source: the fleet's own system\nAll rights reserved",
        "s8,48.1,11.5,5",
        "s8,48.1\n",
    ],
)
def test_a_footer_or_an_ordinary_last_row_is_not_a_cut(read, ending):
    assert read(WHOLE + ending).cut_off is None


def test_rows_that_leave_out_trailing_blanks_are_cut_only_if_shorter_than_the_others(read):
    text = WHOLE.replace("battery_pct", "battery_pct,remark").strip()
    assert read(text).cut_off is None
    assert read(text.rpartition(",")[0]).cut_off


def test_half_a_value_is_never_used_and_a_cut_row_still_names_its_vehicle(read):
    text = FLEET.assign(snapshot="2026-08-05T21:00:00Z").to_csv(index=False)
    fleet = read(text[:-2], timezone="America/New_York")
    assert (len(fleet.vehicles), fleet.time.hour) == (7, 21)
    assert fleet.rejects[["operator", "vehicle_id"]].to_numpy().tolist() == [["zip", "s7"]]
    assert "line 9, looks cut off" in fleet.warnings[0]


def test_a_broken_json_line_before_the_end_is_only_rejected(read):
    lines = [json.dumps(row) for row in FLEET.to_dict("records")]
    fleet = read("\n".join([*lines[:4], lines[4][:20], *lines[5:]]))
    assert (fleet.cut_off, fleet.rejected) == (None, {"broken_row": 1})
