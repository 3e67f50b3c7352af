"""A night through real processes: Chromium, the portal, and a folder or an S3 server."""

import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from esca.store.outcomes import read_outcomes
from tests.support.cities import hubs_at, owners, random_fleet, random_roster
from tests.support.commands import call
from tests.support.portal import LiveCity, portal_of, report
from tests.support.programs import eventually

pytestmark = pytest.mark.slow
NAME = "<img src=x onerror=boom()>"


def serious_faults(page):
    found = []
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        found += Axe().run(page).response["violations"]
    return [
        (f["id"], f["nodes"][0]["html"]) for f in found if f["impact"] in ("serious", "critical")
    ]


def test_a_night_with_a_gap_in_the_signal(tmp_path, browser):
    city = LiveCity(tmp_path, random_fleet(6), random_roster(1, name=NAME))
    [tour] = city.run_now().tours
    paths, errors = [city.path_of(tour.charger_id), city.path_of(None)], []
    with (
        portal_of(city) as (url, process),
        browser.new_context(viewport={"width": 360, "height": 740}, has_touch=True) as phone,
        browser.new_context() as desk,
    ):
        page, board = phone.new_page(), desk.new_page()
        for tab, path in zip((page, board), paths, strict=True):
            tab.on("pageerror", errors.append)
            tab.on(
                "console", lambda line: "Content Security" in line.text and errors.append(line.text)
            )
            tab.goto(url + path)
        expect(page.locator("h1")).to_have_text(f"Hello, {NAME}")
        expect(board.locator("#tours")).to_contain_text("has not set out")
        for label in ("Accept", "Got it", "Not here", "Undo", "Got it"):
            page.get_by_role("button", name=label).click()
        expect(page.locator("#overview")).to_contain_text("$9.00not yet counted")
        page.evaluate("navigator.serviceWorker.ready")
        assert serious_faults(page) + serious_faults(board) == []

        phone.set_offline(True)
        process.kill()  # so that not even the service worker can reach it
        page.get_by_role("button", name="Not here").click()
        page.reload()
        expect(page.locator("#notes")).to_contain_text("1 waiting to be sent")
        expect(page.locator(".code")).to_have_text(tour.stops[3].vehicle_id)
        with portal_of(city, httpx.URL(url).port):
            phone.set_offline(False)
            expect(board.locator("#tours")).to_contain_text(
                "2 of 6 collected, 1 missing", timeout=15_000
            )
            expect(page.locator("#notes")).to_be_empty()
            board.get_by_role("searchbox").fill(tour.stops[5].vehicle_id)
            board.locator("#found button").first.click()
            board.get_by_role("button", name="Skip").click()
            expect(board.locator("#orders")).to_contain_text("Waiting: skip")

            manifest = city.run_now()
            assert set(owners(manifest)) == {stop.vehicle_id for stop in tour.stops[3:5]}
            page.reload()
            expect(page.locator("#notes")).to_contain_text(
                f"No longer yours: {tour.stops[5].vehicle_id}."
            )
            expect(page.locator("#overview")).to_contain_text("$9.00tonight")
            # The board reloads itself for a new run, which would interrupt the next navigation.
            expect(board.locator("aside")).to_contain_text(manifest.run_id, timeout=15_000)
            board.goto(f"{url}/board")
            board.get_by_role("link", name="Sheet of").click()
            expect(board.locator("h1")).to_have_text(f"Tour for {NAME}")
    paid = pd.read_csv(io.StringIO(call("pay", city.path, "--csv", stdout=True)))
    assert (paid["amount"].sum(), errors) == (9, [])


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


def test_a_crew_is_sent_to_reload_and_a_charger_to_a_hub(tmp_path, browser):
    roster = random_roster(2, job=["swap", "collect"], capacity=2)
    fleet = random_fleet(5, swappable=[True] * 3 + [False] * 2)
    city = LiveCity(tmp_path, fleet, roster, hubs="hubs.csv", pay_per_swap=1.5)
    city.write("hubs", hubs_at([(0, 0)], name=NAME))
    [reload], errors = city.run_now().tours[0].reloads, []
    paths = [city.path_of(holder) for holder in ("c0", "c1", None)]
    with portal_of(city) as (url, _), browser.new_context() as context:
        crew, charger, board = pages = [context.new_page() for _ in range(3)]
        for page, path in zip(pages, paths, strict=True):
            page.on("pageerror", errors.append)
            page.goto(url + path)
        for label in ["Accept", *["Swapped"] * reload.after_stop]:
            crew.get_by_role("button", name=label).click()
        expect(crew.locator("#now")).to_contain_text(
            f"your base: load {reload.batteries} batteries"
        )
        expect(board.locator("#tours")).to_contain_text(f"{reload.after_stop} of 3 swapped")
        for label in ("Accept", "Got it", "Got it"):
            charger.get_by_role("button", name=label).click()
        expect(board.locator("#tours")).to_contain_text("2 of 2 collected")

        assert city.run_now().tours[0].batteries == 2 - reload.after_stop
        eventually(lambda: charger.reload() and "Put out by" in charger.inner_text("main"), "a hub")
        expect(charger.locator("h3")).to_have_text(f"2 at {NAME}")
        charger.get_by_role("button", name="Released").first.click()
        expect(charger.locator("h3")).to_have_text(f"1 at {NAME}")
    assert errors == []


def test_the_address_in_a_message_leads_to_a_tour_that_says_when_it_starts(tmp_path, browser):
    start = datetime.now(UTC) + timedelta(hours=1)
    hours = f"{start:%I:%M %p} - {start + timedelta(hours=4):%I:%M %p}"
    city = LiveCity(tmp_path, random_fleet(3), random_roster(1, hours=hours))
    city.run_now()
    link = city.path_of("c0")
    with portal_of(city) as (url, _), browser.new_context() as phone:
        page = phone.new_page()
        page.goto(url)
        expect(page.locator("main")).to_contain_text("Open your personal link once")
        page.goto(url + link)
        expect(page.locator("#now")).to_contain_text(f"{start:%H:%M}")
        page.goto(url, wait_until="commit")
        expect(page.locator("#now")).to_contain_text("Starts with your shift")
