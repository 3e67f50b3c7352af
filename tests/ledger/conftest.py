import pytest

from tests.ledger.street import FIRST
from tests.support.cities import City, roster_at, stops_by_charger


@pytest.fixture
def town(tmp_path):
    """c0, with four adapters, has been promised s0 to s3. c1 lives far off."""
    town = City(tmp_path, FIRST, roster_at([(0, 0), (0, 9000)], capacity=4), pay_per_scooter=4.1)
    assert set(stops_by_charger(town.run())["c0"]) == {"s0", "s1", "s2", "s3"}
    return town
