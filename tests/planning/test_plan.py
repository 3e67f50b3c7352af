"""Whole plans through `esca.plan`, which also runs the independent check of every rule."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import esca
from esca.geo import haversine_m
from esca.solver import subproblem
from tests.support.cities import (
    City,
    fleet_at,
    owners,
    random_fleet,
    random_roster,
    reasons,
    roster_at,
    stops_by_charger,
)


def plan(fleet, roster, **options):
    return esca.plan(fleet, roster, **{"effort": 0.02, "bound": False} | options)


@pytest.mark.parametrize(
    ("scooters", "chargers", "left"), [(0, 0, 0), (1, 0, 1), (7, 2, 0), (13, 3, 0)]
)
def test_awkward_counts(scooters, chargers, left):
    manifest = plan(random_fleet(scooters), random_roster(5), bound=True)
    assert (manifest.totals.chargers_used, len(manifest.unassigned)) == (chargers, left)
    assert all(len(tour.stops) >= 2 for tour in manifest.tours)


def test_everything_at_one_point():
    totals = plan(fleet_at(np.zeros((500, 2))), roster_at(np.zeros((90, 2))), bound=True).totals
    assert (totals.assigned, totals.chargers_used, totals.distance_m, totals.lower_bound_m) == (
        500,
        84,
        0,
        0,
    )


def test_all_homes_at_one_depot():
    totals = plan(random_fleet(500), roster_at(np.zeros((100, 2)))).totals
    assert (totals.assigned, totals.chargers_used) == (500, 84)


def test_a_city_across_the_180th_meridian_is_like_any_other():
    fleet, roster = random_fleet(30), random_roster(7)

    def shifted(table):
        return table.assign(lon=(table["lon"] + 168.47 + 180) % 360 - 180)

    assert shifted(fleet)["lon"].min() < 0 < shifted(fleet)["lon"].max()
    there, here = plan(shifted(fleet), shifted(roster), effort=0.3), plan(fleet, roster, effort=0.3)
    assert there.totals.distance_m == pytest.approx(here.totals.distance_m, abs=5)


def test_with_too_few_adapters_the_emptiest_go_and_the_long_unseen_wait():
    fleet = random_fleet(600).assign(battery_pct=np.arange(600) / 20, last_seen="2026-08-05T20:00Z")
    fleet.loc[0, "last_seen"] = "2026-08-04T19:00Z"
    manifest = plan(fleet, random_roster(10))
    assert set(owners(manifest)) == {f"s{n}" for n in range(1, 61)}
    assert set(reasons(manifest).values()) == {"no_free_adapter"}


def test_a_van_saves_chargers_and_the_unavailable_stay_home():
    roster = random_roster(
        6, capacity=[2, 50, 6, 6, 50, 3], available=["yes", "no", "", "1", "TRUE", "y"]
    )
    manifest = plan(random_fleet(55), roster)
    assert len(manifest.tours) == 2
    assert len(stops_by_charger(manifest)["c4"]) >= 49


@pytest.mark.parametrize(
    ("reason", "place_m", "roster", "setting"),
    [
        ("out_of_reach", 16_000, {}, "max_reach_km"),
        ("tour_limit", 9000, {"max_tour_km": 10}, "max_tour_km"),
        ("tour_limit", 9000, {"max_minutes": 30}, "max_minutes"),
        ("no_free_adapter", 300, {"capacity": 2}, "capacity"),
        ("no_eligible_charger", 300, {"operators": "ZIP"}, "operators"),
    ],
)
def test_a_scooter_left_out_has_its_true_reason_and_a_remedy(reason, place_m, roster, setting):
    fleet = fleet_at(
        [(100, 0), (200, 0), (place_m, 0)], [5, 6, 7], operator=["Zip", "zip", "other"]
    )
    manifest = plan(fleet, roster_at([(0, 0)], **roster))
    assert reasons(manifest) == {"s2": reason}
    assert any(reason in warning and setting in warning for warning in manifest.warnings)


def test_a_lone_scooter_waits_unless_min_stops_allows_it():
    assert reasons(plan(random_fleet(1), random_roster(2))) == {"s0": "below_min_stops"}
    assert not plan(random_fleet(1), random_roster(2), min_stops=1).unassigned


def test_with_nobody_available_all_are_left_out():
    manifest = plan(random_fleet(4), random_roster(2, available="no"), bound=True)
    assert set(reasons(manifest).values()) == {"no_eligible_charger"}


def test_mixing_operators_is_warned_of_until_the_roster_says_whose():
    fleet = random_fleet(12, operator=["a", "b"] * 6)
    assert any("mix" in warning for warning in plan(fleet, random_roster(4)).warnings)
    manifest = plan(fleet, random_roster(4, operators=["A", "b", "a", "b"]))
    assert [len({stop.operator for stop in tour.stops}) for tour in manifest.tours] == [1, 1]
    assert not any("mix" in warning for warning in manifest.warnings)


def test_a_price_for_chargers_trades_them_for_distance():
    fleet, roster = random_fleet(36), random_roster(20)
    fewest, free = plan(fleet, roster).totals, plan(fleet, roster, charger_cost_km=0).totals
    assert fewest.chargers_used == 6 < free.chargers_used
    assert free.distance_m < fewest.distance_m


def test_row_order_workers_and_the_bound_do_not_change_the_plan():
    fleet, roster = random_fleet(450), random_roster(100)
    first = plan(fleet, roster, workers=1)
    assert plan(fleet[::-1], roster[::-1], workers=3).tours == first.tours
    assert stops_by_charger(plan(fleet, roster, seed=1)) != stops_by_charger(first)
    small = random_fleet(40), random_roster(9)
    assert stops_by_charger(plan(*small, bound=True)) == stops_by_charger(plan(*small))


def test_a_failed_bound_is_null_with_its_reason(monkeypatch):
    monkeypatch.setattr("esca.planning.bounding.bound_of", lambda *arguments: 1 / 0)
    totals = plan(random_fleet(8), random_roster(3), bound=True).totals
    assert (totals.assigned, totals.lower_bound_m) == (8, None)
    assert "ZeroDivisionError" in totals.no_bound_because


def test_a_bound_above_the_plan_is_an_error_in_tests_and_a_warning_for_users(monkeypatch):
    monkeypatch.setattr("esca.planning.bounding.bound_of", lambda *arguments: 1e9)
    with pytest.raises(RuntimeWarning, match="lower bound"):
        plan(random_fleet(8), random_roster(3), bound=True)
    with pytest.warns(RuntimeWarning, match="lower bound"):
        manifest = plan(random_fleet(8), random_roster(3), bound=True)
    assert (manifest.totals.assigned, manifest.totals.lower_bound_m) == (8, None)
    assert any("fault in esca" in warning for warning in manifest.warnings)


def test_a_swapped_fleet_is_named_not_left_out():
    with pytest.raises(esca.InputError, match="swapped"):
        plan(random_fleet(8).rename(columns={"lat": "lon", "lon": "lat"}), random_roster(3))


def test_durations_and_pay():
    fleet, roster = fleet_at([(5000, 0), (10_000, 0)]), roster_at([(0, 0)])
    [tour] = plan(
        fleet, roster, speed_kmh=30, detour_factor=1.5, minutes_per_stop=10, pay_per_scooter=6
    ).tours
    assert (tour.duration_min, tour.pay, tour.pay_per_hour) == (80, 12, 9)
    assert tour.stops[1].duration_min == 25


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), scooters=st.integers(0, 70), chargers=st.integers(1, 14))
@pytest.mark.slow
def test_no_scooter_is_left_out_that_a_tour_could_simply_take(seed, scooters, chargers):
    rng = np.random.default_rng(seed)
    fleet = random_fleet(scooters, seed, 12_000, operator=rng.choice(["a", "b"], scooters))
    roster = random_roster(
        chargers,
        seed + 1,
        12_000,
        capacity=rng.choice([0, 2, 3, 6, 20], chargers),
        max_tour_km=rng.choice([5, 15, 60], chargers),
        operators=rng.choice(["", "a", "b"], chargers),
    )
    manifest, by_id = plan(fleet, roster, bound=seed % 4 == 0), roster.set_index("charger_id")
    assert manifest.totals.low_charge == scooters
    for tour in manifest.tours:
        charger = by_id.loc[tour.charger_id]
        path = [(point.lat, point.lon) for point in (charger, *tour.stops, charger)]
        for one in manifest.unassigned:
            if one.reason != "out_of_reach" and charger.operators in ("", one.operator):
                at = one.lat, one.lon
                added = min(
                    haversine_m(a, at) + haversine_m(at, b) - haversine_m(a, b)
                    for a, b in pairwise(path)
                )
                assert (
                    len(tour.stops) == charger.capacity
                    or tour.distance_m + added > 1000 * charger.max_tour_km - 1
                )


def test_the_api_names_a_wrong_setting_and_leaves_its_tables_alone():
    fleet, roster = random_fleet(5), random_roster(2)
    with pytest.raises(esca.InputError, match="Did you mean 'threshold_pct'"):
        esca.plan(fleet, roster, threshold=20)
    assert len(plan(fleet.set_index("vehicle_id"), roster).stops_table()) == 5
    pd.testing.assert_frame_equal(fleet, random_fleet(5))


def test_a_run_with_nothing_to_add_searches_nothing_and_a_top_up_little(tmp_path, monkeypatch):
    city, searches = City(tmp_path, random_fleet(40), random_roster(9), effort=0.2), []
    search = subproblem.Search
    monkeypatch.setattr(subproblem, "Search", lambda *given: searches.append(1) or search(*given))
    city.run()
    first = len(searches)
    city.run(1)
    assert len(searches) == first
    late = random_fleet(1, seed=5).assign(vehicle_id="late")
    assert city.run(2, pd.concat([random_fleet(40), late])).totals.assigned == 41
    assert 0 < len(searches) - first < first / 4
