"""The queue from the portal to the next run: chargers' messages and the dispatcher's orders.

Each entry is one object, written once. It is deleted after a published run has stored it among its
inputs, so the inbox does not grow with the store's age.
"""

import re
from collections.abc import Collection

from ..cancellation import map_on_threads
from ..ledger.model import Message, Order
from ..manifest.files import sha256
from .history import History

READS_AT_ONCE = 8
DISPATCHER = "dispatcher"
Entry = Message | Order


def entry_name(sender: str, chosen_id: str) -> str:
    return sha256(f"{len(sender)}:{sender}{chosen_id}".encode())[:16]


class Inbox:
    def __init__(self, history: History) -> None:
        self.history, self.store = history, history.store
        self._key = re.compile(rf"{re.escape(history.layout.inbox)}\w+/([0-9a-f]{{16}})\.json")

    def _folder(self, charger_id: str | None) -> str:
        sender = DISPATCHER if charger_id is None else sha256(charger_id.encode())[:16]
        return f"{self.history.layout.inbox}{sender}/"

    def add(self, entry: Entry) -> None:
        """Store the entry durably, unless one of the same name is stored already."""
        folder = self._folder(entry.charger_id if isinstance(entry, Message) else None)
        self.store.swap(f"{folder}{entry.name}.json", entry.model_dump_json().encode(), None)

    def keys(self) -> dict[str, str]:
        """Return every entry's store key, by entry name."""
        return self._keys_under(self.history.layout.inbox)

    def keys_of(self, charger_id: str | None) -> dict[str, str]:
        """Like `keys`, for one charger's entries, or the dispatcher's if None."""
        return self._keys_under(self._folder(charger_id))

    def _keys_under(self, folder: str) -> dict[str, str]:
        found = map(self._key.fullmatch, self.store.listing(folder))
        return {match[1]: match[0] for match in found if match}

    def read(self, keys: Collection[str]) -> list[Entry]:
        """Return the entries in order of arrival, without any that a run has just deleted."""
        entries = map_on_threads(self._entry, keys, READS_AT_ONCE)
        return sorted(filter(None, entries), key=lambda entry: (entry.received_at, entry.name))

    def _entry(self, key: str) -> Entry | None:
        if not (stored := self.store.read(key)):
            return None
        if key.startswith(self._folder(None)):
            return self.history.parse(Order, key, stored.data)
        return self.history.parse(Message, key, stored.data)
