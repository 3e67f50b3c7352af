"""Which scooters go when not all fit, and what is advised for the others."""

import numpy as np
import pandas as pd
import pytest

import esca
from esca.dispatch.orchestrator import on_threads
from esca.dispatch.replay import replay, same_tours
from tests.support.cities import City, fleet_at, owners, random_fleet, random_roster, roster_at

NEAR = [(100, 0), (200, 0), (300, 0), (400, 0)]
FAR = [(-4400, 0), (-4500, 0)]


def plan(fleet, roster, **options):
    return esca.plan(fleet, roster, **{"effort": 0.05, "bound": False} | options)


def by_value(values, capacity=2, **columns):
    fleet = fleet_at(NEAR, [5, 6, 7, 8], rides=values, **columns)
    manifest = plan(fleet, roster_at([(0, 0)], capacity=capacity), columns={"value": "rides"})
    return set(owners(manifest))


def test_the_highest_value_goes_before_the_emptiest_and_only_if_the_column_is_named():
    assert by_value([1, 2, 9, 8]) == {"s2", "s3"}
    assert by_value([3, 3, 3, 3]) == {"s0", "s1"}
    fleet = fleet_at(NEAR, [5, 6, 7, 8], value=[1, 2, 9, 8])
    assert set(owners(plan(fleet, roster_at([(0, 0)], capacity=2)))) == {"s0", "s1"}


def test_a_blank_value_is_the_median_and_a_value_of_zero_goes_where_there_is_room():
    assert by_value([1, 4, 100, None], capacity=3) == {"s1", "s2", "s3"}
    assert by_value([5, 4, 100, None]) == {"s0", "s2"}
    assert by_value([0, 0, 0, 1], capacity=6) == {"s0", "s1", "s2", "s3"}


def test_a_scooter_unseen_for_a_day_goes_last_whatever_its_value():
    seen = ["2026-08-05T20:00Z"] * 2 + ["2026-08-04T10:00Z"] * 2
    assert by_value([0, 1, 50, 90], last_seen=seen) == {"s0", "s1"}
    assert by_value([0, 1, 50, 90], capacity=3, last_seen=seen) == {"s0", "s1", "s3"}


def test_on_a_shift_total_value_outranks_the_number_of_scooters():
    roster, column = roster_at([(0, 0)], max_minutes=37), {"value": "rides"}
    for far, planned in (3, {"s4", "s5"}), (2, {"s0", "s1", "s2", "s3"}):
        fleet = fleet_at(NEAR + FAR, rides=[1, 1, 1, 1, far, far])
        assert set(owners(plan(fleet, roster, columns=column))) == planned


def test_values_are_stored_so_that_a_run_replays(tmp_path):
    city = City(tmp_path, random_fleet(20, rides=np.arange(20)), random_roster(1))
    city.path.write_text(city.path.read_text() + '\ncolumns.value = "rides"')
    manifest = city.run()
    assert set(owners(manifest)) == {f"s{n}" for n in range(14, 20)}
    assert same_tours(manifest, replay(city.history, manifest, on_threads()))


def test_urgent_scooters_outrank_any_number_of_others(tmp_path):
    city = City(tmp_path, fleet_at(NEAR + FAR), roster_at([(0, 0)], max_minutes=37))
    assert len(owners(city.run(dry_run=True))) == 4
    assert set(owners(city.run(urgent=["s4", "s5"]))) == {"s4", "s5"}


def test_an_urgent_scooter_displaces_most_of_a_vans_tour_anywhere_in_a_large_city(tmp_path):
    far = fleet_at([(-13_000, 0)], 30).assign(vehicle_id="far")
    roster = random_roster(80, max_tour_km=[60] + [12] * 79, capacity=[40] + [6] * 79)
    city = City(tmp_path, pd.concat([random_fleet(600), far]), roster.assign(max_minutes=130))
    assert "far" not in owners(city.run(dry_run=True))
    assert owners(city.run(urgent=["far"]))["far"] == "c0"


@pytest.mark.parametrize(("mode", "speed_kmh"), [("foot", 4.5), ("bike", 14)])
def test_without_a_car_a_tour_may_use_the_whole_shift_and_no_more(mode, speed_kmh):
    def walking(minutes):
        away_m = (minutes - 6) / 60 * speed_kmh * 1000 / 1.35 / 2
        roster = roster_at([(0, 0)], mode=mode, max_minutes=60, capacity=6)
        return plan(fleet_at([(away_m, 0), (away_m, 1)]), roster)

    assert [tour.duration_min for tour in walking(59.5).tours] == [59.5]
    assert not walking(60.5).tours


def test_many_close_stops_may_fill_a_walkers_shift():
    roster = roster_at([(0, 0)], mode="foot", max_minutes=60, capacity=30)
    assert plan(fleet_at([(10, 0)] * 25), roster).totals.assigned == 19


def test_full_chargers_and_a_van_out_of_time_are_both_named_in_the_advice():
    roster = roster_at([(0, 0)] * 3, capacity=[2, 2, 50], max_minutes=[None, None, 20])
    manifest = plan(random_fleet(30, side_m=500), roster)
    remedy = "Add chargers, raise the capacity of those who are full, or raise max_minutes"
    assert {(one.reason, one.remedy) for one in manifest.unassigned} == {("tour_limit", remedy)}
    assert any(remedy in warning for warning in manifest.warnings)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"max_tour_km": 5}, "max_tour_km"),
        ({"max_minutes": 20}, "max_minutes"),
        ({"max_tour_km": 5, "max_minutes": 20}, "max_tour_km and max_minutes"),
    ],
)
def test_a_scooter_too_far_for_anyone_names_exactly_the_limits_in_its_way(limits, named):
    [left] = plan(fleet_at([*NEAR[:2], FAR[0]]), roster_at([(0, 0)], **limits)).unassigned
    assert left.remedy == f"Add a charger nearby, or raise {named}"
