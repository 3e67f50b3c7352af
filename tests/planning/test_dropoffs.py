import pytest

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
