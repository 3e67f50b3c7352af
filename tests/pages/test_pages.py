"""The sheet and the map in headless Chromium."""

from pathlib import Path

import numpy as np
import pypdfium2
import pytest
import zxingcpp
from playwright.sync_api import expect

from esca.manifest.files import MAP, charger_file
from tests.support.cities import City, fleet_at, random_fleet, random_roster, roster_at
from tests.support.commands import call

NAMES = [
    "<b>x</b>",
    "</script><script>boom()</script>",
    "{{7*7}}${x}`",
    "\"'\\",
    "充电器-مرحبا",
    "w" * 90,
]
PHONE, DESK = {"width": 360, "height": 740}, {"width": 1280, "height": 800}
FIRST_TOUR_RGB = [0x0B, 0x63, 0xB6]
LEFT_OUT_RGB = [0xD9, 0x2B, 0x1F]
CANVAS_HAS_COLOUR = """(rgb) => {
    const canvas = document.querySelector("#map canvas");
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((_, i) => i % 4 === 0 && rgb.every((value, k) => data[i + k] === value));
}"""


@pytest.fixture
def town(tmp_path):
    roster = random_roster(1).assign(charger_id="../../<i>up</i>")
    fleet = random_fleet(7).assign(vehicle_id=[*NAMES, "far"], last_seen="2026-08-05T20:15Z")
    fleet.loc[6, "lat"] += 1
    settings = {
        "timezone": "Asia/Tokyo",
        "distance_unit": "mi",
        "pay_per_scooter": 4.5,
        "currency": "$",
    }
    return City(tmp_path, fleet, roster, tile_url="", bound=True, **settings)


