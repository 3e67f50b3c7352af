"""`esca report` and the tables for analysts, on a week that has one of everything."""

import json
import re
import shutil
from datetime import timedelta

import duckdb
import pandas as pd
import pytest

import esca
from esca.report.fleet import low_share
from esca.report.period import ReportPeriod
from esca.store.pruning import prune
from tests.ledger.street import StoredStreet, changed, pay, rotated, without
from tests.support.browsing import serious_faults
from tests.support.cities import EVENING, ROOT, City, fleet_at, moved, roster_at
from tests.support.commands import call

ODD = "<img src=x onerror=boom()>"
ROSTER = roster_at([(7, 13), (7, 6013), (90_000, 0)], capacity=2, name="Adalind")
ROSTER["charger_id"] = ["ada", ODD, "idle"]
# Ada collects s0 and s1, the other lets s2 and s3 expire, and nobody has room for s4.
FLEET = fleet_at(
    [(500, 0), (900, 0), (500, 6000), (900, 6000), *[(3000, 3000)] * 6], [10] * 4 + [25] + [90] * 5
)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    settings = {"pay_per_scooter": 4.5, "currency": "$", "timezone": "Europe/Berlin"}
    town = StoredStreet(tmp_path_factory.mktemp("week"), FLEET, ROSTER, **settings)
    town.report()
    town.run()
    town.report(*((0.5, "ada", "collected", name) for name in ("s0", "s1")))
    town.run(2, taken := without(FLEET, "s0", "s1"))
    town.run(5, taken)
    back = changed(moved(without(FLEET, "s1"), "s0", 2000), "s0", battery_pct=100)
    town.run(72, back, chargers_off=["ada", ODD])
    return town


def report(store, *flags):
    return json.loads(call("report", store, "--json", *flags, stdout=True))


def test_the_figures_are_those_of_pay_and_the_ledger(town):
    [city] = report(town.folder / "out")
    assert (city["city"], city["collected"], city["pay"]) == ("town", 2, pay(town)[0]["amount"])
    figures = ["offered", "collected", "no_shows", "not_returned", "pay"]
    assert {one["charger_id"]: [one[name] for name in figures] for one in city["chargers"]} == {
        "ada": [2, 2, 0, 1, 9],
        ODD: [4, 0, 2, 0, 0],
        "idle": [0, 0, 0, 0, 0],
    }
    assert city["median_hours_to_pickup"] == 0.5
    assert [(day["runs"], day["pay"], day["low_share"] is None) for day in city["days"]] == [
        (1, 9, False),
        (2, 0, False),
        (0, None, True),
        (1, 0, False),
    ]
    assert (city["left_out"]["overall"]["most"], city["left_out"]["overall"]["chargers"]) == (3, 1)
    assert {one["scooter"]: one["hours"] for one in city["stuck"]}["s4"] == 72


@pytest.mark.parametrize(
    ("flags", "runs", "collected"),
    [
        (["--to", "2026-08-05"], 1, 2),
        (["--from", "2026-08-06", "--to", "2026-08-06"], 2, 0),
        (["--from", "2026-08-07", "--to", "2026-08-07"], 0, 0),
        (["--from", "0001-01-01", "--to", "9999-12-31"], 4, 2),
    ],
)
def test_a_period_is_in_the_citys_days(town, tmp_path, flags, runs, collected):
    [city] = report(town.path, *flags, "--out", tmp_path / "page.html")
    assert (city["runs"], city["collected"], city["low_share"] is None) == (
        runs,
        collected,
        not runs,
    )


def test_the_low_share_counts_each_pickup_from_its_time():
    times = pd.to_datetime([EVENING, EVENING + timedelta(hours=10)])
    counts = pd.DataFrame({"as_of": times, "low": [10, 0], "fleet": 100, "is_whole": True})
    done = pd.DataFrame({"promised_at": times[0], "evidence": ["report"] * 10})
    done["happened_at"] = done["promised_at"] + timedelta(hours=1)
    share = low_share(counts, done, ReportPeriod("UTC", None, None))
    assert (share.over_time, share.at_runs) == (pytest.approx(0.01), 0.05)


def test_after_pruning_pay_remains_and_the_fleet_is_a_gap(town, tmp_path):
    shutil.copytree(town.folder, tmp_path / "copy")
    copy = StoredStreet(tmp_path / "copy", FLEET, ROSTER)
    prune(copy.history, timedelta(hours=1), EVENING + timedelta(hours=72))
    [city] = report(copy.path, "--out", tmp_path / "page.html")
    assert (city["runs"], city["pay"], city["days"][0]["low_share"]) == (1, 9, None)
    assert sum(one["no_shows"] for one in city["chargers"]) == 2
    assert report(copy.path, "--to", "2026-08-05")[0]["collected"] == 2


def test_it_finds_every_city_and_says_what_cannot_be_known(tmp_path, store):
    for name in "north", "south":
        city = City(tmp_path / name, FLEET, ROSTER, city=name, store=store)
        city.run()
    city.run(1, rotated(without(FLEET, "s0"), "x"))
    north, south = report(store, "--out", tmp_path / "page.html")
    assert (north["limits"], north["low_share"]) == ([], 0.5)
    assert re.search("ids of zip change.*No charger reported", " ".join(south["limits"]))
    assert [one["city"] for one in report(store, "--city", "south")] == ["south"]


def test_the_page_needs_no_network_and_holds_no_home(town, tmp_path, browser):
    for _ in range(2):
        call("report", town.path, "--out", path := tmp_path / "page.html")
    private = ["Adalind", *(str(value)[:7] for value in ROSTER.loc[0, ["lat", "lon"]])]
    assert [text for text in private if text in path.read_text()] == []
    with browser.new_page() as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert (requests, page.locator("img, script").count()) == ([page.url], 0)
        assert ODD in page.inner_text("body")
        assert page.get_by_role("img").count() == 3
        assert serious_faults(page) == []
    assert "is not a report" in call("report", town.path, "--out", town.path, expect=2)


def test_the_tables_for_analysts(town, monkeypatch):
    rows = esca.load_outcomes(town.folder / "out", "town")
    assert (rows["stop_id"].is_unique, set(rows["city"]), rows["amount"].sum()) == (
        True,
        {"town"},
        9,
    )
    left_out = pd.read_parquet(min(town.folder.glob("out/manifests/*/runs/*/unassigned.parquet")))
    assert left_out[["vehicle_id", "reason"]].to_numpy().tolist() == [["s4", "no_free_adapter"]]

    monkeypatch.chdir(town.folder)
    [query] = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/report.md").read_text(), re.S)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        assert database.execute(query).fetchall() == [("ada", 2, 9)]
