"""The portal shows what the next run concludes, because both ask the ledger."""

import random
from datetime import UTC, datetime, timedelta

import pytest
from fastapi.testclient import TestClient

from esca.dispatch.config import load_config
from esca.dispatch.settling import settle
from esca.ledger.pay.outcomes import latest_revisions
from esca.portal.app import make_app
from esca.store.outcomes import read_outcomes
from tests.ledger.street import FIRST, changed, without
from tests.support.cities import moved, random_fleet, random_roster, roster_at
from tests.support.portal import LiveCity, report

EVENTS = ["collected"] * 4 + ["missing", "declined", "released", "not_taken", "undone", "undone"]


class Portal:
    def __init__(self, city, chargers):
        self.city, self.links = city, {name: city.path_of(name) for name in [*chargers, None]}
        self.client = TestClient(make_app([load_config(str(city.path))]))

    def post(self, charger, body):
        return self.client.post(f"{self.links[charger]}/events", json=body).status_code

    def get(self, charger):
        page = "tour.json" if charger else "board.json"
        return self.client.get(f"{self.links[charger]}/{page}").json()

    def rows(self):
        return latest_revisions(read_outcomes(self.city.history)).set_index("stop_id")

    def paid(self):
        return list(self.rows().query("pay == 'paid'").index)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_the_phone_and_the_board_show_what_the_next_run_concludes(tmp_path, seed):
    rng, roster = random.Random(seed), random_roster(5, job=["swap", "", "", "", ""], capacity=5)
    city = LiveCity(tmp_path, random_fleet(20), roster.assign(max_minutes=45), min_stops=1)
    portal, stops, sent, shown = Portal(city, roster["charger_id"]), [], [], set()
    manifest = city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=9))
    for turn in range(5):
        stops += [(tour.charger_id, stop) for tour in manifest.tours for stop in tour.stops]
        for _ in range(12):
            (charger, stop), event = rng.choice(stops), rng.choice(EVENTS)
            body = report(event, stop, **{"stop_id": stop.stop_id} if rng.random() < 0.5 else {})
            if event == "undone" and sent:
                charger, undone = rng.choice(sent)
                body = report(event, undoes=undone)
            elif rng.random() < 0.1:
                body = report(rng.choice(["collected", "declined", "released", "off_duty"]))
            sent += [(charger, body["id"])] * (portal.post(charger, body) == 200)
        if turn % 2:
            settle(city.history, stop.vehicle_id, rng.choice(stops)[0], "withdrawn", "A call")

        phones = {tour.charger_id: portal.get(tour.charger_id)["stops"] for tour in manifest.tours}
        board = {tour["charger_id"]: tour["states"] for tour in portal.get(None)["tours"]}
        off = [rng.choice(stops)[0]] * (turn == 2)
        manifest = city.run_now(effort=0.01 + turn / 1000, chargers_off=off)
        rows = portal.rows()
        concluded = rows["outcome"][rows["evidence"] != "plan"]
        for charger, tour in phones.items():
            states = [concluded.get(stop["stop_id"], "open") for stop in tour]
            assert [stop["state"] for stop in tour] == states == board[charger][: len(tour)]
            shown.update(states)
    assert shown >= {"open", "declined", "withdrawn"}


@pytest.fixture
def portal(tmp_path):
    return Portal(LiveCity(tmp_path, FIRST, roster_at([(0, 0)]), min_stops=1), ["c0"])


def test_a_confirmation_pays_the_stop_that_it_names_and_no_newer_one(portal):
    def run(hours_ago, fleet):
        portal.city.write("zip", fleet)
        return portal.city.run_now(as_of=datetime.now(UTC) - timedelta(hours=hours_ago))

    old = next(stop for stop in run(72, FIRST).tours[0].stops if stop.vehicle_id == "s0")
    run(70, without(FIRST, "s0"))
    run(58, changed(moved(FIRST, "s0", 300), "s0", battery_pct=100))
    run(1, moved(FIRST, "s0", 300))
    assert [one["stop_id"] for one in portal.get("c0")["held"]] == [old.stop_id]
    assert portal.post("c0", report("collected", stop_id="20260805T210000Z-99")) == 403
    assert portal.post("c0", report("collected", old, stop_id=old.stop_id)) == 200
    tour = portal.get("c0")
    assert (tour["held"], {stop["state"] for stop in tour["stops"]}) == ([], {"open"})
    portal.city.run_now()
    assert portal.paid() == [old.stop_id]


def test_undoing_a_slip_that_a_run_has_counted_restores_the_pickup(portal):
    stop = portal.city.run_now().tours[0].stops[0]
    slip = report("missing", stop, reason="inaccessible")
    for turn, body in enumerate(
        [report("collected", stop), slip, report("undone", undoes=slip["id"])]
    ):
        assert portal.post("c0", body) == 200
        missing = [row["cause"] for one in portal.get(None)["lists"] for row in one["rows"]]
        assert missing == ["Inaccessible."] * (body is slip)
        portal.city.run_now(effort=0.01 + turn / 1000)
        assert portal.paid() == [stop.stop_id] * (body is not slip)


def test_releasing_an_open_stop_gives_it_up_at_once(portal):
    stop = portal.city.run_now().tours[0].stops[0]
    portal.post("c0", report("released", stop))
    assert portal.get("c0")["stops"][0]["state"] == "declined"
    portal.city.run_now(effort=0.01)
    assert portal.rows()["outcome"].to_dict() == {stop.stop_id: "declined"}


def test_neither_an_unconfirmed_sighting_nor_an_earlier_tour_counts_as_setting_out(portal):
    portal.city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=2))
    portal.city.write("zip", without(FIRST, "s0"))
    [tour] = portal.city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=1)).tours
    assert portal.get(None)["tours"][0]["not_set_out"]
    for stop in tour.stops:
        portal.post("c0", report("collected", stop))
    assert not portal.get(None)["tours"][0]["not_set_out"]
    portal.city.write("zip", random_fleet(2).assign(vehicle_id=["n0", "n1"]))
    portal.city.run_now()
    assert portal.get(None)["tours"][0]["not_set_out"]


def test_a_charger_is_told_of_a_stop_that_the_dispatcher_settles_away(portal):
    stop = portal.city.run_now().tours[0].stops[0]
    settle(portal.city.history, stop.vehicle_id, "c0", "withdrawn", "Towed")
    [notice] = portal.get("c0")["notices"]
    assert notice["text"] == f"{stop.vehicle_id} is no longer yours"
    assert "Is the fleet charged?" in portal.client.get(f"{portal.links[None]}/report").text
