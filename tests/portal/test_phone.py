"""What a charger's page says when reports, runs and taps cross."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from esca.manifest.files import charger_file
from tests.ledger.street import without
from tests.support.browsing import site_of
from tests.support.cities import random_fleet, random_roster
from tests.support.portal import LiveCity


def test_pickups_that_arrive_after_the_tour_has_lapsed_are_not_offered_again(tmp_path, browser):
    city = LiveCity(tmp_path, random_fleet(4), random_roster(1), accept_minutes=20)
    city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=30))
    with site_of(city, browser) as site:
        phone = site.phone("c0")
        phone.shows("#card", "The time to accept is over")
        phone.set_signal(False)
        phone.tap("Accept", "Got it", "Got it")
        assert len(city.run_now().tours[0].stops) == 4
        phone.set_signal(True)
        phone.sync()
        phone.shows("#card", "2scooters", "$9.00on offer")
        phone.shows("#overview", "$9.00not yet counted")
        expect(phone["#notes"]).to_be_empty()


def test_a_decline_that_crosses_a_run_leaves_the_new_stop_at_its_own_pay(tmp_path, browser):
    fleet = random_fleet(3)
    city = LiveCity(tmp_path, without(fleet, "s2"), random_roster(1))
    city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=1))
    with site_of(city, browser) as site:
        phone = site.phone("c0")
        phone.shows("#card", "$9.00")
        phone.set_signal(False)
        phone.tap("Decline")
        city.write("zip", fleet)
        city.run_now()
        phone.set_signal(True)
        phone.sync()
        phone.shows("#now", "New on your tour: s2", "1scooter", "$4.50on offer")
        phone.tap("Decline")
        phone.sync()
        sheet = city.file(city.run_now(effort=0.01), charger_file("c0", "html"))
        phone.sync()
        phone.shows("#card", "You have declined this tour")
        assert "declined this tour" in sheet


def test_a_second_tap_half_a_second_later_reports_nothing(tmp_path, browser):
    city = LiveCity(tmp_path, random_fleet(6), random_roster(1))
    city.run_now()
    without_worker = "delete Navigator.prototype.serviceWorker"
    with site_of(city, browser) as site:
        phone = site.phone("c0", without_worker)
        phone.shows("#overview", "will not reopen without signal")
        phone.page.clock.install()
        phone.tap("Accept")
        expect(phone.button("Got it")).to_be_enabled()
        phone.page.clock.pause_at(datetime.now(UTC) + timedelta(minutes=1))
        for _ in range(2):
            phone.button("Got it").tap(force=True)
            phone.page.clock.run_for(500)
        phone.shows("#card", "Stop 2 of 6")

        phone.page.set_viewport_size({"width": 640, "height": 320})
        expect(phone["h1"]).to_be_in_viewport()
        assert phone["#now"].bounding_box()["width"] == 320


def test_a_notice_goes_after_half_an_hour_and_a_scooter_that_is_back_is_no_new_one(
    tmp_path, browser
):
    fleet = random_fleet(4)
    city = LiveCity(tmp_path, fleet, random_roster(1))
    city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=2))
    with site_of(city, browser) as site:
        phone = site.phone("c0")
        phone.tap("Accept")
        for minutes, export in (1, without(fleet, "s1")), (0, fleet):
            city.write("zip", export)
            city.run_now(as_of=datetime.now(UTC) - timedelta(minutes=minutes))
        phone.sync()
        expect(phone["#notes p"]).to_have_text(["s1 is back on your tour."])
        phone.page.clock.set_fixed_time(datetime.now(UTC) + timedelta(minutes=31))
        phone.sync()
        expect(phone["#notes"]).to_be_empty()


def test_the_address_in_a_message_leads_to_a_tour_that_says_when_it_starts(tmp_path, browser):
    start = datetime.now(UTC) + timedelta(hours=1)
    hours = f"{start:%I:%M %p} - {start + timedelta(hours=4):%I:%M %p}"
    city = LiveCity(tmp_path, random_fleet(3), random_roster(1, hours=hours))
    city.run_now()
    with site_of(city, browser) as site, browser.new_page() as stranger:
        stranger.goto(address := f"http://127.0.0.1:{site.port}")
        expect(stranger.locator("main")).to_contain_text("Open your personal link once")
        phone = site.phone("c0")
        phone.shows("#card", f"{start:%H:%M}")
        phone.page.goto(address, wait_until="commit")
        phone.shows("#card", "Starts with your shift")
