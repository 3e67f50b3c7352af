"""A real osrm-routed, and a small street map of our own for it."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from .cities import ROOT, placed
from .programs import HOST, answers, eventually, free_port, require, running

OSRM = Path(os.environ.get("ESCA_OSRM", ROOT / ".venv" / "osrm"))

# Metres north and east. A river runs from west to east between the banks, with one bridge.
#
#   g <------ f        g-f is one way, westward
#   |         |
#   d ------- e ------------ h     north bank
#   ~~~~~~~~~~~~~~~~~~~~~~~~ |     bridge
#   a ------- b ------------ c     south bank
CORNERS = {
    "a": (0, 0), "b": (0, 1000), "c": (0, 3000), "h": (200, 3000), "e": (200, 1000),
    "d": (200, 0), "f": (700, 1000), "g": (700, 0),
}  # fmt: skip
STREETS = {"abc": "no", "ch": "no", "hed": "no", "ef": "no", "fg": "yes", "gd": "no"}


def town_extract(folder):
    number = {name: index for index, name in enumerate(CORNERS, 1)}
    lat, lon = placed(list(CORNERS.values())).values()
    nodes = [f'<node id="{n}" lat="{lat[n - 1]}" lon="{lon[n - 1]}"/>' for n in number.values()]
    ways = [
        f'<way id="{index}">'
        + "".join(f'<nd ref="{number[name]}"/>' for name in street)
        + f'<tag k="highway" v="residential"/><tag k="oneway" v="{one_way}"/></way>'
        for index, (street, one_way) in enumerate(STREETS.items(), 1)
    ]
    (folder / "town.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    require((OSRM / "bin" / "osrm-routed").exists(), "OSRM (make osrm)")
    return folder / "town.osm"


def river_town(folder):
    town_extract(folder)
    for step in (
        ["osrm-extract", "-p", OSRM / "share/profiles/car.lua", "town.osm"],
        ["osrm-contract", "town.osrm"],
    ):
        subprocess.run(
            [OSRM / "bin" / step[0], *step[1:]], cwd=folder, check=True, capture_output=True
        )
    return folder / "town.osrm"


@contextmanager
def osrm_routed(streets, *flags):
    port = free_port()
    with running(
        [OSRM / "bin/osrm-routed", "-i", HOST, "-p", port, *flags, streets], f"{streets}.{port}.log"
    ):
        eventually(lambda: answers(f"http://{HOST}:{port}/"), "the router")
        yield f"http://{HOST}:{port}"
