import numpy as np
import pytest

from esca.manifest.site_rules import dropoff_faults
from esca.store.inputs import stored_inputs, stored_ledger
from tests.support.cities import City, fleet_at, hubs_at, placed, roster_at
from tests.support.exact_dropoffs import optimum, planned, random_morning


@pytest.mark.parametrize(
    ("chargers", "hubs", "operators"), [(3, 8, 1), (5, 8, 1), (6, 5, 1), (4, 8, 2), (6, 6, 3)]
)
def test_dropoffs_are_within_one_percent_of_an_integer_program(chargers, hubs, operators):
    morning = random_morning(chargers, chargers, hubs, operators, most_held=5)
    (placed, metres), (most, least_m) = planned(*morning, effort=0.3), optimum(*morning)
    assert placed == most
    assert least_m - 1 <= metres <= 1.01 * least_m


def test_the_last_free_places_are_found_however_many_full_hubs_lie_nearer():
    positions, held, free, accepts = random_morning(0, 450, 700)
    positions[:450] = positions[:450] / 10 + 0.9 * positions[0]
    assert planned(positions, held, free, accepts, effort=0.01)[0] == held.sum() < free.sum()


def after_three_pickups(tmp_path, hubs, **limits):
    """A city in which c0 has just collected three scooters."""
    fleet = fleet_at([(10, 0), (20, 0), (30, 0)])
    city = City(tmp_path, fleet, roster_at([(0, 0)]))
    city.run()
    city.write("hubs", hubs)
    city.configure(hubs="hubs.csv")
    city.report(*((0.5, "c0", "collected", name) for name in fleet["vehicle_id"]))
    city.write("chargers", roster_at([(0, 0)], **limits))
    return city


@pytest.mark.parametrize(
    ("limits", "placed"),
    [
        ({}, 3),
        ({"max_tour_km": 3}, 1),
        ({"max_minutes": 60}, 3),
        ({"max_minutes": 60, "mode": "bike"}, 2),
        ({"max_minutes": 60, "mode": "foot"}, 1),
        ({"max_minutes": 5}, 0),
    ],
)
def test_a_dropoff_keeps_the_rosters_length_time_and_mode(tmp_path, limits, placed):
    hubs = hubs_at([(1000, 0), (3000, 0), (6000, 0)], places=1)
    manifest = after_three_pickups(tmp_path, hubs, **limits).run(1)
    assert sum(stop.count for tour in manifest.dropoffs for stop in tour.stops) == placed
    assert manifest.totals.without_place == 3 - placed
    assert any("max_minutes" in warning for warning in manifest.warnings) == (placed < 3)


def test_a_promised_dropoff_gives_way_to_a_new_limit_which_the_check_enforces(tmp_path):
    city = after_three_pickups(tmp_path, hubs_at([(1000, 0), (6000, 0)], places=[1, 2]))
    before = city.run(1)
    city.write("chargers", roster_at([(0, 0)], max_tour_km=3, max_minutes=30))
    after = city.run(2)
    assert [stop.hub_id for stop in after.dropoffs[0].stops] == ["h0"]
    inputs, ledger = stored_inputs(city.history, after), stored_ledger(city.history, before)
    faults = " ".join(dropoff_faults(before, inputs, ledger))
    assert "more than max_tour_km" in faults
    assert "longer than max_minutes" in faults


def test_a_walker_gets_the_near_hub_that_a_driver_can_do_without():
    positions = np.column_stack([*placed([(0, 0), (600, 0), (500, 0), (-4000, 0)]).values()])
    held, free, accepts = np.ones((2, 1), int), np.ones(2, int), np.ones((2, 1), bool)
    count, metres = planned(positions, held, free, accepts, max_length=[2000, np.inf], effort=0.1)
    assert (count, round(metres, -2)) == (2, 10_200)
