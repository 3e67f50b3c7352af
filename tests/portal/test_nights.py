"""Whole nights in Chromium, with runs in between, on a folder and on S3."""

import io
import random
import re
from collections import Counter
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from playwright.sync_api import expect

from esca.manifest.files import charger_file
from tests.ledger.street import without
from tests.support.browsing import serious_faults, site_of
from tests.support.cities import fleet_at, hubs_at, owners, random_fleet, random_roster, roster_at
from tests.support.commands import call
from tests.support.portal import LiveCity, report

NAME = "<img src=x onerror=boom()>"


def ago(**time):
    return datetime.now(UTC) - timedelta(**time)


def paid_items(city):
    return pd.read_csv(io.StringIO(call("pay", city.path, "--items", "--csv", stdout=True)))


def post(site, link, body):
    with site.browser.new_context() as context:
        reply = context.request.post(f"http://127.0.0.1:{site.port}{link}/events", data=body)
        assert reply.ok, reply.text()


def test_a_chargers_night(tmp_path, store, browser):
    fleet = fleet_at([(500 * n, 300) for n in range(1, 8)])
    roster = roster_at([(0, 0)], name=NAME, capacity=7)
    settings = {"store": store, "accept_minutes": 20, "hubs": "hubs.csv", "charge_hours": 0.1}
    opening = f"{ago(hours=2):%H:%M}-{ago(hours=-3):%H:%M}"
    city = LiveCity(tmp_path, fleet, roster, dropoff_hours=opening, **settings)
    city.write("hubs", hubs_at([(-300, 0)], places=0, name=NAME))
    manifest = city.run_now()
    a, b, c, d, e, f, g = (stop.vehicle_id for stop in manifest.tours[0].stops)
    with site_of(city, browser) as site:
        phone = site.phone("c0")
        phone.shows("h1", f"Hello, {NAME}")
        phone.shows(
            "#card", f"{manifest.as_of + timedelta(minutes=20):%H:%M}", "Accept by", "$31.50"
        )
        phone.tap("Accept", "Got it")
        phone.shows("#card", "Stop 2 of 7 · zip", "0.5 km from your last stop")
        expect(phone["#overview svg circle"]).to_have_count(7)

        # The next scooter is ridden away, which an export cannot tell from a pickup.
        phone.sync()
        city.write("zip", without(fleet, a, b))
        city.run_now()
        phone.sync()
        phone.shows("#notes", f"{b} is gone, go to {c}.", f"Did you take {b}")
        phone.shows("#card", "Stop 2 of 6")
        phone.lacks("#overview", "not yet counted")
        expect(phone.button("Released")).to_have_count(1)
        expect(phone["#notes"]).to_be_in_viewport(ratio=1)
        assert serious_faults(phone.page) == []
        phone.tap("No")
        expect(phone["#notes"]).to_be_empty()

        # Without signal, and with no portal for the service worker either.
        phone.sync()
        phone.page.evaluate("navigator.serviceWorker.ready")
        phone.set_signal(False)
        site.stop()
        phone.tap("Not here", "It is damaged", "Got it", "Got it")
        phone.page.reload()
        phone.shows("#notes", "3 waiting to be sent")
        city.run_now(effort=0.01)
        site.start()
        phone.set_signal(True)
        phone.sync()
        phone.tap("Undo")
        phone.shows("#card", e, "Stop 4 of 6")
        phone.tap("Got it", "More", f"Give up {f}", "More", "End my tour")
        phone.shows("#card", "You have ended your tour", "You are off duty until")
        phone.shows("#overview", "The next plan gives them a place")

        # The hub has room for two of the three.
        city.write("hubs", hubs_at([(-300, 0)], places=2, name=NAME))
        phone.sync()
        manifest = city.run_now()
        assert "You have ended your tour" in city.file(manifest, charger_file("c0", "html"))
        phone.sync()
        phone.shows("#card", f"Put out 2 at {NAME}")
        phone.tap("They are out")
        phone.shows("#card", "1 scooter to put out", "No hub within reach has room")
        phone.tap("Released", "I am available")
        phone.sync()
        phone.shows("#card", "You are available until")
        city.configure(min_stops=1)
        assert set(owners(city.run_now())) == {g}
        phone.sync()
        phone.shows("#card", "A tour for you", "$4.50")
        phone.shows("#overview", "$13.50tonight")

        call("invite", city.path, "c0", "--revoke")
        phone.sync()
        phone.shows("#card", "This link is wrong")
        expect(phone.page.get_by_role("button")).to_have_count(0)
    assert set(paid_items(city)["vehicle_id"]) == {a, d, e}


