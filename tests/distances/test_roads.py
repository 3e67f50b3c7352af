import json
import time
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import pytest

import esca
from esca import web
from esca.dispatch.config import load_config
from esca.dispatch.monitoring.health import check
from esca.dispatch.replay import replay
from esca.geo import haversine_m, haversine_matrix_m
from esca.manifest.site_rules import path_of
from esca.solver.solve import Runner
from tests.support.cities import (
    EVENING,
    City,
    depots_at,
    fleet_at,
    hubs_at,
    random_fleet,
    random_roster,
    reasons,
    roster_at,
    stops_by_charger,
)
from tests.support.programs import free_port, web_server
from tests.support.router import osrm_routed, river_town


@pytest.fixture(scope="module")
def streets(tmp_path_factory):
    return river_town(tmp_path_factory.mktemp("osrm"))


@pytest.fixture(scope="module")
def router(streets):
    with osrm_routed(streets) as url:
        yield url


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(web, "PAUSES_S", (0.01, 0.01))


def plan(fleet, roster, url, **options):
    return esca.plan(fleet, roster, osrm_url=url, effort=0.02, **options)


def detours(alter=lambda metres, origins, ends: metres):
    """A stand-in router on which every way is 1.3 times the straight line."""

    def answer(request):
        url = urlsplit(request.path)
        if "/table/" not in url.path:
            return 400, b"{}"
        points = np.array(
            [p.split(",")[::-1] for p in unquote(url.path).split("/")[-1].split(";")], float
        )
        origins, ends = (
            points[list(map(int, parse_qs(url.query)[k][0].split(";")))]
            for k in ("sources", "destinations")
        )
        metres = alter(1.3 * haversine_matrix_m(origins, ends), origins, ends).round(1)
        table = {"code": "Ok", "distances": metres.tolist(), "durations": (metres / 10).tolist()}
        return 200, json.dumps(table).replace("NaN", "null")

    return answer


def test_tours_use_the_bridge(router):
    # The scooters are 200 m from c0, across the water, and 2 km from c1 on their own bank.
    fleet, roster = fleet_at([(200, 400), (200, 600)]), roster_at([(0, 500), (200, 2600)])
    assert list(stops_by_charger(plan(fleet, roster, None))) == ["c0"]
    manifest = plan(fleet, roster, router)
    assert (manifest.metric, list(stops_by_charger(manifest))) == ("osrm", ["c1"])
    alone = plan(fleet, roster[:1], router).totals
    assert alone.distance_m == pytest.approx(2 * (2500 + 200 + 2600), rel=0.01)
    assert alone.lower_bound_m == pytest.approx(alone.distance_m, rel=0.01)


@pytest.mark.parametrize("easts", [(200, 500, 800), (800, 500, 200)])
def test_tours_obey_the_one_way_street(router, easts):
    [tour] = plan(fleet_at([(700, east) for east in easts]), roster_at([(200, 100)]), router).tours
    assert [stop.lon for stop in tour.stops] == sorted(
        (stop.lon for stop in tour.stops), reverse=True
    )
    assert tour.distance_m == pytest.approx(3000, rel=0.01)


def test_a_scooter_far_from_any_road_is_left_out(router):
    fleet = fleet_at([(0, 400), (0, 600), (-2000, 500)])
    assert reasons(plan(fleet, roster_at([(0, 100)]), router)) == {"s2": "off_road"}


def test_max_minutes_uses_the_routers_times(router):
    fleet, roster = fleet_at([(200, 400), (200, 600)]), roster_at([(0, 500)], max_minutes=20)
    assert not plan(fleet, roster, None).unassigned
    assert set(reasons(plan(fleet, roster, router)).values()) == {"tour_limit"}


def test_a_router_with_a_small_table_limit_gives_the_same_plan(streets, router):
    fleet, roster = (
        fleet_at([(0, 150 * n) for n in range(1, 15)]),
        roster_at([(0, 0), (200, 0), (0, 2900)]),
    )
    with osrm_routed(streets, "--max-table-size", 5) as small:
        manifest = plan(fleet, roster, small)
    assert (manifest.metric, manifest.router_requests > 10) == ("osrm", True)
    assert stops_by_charger(manifest) == stops_by_charger(plan(fleet, roster, router))


def test_a_run_on_streets_replays_without_the_router(streets, tmp_path):
    with osrm_routed(streets) as url:
        town = City(
            tmp_path,
            fleet_at([(200, 400), (0, 600), (700, 500)]),
            roster_at([(0, 100)]),
            osrm_url=url,
        )
        published = town.run()
    assert (published.metric, replay(town.history, published, Runner())) == ("osrm", published)


