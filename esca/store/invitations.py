"""Who holds a link to the portal. The store keeps only each link's hash."""

import json
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress

from pydantic import BaseModel

from ..errors import Unavailable
from ..manifest.files import sha256
from ..manifest.model import Manifest
from .backends.interface import Stored
from .checksums import checksummed_json, parse_checksummed
from .history import Damaged, History
from .inputs import RECALLED

SECRET_BYTES, TRIES = 24, 20
REINVITE = (
    "Restore it from a backup. Or delete it, and make new links with `esca invite` and "
    "`esca invite --dispatcher`."
)
Holder = str | None
"""A charger's id, or None for the dispatcher."""


class Invitations(BaseModel):
    holders: dict[str, Holder] = {}
    """Keyed by the SHA-256 of each link's secret."""

    @property
    def chargers(self) -> frozenset[str]:
        return frozenset(filter(None, self.holders.values()))


class _Invited(BaseModel):
    """Who had a link at the last change. It holds no hash, so it cannot revive a revoked link."""

    chargers: list[str]


def parse_invitations(history: History, stored: Stored | None) -> Invitations:
    """Parse links.json as it was read from the store. Raise Damaged if it is not valid."""
    invitations = parse_checksummed(Invitations, stored.data) if stored else Invitations()
    if not invitations or (stored and "holders" not in invitations.model_fields_set):
        raise history.damaged(history.layout.invitations, "is damaged", REINVITE)
    return invitations


def link_holders(history: History, stored: Stored | None) -> dict[str, Holder]:
    """Return the holders by hash. Raise Damaged also if links.json is missing after an invitation.

    Otherwise every link would seem to be revoked.
    """
    if not stored and history.store.read(history.layout.invited):
        raise history.damaged(history.layout.invitations, "is missing", REINVITE)
    return parse_invitations(history, stored).holders


def read_invitations(history: History) -> tuple[Invitations, str | None]:
    """Return the invitations and their version, for a later compare-and-swap."""
    stored = history.store.read(history.layout.invitations)
    return parse_invitations(history, stored), stored.version if stored else None


def invited_chargers(history: History, last: Manifest | None) -> tuple[frozenset[str], list[str]]:
    """Return the chargers who have a link, and a warning if links.json is lost or damaged.

    Those who had one then still count as invited, since a sighting alone does not pay them.
    """
    try:
        invitations, version = read_invitations(history)
        if version:
            return invitations.chargers, []
        fault = ""
    except Damaged as error:
        fault = str(error)
    stored = history.store.read(history.layout.invited)
    known = parse_checksummed(_Invited, stored.data) if stored else None
    chargers = known.chargers if known else []
    if not known and last and RECALLED in last.files:
        with suppress(Damaged):
            chargers = json.loads(history.run_file(last, RECALLED)).get("invited", [])
    if not fault and (known or chargers):
        fault = str(history.damaged(history.layout.invitations, "is missing", REINVITE))
    return frozenset(chargers), [fault] if fault else []


def invite(history: History, holders: Iterable[Holder]) -> dict[Holder, str]:
    """Return a new secret for each holder. It replaces any earlier one."""
    new_secrets = {holder: secrets.token_urlsafe(SECRET_BYTES) for holder in holders}
    hashed = {sha256(secret.encode()): holder for holder, secret in new_secrets.items()}
    _change(history, lambda holder: holder not in new_secrets, hashed)
    return new_secrets


def revoke(history: History, holders: set[Holder]) -> None:
    _change(history, lambda holder: holder not in holders, {})


def _change(history: History, keep: Callable[[Holder], bool], new: dict[str, Holder]) -> None:
    for _ in range(TRIES):
        before, version = read_invitations(history)
        kept = {digest: holder for digest, holder in before.holders.items() if keep(holder)}
        after = Invitations(holders=kept | new)
        if history.store.swap(history.layout.invitations, checksummed_json(after), version):
            invited = _Invited(chargers=sorted(after.chargers))
            return history.store.write({history.layout.invited: checksummed_json(invited)})
    raise Unavailable("Others keep changing the city's links. Try again.")
