import numpy as np
import pandas as pd
import pytest

from esca.geo import haversine_m, haversine_matrix_m
from esca.store.verification import verify
from tests.ledger.street import FIRST, LATER, StoredStreet, Street, of, statuses, without
from tests.support.cities import (
    DEGREES_PER_M,
    fleet_at,
    moved,
    owners,
    random_fleet,
    random_roster,
    reasons,
    roster_at,
    stops_by_charger,
)


def test_a_promise_outlasts_a_better_placed_charger_until_it_expires(town):
    first = town.latest
    town.write("chargers", roster_at([(0, 0), (1000, 0)], capacity=4))
    second = town.run(3.9)
    assert stops_by_charger(second) == stops_by_charger(first)
    assert (statuses(second), second.previous_run_id) == ({"c0": "unchanged"}, first.run_id)
    assert second.tours[0].stops[0].reserved_until == first.tours[0].stops[0].reserved_until
    third = town.run(4)
    assert statuses(third) == {"c1": "new", "c0": "expired"}
    assert any("expired uncollected for c0" in warning for warning in third.warnings)


def test_the_threshold_that_promised_it_holds(town):
    assert len(of(town.run(1, threshold_pct=5), "c0")) == 4


@pytest.mark.parametrize(
    "gone", [without(LATER, "s0"), moved(LATER, "s0", 150)], ids=["left", "moved"]
)
def test_a_collected_scooter_is_hidden_and_keeps_an_adapter_busy(town, gone):
    manifest = town.run(1, gone)
    assert of(manifest, "c0") == {"s1", "s2", "s3"}
    assert (manifest.totals.held_by_chargers, manifest.totals.low_charge) == (1, 5)
    assert '"s0"' not in manifest.to_json()
    assert town.run(9.9).totals.held_by_chargers == 1
    assert town.run(10).totals.held_by_chargers == 0


def test_a_scooter_taken_home_under_a_new_id_is_not_offered_from_there(town):
    manifest = town.run(1, moved(FIRST, "s0", -490).replace("s0", "rotated"))
    assert "rotated" not in manifest.to_json()


def test_seen_charged_it_frees_the_adapter_and_the_tour_is_topped_up(town):
    town.run(1, without(FIRST, "s0"))
    manifest = town.run(2, LATER.assign(battery_pct=[99, 12, 14, 16, 90, 20, 90]))
    assert (of(manifest, "c0"), statuses(manifest)) == ({"s1", "s2", "s3", "s5"}, {"c0": "changed"})


def test_min_stops_binds_a_new_tour_but_not_the_rest_of_one(town):
    town.write("chargers", roster_at([(0, 0)], capacity=5))
    assert of(town.run(1, without(FIRST, "s0", "s1", "s2")), "c0") == {"s3"}
    finished = town.run(2, without(LATER, "s0", "s1", "s2", "s3"))
    assert (statuses(finished), set(reasons(finished))) == ({"c0": "finished"}, {"s5", "s6"})


def test_a_scooter_that_dropped_out_of_one_export_gets_its_promise_back(town):
    town.run(1, without(FIRST, "s0"))
    manifest = town.run(2, FIRST)
    assert (len(of(manifest, "c0")), manifest.totals.held_by_chargers) == (4, 0)


def test_a_rejected_row_or_a_rider_is_no_collection(town):
    fleet = FIRST.assign(reserved=FIRST["vehicle_id"] == "s1")
    fleet.loc[0, ["lat", "lon"]] = 0
    manifest = town.run(1, fleet)
    assert (of(manifest, "c0"), manifest.totals.held_by_chargers) == ({"s0", "s2", "s3"}, 0)


def test_rotated_ids_and_drift_move_no_promise_and_new_scooters_are_collected():
    fleet, rng = random_fleet(130), np.random.default_rng(2)
    apart_m = haversine_matrix_m(fleet[["lat", "lon"]].to_numpy()) + 1e6 * np.eye(130)
    town = Street(fleet[:100], random_roster(30))
    before = owners(town.run())
    drifted = fleet.assign(
        vehicle_id="r" + fleet["vehicle_id"], battery_pct=fleet["battery_pct"] - 1
    )
    drifted[["lat", "lon"]] += rng.normal(0, 5, (130, 2)) * DEGREES_PER_M
    after = owners(town.run(1, drifted.sample(frac=1, random_state=0)))
    distinct = fleet["vehicle_id"][:100][apart_m.min(axis=1)[:100] > 60]
    assert len(distinct) > 80
    assert [after[f"r{name}"] for name in distinct] == [before[name] for name in distinct]
    assert len(after) == 130


def test_neighbours_are_told_apart_by_charge_before_position():
    roster = roster_at([(0, 0), (0, 100)], capacity=1)
    town = Street(fleet_at([(500, 0), (510, 0)], [10, 12]), roster, min_stops=1)
    before = owners(town.run())
    after = owners(
        town.run(1, fleet_at([(510, 0), (500, 0)], [10, 12]).assign(vehicle_id=["x", "y"]))
    )
    assert (after["x"], after["y"]) == (before["s0"], before["s1"])


def test_a_neighbour_does_not_inherit_the_promise_of_one_that_left():
    town = Street(fleet_at([(500, 0), (900, 0), (505, 0)], [30, 10, 31]), roster_at([(0, 0)]))
    town.run()
    later = fleet_at([(900, 0), (505, 0)], [10, 31]).assign(vehicle_id=["x", "y"])
    assert town.run(1, later).totals.held_by_chargers == 1


