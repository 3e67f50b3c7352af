"""In each town c0, with four adapters, has been promised s0 to s3. c1 lives far off."""

import shutil

import pytest

from tests.ledger.street import FIRST, StoredStreet, Street, of
from tests.support.cities import roster_at

START = {
    "fleet": FIRST,
    "roster": roster_at([(0, 0), (0, 9000)], capacity=4),
    "pay_per_scooter": 4.1,
}


def after_first_run(town):
    assert of(town.run(), "c0") == {"s0", "s1", "s2", "s3"}
    return town


@pytest.fixture(scope="session")
def first_run():
    return after_first_run(Street(**START))


@pytest.fixture(scope="session")
def first_stored_run(tmp_path_factory):
    return after_first_run(StoredStreet(tmp_path_factory.mktemp("town"), **START))


@pytest.fixture
def town(first_run):
    return first_run.copy()


@pytest.fixture
def stored_town(first_stored_run, tmp_path):
    shutil.copytree(first_stored_run.folder / "out", tmp_path / "out")
    return StoredStreet(tmp_path, **START)
