"""The portal's interface, and what the next run makes of it."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from fastapi.testclient import TestClient

from esca.dispatch.config import load_config
from esca.dispatch.orchestrator import on_threads
from esca.dispatch.replay import replay
from esca.portal.app import make_app
from esca.store.inbox import Inbox
from esca.store.outcomes import read_outcomes
from tests.support.cities import owners, random_fleet, random_roster
from tests.support.commands import call
from tests.support.portal import LiveCity, report, states


class Opened:
    def __init__(self, folder, as_of=None, **settings):
        self.city = LiveCity(folder, random_fleet(12), random_roster(4), **settings)
        self.tour, self.other = self.city.run_now(as_of=as_of).tours
        self.link, self.board = self.city.path_of(self.tour.charger_id), self.city.path_of(None)
        self.client = TestClient(make_app([load_config(str(self.city.path))]))

    def post(self, body, expect=200, to=None):
        reply = self.client.post(to or f"{self.link}/events", json=body)
        assert reply.status_code == expect, reply.text
        return reply.json()

    def outcomes(self):
        rows = read_outcomes(self.city.history).sort_values("revision")
        return {row.vehicle_id: row for row in rows.itertuples()}


@pytest.fixture
def opened(tmp_path):
    return Opened(tmp_path)


def test_a_report_counts_once_however_often_and_late_it_is_sent(opened):
    got = report("collected", stop := opened.tour.stops[0])
    for _ in range(3):
        opened.post(got)
        opened.post(got | {"event": "missing"})
        manifest = opened.city.run_now(effort=0.01 + _ / 100)
    assert read_outcomes(opened.city.history)[["vehicle_id", "pay"]].to_numpy().tolist() == [
        [stop.vehicle_id, "paid"]
    ]
    assert Inbox(opened.city.history).keys() == {}
    tour = opened.client.get(f"{opened.link}/tour.json").json()
    assert (tour["run_id"], tour["earnings"]["tonight"], len(tour["held"])) == (
        manifest.run_id,
        4.5,
        1,
    )
    opened.post(report("released", stop))
    assert opened.city.run_now().totals.held_by_chargers == 0


def test_an_undo_works_before_and_after_a_run_and_replays(opened):
    early, late = (report("collected", stop) for stop in opened.tour.stops[:2])
    opened.post(early), opened.post(late), opened.post(report("undone", undoes=early["id"]))
    assert states(opened.client, opened.link)[:2] == ["open", "collected"]
    opened.city.run_now()
    opened.post(report("undone", undoes=late["id"]))
    opened.post(report("undone", undoes="never sent"), 409)
    manifest = opened.city.run_now()
    assert {name: row.pay for name, row in opened.outcomes().items()} == {
        late["vehicle_id"]: "none"
    }
    assert late["vehicle_id"] in owners(manifest)
    assert replay(opened.city.history, manifest, on_threads()).tours == manifest.tours


@pytest.mark.parametrize("wrong", [timedelta(days=-3), timedelta(days=400), timedelta(0)])
def test_a_wrong_clock_moves_no_pay(tmp_path, wrong):
    now = datetime.now(UTC)
    opened = Opened(tmp_path, as_of=now - timedelta(hours=2))
    first, second = opened.tour.stops[:2]
    phone, hour = now + wrong, timedelta(hours=1)
    opened.post(report("collected", first, time=phone.isoformat()))
    opened.post(
        report("collected", second, time=(phone - hour).isoformat(), sent_at=phone.isoformat())
    )
    opened.city.run_now()
    for stop, when in ((first, now), (second, now - hour)):
        assert abs(opened.outcomes()[stop.vehicle_id].happened_at - when) < timedelta(minutes=3)


def test_a_report_may_name_a_stop_of_weeks_ago(tmp_path):
    then = datetime.now(UTC) - timedelta(days=20)
    opened = Opened(tmp_path, as_of=then)
    for days in (1, 10, 19):
        opened.city.run_now(
            as_of=then + timedelta(days=days), chargers_off=[opened.tour.charger_id]
        )
    opened.post(
        report("collected", opened.tour.stops[0], time=(then + timedelta(hours=1)).isoformat())
    )
    opened.city.run_now()
    told = read_outcomes(opened.city.history).query("finding == 'reported_collected'")
    assert told["stop_id"].tolist() == [opened.tour.stops[0].stop_id]


def test_a_tour_that_nobody_accepts_in_time_goes_to_another(tmp_path):
    opened = Opened(tmp_path, as_of=datetime.now(UTC) - timedelta(minutes=30), accept_minutes=20)
    opened.post(report("accepted"))
    holders = {tour.charger_id: tour.status for tour in opened.city.run_now().tours}
    assert holders[opened.tour.charger_id] == "unchanged"
    assert opened.other.charger_id not in holders


def test_what_a_link_may_not_do(opened):
    client, stop = opened.client, opened.tour.stops[0]
    assert (
        "not been one of your stops"
        in opened.post(report("collected", opened.other.stops[0]), 403)["error"]
    )
    assert opened.post(report("stolen", stop), 422)["error"].startswith("event")
    opened.post(report("collected", stop, note="x" * 5000), 413)
    opened.post(report("collected", stop), 404, f"{opened.link[:-1]}/events")
    for route in "rulings", "cancellations":
        opened.post({}, 404, f"{opened.link}/{route}")
    for path in ("board.json", "candidates.json", f"sheet?charger={opened.other.charger_id}"):
        assert [
            client.get(f"{link}/{path}").status_code for link in (opened.link, opened.board)
        ] == [404, 200]
    page, tour = client.get(opened.link), client.get(f"{opened.link}/tour.json")
    assert not any(other.vehicle_id + '"' in tour.text for other in opened.other.stops)
    assert (page.headers["Cache-Control"], page.headers["Referrer-Policy"]) == (
        "no-store, private",
        "no-referrer",
    )
    assert "unsafe" not in page.headers["Content-Security-Policy"]
    assert not any(
        opened.link[3:].encode() in f.read_bytes() for f in opened.city.folder.rglob("*.json")
    )
    assert [client.get(f"{opened.link}/offline.js").status_code for _ in range(600)][-1] == 429


def test_links_stop_when_revoked_or_when_their_holder_leaves(opened):
    made = json.loads(call("invite", opened.city.path, "--json", stdout=True))
    links = {one["charger_id"]: one["url"].partition(":8780")[2] for one in made}
    revoked, left, stays = links
    assert [opened.client.get(link).status_code for link in links.values()] == [200] * 3
    call("invite", opened.city.path, revoked, "--revoke")
    opened.city.write("chargers", random_roster(4).query("charger_id != @left"))
    assert [opened.client.get(links[name]).status_code for name in (revoked, left, stays)] == [
        404,
        404,
        200,
    ]


def test_the_boards_orders_are_followed_once_or_refused_with_the_rule(opened):
    skipped, moved = opened.tour.stops[:2]

    def order(kind, stop, expect=200, **fields):
        return opened.post(report("", stop, order=kind, **fields), expect, f"{opened.board}/orders")

    assert "next run" in order("skip", skipped)["takes_effect"]
    assert "not on duty" in order("assign", moved, 422, charger_id="nobody")["error"]
    full = order("assign", moved, 422, charger_id=opened.other.charger_id)
    assert "refused: the charger has no free adapter" in full["error"]
    assert "not skipped" in order("end_skip", moved, 422)["error"]
    opened.post(report("collected", moved))
    assert "not waiting on the street" in order("urgent", moved, 422)["error"]
    manifest = opened.city.run_now()
    assert [(one.order, one.vehicle_id) for one in manifest.orders] == [
        ("skip", skipped.vehicle_id)
    ]
    assert opened.city.run_now(effort=0.01).orders == []
    assert (
        "is skipped until" in opened.client.get(f"{opened.board}/board.json").json()["skipped"][0]
    )
