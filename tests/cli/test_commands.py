"""The commands that need no Prefect server."""

import json
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from esca.dispatch.config import load_config
from tests.support.cities import EVENING, City, hubs_at, placed, random_fleet
from tests.support.commands import call
from tests.support.programs import esca

QUICK = ("--effort", 0.02)


@pytest.fixture
def files(city):
    return city.folder / "zip.csv", "--chargers", city.folder / "chargers.csv"


def test_plan_prints_the_manifest_alone_writes_nothing_and_never_imports_prefect(files, tmp_path):
    before = set(tmp_path.iterdir())
    done = esca("plan", *files, *QUICK, "--json", cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    manifest = json.loads(done.stdout)
    assert (manifest["city"], manifest["tours"][0]["stops"][0]["operator"]) == ("local", "zip")
    assert ("numba" in done.stderr, "prefect" in done.stderr, set(tmp_path.iterdir())) == (
        True,
        False,
        before,
    )


def test_plan_out_leaves_no_sheet_of_an_earlier_plan(files, tmp_path):
    for threshold, sheets in [(30, 4), (1, 0)]:
        call(
            "plan", *files, "--seconds", 0.05, "--threshold", threshold, "--out", tmp_path / "plan"
        )
        assert len(list(tmp_path.glob("plan/private/chargers/*.html"))) == sheets
    assert json.loads((tmp_path / "plan/manifest.json").read_text())["totals"]["low_charge"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["inspect", "absent.csv"], "absent.csv: no such file"),
        (["inspect", "zip.csv", "--threshold", "200"], "threshold"),
        (["plan", "zip.csv", "--chargers", "city.toml"], "city.toml"),
        (["run", "zip.csv"], "zip.csv: not valid TOML"),
        (["run", "city.toml", "--as-of", "tonight"], "--as-of"),
    ],
)
def test_bad_input_exits_2_with_one_line(city, arguments, message):
    done = esca(*arguments, expect=2, cwd=city.folder)
    assert (done.stdout, len(done.stderr.splitlines()), message in done.stderr) == ("", 1, True)


def test_inspect_shows_counts_guesses_and_rows(files):
    report = json.loads(call("inspect", files[0], "--json", "--threshold", 100))
    assert [report[key] for key in ("vehicles", "low_charge", "rejected", "warnings")] == [
        20,
        20,
        {},
        [],
    ]
    assert "is a percent" in call("inspect", files[0])
    assert call("inspect", files[0], "--csv").count("\n") == 21


def test_init_gives_a_config_that_check_accepts_once_there_is_an_export(tmp_path):
    call("init", tmp_path, "--city", "Köln")
    assert "no export matches" in call("check", tmp_path / "Köln.toml", expect=2)
    random_fleet(5).to_csv(tmp_path / "exports/now.csv")
    printed = call("check", tmp_path / "Köln.toml")
    assert "5 vehicles, 5 low" in printed
    assert "the home of c1, c2 over 150 km from the city" in printed
    assert "max_age_minutes" in call(
        "check", tmp_path / "Köln.toml", "--as-of", "2099-01-01", expect=2
    )
    assert "exists already" in call("init", tmp_path, expect=2)


def test_status_fails_with_no_plan_or_a_late_one(tmp_path):
    town = City(tmp_path, schedule="0 * * * *")
    assert "missing" in call("status", town.path, expect=1)
    town.run(-24 * 365)
    assert "was due" in call("status", town.path, expect=1)
    town.run((datetime.now(UTC) - EVENING).total_seconds() / 3600)
    assert "complete" in call("status", town.path)


def test_the_store_commands(city, tmp_path):
    first, _ = city.run(), city.run(1)
    store = tmp_path / "out", "--city", "town"
    assert "4 unchanged" in call("show", *store)
    assert "the same tours" in call("replay", *store, "--run", first.run_id)
    assert "promised" in call("explain", *store, "s1")
    assert (call("links", *store).count("file:"), call("links", *store, "--changed")) == (4, "")
    assert "Removed 1 run" in call("prune", city.path, "--older-than", "0s")
    assert "Did you mean 'town'" in call("verify", store[0], "--city", "twon", expect=1)
    next(tmp_path.glob("out/**/stops.csv")).write_text("x")
    assert "stops.csv does not match" in call("verify", *store, expect=1)


def test_compare_shows_what_competition_wastes(files):
    figures = json.loads(call("compare", *files, *QUICK, "--json", stdout=True))
    assert figures["competition"]["wasted_trips"] >= figures["competition"]["clashes"] > 0
    assert (figures["plan"]["collected"], figures["competition"]["collected"]) == (20, 20)
    assert figures["saved_km"] > 0


