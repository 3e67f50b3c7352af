"""Getting a tour into a navigation app: Google Maps links and GPX."""

import re
from typing import NamedTuple
from urllib.parse import urlencode

import gpxpy.gpx

from ..ledger.model import Position
from ..manifest.model import Tour
from .places import headline

# Google Maps drops further waypoints without a word.
PHONE_WAYPOINTS, APP_WAYPOINTS = 3, 9
TRAVEL_MODES = {"car": "driving", "bike": "bicycling", "foot": "walking"}


class Link(NamedTuple):
    label: str
    url: str


def directions(*points: Position, mode: str) -> str:
    """From wherever the phone is, through the points in order."""
    *waypoints, destination = (f"{lat:.6f},{lon:.6f}" for lat, lon in points)
    query = {"api": "1", "destination": destination, "travelmode": TRAVEL_MODES[mode]}
    query |= {"waypoints": "|".join(waypoints)} if waypoints else {}
    return f"https://www.google.com/maps/dir/?{urlencode(query)}"


def tour_links(stops: list[Position], home: Position, mode: str) -> list[Link]:
    """The whole tour in stretches that any phone opens, and in one where the app can."""
    points, size, links = [*stops, home], PHONE_WAYPOINTS + 1, []
    if len(stops) <= PHONE_WAYPOINTS:
        return [Link("Navigate the whole tour", directions(*points, mode=mode))]
    for start in range(0, len(points), size):
        first, last = start + 1, min(start + size, len(stops))
        label = f"Stops {first}–{last}" if first < last else f"Stop {first}"
        label += ", then home" if start + size >= len(points) else ""
        links.append(
            Link(
                label if first <= last else "Home",
                directions(*points[start : start + size], mode=mode),
            )
        )
    if len(stops) <= APP_WAYPOINTS:
        links.append(Link("Whole tour (Maps app only)", directions(*points, mode=mode)))
    return links


def gpx(tour: Tour, home: Position) -> bytes:
    route = gpxpy.gpx.GPXRoute(_as_xml_text(f"Tour for {tour.charger_id}"))
    document = gpxpy.gpx.GPX()
    document.creator, document.routes = "esca", [route]
    route.points.append(gpxpy.gpx.GPXRoutePoint(*home, name="Home"))
    for place, stop in enumerate(tour.stops, 1):
        name = _as_xml_text(f"{place}. {headline(stop.code, stop.vehicle_id)}")
        route.points.append(gpxpy.gpx.GPXRoutePoint(stop.lat, stop.lon, name=name))
        document.waypoints.append(gpxpy.gpx.GPXWaypoint(stop.lat, stop.lon, name=name))
    route.points.append(route.points[0])
    return document.to_xml().encode()


def _as_xml_text(text: str) -> str:
    return re.sub("[\x00-\x1f\ufffe\uffff]", "\ufffd", text)
