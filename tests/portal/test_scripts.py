"""The pages' scripts in Chromium: they show what the portal says, and send what was tapped."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.browsing import SHORTER_WAITS
from tests.support.cities import random_fleet, random_roster
from tests.support.portal import LiveCity, portal_of, report
from tests.support.programs import eventually


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    city = LiveCity(tmp_path_factory.mktemp("city"), random_fleet(4), random_roster(1, name="Ada"))
    [tour] = city.run_now().tours
    paths = city.path_of("c0"), city.path_of(None)
    with portal_of(city) as (url, _):
        yield tour.stops, *(url + path for path in paths)


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        context.add_init_script(SHORTER_WAITS)
        page, errors = context.new_page(), []
        page.on("pageerror", errors.append)
        yield page
        page.unroute_all(behavior="ignoreErrors")  # a poll may be under way
    assert errors == []


def change_reply(page, route, change):
    def answer(call):
        call.fulfill(json=change(call.fetch().json()))

    page.route(f"**/{route}", answer)


def catch_reports(page, status):
    """Answer every report with this status, and return the list that they are added to."""
    posted = []

    def answer(call):
        posted.append(call.request.post_data_json)
        call.fulfill(status=status, json={})

    page.route("**/events", answer)
    return posted


def tap(page, label):
    page.get_by_role("button", name=label).click()


def test_a_report_about_one_stop_names_it_and_the_portal_decides_its_state(served, page):
    stops, link, _ = served
    # An earlier stop of a scooter that is on the tour again.
    earlier = {"stop_id": "earlier", "operator": stops[0].operator, "headline": "K7X2"}
    earlier |= {"vehicle_id": stops[0].vehicle_id, "unconfirmed": True}
    posted = catch_reports(page, 200)

    def as_the_portal_decides(tour):
        if len(posted) == 3:
            tour["stops"][0]["shown"] = "withdrawn"
        return tour | {"held": [earlier], "accepted": bool(posted)}

    change_reply(page, "tour.json", as_the_portal_decides)
    page.goto(link)
    tap(page, "Accept")
    tap(page, "Yes")
    expect(page.get_by_role("button", name="Yes")).to_be_visible()
    tap(page, "Got it")

    expect(page.locator("li.done")).to_contain_text("Withdrawn")
    assert [(one["event"], one.get("stop_id")) for one in posted] == [
        ("accepted", None),
        ("collected", "earlier"),
        ("collected", stops[0].stop_id),
    ]


def test_an_unsent_report_shows_on_its_stop_and_changes_nothing_else(served, page):
    stops, link, _ = served
    catch_reports(page, 503)
    page.goto(link)
    for label in "Accept", "Got it", "Got it", "Undo":
        tap(page, label)

    expect(page.locator("#notes")).to_contain_text("4 waiting to be sent")
    expect(page.locator("li.done > .soft")).to_have_text(["Got it"])
    expect(page.locator(".code")).to_have_text(stops[1].vehicle_id)
    expect(page.get_by_text("To put out again")).to_have_count(0)


@pytest.mark.parametrize("has_signal", [True, False])
def test_what_release_0_2_left_on_a_phone_is_shown_and_sent(served, page, has_signal):
    stops, link, _ = served
    tour = page.request.get(f"{link}/tour.json").json() | {"accepted": True}
    for name in "earlier", "notices", "pending", "sketch", "ending", "duty", "van", "start", "unit":
        del tour[name]
    for stop in tour["stops"]:
        del stop["shown"], stop["brand"], stop["nearest_depot"]
    unsent = report("collected", stops[0])
    stored = {
        "tour": tour,
        "outbox": [{"report": unsent, "stops": tour["stops"][:1], "label": "A"}],
    }
    page.goto(link)
    page.wait_for_function("() => navigator.serviceWorker.controller")
    owner = json.dumps([page.inner_text("#city"), "c0"], separators=(",", ":"))
    page.goto(f"{link}/board.json")  # the same storage, with no script at work on it
    page.evaluate(
        "(values) => { localStorage.clear(); Object.assign(localStorage, values); }",
        {f"{owner} {name}": json.dumps(value) for name, value in stored.items()},
    )
    if has_signal:
        # Another charger's tour, so that only the portal can tell whose link this is.
        other = owner.replace("c0", "c1") + " tour", json.dumps(tour | {"charger_id": "c1"})
        page.evaluate("([key, value]) => localStorage.setItem(key, value)", other)
    else:
        page.context.set_offline(True)
        page.goto(link)
        expect(page.locator("h1")).to_have_text("Hello, Ada")
        expect(page.locator("#notes")).to_contain_text("1 waiting to be sent")
        expect(page.locator(".code")).to_have_text(stops[1].vehicle_id)

    posted = []
    page.context.route(
        "**/events",
        lambda call: (posted.append(call.request.post_data_json), call.fulfill(json={})),
    )
    page.context.set_offline(False)
    page.goto(link)
    eventually(lambda: page.inner_text("#notes") == "" and posted, "the report")
    assert posted[0].items() >= (unsent | {"stop_id": stops[0].stop_id}).items()


def test_a_first_visit_without_a_tour_says_so_and_recovers(served, page):
    page.route("**/tour.json", lambda call: call.abort())
    page.goto(served[1])
    expect(page.locator("#notes")).to_have_text("No signal. Keep this page open.")
    page.unroute("**/tour.json")
    page.evaluate("() => dispatchEvent(new Event('online'))")
    expect(page.locator("h1")).to_have_text("Hello, Ada")


def test_the_board_waits_for_its_map(served, page):
    page.route("**/map.json", lambda call: call.fulfill(status=503, json={"error": "Damaged."}))
    page.goto(served[2])
    expect(page.get_by_role("alert")).to_have_text("This is not live. Damaged.")
    page.unroute("**/map.json")

    expect(page.locator("#tours")).to_contain_text("Has not set out: 4 to visit")
    expect(page.get_by_role("alert")).to_be_hidden()
    page.goto(served[2].partition("/t/")[0] + "/board", wait_until="commit")
    page.get_by_role("link", name="Sheet of").click()
    expect(page.locator("h1")).to_have_text("Tour for Ada")
