from datetime import UTC, datetime, timedelta

import pytest

from esca.dispatch.schedule import check_cron, last_due, next_runs
from tests.support.commands import call

LINES = [
    "0 5,13,21 * * *", "30 2 * * *", "*/20 * * * *", "0 5 */2 * 1-5", "@daily", "@hourly",
    "0 5 L * *", "0 5 * * mon#2", "15 1-3 * * SUN", "0 5 * * 7", "0 22-2 * * wed", "0 5 * * * 30",
    "5/15 2 * * *", "0 5 1-31 * 1", "0 5 * * L5", "0 0 1 1 *",
]  # fmt: skip
CLOCK_CHANGES = [
    ("Europe/Berlin", "2026-03-29T01:00Z"),
    ("Europe/Berlin", "2026-10-25T01:00Z"),
    ("America/New_York", "2026-11-01T06:00Z"),
    ("Australia/Lord_Howe", "2026-10-03T15:30Z"),
]


@pytest.mark.parametrize("line", LINES)
def test_a_schedule_is_due_when_prefect_fires_it(line):
    from prefect.server.schemas.schedules import CronSchedule

    for zone, change in CLOCK_CHANGES:
        start = datetime.fromisoformat(change) - timedelta(hours=2, seconds=7)
        dates = CronSchedule(cron=check_cron(line), timezone=zone)._get_dates_generator(12, start)
        fired = sorted(datetime.fromtimestamp(date.timestamp(), UTC) for date in dates)
        assert next_runs(line, zone, start, 12) == fired
        assert [last_due(line, zone, time - timedelta(seconds=1)) for time in fired[1:4]] == fired[
            :3
        ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0 0 5 * * *", "seconds"),
        ("0 0 5 * * 1", "seconds"),
        ("0 5 LW * *", "give a cron line"),
        ("0 5 15W * *", "give a cron line"),
        ("R 5 * * *", "give a cron line"),
        ("0 5 30 2 *", "matches no date"),
        ("05:00", "give a cron line"),
    ],
)
def test_slips_are_refused(line, message):
    with pytest.raises(ValueError, match=message):
        check_cron(line)


def test_check_prints_the_next_three_runs_in_the_citys_time(city):
    city.configure(schedule="30 2 * * *", timezone="Europe/Berlin")
    printed = call("check", city.path, "--as-of", "2027-03-26T12:00")
    assert "Sat 2027-03-27 02:30, Sun 2027-03-28 03:30, Mon 2027-03-29 02:30" in printed
