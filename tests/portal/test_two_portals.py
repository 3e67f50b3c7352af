"""Several portal processes share a folder or an S3 server."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from esca.store.outcomes import read_outcomes
from tests.support.cities import random_fleet, random_roster
from tests.support.portal import LiveCity, portal_of, report
from tests.support.programs import eventually


def test_two_portals_and_a_kill_lose_and_repeat_nothing(tmp_path, store):
    city = LiveCity(tmp_path, random_fleet(60), random_roster(1), store=str(store), capacity=60)
    [tour] = city.run_now().tours
    path, acknowledged = city.path_of(tour.charger_id), set()
    reports = [report("collected", stop) for stop in tour.stops]

    def send(url):
        with httpx.Client(timeout=60) as client, suppress(httpx.TransportError):
            for one in reports:
                client.post(f"{url}{path}/events", json=one).raise_for_status()
                acknowledged.add(one["vehicle_id"])

    def paid():
        city.run_now()
        return read_outcomes(city.history).query("pay == 'paid'")["vehicle_id"].tolist()

    with (
        portal_of(city) as (one, first),
        portal_of(city) as (other, second),
        ThreadPoolExecutor(4) as pool,
    ):
        sending = pool.map(send, [one, other] * 2)
        eventually(lambda: len(acknowledged) > 5, "some reports")
        first.kill(), second.kill()
        list(sending)
    assert acknowledged <= set(paid())
    with portal_of(city) as (url, _):
        send(url)
    assert sorted(paid()) == sorted(stop.vehicle_id for stop in tour.stops)