def test_collected_overrides_an_export_that_lags_and_released_frees_the_adapter(town):
    town.report((0.5, "c0", "collected", "s0"))
    manifest = town.run(1, LATER)
    assert (of(manifest, "c0"), manifest.totals.held_by_chargers) == ({"s1", "s2", "s3"}, 1)
    town.report((0.5, "c0", "collected", "s0"), (1.5, "c0", "released", "s0"))
    assert [town.run(hours).totals.held_by_chargers for hours in (2, 3)] == [0, 0]


def test_a_declined_tour_goes_to_another_and_never_back(town):
    town.report((0.5, "c0", "declined", ""))
    manifest = town.run(1)
    assert (len(of(manifest, "c1")), statuses(manifest)["c0"]) == (4, "cancelled")
    assert set(stops_by_charger(town.run(6))) == {"c1"}


def test_an_event_may_use_the_id_that_was_on_the_sheet(town):
    town.run(1, FIRST.assign(vehicle_id="r" + FIRST["vehicle_id"]))
    town.report(
        (1.5, "c0", "missing", "s0"), (1.5, "c0", "collected", "nobody"), (9, "c0", "declined", "")
    )
    manifest = town.run(2)
    assert of(manifest, "c0") == {"rs1", "rs2", "rs3"}
    assert sum("1 report" in warning for warning in manifest.warnings) == 2


@pytest.mark.parametrize("roster", [{"available": ["no", "yes"]}, {"charger_id": ["other", "c1"]}])
def test_a_charger_who_is_gone_gives_up_their_promises(town, roster):
    town.write("chargers", roster_at([(0, -9000), (0, 500)]).assign(**roster))
    manifest = town.run(1)
    assert len(of(manifest, "c1")) == 4
    assert {broken.cause for broken in manifest.broken_promises} == {"charger_unavailable"}


def test_off_tonight_is_remembered_for_twelve_hours(town):
    runs = [town.run(1, chargers_off=["c0"]), town.run(12.9), town.run(17)]
    assert [set(stops_by_charger(manifest)) for manifest in runs] == [{"c1"}, {"c1"}, {"c0"}]


def test_fewer_adapters_break_only_the_promises_that_no_longer_fit(town):
    town.write("chargers", roster_at([(0, 0)], capacity=3))
    manifest = town.run(1)
    assert [broken.cause for broken in manifest.broken_promises] == ["limits"]
    assert all(stop.carried for stop in manifest.tours[0].stops)


def test_fresh_drops_promises_keeps_busy_adapters_and_lists_what_it_broke(town):
    town.write("chargers", roster_at([(0, 0), (1000, 0)], capacity=4))
    manifest = town.run(1, without(FIRST, "s0"), fresh=True)
    assert (
        of(manifest, "c1")
        == {broken.vehicle_id for broken in manifest.broken_promises}
        == {"s1", "s2", "s3"}
    )
    assert manifest.totals.held_by_chargers == 1


def same_scooter(stop, other):
    """Spin's ids change in every export, and those of Veo's parked scooters do not."""
    if (stop.operator, other.operator) != ("spin", "spin"):
        return (stop.operator, stop.vehicle_id) == (other.operator, other.vehicle_id)
    near = haversine_m((stop.lat, stop.lon), (other.lat, other.lon)) <= 30
    return near and abs(stop.battery_pct - other.battery_pct) <= 3


def test_five_real_snapshots_keep_every_promise_and_every_adapter_count(data, tmp_path):
    town = StoredStreet(
        tmp_path, roster=pd.read_csv(data / "benchmarks/columbus/chargers.csv"), promise_hours=8
    )
    town.path.write_text(town.path.read_text() + "\nmax_range_km = 45")
    before, held = [], 0
    for path, hours in zip(
        sorted(data.glob("fleets/columbus/*20260805*")), (-14.3, -10.2, -7, -3.8, 0), strict=True
    ):
        manifest = town.run(hours, pd.read_csv(path))
        now = [(tour.charger_id, stop) for tour in manifest.tours for stop in tour.stops]
        for charger, stop in before:
            if stop.reserved_until > manifest.as_of:
                alike = {c: other for c, other in now if same_scooter(stop, other)}
                # A lookalike may be another charger's own promise, but is never newly given.
                assert charger in alike or all(other.carried for other in alike.values())
                held += charger in alike
        before = now
    assert held > 150
    assert verify(town.history) == (5, [])


def test_an_export_with_unknown_charge_ends_no_promise(town):
    manifest = town.run(1, LATER.assign(battery_pct=[-1, 12, 14, 16, 90, 20, 22]))
    assert statuses(manifest)["c0"] == "unchanged"


def test_a_late_event_counts_though_the_scooter_has_been_promised_anew(town):
    assert "s0" in of(town.run(1, chargers_off=["c0"]), "c1")
    town.report((0.9, "c0", "collected", "s0"), (-1, "c0", "collected", "s1"))
    assert of(town.run(2), "c1") == {"s1", "s2", "s3"}


def test_a_refusal_outlasts_a_gap_in_the_export(town):
    town.report((0.5, "c0", "declined", "s0"))
    town.run(1)
    town.run(2, without(FIRST, "s0"))
    assert "s0" not in of(town.run(3, FIRST), "c0")


def test_declining_the_rest_of_a_tour_frees_no_busy_adapter(town):
    town.run(1, without(FIRST, "s0", "s1"))
    town.report((1.5, "c0", "declined", ""))
    assert town.run(2).totals.held_by_chargers == 2


def test_a_scooter_that_always_stood_by_a_home_is_not_taken_for_one_brought_there():
    fleet = fleet_at([(500, 0), (900, 0), (30, 0)], [29, 10, 31])
    town = Street(fleet, roster_at([(0, 0)]))
    town.run()
    assert "s2" in owners(town.run(1, fleet[1:].assign(battery_pct=[10, 30])))
