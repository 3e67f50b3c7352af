"""Rest for no-shows, and shared work."""

import pytest

from tests.support.cities import City, fleet_at, roster_at, stops_by_charger

FOUR = fleet_at([(500 * n, 0) for n in range(1, 5)])


@pytest.fixture
def town(tmp_path):
    """c0 lives nearest, and never sets out."""
    town = City(tmp_path, FOUR, roster_at([(0, 0), (0, 3000)], capacity=4))
    town.run()
    return town


def test_a_rest_lasts_a_day_and_then_two(town):
    def c0_is_chosen(hours):
        return "c0" in stops_by_charger(town.run(hours, FOUR, dry_run=True))

    full = FOUR.assign(battery_pct=90)
    town.run(4, chargers_off=["c0", "c1"])
    assert (c0_is_chosen(27.9), c0_is_chosen(28)) == (False, True)
    town.run(28)
    town.run(32, chargers_off=["c0", "c1"])
    town.run(33, full)
    assert (c0_is_chosen(79.9), c0_is_chosen(80)) == (False, True)


def test_one_who_rests_gets_what_nobody_else_can_take_and_a_pickup_ends_the_rest(town):
    six = fleet_at([(500 * n, 0) for n in range(1, 7)])
    tours = stops_by_charger(town.run(4, six))
    assert (len(tours["c0"]), len(tours["c1"])) == (2, 4)
    town.run(5, six[~six["vehicle_id"].isin(tours["c0"][:1])].assign(battery_pct=90))
    assert set(stops_by_charger(town.run(20, FOUR.assign(vehicle_id=list("wxyz"))[:3]))) == {"c0"}


def test_a_visit_or_the_setting_spares_the_rest(town):
    town.configure(rest_no_shows=False)
    assert set(stops_by_charger(town.run(4, dry_run=True))) == {"c0"}
    town.configure(rest_no_shows=True)
    town.report((1, "c0", "missing", "s0"))
    assert set(stops_by_charger(town.run(4))) == {"c0"}


@pytest.mark.parametrize(("east_m", "next_up"), [(1000, "c1"), (3000, "c0")])
def test_shared_work_goes_to_the_least_busy_unless_that_is_too_far(tmp_path, east_m, next_up):
    town = City(tmp_path, FOUR, roster_at([(0, 0), (0, east_m)]), share_work=True, bound=True)
    assert set(stops_by_charger(town.run())) == {"c0"}
    town.run(1, fleet_at([(-9000, 0)], 90).assign(vehicle_id="other"))
    manifest = town.run(20, FOUR.assign(vehicle_id=list("wxyz"), lon=FOUR["lon"] - 0.001))
    assert set(stops_by_charger(manifest)) == {next_up}
    assert manifest.totals.bound_chargers == (["c1"] if next_up == "c1" else None)
    assert manifest.totals.gap_pct < 1
