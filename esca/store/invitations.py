"""Who holds a link to the portal. The store keeps only each link's hash."""

import secrets
from collections.abc import Callable, Iterable

from pydantic import BaseModel

from ..errors import Unavailable
from ..manifest.files import sha256
from .history import History

SECRET_BYTES, TRIES = 24, 20
Holder = str | None
"""A charger's id, or None for the dispatcher."""


class Invitations(BaseModel):
    holders: dict[str, Holder] = {}
    """Keyed by the SHA-256 of each link's secret."""


def read_invitations(history: History) -> tuple[Invitations, str | None]:
    """Return the invitations and their version, for a later compare-and-swap."""
    if not (stored := history.store.read(history.layout.invitations)):
        return Invitations(), None
    return history.parse(Invitations, history.layout.invitations, stored.data), stored.version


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
        data = Invitations(holders=kept | new).model_dump_json().encode()
        if history.store.swap(history.layout.invitations, data, version):
            return
    raise Unavailable("Others keep changing the city's links. Try again.")
