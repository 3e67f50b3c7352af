"""The roster's days, hours, contact details and recruits, as people type them."""

import datetime as dt
import io

import openpyxl
import pytest

from esca import InputError
from esca.ingest.file import File
from esca.ingest.roster import read_roster
from esca.working_hours import weekly_shifts

DAYS = ["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"]


def read(header, *rows):
    lines = [f"charger_id|lat|lon|{header}", *(f"c{n}|48.11|11.52|{r}" for n, r in enumerate(rows))]
    text = "\n".join(",".join(f'"{cell}"' for cell in line.split("|")) for line in lines)
    return read_roster(File("roster.csv", f"{text}\n".encode()))


def shown(hours):
    """Write shifts as their day, their start and their length in hours, as in "Mo21+5"."""
    shifts = (
        f"{DAYS[a // 1440]}{a % 1440 / 60:g}+{(b - a) / 60:g}" for a, b in weekly_shifts(hours)
    )
    return " ".join(shifts) or hours or "always"


def week(header, *rows):
    roster, warnings = read(header, *rows)
    assert warnings == []
    return [shown(hours) for hours in roster["hours"]]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("21:00-02:00|21:00 – 2:00|9pm-2am|9 PM to 2 a.m.|9-2am|21-02|21-2|2100-0200", "Mo21+5"),
        (
            "21h-02h|21h00 à 02h00|21.00-02.00|von 21 bis 2 Uhr|de 21 a 2|21:00:00-02:00:00",
            "Mo21+5",
        ),
        ("9-11pm|9pm-11|21:00-23:00|9:00PM-11:00PM|9p-11p", "Mo21+2"),
        ("9:30pm-midnight|21:30-24:00|21h30-0h|21:30-00:00|9.30pm-12am", "Mo21.5+2.5"),
        ("noon-4pm|12pm-4pm|12-16|12-4pm", "Mo12+4"),
        ("9am-5|9-5pm|09:00-17:00|9-17|900-1700", "Mo9+8"),
        ("05:00-08:00, 21:00-01:00|5am-8am and 9pm-1am|21-01 / 05-08|05-08\n21-01", "Mo5+3 Mo21+4"),
        ("20-22 & 22-23|20:00-22:30; 21:00-23:00", "Mo20+3"),
        ("all day|00:00-24:00|24h|any", "Mo0+24"),
    ],
)
def test_hours(texts, expected):
    rows = [f"Mon|{text}" for text in texts.split("|")]
    assert week("days|hours", *rows, "Mon|20:00-23:00")[:-1] == [expected] * len(rows)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (
            "Mon-Fri|Monday to Friday|weekdays|Mo.-Fr.|Montag bis Freitag|lun-ven|du lundi au "
            "vendredi|L-V|de lunes a viernes|ma t/m vr|seg a sex|M-F|lunedì-venerdì|pn-pt|"
            "2ª a 6ª|dal lunedì al venerdì|daily except weekends",
            "Mo Tu We Th Fr",
        ),
        ("Sat Sun|weekends|Sa, So|sam. et dim.|Sáb y Dom|za/zo|Saturdays & Sundays", "Sa Su"),
        ("Fri-Mon|Fri, Sat, Sun, Mon|weekend + Mon + Fri", "Mo Fr Sa Su"),
        ("Tues/Thurs|Di Do|Tu Th|mar, jeu|Ma Je|Ma y Ju", "Tu Th"),
        ("Ma Wo|Mon Weds|Mo Mi|L X|segunda-feira, quarta-feira", "Mo We"),
        ("daily|every day|Mon-Sun|täglich|all|", "Mo Tu We Th Fr Sa Su"),
    ],
)
def test_days(texts, expected):
    rows = [f"{text}|21-23" for text in texts.split("|")]
    assert week("days|hours", *rows) == [" ".join(f"{d}21+2" for d in expected.split())] * len(rows)


def test_blank_is_always_and_days_alone_are_whole():
    assert week("days|hours", "|", "Sat-Mon|", "off|21-23", "daily|") == [
        *("always", "Sa0+72", "never", "always")
    ]


@pytest.mark.parametrize(
    "header",
    ["Which days can you work?", "availability", "Shift", "Arbeitszeiten", "Working hours"],
)
def test_days_and_hours_in_one_cell(header):
    assert week(header, "Mon-Tue 21:00-02:00; Sun: 22-03", "9pm-11pm Sat", "") == [
        *("Mo21+5 Tu21+5 Su22+5", "Sa21+2", "always")
    ]


@pytest.mark.parametrize(
    "header", ["start|end", "on_time|off_time", "Shift start|Shift end", "von|bis", "from|until"]
)
@pytest.mark.parametrize(
    "row", ["21:00|01:00", "9 PM|1 AM", "21|1", "0.875|0.0416666667", "1899-12-30 21:00:00|1:00:00"]
)
def test_start_and_end(header, row):
    assert week(f"days|{header}", f"Fri|{row}", "||") == ["Fr21+4", "always"]


def test_time_cells_of_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["id", "lat", "lon", "days", "start", "end"])
    book.active.append(["a", 48.11, 11.52, "Fri", dt.time(21, 30), dt.time(2)])
    book.active.append(["b", 48.11, 11.52, "Fri", dt.time(9), dt.timedelta(hours=24)])
    book.save(data := io.BytesIO())
    roster, _ = read_roster(File("roster.xlsx", data.getvalue()))
    assert list(map(shown, roster["hours"])) == ["Fr21.5+4.5", "Fr9+15"]