def test_a_router_that_is_down_falls_back_or_fails_as_set():
    arguments = random_fleet(6), random_roster(2), f"http://user:secret@127.0.0.1:{free_port()}"
    manifest = plan(*arguments)
    assert (manifest.metric, manifest.status, manifest.totals.assigned) == (
        "haversine",
        "partial",
        6,
    )
    assert "secret" not in manifest.to_json()
    with pytest.raises(esca.EscaError, match="could not be reached"):
        plan(*arguments, osrm_fallback=False)


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (lambda request: (time.sleep(0.5), (200, "{}"))[1], "did not answer within"),
        (lambda request: (400, json.dumps({"message": request.path})), "HTTP 400"),
        (lambda request: (200, '{"distances": [[1]], "durations": [[1]]}'), "no table"),
        (lambda request: (400, '{"code": "TooBig"}'), "max-table-size"),
    ],
)
def test_a_slow_or_confused_router_is_named_without_any_home(answer, fault):
    roster = random_roster(2)
    with web_server(answer) as (url, _):
        manifest = plan(
            random_fleet(6), roster, url, osrm_timeout_seconds=0.1 if "within" in fault else 30
        )
    assert (manifest.metric, fault in manifest.router_fault) == ("haversine", True)
    assert f"{roster['lat'][0]:.5f}"[:-1] not in manifest.router_fault


def test_nulls_are_unreachable_and_negative_distances_are_nothing():
    fleet = random_fleet(9)

    def alter(metres, origins, ends):
        metres[:, abs(ends[:, 0] - fleet["lat"][0]) < 1e-6] = np.nan
        return np.where(metres == 0, -0.3, metres)

    with web_server(detours(alter)) as (url, _):
        manifest = plan(fleet, random_roster(3), url)
    assert (manifest.metric, reasons(manifest)) == ("osrm", {"s0": "off_road"})


@pytest.mark.slow
def test_requests_grow_in_step_with_the_fleet_and_every_leg_is_the_routers():
    requests = []
    for scooters in (700, 2100):
        side_m = 200 * scooters**0.5
        roster = random_roster(scooters // 5, side_m=side_m)
        with web_server(detours()) as (url, asked):
            manifest = plan(random_fleet(scooters, side_m=side_m), roster, url, bound=False)
        assert len({request.path for request in asked}) == len(asked) == manifest.router_requests
        requests.append(len(asked))
    assert requests[1] < 4.5 * requests[0], "all pairs would take nine times as many"
    for tour in manifest.tours:
        home = roster.set_index("charger_id").loc[tour.charger_id]
        path = np.array([(point.lat, point.lon) for point in (home, *tour.stops, home)])
        assert tour.distance_m == pytest.approx(1.3 * haversine_m(path[:-1], path[1:]).sum(), abs=3)


def test_one_stray_that_the_router_refuses_costs_only_itself():
    fleet = random_fleet(9)
    stray = f"{fleet['lon'][4]:.6f},{fleet['lat'][4]:.6f}"

    def answer(request):
        return (400, '{"code": "NoSegment"}') if stray in request.path else detours()(request)

    with web_server(answer) as (url, _):
        manifest = plan(fleet, random_roster(3), url)
    assert (manifest.metric, reasons(manifest)) == ("osrm", {fleet["vehicle_id"][4]: "off_road"})


def test_a_map_of_another_region_is_the_routers_fault(router):
    fleet, roster = (t.assign(lat=t["lat"] + 3) for t in (random_fleet(6), random_roster(2)))
    manifest = plan(fleet, roster, router)
    assert (manifest.status, manifest.totals.assigned) == ("partial", 6)
    assert "this city's map" in manifest.router_fault


def test_check_tries_the_router_with_a_roster_of_one(router, tmp_path):
    city = City(tmp_path, roster=roster_at([(0, 0)]), osrm_url=router)
    trials = check(load_config(str(city.path)), EVENING)
    assert [trial.exit_code for trial in trials if trial.subject == "router"] == [0]


def test_reloads_and_dropoffs_are_on_the_streets_and_replay_without_a_router(tmp_path, streets):
    fleet = fleet_at(
        [(200, east) for east in range(300, 800, 50)], swappable=[True] * 6 + [False] * 4
    )
    roster = roster_at([(0, 500), (200, 600)], job=["swap", "collect"], capacity=[2, 4])
    with osrm_routed(streets) as url:
        city = City(tmp_path, fleet, roster, osrm_url=url, depots="depots.csv", hubs="hubs.csv")
        city.write("depots", depots_at([(0, 400), (0, 600)]))
        in_another_town = [(60_000, 100 * n) for n in range(30)]
        city.write("hubs", hubs_at([(0, 450), (0, 700), *in_another_town]))
        [crew, _] = city.run().tours
        city.report((0.2, "c0", "swapped", crew.stops[0].vehicle_id), (0.5, "c1", "collected", ""))
        manifest = city.run(1)
    [rest], [morning] = manifest.tours, manifest.dropoffs
    home, hub_home = roster[["lat", "lon"]].to_numpy()
    path = np.array(path_of(rest, tuple(home)))
    assert (manifest.metric, len(rest.stops), rest.batteries) == ("osrm", 5, 1)
    assert rest.distance_m > 1.1 * haversine_m(path[:-1], path[1:]).sum()
    path = np.array([hub_home, *((stop.lat, stop.lon) for stop in morning.stops), hub_home])
    assert morning.distance_m > 1.1 * haversine_m(path[:-1], path[1:]).sum()
    assert replay(city.history, manifest, Runner()) == manifest