def test_a_crews_night(tmp_path, store, browser):
    fleet = fleet_at([(300 * n, 0) for n in range(1, 9)])
    roster = roster_at([(0, 0)], job="swap", capacity=4)
    city = LiveCity(tmp_path, fleet, roster, store=store, pay_per_swap=1.5)
    [tour] = city.run_now().tours
    assert [one.after_stop for one in tour.reloads] == [4]
    with site_of(city, browser) as site:
        phone = site.phone("c0")
        phone.tap("Accept", "Swapped", "Not here", "I cannot get to it", "Swapped", "Swapped")
        phone.shows("#card", "1 of 4 batteries", "Reload at your base: load 3 batteries")

        # It goes on with its last battery, and out of order.
        phone.button("Do next").last.click()
        phone.shows("#card", "1 of 4 batteries", "Stop 8 of 8")
        phone.tap("Swapped")
        phone.sync()
        phone.shows("#card", "0 of 4 batteries", "load 4 batteries", "To the depot")
        assert city.run_now().tours[0].batteries == 0

        phone.sync()
        phone.set_signal(False)
        phone.shows("#card", "0 of 4 batteries")
        phone.tap("Reloaded", "Swapped")
        phone.shows("#card", "3 of 4 batteries", "Stop 7 of 8")
        phone.set_signal(True)
        phone.sync()
        phone.shows("#card", "3 of 4 batteries")
        assert city.run_now(effort=0.01).tours[0].batteries == 3
        phone.sync()
        phone.tap("Undo")
        phone.sync()
        phone.shows("#now", "4 of 4 batteries", "goes to the next plan")
        assert city.run_now().tours[0].batteries == 4
        phone.sync()
        phone.tap("Swapped", "Swapped", "Swapped")
        phone.shows("#card", "Your tour is finished", "Back to base")
    city.run_now()
    assert paid_items(city)["amount"].sum() == 7 * 1.5


def test_a_dispatchers_night(tmp_path, store, browser):
    fleet = random_fleet(16, code=[f"K{n:02}" for n in range(16)])
    roster = random_roster(4, name=["Zoë", NAME, "", ""], capacity=[6, 6, 4, 1])
    city = LiveCity(tmp_path, fleet, roster, store=store, charge_hours=1, promise_hours=2)
    first = city.run_now(as_of=ago(hours=3)).tours[0]
    link = city.path_of("c0")
    with site_of(city, browser) as site:
        board = site.board()
        board.shows("#trouble", "This plan is out of date")
        assert board.totals() == {"expired": 16}

        # Three are reported taken, and two hours later still stand in place.
        for stop in first.stops[:3]:
            post(site, link, report("collected", stop, time=ago(minutes=170).isoformat()))
        board.pick("zoe")
        board.shows("#found", "c0 Zoë", "3 collected, 3 expired", "Sheet")
        zoom = board.page.evaluate("map.getZoom()")
        manifest = city.run_now()
        board.shows("#heading", manifest.run_id)
        expect(board["#trouble"]).to_be_hidden()
        expect(board.page.get_by_role("searchbox")).to_have_value("zoe")
        assert board.page.evaluate("map.getZoom()") == zoom
        assert board.totals() == {"to visit": 16, "disputed": 3, "expired": 13}
        board.page.get_by_role("searchbox").fill("k")
        board.shows("#found", "The first 12 of 16")

        board["#list-disputed summary"].click()
        board.shows("#list-disputed", "still stood low in its place", "c0 reported collected")
        assert serious_faults(board.page) == []
        for checkbox in board["#list-disputed"].get_by_role("checkbox").all()[:2]:
            checkbox.check()
        board["#list-disputed"].get_by_role("textbox").fill("Photos")
        board.tap("Pay")
        board.shows("#list-disputed", "Disputed: 1")
        assert len(paid_items(city)) == 2
        board["#list-disputed"].get_by_role("textbox").fill("No photo")
        board.tap("Tick all", "Do not pay")
        expect(board["#list-disputed"]).to_be_hidden()

        # A late report about a stop that the run has closed shows at once.
        post(site, link, report("missing", stop_id=first.stops[3].stop_id, reason="damaged"))
        board.shows("#list-missing", "Damaged")
        assert board.totals()["missing"] == 1
        tours = {tour.charger_id: tour for tour in manifest.tours}
        post(site, link, report("accepted"))
        board.shows("#progress", f"{len(tours) - 1} of {len(tours)} chargers not set out")
        board.page.get_by_label("Only those").check()
        expect(board["#tours li:visible"]).to_have_count(len(tours) - 1)

        taken = {stop.vehicle_id for stop in first.stops[:4]}
        stops = [stop for tour in manifest.tours for stop in tour.stops]
        skipped, moved, other = [stop for stop in stops if stop.vehicle_id not in taken][:3]
        board.pick(moved.code)
        board.shows(".details", f"Stop {moved.number} of {owners(manifest)[moved.vehicle_id]}")
        expect(board.page.get_by_label("Assign to").locator("option")).to_have_text(["to c3"])
        board.tap("Assign")
        board.shows("#orders", f"Waiting: assign {moved.code} to c3")
        for stop in (skipped, other):
            board.pick(stop.code)
            board.page.keyboard.press("Tab")
            board.page.keyboard.press("Enter")
            board.shows("#orders", f"Waiting: skip {stop.code}")
        board.tap("Cancel")
        board.lacks("#orders", other.code)
        assert other.vehicle_id in owners(city.run_now())
        board.shows("#orders", f"Done: skip {skipped.code}", f"Refused: assign {moved.code}")
        board.shows("#orders", "fewer than min_stops")

        board.pick(skipped.code)
        board.shows(".details", "Skipped. Until")
        board[".details"].get_by_role("button", name="End skip").click()
        board.shows("#orders", "Waiting: end the skip")
        assert skipped.vehicle_id in owners(city.run_now())

        board.page.set_viewport_size({"width": 360, "height": 640})
        board["#tables"].scroll_into_view_if_needed()
        board.page.context.set_offline(True)
        board.shows("#trouble", "This is not live")
        expect(board["#trouble"]).to_be_in_viewport()


