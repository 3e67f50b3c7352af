import io

import pandas as pd
import pytest

from esca import InputError
from esca.ingest.file import File
from esca.ingest.roster import read_roster

HEADER = "charger_id,lat,lon,capacity,available\n"


def roster(text):
    return read_roster(File("crew.csv", text if isinstance(text, bytes) else text.encode()))


def test_a_spreadsheets_roster_is_read_as_csv_or_excel():
    table = pd.DataFrame(
        {
            "Driver": ["007", "Zoë"],
            "Home Latitude": 48.1,
            "LNG": 11.5,
            "Adapters": [12, None],
            "Max tour (miles)": [10, None],
            "Active": ["Nein", ""],
        }
    )
    book = io.BytesIO()
    table.to_excel(book, index=False)
    for content in (
        book.getvalue(),
        table.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
    ):
        read = roster(content)[0][
            ["charger_id", "lat", "lon", "capacity", "max_tour_km", "available"]
        ].fillna(-1)
        assert read.to_numpy().tolist() == [
            ["007", 48.1, 11.5, 12, 16.09344, False],
            ["Zoë", 48.1, 11.5, -1, -1, True],
        ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,48.1234,11.5,6,yes", "duplicate"),
        (",48.1234,11.5,6,yes", "charger_id is missing"),
        ("b,48.1234,411.5,6,yes", "not a position"),
        ("b,48.1234,11.5,2.5,yes", "whole number"),
        ("b,48.1234,11.5,six,yes", "capacity"),
        ("b,48.1234,11.5,-1,yes", "capacity"),
        ("b,48.1234,11.5,6,perhaps", "available"),
        ("b,48,1234,11,5,6,yes", "do not match"),
    ],
)
def test_a_bad_row_stops_the_run_by_its_line_and_shows_no_home(row, message):
    with pytest.raises(InputError, match=f"crew.csv, line 3: .*{message}") as raised:
        roster(f"{HEADER}a,48.2,11.6,6,yes\n{row}\n")
    assert "1234" not in str(raised.value)


def test_a_roster_without_a_header_shows_no_home():
    with pytest.raises(InputError, match="no charger_id column") as raised:
        roster("a,48.1234,11.5\nb,48.1234,11.6\n")
    assert "1234" not in str(raised.value)


def test_an_empty_roster_is_refused_and_a_misspelt_column_is_pointed_out():
    with pytest.raises(InputError, match="roster is empty"):
        roster(HEADER)
    assert "did you mean 'capacity'" in roster("id,lat,lon,capcity\na,48,11,3")[1][0]
