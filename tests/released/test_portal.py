"""The links of release 0.2 still work, also for a phone that still runs its page."""

import shutil
from datetime import UTC, datetime
from itertools import count
from types import SimpleNamespace

import httpx
import pytest

import esca
from tests.released.releases import V0_2, pay_rows
from tests.released.surface import json_keys
from tests.support.commands import call
from tests.support.portal import portal_of

LINKS = {
    link["charger_id"] or "dispatcher": httpx.URL(link["url"]).path
    for link in V0_2.read_json("links.json")
}
ROUTES = V0_2.read_json("routes.json")
RESETS = count(1)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("portal")
    config = V0_2.unpack(folder)
    with (
        portal_of(SimpleNamespace(folder=folder, path=config)) as (url, _),
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        yield config, client


@pytest.fixture
def config(served):
    """Put the store back as it was released. That is quicker than starting another portal."""
    folder = served[0].parent
    shutil.rmtree(folder / "out")
    config = V0_2.unpack(folder)
    with next(folder.glob("out/manifests/*/latest.json")).open("a") as latest:
        latest.write(" " * next(RESETS))  # a new version, so that the portal drops its caches
    return config


@pytest.fixture
def client(served, config):
    return served[1]


def post(client, holder, route, body):
    reply = client.post(f"{LINKS[holder]}/{route}", json=body)
    assert reply.status_code == 200, reply.text


def states(client, holder):
    stops = client.get(f"{LINKS[holder]}/tour.json").json()["stops"]
    return {stop["vehicle_id"]: stop["state"] for stop in stops}


@pytest.mark.parametrize("route", ROUTES, ids=lambda r: f"{r['method']} {r['path']} {r['holder']}")
def test_a_released_route_takes_its_fields_and_answers_with_its_keys(route, client):
    path = route["path"].replace("/t/{secret}", LINKS.get(route["holder"], ""))
    for field in route.get("fields", ()):
        # The portal ignores unknown fields, so only a refusal shows that it reads this one.
        refusal = client.post(path, json=route["example"] | {field: []})
        assert refusal.status_code == 422, field
        assert field in refusal.json()["error"]

    reply = client.request(route["method"], path, json=route.get("example"))
    assert reply.status_code == 200, reply.text
    assert reply.headers["Content-Type"].startswith(route["content_type"])
    if "reply_keys" in route:
        assert set(route["reply_keys"]) - set(json_keys(reply.json())) == set()


def test_each_link_opens_its_holders_page_with_what_is_waiting(client):
    routes = {"cy": "tour.json", "van": "tour.json", "dispatcher": "map.json"}
    pages = {holder: client.get(f"{link}/{routes[holder]}").text for holder, link in LINKS.items()}
    for scooter, holders in {"c4": {"cy", "dispatcher"}, "v4": {"van", "dispatcher"}}.items():
        assert {holder for holder, page in pages.items() if f'"{scooter}"' in page} == holders
    done = {name: state for name, state in states(client, "cy").items() if state != "open"}
    assert done == {"c1": "collected", "c3": "collected"}
    [order] = client.get(f"{LINKS['dispatcher']}/board.json").json()["orders"]
    assert "skip c2" in order


def test_reports_and_orders_as_the_released_pages_post_them_reach_the_next_run(client, config):
    def tap(holder, report_id, time, event, **fields):
        """Send a report that has waited on the phone from that time until now."""
        times = {"time": V0_2.at(time), "sent_at": datetime.now(UTC).isoformat()}
        post(client, holder, "events", {"id": report_id, "event": event} | times | fields)

    def give(order, vehicle_id, charger_id):
        fields = {"operator": "zip", "vehicle_id": vehicle_id, "charger_id": charger_id}
        post(client, "dispatcher", "orders", {"id": order, "order": order, "hours": 12} | fields)

    run_id = client.get(f"{LINKS['cy']}/tour.json").json()["run_id"]
    paid = pay_rows(config, "--items")
    tap("cy", "1", "22:21", "accepted", run_id=run_id)
    tap("cy", "2", "22:23", "collected", operator="zip", vehicle_id="c4")
    tap("cy", "3", "22:25", "missing", operator="zip", vehicle_id="c5")
    assert states(client, "cy")["c5"] == "missing"
    tap("cy", "4", "22:27", "undone", undoes="3")
    tap("cy", "5", "22:29", "released", operator="zip", vehicle_id="c0")
    for known_id in "read", "unread":  # an id that 0.2 has stored changes nothing
        tap("cy", known_id, "22:31", "collected", operator="zip", vehicle_id="c5")
    tap("van", "1", "22:21", "swapped", operator="volt", vehicle_id="v4")
    tap("van", "2", "22:31", "declined", run_id=run_id)
    give("urgent", "b1", "ben")
    give("assign", "b2", "ben")

    assert [states(client, "cy")[name] for name in ("c4", "c5")] == ["collected", "open"]
    assert sorted(states(client, "van").values()) == ["declined"] * 5 + ["swapped"]
    held = client.get(f"{LINKS['cy']}/tour.json").json()["held"]
    assert "c0" not in [one["vehicle_id"] for one in held]

    after = esca.run(config, as_of=V0_2.at("23:00"))
    assert sorted(one.order for one in after.orders) == ["assign", "skip", "urgent"]
    assert pay_rows(config, "--items") == sorted([*paid, ("c1", 4.5), ("c4", 4.5), ("v4", 2.25)])
    assert "every rule holds" in call("verify", config, "--latest-only")