@pytest.mark.parametrize("seed", [0, 1])
def test_the_phone_the_board_and_pay_agree_after_random_taps(tmp_path, browser, seed):
    rng, fleet = random.Random(seed), random_fleet(24)
    roster = random_roster(2, job=["swap", "collect"], capacity=[3, 12], max_minutes=[150, 999])
    city = LiveCity(tmp_path, fleet, roster, min_stops=1, pay_per_swap=1.5)
    city.run_now(as_of=ago(minutes=5))
    rare = re.compile("Decline|End my tour|Give up|Not here|More")
    with site_of(city, browser) as site:
        phones, board = {name: site.phone(name) for name in ("c0", "c1")}, site.board()
        for phone in phones.values():
            phone.sync()
        for step in range(1, 46):
            phone = rng.choice(list(phones.values()))
            if step % 15 == 0:
                fleet = without(fleet, rng.choice(fleet["vehicle_id"].tolist()))
                city.write("zip", fleet)
                city.run_now()
            elif rng.random() < 0.15:
                phone.set_signal(rng.random() < 0.5)
            else:
                expect(phone["#controls"]).to_be_enabled()
                labels = phone["#now button"].all_inner_texts() or [""]
                [label] = rng.choices(labels, [1 if rare.match(one) else 5 for one in labels])
                # A poll may take the button away first, as it could from a charger.
                phone["#now button"].evaluate_all(
                    "(all, label) => all.find((one) => one.textContent === label)?.click()", label
                )
        for phone in phones.values():
            phone.set_signal(True)
            phone.sync()
        before = board.totals()
        city.run_now(effort=0.01)

        paid, totals, on_phones = paid_items(city), board.totals(), Counter()
        for name, phone in phones.items():
            phone.sync()
            phone.shows(
                "#overview", f"${paid['amount'][paid['charger_id'] == name].sum():.2f}tonight"
            )
            on_phones.update(phone["#overview li.done > .soft"].all_inner_texts())
        done = [len(paid.query("job == @job")) for job in ("collect", "swap")]
        assert done == [on_phones["Got it"], on_phones["Swapped"]]
        for figures in (before, totals):
            assert done == [figures.get("collected", 0), figures.get("swapped", 0)]
        assert sum(totals.values()) == city.ledger().stops_made
        assert sum(done) > 0
