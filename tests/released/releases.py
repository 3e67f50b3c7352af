"""The files kept from each release, and what happened in the city that each one planned.

Each archive was written in /srv/esca. It holds the city's config and inputs, its store in
`out`, and the result of `esca plan --out tonight`. The newest run is at 22:00 UTC.

Release 0.1 made two runs:

- c0 holds a0 by its report and a1 because that left the export. It is still promised a2 and a3.
- c1 is promised b2 and b3, has reported b0 missing, and has declined b1.

Release 0.2 made four runs, at 10:00, 11:00, 21:00 and 22:00:

- ada is paid for a0 by her report, and for a4 by a ruling that a run has applied. a1 left the
  export and is unconfirmed, a2 is disputed, and she has reported a3 missing.
- ben has declined b0. His tour of b1 and b2 expired, and he is promised both again.
- cy is paid for c0, reported through the portal under the id "read", and is promised c1 to c5.
  No run has seen her report that she collected c1 (id "unread"), the dispatcher's order to skip
  c2 for four hours, or the ruling that she collected c3.
- wes walks at most 1.5 km. He holds w0 and w1, and has a drop-off tour of 4 km, which 0.2 allowed.
- The crew van is in mid-shift. It has swapped v0, and is promised v1 to v6 with two reloads.
- cy, van and the dispatcher have the portal links in links.json.
"""

import json
import tarfile
from pathlib import Path
from typing import NamedTuple

from tests.support.commands import call


class Release(NamedTuple):
    version: str
    day: str
    runs: int
    assigned: int
    """The number of stops in the newest run."""
    explanations: dict[str, str]
    """Words that `esca explain` must print for each id."""

    def path(self, name):
        return Path(__file__).parent / self.version / name

    def read_json(self, name):
        return json.loads(self.path(name).read_text(encoding="utf-8"))

    def unpack(self, folder):
        """Extract the city into the folder, and return the path of its config."""
        [path] = self.path(".").glob("city.tar.*")
        with tarfile.open(path) as archive:
            archive.extractall(folder, filter="data")
        return folder / "city.toml"

    def at(self, time):
        return f"{self.day}T{time}:00Z"


V0_1 = Release(
    "0.1",
    day="2026-08-05",
    runs=2,
    assigned=4,
    explanations={"a0": "collected by c0", "a2": "of c0", "b0": "missing", "b1": "below_min_stops"},
)
V0_2 = Release(
    "0.2",
    day="2025-08-05",
    runs=4,
    assigned=13,
    explanations={
        "a1": "unconfirmed",
        "a2": "disputed",
        "a3": "missing",
        "a4": "Photo of it on the adapter",
        "b0": "declined",
        "b1": "expired",
        "c4": "of cy",
        "wes": "w0",
        "station": "wes",
        "north": "4 charged batteries",
    },
)
RELEASES = [V0_1, V0_2]


def printed_json(*arguments):
    return json.loads(call(*arguments, "--json", stdout=True))


def pay_rows(config, *flags):
    """Return the scooter and the amount of each row that `esca pay` lists, sorted."""
    return sorted((row["vehicle_id"], row["amount"]) for row in printed_json("pay", config, *flags))