@pytest.fixture
def visit(browser):
    pages, errors = [], []

    def visit(town, manifest, path, viewport, **options):
        pages.append(page := browser.new_page(viewport=viewport, **options))
        page.route("http*://**/*", lambda route: route.abort())
        page.on("pageerror", errors.append)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto(
            Path(
                town.history.store.address(town.history.layout.run_file(manifest.run_id, path))
            ).as_uri()
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        return page

    yield visit
    for page in pages:
        page.close()
    assert not errors


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_sheet_fits_a_phone_needs_no_network_and_keeps_its_ticks(town, visit, scheme):
    manifest = town.run()
    page = visit(
        town,
        manifest,
        charger_file(manifest.tours[0].charger_id, "html"),
        PHONE,
        color_scheme=scheme,
    )
    for text in (
        *NAMES,
        "../../<i>up</i>",
        "$27.00",
        " mi",
        "until Thu 6 Aug, 10:00",
        "Seen Thu 6 Aug, 05:15",
    ):
        assert text in page.inner_text("body")
    page.get_by_role("checkbox").nth(1).check()
    page.reload()
    assert [box.is_checked() for box in page.get_by_role("checkbox").all()] == [
        False,
        True,
        *[False] * 4,
    ]


def test_a_sheet_says_what_changed(town, visit):
    town.run()
    town.report((0.5, "../../<i>up</i>", "missing", NAMES[0]))
    manifest = town.run(1)
    page = visit(town, manifest, charger_file(manifest.tours[0].charger_id, "html"), PHONE)
    expect(page.locator(".note").last).to_contain_text("<b>x</b>: reported missing")


@pytest.mark.parametrize("viewport", [PHONE, DESK])
def test_the_map_finds_scooters_and_chargers_by_their_text(town, visit, viewport):
    page = visit(town, town.run(), MAP, viewport)
    for name, told in [
        *((name, "of ../../<i>up</i>") for name in NAMES),
        ("far", "too far"),
        ("<I>", "6 scooters"),
    ]:
        page.get_by_role("searchbox").fill(name)
        page.locator("#found button").first.click()
        expect(page.locator(".leaflet-popup-content").last).to_contain_text(name, ignore_case=True)
        expect(page.locator(".leaflet-popup-content").last).to_contain_text(told)


def test_the_map_tells_the_plan_and_leads_to_each_sheet(town, visit):
    page = visit(town, town.run(), MAP, DESK)
    for text in ("above the best possible", "out_of_reach", "max_reach_km", "By zone"):
        assert text in page.inner_text("aside")
    page.get_by_role("searchbox").fill("far")
    expect(page.locator("#found")).to_contain_text("Left out")
    page.get_by_role("link", name="Sheet of").click()
    expect(page.locator("h1")).to_contain_text("Tour for ../../<i>up</i>")


def test_the_map_draws_its_tours_without_a_request(town, visit):
    page, requests = visit(town, town.run(), MAP, DESK), []
    page.on("request", lambda request: requests.append(request.url))
    page.reload()
    page.wait_for_function(CANVAS_HAS_COLOUR, arg=FIRST_TOUR_RGB)
    assert requests == [page.url]


def test_a_sheet_greets_by_name_joins_neighbours_and_follows_the_mode(tmp_path, visit):
    uuids = [f"3b9d41c0-52aa-4e07-9c15-7d0e6a1f8b2{n}" for n in range(3)]
    fleet = fleet_at([(900, 0), (905, 0), (0, 900)]).assign(vehicle_id=uuids)
    town = City(tmp_path, fleet, roster_at([(0, 0)], name="Ada", mode="on foot"))
    [tour] = (manifest := town.run()).tours
    page = visit(town, manifest, charger_file(tour.charger_id, "html"), PHONE)
    assert tour.duration_min == pytest.approx(9 + tour.distance_m * 1.35 / 75, abs=0.1)
    assert page.inner_text("h1") == "Tour for Ada"
    assert page.locator("svg circle").count() == page.locator("ol > li").count() == 2
    assert sorted(page.locator("label b").all_inner_texts()) == ["…1f8b20", "…1f8b21", "…1f8b22"]
    assert "travelmode=walking" in page.get_by_label("Navigate home").get_attribute("href")


def test_a_sheet_shows_what_is_earned_beside_the_offer_and_says_when_it_has_expired(town, visit):
    town.run()
    town.report(*((0.5, "../../<i>up</i>", "collected", name) for name in NAMES[:4]))
    manifest = town.run(1)
    sheet = charger_file(manifest.tours[0].charger_id, "html")
    page = visit(town, manifest, sheet, PHONE)
    assert page.inner_text(".pay").split() == [
        "$18.00",
        "earned",
        "so",
        "far",
        "$9.00",
        "still",
        "on",
        "offer",
    ]
    page.clock.install(time=manifest.as_of)
    page.reload()
    expect(page.get_by_text("This tour has expired")).to_be_hidden()
    page.clock.fast_forward("03:01:00")
    expect(page.get_by_text("This tour has expired")).to_be_visible()

    page = visit(town, town.run(5, chargers_off=["../../<i>up</i>"]), sheet, PHONE)
    assert all(text in page.inner_text("body") for text in ("has expired", "$18.00"))


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_printed_sheet_is_one_page_with_a_position_and_a_qr_code_for_each_stop(
    town, visit, paper
):
    [tour] = (manifest := town.run()).tours
    page = visit(town, manifest, charger_file(tour.charger_id, "html"), PHONE, color_scheme="dark")
    links = [one.get_attribute("href") for one in page.get_by_label("Navigate to stop").all()]
    [printed] = pypdfium2.PdfDocument(page.pdf(format=paper))
    codes = zxingcpp.read_barcodes(printed.render(scale=4).to_pil())
    assert sorted(code.text for code in codes if "http" in code.text) == sorted(set(links))
    text = printed.get_textpage().get_text_range()
    assert all(f"{stop.lat:.5f}, {stop.lon:.5f}" in text for stop in tour.stops)


def test_the_printed_map_has_the_whole_of_a_wide_city(tmp_path, visit):
    fleet = fleet_at([(0, -6000), (0, 6000), (100, 0)])
    town = City(tmp_path, fleet, roster_at([(0, 0)], capacity=1), min_stops=1, tile_url="")
    page = visit(town, town.run(), MAP, {"width": 1900, "height": 900})
    printed = pypdfium2.PdfDocument(page.pdf(format="A4"))[0].render(scale=2).to_pil()
    is_left_out = (abs(np.asarray(printed, int)[..., :3] - LEFT_OUT_RGB) < 10).all(axis=2)
    columns = np.flatnonzero(is_left_out.any(axis=0)) / printed.width
    assert columns.min() < 0.25
    assert columns.max() > 0.75


def test_on_a_phone_a_tour_in_the_list_brings_the_map_into_view(town, visit):
    page = visit(town, town.run(), MAP, PHONE)
    page.locator("#tables").scroll_into_view_if_needed()
    page.locator("#tours button").click()
    expect(page.locator(".leaflet-popup")).to_be_in_viewport(ratio=1)


def test_the_sheet_the_map_the_gpx_and_explain_give_a_stop_the_same_number(tmp_path, visit):
    fleet = fleet_at([(900, 0), (905, 0), (900, 900), (905, 900), (0, 900)])
    town = City(tmp_path, fleet, roster_at([(0, 0)]), tile_url="")
    first = town.run().tours[0].stops
    town.report((0.5, "c0", "collected", first[0].vehicle_id))
    [tour] = (manifest := town.run(1)).tours
    assert [stop.number for stop in tour.stops] == [stop.number for stop in first[1:]]
    last = tour.stops[-1]
    page = visit(town, manifest, MAP, DESK)
    page.get_by_role("searchbox").fill(last.vehicle_id)
    expect(page.locator("#found")).to_contain_text("Stop 3 of c0")
    page.get_by_role("link", name="Sheet of").first.click()
    expect(page.locator(".number").last).to_have_text("3")
    assert f"3. {last.vehicle_id}" in town.file(manifest, charger_file("c0", "gpx"))
    assert "stop 3 of c0" in call("explain", town.path, last.vehicle_id)
