"""A city that is planned for now, with its portal as a real process."""

import uuid
from contextlib import contextmanager
from datetime import UTC, datetime

import httpx

import esca
from esca.store import invitations
from esca.store.inputs import stored_ledger
from esca.store.verification import verify
from tests.support.cities import City
from tests.support.programs import BIN, HOST, answers, eventually, free_port, running


@contextmanager
def portal_of(city, port=None):
    """Yields its address and process."""
    port = port or free_port()
    log = city.folder / f"portal-{port}.log"
    with running([BIN / "esca", "portal", city.path, "--port", port], log) as process:
        url = f"http://{HOST}:{port}"
        eventually(lambda: process.poll() or answers(f"{url}/board"), "the portal")
        assert process.poll() is None, log.read_text()
        yield url, process
    assert "/t/" not in log.read_text()


class LiveCity(City):
    def __init__(self, *arguments, **settings):
        usual = {"pay_per_scooter": 4.5, "currency": "$", "tile_url": ""}
        super().__init__(*arguments, **usual | settings)

    def run_now(self, **options):
        manifest = esca.run(self.path, **options)
        assert verify(self.history, latest_only=True) == (1, [])
        return manifest

    def ledger(self):
        return stored_ledger(self.history, self.history.latest())

    def path_of(self, holder):
        return f"/t/{invitations.invite(self.history, [holder])[holder]}"


def report(event, stop=None, **fields):
    named = {"operator": stop.operator, "vehicle_id": stop.vehicle_id} if stop else {}
    time = datetime.now(UTC).isoformat()
    return {"id": uuid.uuid4().hex, "time": time, "event": event} | named | fields


def states(client: httpx.Client, link):
    return [stop["state"] for stop in client.get(f"{link}/tour.json").json()["stops"]]
