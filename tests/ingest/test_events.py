from datetime import UTC, datetime

import pandas as pd
import pytest

from esca import InputError
from esca.ingest.events import read_events
from esca.ingest.file import File

HEADER, GOOD = (
    "time,charger_id,event,operator,vehicle_id\n",
    "2026-08-05 20:00,c1,collected,zip,a\n",
)
NOW = datetime(2026, 8, 6, 4, tzinfo=UTC)


def read(content, now=NOW):
    data = content.encode() if isinstance(content, str) else content
    return read_events(File("events.csv", data), "Europe/Berlin", now)


@pytest.mark.parametrize(
    "text",
    [
        "2026-08-05T19:40:00Z", "2026-08-05 21:40", "8/5/2026 9:40 PM", "5/8/2026 21:40:00",
        "05.08.2026 21.40 Uhr", "5 Aug 2026 21h40", "Wed, 05 Aug 2026 19:40:00 GMT", "1785958800",
        "August 5, 2026 9:40\u202fp.m.", "20260805T194000Z", "2026/08/05 22:40 UTC+3",
        "8/5/26 21:40", "46239.902777778",
    ],
)  # fmt: skip
def test_a_time_in_any_spelling(text):
    reports, warnings = read(f'{HEADER}"{text}",c1,collected,zip,a\n')
    assert (reports["time"].tolist(), warnings) == ([pd.Timestamp("2026-08-05T19:40Z")], [])


def test_other_rows_tell_day_from_month_before_the_runs_date_does():
    reports, _ = read(f"{HEADER}8/5/2026 12:00,c1,missing,,a\n13/4/2026 12:00,c1,missing,,a\n")
    assert reports["time"].dt.month.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("2026-08-05", "2026-08-04T22:00Z", "2026-08-05T21:59:59.999999Z"),
        ("2025-10-26 02:30", "2025-10-26T00:30Z", "2025-10-26T01:30Z"),
    ],
)
def test_a_day_and_the_hour_that_comes_twice_are_spans(text, first, last):
    reports, _ = read(f"{HEADER}{text},c1,collected,zip,a\n")
    assert reports.loc[0, ["time", "latest"]].tolist() == [pd.Timestamp(first), pd.Timestamp(last)]


@pytest.mark.parametrize(
    "row",
    [
        b"2026-08-05 20:10,c1,missing,zip",
        b"2026-08-05 20:10,c1,missing,zip,a,b",
        b"2026-08-05 25:10,c1,missing,zip,a",
        b"yesterday,c1,missing,zip,a",
        b"2026-08-05 20:10,,missing,zip,a",
        b"2026-08-05 20:10,c1,colected,zip,a",
        b'2026-08-05 20:10,c1,missing,zip,"a',
        b"Call me about \xfcber c1",
    ],
)
def test_a_bad_row_is_set_aside_by_its_line_and_the_rest_count(row):
    rest = '2026-08-05 20:20,Zoë,dropped off,zip,b\n2026-08-05 20:30,c1,Not found,zip,"c"\n'
    reports, [warning] = read((HEADER + GOOD).encode() + row + b"\n" + rest.encode())
    assert warning.startswith("events.csv, line 3: 1 row set aside")
    assert reports["event"].tolist() == ["collected", "released", "missing"]
    assert reports["charger_id"][1] == "Zoë"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_cut_at_any_byte_gives_its_whole_lines_and_no_other_finished_one(encoding):
    whole = HEADER + GOOD.replace("c1", "Zoë")
    data = (whole + "2026-08-05 20:10,Zoë,missing,zip,é1\n").encode(encoding)
    for end in range(len(whole.encode(encoding)), len(data)):
        reports, _ = read(data[:end])
        assert reports["charger_id"][reports["finished"]].tolist() == ["Zoë"]


def test_a_note_may_be_left_off_and_may_span_lines():
    rows = f'{GOOD}2026-08-05 20:10,c1,missing,zip,b,"looked,\nand asked"\n'
    reports, warnings = read(HEADER.replace("\n", ",note\n") + rows)
    assert (reports["vehicle_id"].tolist(), warnings) == (["a", "b"], [])


def test_an_empty_file_is_fine_and_one_without_vehicle_ids_is_refused():
    assert len(read("")[0]) == len(read(HEADER)[0]) == 0
    with pytest.raises(InputError, match="no vehicle_id column"):
        read("time,charger,event\n2026-08-05,c1,missing\n")
