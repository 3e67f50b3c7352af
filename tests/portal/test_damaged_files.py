"""What the portal answers when a file of the store is damaged."""

from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from esca.dispatch.config import load_config
from esca.portal.app import make_app
from esca.portal.repository import CityRepository
from tests.support.cities import random_fleet, random_roster
from tests.support.portal import LiveCity, report


class Portal:
    def __init__(self, folder):
        city = LiveCity(folder, random_fleet(4), random_roster(1))
        [self.tour] = city.run_now().tours
        self.link, self.board = city.path_of("c0"), city.path_of(None)
        self.config, self.history = load_config(str(city.path)), city.history
        self.client = TestClient(make_app([self.config]))
        self.post("collected", self.tour.stops[0]).raise_for_status()
        self.manifest = city.run_now()
        self.post("missing", self.tour.stops[1]).raise_for_status()

    def post(self, event, stop):
        return self.client.post(f"{self.link}/events", json=report(event, stop))

    def restart(self):
        self.client.app.state.repositories = [CityRepository(self.config)]

    def path_of(self, key):
        return Path(self.history.store.address(key))


@pytest.fixture
def portal(tmp_path):
    return Portal(tmp_path)


def test_a_damaged_file_is_named_in_the_log_and_to_the_dispatcher_alone(portal, caplog):
    path = portal.path_of(portal.history.layout.run_file(portal.manifest.run_id))
    path.unlink()
    (path.parent / "private/manifest.json").unlink()
    portal.restart()
    client = portal.client

    for reply in client.get(f"{portal.link}/tour.json"), portal.post("accepted", None):
        assert (reply.status_code, path.name in reply.text) == (503, False)
    assert str(path) in caplog.text
    for reply in (
        client.get(portal.board, headers={"Accept": "text/html"}),
        client.get(f"{portal.board}/map.json"),
        client.get(f"{portal.board}/board.json"),
    ):
        assert (reply.status_code, str(path) in reply.text) == (503, True)


def test_lost_links_are_not_taken_for_revoked_ones(portal, caplog):
    path = portal.path_of(portal.history.layout.invitations)
    path.unlink()
    portal.restart()
    assert portal.post("accepted", None).status_code == 503
    assert f"{path} is missing" in caplog.text


@pytest.mark.slow
def test_any_truncated_file_is_either_not_needed_or_named_in_the_log(portal, caplog):
    routes = [portal.link, f"{portal.link}/tour.json", portal.board]
    routes += [f"{portal.board}/{name}" for name in ("map.json", "board.json", "sheet?charger=c0")]
    for key in sorted(portal.history.store.listing("").keys()):
        path = portal.path_of(key)
        whole = path.read_bytes()
        path.write_bytes(whole[: len(whole) // 2])
        portal.restart()
        caplog.clear()
        statuses = {portal.client.get(route).status_code for route in routes}
        assert statuses <= {200, 503}, key
        assert statuses == {200} or str(path) in caplog.text, key
        path.write_bytes(whole)
