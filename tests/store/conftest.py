import pytest

from tests.store.damage import busy_town, copy_of


@pytest.fixture(scope="session")
def original_busy_town(tmp_path_factory):
    return busy_town(tmp_path_factory.mktemp("busy"))


@pytest.fixture
def busy(original_busy_town, tmp_path):
    return copy_of(original_busy_town, tmp_path)
