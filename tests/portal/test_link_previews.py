"""A chat service fetches a link for its preview, so the page itself must hold no personal data."""

from fastapi.testclient import TestClient

from esca.dispatch.config import load_config
from esca.portal.app import make_app
from tests.support.cities import random_fleet, random_roster
from tests.support.portal import LiveCity


def test_only_a_pages_script_fetches_names_homes_and_stops(tmp_path):
    roster = random_roster(2).assign(charger_id=["id-ada", "id-bo"], name=["Adalind", "Bozena"])
    fleet = random_fleet(6).assign(vehicle_id=[f"scooter-{n}" for n in range(6)])
    city = LiveCity(tmp_path, fleet, roster)
    tour = city.run_now().tours[0]
    charger = roster.set_index("charger_id").loc[tour.charger_id]
    links = {holder: city.path_of(holder) for holder in ("id-ada", "id-bo", None)}
    client = TestClient(make_app([load_config(str(city.path))]))
    private = [tour.charger_id, charger["name"], tour.stops[0].vehicle_id]
    private += [str(value)[:6] for value in (charger["lat"], charger["lon"], tour.stops[0].lat)]

    for link, data in (links[tour.charger_id], "tour.json"), (links[None], "map.json"):
        for address in link, f"{link}/":
            page = client.get(address).raise_for_status()
            assert [text for text in private if text in page.text] == []
            assert "unsafe" not in page.headers["Content-Security-Policy"]
        fetched = client.get(f"{link}/{data}").text
        assert [text for text in private if text not in fetched] == []
    assert client.get(links["id-ada"]).text == client.get(links["id-bo"]).text
    assert client.get(f"{links['id-ada']}/map.json").status_code == 404
