"""A store with runs, rulings, portal reports and a prune, and ways to damage its files."""

import json
import shutil
from datetime import timedelta

from esca.dispatch.settling import settle
from esca.ledger.model import Message
from esca.store import invitations
from esca.store.inbox import Inbox, entry_name
from esca.store.pruning import prune
from tests.ledger.street import FIRST, StoredStreet, without
from tests.support.cities import EVENING, roster_at
from tests.support.commands import call

START = {
    "fleet": FIRST,
    "roster": roster_at([(0, 0), (0, 9000)], capacity=4),
    "pay_per_scooter": 4.1,
    "min_stops": 1,
}
EMPTY_STREET = without(FIRST, "s0", "s1", "s2", "s3")


def at(hours):
    return EVENING + timedelta(hours=hours)


def send(town, hours, event, vehicle_id, charger_id="c0"):
    """Store a report as the portal does, and return its file."""
    name = entry_name(charger_id, f"{hours} {event} {vehicle_id}")
    fields = {"event": event, "operator": "zip", "vehicle_id": vehicle_id, "time": at(hours)}
    Inbox(town.history).add(
        Message(name=name, charger_id=charger_id, received_at=at(hours), **fields)
    )
    return one_file(town, f"private/inbox/*/{name}.json")


def rule(town, hours, vehicle_id, outcome):
    settle(town.history, vehicle_id, "c0", outcome, "By phone", now=at(hours))


def busy_town(folder):
    """c0 is paid for s0 by a pruned run, and for s1 by a ruling that a run has applied.

    s2 and s3 have left the export. A ruling pays s2 and a report will pay s3, once a run reads it.
    """
    town = StoredStreet(folder, **START)
    invitations.invite(town.history, ["c0", None])
    town.run()
    send(town, 0.5, "collected", "s0")
    town.run(1, without(FIRST, "s0"))
    rule(town, 1.2, "s1", "collected")
    town.run(1.5, without(FIRST, "s0", "s1", "s2"))
    town.run(2, EMPTY_STREET)
    prune(town.history, timedelta(hours=0.7), at(2))
    rule(town, 2.2, "s2", "collected")
    send(town, 1.8, "collected", "s3")
    return town


def copy_of(town, folder):
    shutil.copytree(town.folder / "out", folder / "out")
    return StoredStreet(folder, **START | {"fleet": EMPTY_STREET})


def one_file(town, pattern):
    """Return the last file of the city that matches."""
    return sorted((town.folder / "out/manifests/town").glob(pattern))[-1]


def delete(path, rng):
    path.unlink()


def truncate(path, rng):
    data = path.read_bytes().rstrip()
    path.write_bytes(data[: rng.randrange(len(data))])


def change_a_byte(path, rng):
    data = bytearray(path.read_bytes())
    data[rng.randrange(len(data))] ^= 1
    path.write_bytes(data)


DAMAGES = [delete, truncate, change_a_byte]


def paid_scooters(config, *flags):
    rows = json.loads(call("pay", config, "--items", "--json", *flags, stdout=True))
    return sorted((row["vehicle_id"], row["amount"]) for row in rows)
