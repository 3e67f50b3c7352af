"""Exports a tour to navigation apps, as Google Maps links, their QR codes, and GPX."""

import base64
import io
import re
from typing import NamedTuple
from urllib.parse import urlencode

import gpxpy.gpx
import numpy as np
import zxingcpp
from PIL import Image

from ..ledger.model import Position
from ..manifest.model import Tour
from ..manifest.numbering import stop_numbers
from ..manifest.site_rules import path_of
from .tour_text import headline

# Google Maps' limits in a phone's browser and in its app. It silently drops further waypoints.
MAX_BROWSER_WAYPOINTS, MAX_APP_WAYPOINTS = 3, 9
TRAVEL_MODES = {"car": "driving", "bike": "bicycling", "foot": "walking"}


class Link(NamedTuple):
    label: str
    url: str


def directions(*points: Position, mode: str) -> str:
    """Return a Google Maps URL that leads from the phone's position through the points in order."""
    *waypoints, destination = (f"{lat:.6f},{lon:.6f}" for lat, lon in points)
    query = {"api": "1", "destination": destination, "travelmode": TRAVEL_MODES[mode]}
    query |= {"waypoints": "|".join(waypoints)} if waypoints else {}
    return f"https://www.google.com/maps/dir/?{urlencode(query)}"


def qr_code(url: str) -> str:
    """Return the URL's QR code as a data URL of a PNG image, with one pixel for each module."""
    code = zxingcpp.create_barcode(url, zxingcpp.BarcodeFormat.QRCode, ec_level="L")
    Image.fromarray(np.asarray(code.to_image()) > 0).save(png := io.BytesIO(), "PNG")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def tour_links(waypoints: list[tuple[int, Position]], home: Position, mode: str) -> list[Link]:
    """Split a tour into links that any phone can open, plus one for all of it if the app can.

    Each waypoint comes with the number of its stop. A reload has the number of the next stop.
    """
    points = [*(point for _, point in waypoints), home]
    if len(waypoints) <= MAX_BROWSER_WAYPOINTS:
        return [Link("Navigate the whole tour", directions(*points, mode=mode))]
    links, size = [], MAX_BROWSER_WAYPOINTS + 1  # the destination is not a waypoint
    for start in range(0, len(points), size):
        label = "Home"
        if numbers := sorted({number for number, _ in waypoints[start : start + size]}):
            label = f"Stops {numbers[0]}–{numbers[-1]}" if numbers[1:] else f"Stop {numbers[0]}"
            label += ", then home" if start + size >= len(points) else ""
        links.append(Link(label, directions(*points[start : start + size], mode=mode)))
    if len(waypoints) <= MAX_APP_WAYPOINTS:
        links.append(Link("Whole tour (Maps app only)", directions(*points, mode=mode)))
    return links


def gpx(tour: Tour, home: Position) -> bytes:
    route = gpxpy.gpx.GPXRoute(_replace_control_characters(f"Tour for {tour.charger_id}"))
    document = gpxpy.gpx.GPX()
    document.creator, document.routes = "esca", [route]
    names = [
        f"{number}. {headline(stop.code, stop.vehicle_id)}"
        for number, stop in zip(stop_numbers(tour), tour.stops, strict=True)
    ]
    for reload in reversed(tour.reloads):
        depot = reload.depot_id or "your base"
        names.insert(reload.after_stop, f"Reload: {reload.batteries} at {depot}")
    names = [
        "Last stop" if tour.start else "Home",
        *map(_replace_control_characters, names),
        "Home",
    ]
    points = list(zip(path_of(tour, home), names, strict=True))
    route.points = [gpxpy.gpx.GPXRoutePoint(*point, name=name) for point, name in points]
    document.waypoints = [gpxpy.gpx.GPXWaypoint(*point, name=name) for point, name in points[1:-1]]
    return document.to_xml().encode()


def _replace_control_characters(text: str) -> str:
    return re.sub("[\x00-\x1f\ufffe\uffff]", "\ufffd", text)
