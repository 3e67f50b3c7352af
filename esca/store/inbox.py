"""The queue from the portal to the next run: chargers' messages and the dispatcher's orders.

Each entry is written once, with a checksum and a second copy. It is deleted after a published run
has stored it among its inputs, so the inbox does not grow with the store's age.
"""

import re
from collections.abc import Collection

from ..cancellation import map_on_threads
from ..ledger.model import Message, Order
from ..manifest.files import sha256
from .checksums import checksummed_json, parse_checksummed
from .history import History

READS_AT_ONCE = 8
DISPATCHER = "dispatcher"
Entry = Message | Order


def entry_name(sender: str, chosen_id: str) -> str:
    return sha256(f"{len(sender)}:{sender}{chosen_id}".encode())[:16]


class Inbox:
    def __init__(self, history: History) -> None:
        self.history, self.store = history, history.store
        self._key = re.compile(
            rf"({re.escape(history.layout.inbox)}\w+/([0-9a-f]{{16}}))\.(?:json|copy)"
        )

    def _folder(self, charger_id: str | None) -> str:
        sender = DISPATCHER if charger_id is None else sha256(charger_id.encode())[:16]
        return f"{self.history.layout.inbox}{sender}/"

    def add(self, entry: Entry) -> None:
        """Store the entry durably, unless one of the same name is stored already."""
        key, data = self._key_of(entry), checksummed_json(entry)
        if self.store.swap(key, data, None):
            self.store.write({_copy_of(key): data})

    def _key_of(self, entry: Entry) -> str:
        folder = self._folder(entry.charger_id if isinstance(entry, Message) else None)
        return f"{folder}{entry.name}.json"

    def keys(self) -> dict[str, str]:
        """Return every entry's store key, by entry name."""
        return self._keys_under(self.history.layout.inbox)

    def keys_of(self, charger_id: str | None) -> dict[str, str]:
        """Like `keys`, for one charger's entries, or the dispatcher's if None."""
        return self._keys_under(self._folder(charger_id))

    def _keys_under(self, folder: str) -> dict[str, str]:
        found = map(self._key.fullmatch, self.store.listing(folder))
        return {match[2]: f"{match[1]}.json" for match in found if match}

    def read(self, keys: Collection[str]) -> list[Entry]:
        """Return the entries in order of arrival, without any that a run has just deleted.

        One that has no whole copy is left out, with a warning in the log.
        """
        entries, faults = self.read_with_faults(keys)
        for fault in faults.values():
            self.history.warn(fault)
        return entries

    def read_with_faults(self, keys: Collection[str]) -> tuple[list[Entry], dict[str, str]]:
        """Return the entries as `read` does, and what is wrong with each damaged one, by key."""
        found = map_on_threads(self._entry, keys, READS_AT_ONCE)
        entries = [entry for entry, _ in found if entry]
        faults = {key: fault for key, (_, fault) in zip(keys, found, strict=True) if fault}
        return sorted(entries, key=lambda entry: (entry.received_at, entry.name)), faults

    def _entry(self, key: str) -> tuple[Entry | None, str]:
        stored = self.store.read(key)
        if stored and (entry := self._parsed(key, stored.data)):
            return entry, ""
        copy = self.store.read(_copy_of(key))
        fault = f"{self.store.address(key)} is {'damaged' if stored else 'missing'}"
        if copy and (entry := self._parsed(key, copy.data)):
            return entry, f"{fault}. Its copy is used instead."
        if not stored and not copy:
            return None, ""
        sender = "the dispatcher" if key.startswith(self._folder(None)) else "its charger"
        return None, f"{fault}, and is set aside. Ask {sender} to send it again."

    def _parsed(self, key: str, data: bytes) -> Entry | None:
        is_order = key.startswith(self._folder(None))
        entry = parse_checksummed(Order, data) if is_order else parse_checksummed(Message, data)
        return entry if entry and entry.received_at and self._key_of(entry) == key else None

    def restore(self, entry: Entry) -> None:
        key = self._key_of(entry)
        self.store.write(dict.fromkeys([key, _copy_of(key)], checksummed_json(entry)))

    def delete(self, keys: Collection[str]) -> None:
        self.store.delete(map(_copy_of, keys))  # first, so that no reader misses an original
        self.store.delete(keys)

    def set_aside(self, keys: Collection[str]) -> None:
        """Move entries that no run can apply to private/set-aside/, where nothing reads them."""
        layout = self.history.layout
        for key in (*keys, *map(_copy_of, keys)):
            if stored := self.store.read(key):
                self.store.write({layout.set_aside + key.removeprefix(layout.inbox): stored.data})
        self.delete(keys)


def _copy_of(key: str) -> str:
    return f"{key.removesuffix('.json')}.copy"