@pytest.mark.parametrize(
    "header",
    [
        "Mon|Tue|Wed|Thu|Fri|Sat|Sun",
        "Mo|Di|Mi|Do|Fr|Sa|So",
        "M|T|W|T|F|S|S",
        "lun|mar|mer|jeu|ven|sam|dim",
    ],
)
def test_a_column_for_each_weekday(header):
    rows = "x||yes|no|-|||20-23", "|21-02||off||9am-noon, 6pm-8pm||", "||||||x|", "|||||||20-23"
    assert week(f"{header}|hours", *rows) == [
        *("Mo20+3 We20+3", "Tu21+5 Sa9+3 Sa18+2", "Su0+24", "never")
    ]


def test_an_x_means_no_only_beside_ticks():
    rows = "x|x|||", "✓|x|x|x|x", "x|x|x|x|x"
    assert week("Mon|Tue|Wed|Thu|Fri", *rows) == ["Mo0+48", "Mo0+24", "never"]


def test_days_in_the_headers_of_a_start_and_an_end():
    assert week("Start (Mon-Fri)|End (Mon-Fri)", "21:00|23:00") == [
        "Mo21+2 Tu21+2 We21+2 Th21+2 Fr21+2"
    ]


def test_a_day_off_after_the_hours():
    assert week("Days of week", "Fri-Sun 21-23; Sat off") == ["Fr21+2 Su21+2"]


def test_a_start_and_an_end_for_each_weekday():
    header = "Mon start|Mon end|tuesday_start|tuesday_end"
    roster, [warning] = read(header, "21:00|02:00||", "off|off|20:00|22:00")
    assert list(map(shown, roster["hours"])) == ["Mo21+5", "Tu20+2"]
    assert "Only 2 days of the week have a column" in warning


@pytest.mark.parametrize(
    "row",
    [
        *("Mon|evenings", "Mon|9-5", "Mon|2-4", "Mon|21:00", "Mon|from 21:00", "Mon|25:00-26:00"),
        *("Mon|00:00-00:00", "Mon|?", "Mon|-", "Mon|1", "Mon|21:00-02:00 or so", "not Mon|21-23"),
        *("1-7|21-23", "Mon-Wed-Fri|21-23", "1-5|21-23", "T|21-23", "Fri-|21-23"),
        "|21-02, Sat 10-14, Sun",
        f"{'Mon ' * 200}|21-23",
    ],
)
def test_a_cell_that_cannot_be_read_puts_that_person_off_duty(row):
    roster, [warning] = read("days|hours", "Mon|21-23", row)
    assert list(map(shown, roster["hours"])) == ["Mo21+2", "never"]
    assert all(text in warning for text in ("line 3", "c1 off duty", '"21:00-02:00"'))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("start|end", ["2024-03-01|", "2025-01-15 09:00:00|2026-01-01"]),
        ("days", ["5", "3"]),
        ("days_off", ["Sun", "Mon"]),
        ("sex", ["x", "f"]),
        ("Mon|Tue", ["4|0", "1|7"]),
        ("hours", ["2-4", "3-5"]),
        ("shift", ["night", "early"]),
        ("shift", ["D", "L"]),
        ("pay day", ["Friday", "Monday"]),
        ("weekly hours", ["10-15", "15-20"]),
        ("Wochenstunden", ["10-15", "15-20"]),
        ("payout_schedule", ["daily", "weekly"]),
        ("hours", ["4", "6-8"]),
        ("Mon AM|Mon PM|Tue AM|Tue PM", ["x|||", "|x||x"]),
    ],
)
def test_columns_that_hold_no_hours_are_ignored_with_a_warning(header, rows):
    roster, [warning] = read(header, *rows)
    assert (list(roster["hours"]), "ignored" in warning) == (["", ""], True)


def test_a_number_of_hours_is_still_a_duration():
    roster, _ = read("hours", "4", "1.5")
    assert (list(roster["max_minutes"]), list(roster["hours"])) == ([240, 90], ["", ""])


@pytest.mark.parametrize("home", [",", "tbd,tbd", "48.2,", "0,0"])
def test_a_recruit_without_a_home_is_set_aside_by_name(home):
    text = f"id,lat,lon,days,capacity\nc1,48.11,11.52,Mon,4\nzoe,{home},Mon Tue Wed Thu,\n"
    roster, [warning] = read_roster(File("roster.csv", text.encode()))
    assert (list(roster["charger_id"]), "zoe (line 3) is set aside" in warning) == (["c1"], True)


@pytest.mark.parametrize("header", ["id,address", "id,home", "id,Street,lat,lon"])
def test_street_addresses_alone_get_a_message_that_says_what_is_needed(header):
    row = "c1,12 High Street" + ",," * ("lat" in header)
    with pytest.raises(InputError, match=r"lat and lon.*does not look up street") as refusal:
        read_roster(File("roster.csv", f"{header}\n{row}\n".encode()))
    assert "High" not in str(refusal.value)


def test_contact_details_are_one_address_each():
    good = "ada+x@example.org|+49 (0)170 123-4567", "mailto:o'b@a.example|491701234567"
    bad = [
        *("a@example.org, b@example.org|+15555550100,+15555550101", "a@example.org?cc=b@c.de|555"),
        *("a@example.org\nBcc: b@example.org|11987654321", "a%40b@example.org|+1555&to=5550100"),
    ]
    roster, warnings = read("E-Mail|Mobile", *good, *bad)
    assert list(roster["email"]) == ["ada+x@example.org", "o'b@a.example", "", "", "", ""]
    assert list(roster["phone"]) == ["+491701234567", "+491701234567", "", "", "", ""]
    assert [("line 4, 5" in text, "555" in text) for text in warnings] == [(True, False)] * 2


def test_a_mobile_number_goes_before_another():
    roster, warnings = read("Phone|Mobile", "+15555550100|+15555550101", "+15555550102|")
    assert (list(roster["phone"]), warnings) == (["+15555550101", "+15555550102"], [])
