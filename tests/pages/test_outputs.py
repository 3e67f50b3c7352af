import io
import json
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import gpxpy
import httpx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from esca.manifest.files import charger_file, file_stem
from esca.pages.navigation import tour_links
from esca.store.links import sheet_links
from tests.support.cities import City, random_fleet, random_roster


def test_a_home_is_only_in_the_inputs_on_the_map_and_in_that_chargers_own_files(tmp_path):
    roster = random_roster(8).round(6)
    manifest = City(tmp_path, roster=roster).run()
    texts = {
        str(path).rpartition(manifest.run_id)[2].lstrip("/"): (
            pd.read_parquet(path).to_csv() if path.suffix == ".parquet" else path.read_text()
        )
        for path in (tmp_path / "out").rglob("*")
        if path.is_file()
    }
    busy = {tour.charger_id for tour in manifest.tours}
    for charger in roster.itertuples():
        own = {
            charger_file(charger.charger_id, kind)
            for kind in ("html", "gpx")
            if charger.charger_id in busy
        }
        holding = {
            path
            for path, text in texts.items()
            if str(charger.lat) in text or str(charger.lon) in text
        }
        assert holding == {
            "private/inputs/roster.parquet",
            "private/inputs/ledger.json",
            "private/map.html",
            *own,
        }


def test_the_tables_agree_with_the_manifest_and_formulas_stay_text(tmp_path):
    names = ["=1+1", "+x", "-y", "@z", "007", 'a"b,c']
    town = City(tmp_path, random_fleet(6).assign(vehicle_id=names))
    manifest = town.run()
    order = [stop.vehicle_id for stop in manifest.tours[0].stops]
    parquet = pd.read_parquet(io.BytesIO(town.history.run_file(manifest, "stops.parquet")))
    in_csv = pd.read_csv(io.StringIO(town.file(manifest, "stops.csv")), dtype=str)["vehicle_id"]
    [feature] = json.loads(town.file(manifest, "tours.geojson"))["features"]
    assert parquet["vehicle_id"].tolist() == feature["properties"]["vehicle_ids"] == order
    assert set(in_csv) == {"'=1+1", "'+x", "'-y", "'@z", "007", 'a"b,c'}
    assert feature["geometry"]["coordinates"] == parquet[["lon", "lat"]].to_numpy().tolist()
    route = gpxpy.parse(
        town.file(manifest, charger_file(manifest.tours[0].charger_id, "gpx"))
    ).routes[0]
    assert [point.name for point in route.points] == [
        "Home",
        *(f"{n}. {v}" for n, v in enumerate(order, 1)),
        "Home",
    ]


@given(
    st.sets(
        st.text(max_size=60) | st.sampled_from(["a", "A", "a-", "../../up", "con", "é", "É", "id"])
    )
)
def test_two_ids_never_share_a_file_and_none_leaves_the_folder(ids):
    stems = {file_stem(name) for name in ids}
    assert len(stems) == len(ids)
    assert all(
        stem == stem.lower() and stem.replace("-", "").replace("_", "x").isalnum() for stem in stems
    )
    assert "con" not in stems


@pytest.mark.parametrize("count", [1, 3, 4, 6, 9, 10, 50])
def test_links_for_a_phone_cover_the_tour_within_its_limit_of_waypoints(count):
    points, visited = [(48.0 + n, -11.5) for n in range(count + 1)], []
    for link in tour_links([*enumerate(points[:-1], 1)], points[-1], "car"):
        query = parse_qs(urlsplit(link.url).query)
        waypoints = query["waypoints"][0].split("|") if "waypoints" in query else []
        assert len(waypoints) <= (9 if "app" in link.label else 3)
        visited += [] if "app" in link.label else [*waypoints, *query["destination"]]
    assert [tuple(map(float, point.split(","))) for point in visited] == points


def test_a_link_opens_one_sheet_without_credentials_and_no_other(tmp_path, s3):
    town = City(tmp_path, store=s3)
    town.run()
    first, second, *_ = sheet_links(
        town.history, town.history.latest(), timedelta(hours=1), changed_only=False
    )
    reply = httpx.get(first.url)
    assert (reply.status_code, reply.headers["content-type"]) == (200, "text/html; charset=utf-8")
    assert f"Tour for {first.charger_id}" in reply.text
    assert (
        httpx.get(first.url.replace(f"/{first.charger_id}.", f"/{second.charger_id}.")).status_code
        == 403
    )

    town.run(1, chargers_off=[first.charger_id])
    changed = {
        link.charger_id: link
        for link in sheet_links(
            town.history, town.history.latest(), timedelta(hours=1), changed_only=True
        )
    }
    assert "Your tour is cancelled" in httpx.get(changed[first.charger_id].url).text
    assert len(changed) < len(
        sheet_links(town.history, town.history.latest(), timedelta(hours=1), changed_only=False)
    )