@pytest.mark.slow
def test_reproduce_writes_tables_and_plots(tmp_path, monkeypatch):
    monkeypatch.setattr("esca.paper.study.SCENARIOS", [20])
    assert "Wilcoxon" in call("reproduce", "--draws", 2, "--out", tmp_path)
    draws = pd.read_csv(tmp_path / "draws.csv")
    assert (draws["esca"] <= draws["annealer"] + 1e-9).all()
    assert draws.dropna()["milp"].tolist() == pytest.approx(draws.dropna()["esca"].tolist())
    assert (tmp_path / "methods.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("case", ["square-20", "square-50", "columbus", "hamburg", "seattle"])
def test_reference_cases_pass_the_outside_checker(data, case):
    folder, reference = (
        data / "benchmarks" / case,
        pd.read_csv(data / "benchmarks/reference.csv", index_col=0).loc[case],
    )
    printed = call(
        "plan",
        folder / "scooters.csv",
        "--chargers",
        folder / "chargers.csv",
        "--effort",
        0.1,
        "--no-bound",
        "--json",
        stdout=True,
    )
    subprocess.run(
        [sys.executable, data / "tools/check_plan.py", folder],
        input=printed,
        text=True,
        check=True,
    )
    totals = json.loads(printed)["totals"]
    assert totals["chargers_used"] == reference["chargers_used"]
    assert totals["distance_m"] < 1.04 * reference["best_known_m"]


def test_the_stray_of_marseille_is_left_out_and_the_rest_collected(data, tmp_path):
    homes = pd.DataFrame(placed(np.random.default_rng(0).normal(0, 2000, (40, 2)))) + np.array(
        [-4.81, -6.11]
    )
    homes.to_csv(tmp_path / "homes.csv", index_label="charger_id")
    fleet = data / "fleets/marseille-voi/free_bike_status.json"
    manifest = json.loads(
        call(
            "plan",
            fleet,
            "--chargers",
            tmp_path / "homes.csv",
            "--max-range-km",
            25,
            *QUICK,
            "--json",
            stdout=True,
        )
    )
    assert (manifest["totals"]["assigned"], [one["reason"] for one in manifest["unassigned"]]) == (
        161,
        ["out_of_reach"],
    )


def test_init_writes_down_what_it_found_in_an_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    export = tmp_path / "zip_2026-08-05.csv"
    export.write_text('Roller-Nr,lat,lon,"Akku ""live"""\na,48.1,11.5,0.2\nb,48.2,11.5,0.9\n')
    call("init", "city", "--from", export.name)
    [fleet] = load_config("city/city.toml").fleets
    assert (fleet.operator, fleet.battery_scale) == ("zip", "fraction")
    assert fleet.source.endswith("/../zip_*.csv")
    assert fleet.columns == {
        "vehicle_id": "Roller-Nr",
        "lat": "lat",
        "lon": "lon",
        "battery": 'Akku "live"',
    }


def test_a_run_warns_once_when_it_reads_other_columns(tmp_path):
    fleet = random_fleet(5)
    city = City(tmp_path, fleet)
    city.run()
    renamed = fleet.rename(columns={"battery_pct": "soc"})
    assert "battery from 'soc' instead of 'battery_pct'" in " ".join(city.run(1, renamed).warnings)
    assert "instead of" not in " ".join(city.run(2, renamed).warnings)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("charger_id,lat,lon\nc1,48.123,11.5\n", "as roster: 1 charger, 1 available."),
        ("id,lat,lon,capacity\nh1,48.1,11.5,4\n", "as hubs: 1 hub, with 4 places."),
        ("depot_id,lat,lon\nd1,48.1,11.5\n", "as depots: 1 depot."),
        ('name,wkt\nOld Town,"POLYGON((0 0,1 0,1 1,0 0))"\n', "as zones: 1 zone: Old Town."),
        ("time,charger_id,event,vehicle_id\n2026-08-05 21:00,c1,collected,a\n", "1 report."),
    ],
)
def test_inspect_shows_any_kind_of_input_but_no_home(tmp_path, text, shown):
    (path := tmp_path / "file.csv").write_text(text)
    printed = call("inspect", path)
    assert shown in printed
    assert "48.123" not in printed


def test_inspect_takes_a_file_for_an_export_unless_told_or_shown_otherwise(tmp_path):
    (path := tmp_path / "file.csv").write_text("id,lat,lon,n\na,48.1,11.5,3\n")
    assert "no battery charge" in call("inspect", path, expect=2)
    assert "a,48.1,11.5,3" in call("inspect", path, "--as", "hubs", "--column", "places=n", "--csv")


def test_check_notices_hubs_with_lat_and_lon_exchanged(tmp_path):
    city = City(tmp_path, random_fleet(5), hubs="hubs.csv")
    city.write("hubs", hubs_at([(0, 0), (90, 0)]).rename(columns={"lat": "lon", "lon": "lat"}))
    city.prepare()
    assert "lat and lon seem to be swapped" in call(
        "check", city.path, "--as-of", EVENING.isoformat()
    )
