"""The portal's access to one city's store, with caches for what all requests share."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from ..dispatch.config import CityConfig
from ..errors import EscaError, Unavailable
from ..ingest.roster import read_roster
from ..ingest.sources.files import read_file
from ..ledger.model import Message, Order
from ..ledger.reports.idempotency import already_applied
from ..manifest.files import sha256
from ..s3 import is_s3
from ..store.inbox import Entry, Inbox
from ..store.invitations import Holder, link_holders
from .run_view import RunView

log = logging.getLogger(__name__)
FRESH_S = 0.2
OTHERS_FRESH_S = 2  # for the reports that other chargers have sent to other portals
Value = TypeVar("Value")


class VersionedCache(Generic[Value]):
    """Caches a value until `version()` changes, checking that at most once in `fresh_s`."""

    def __init__(
        self, version: Callable[[], Any], load: Callable[[Any], Value], fresh_s: float
    ) -> None:
        self.version, self.load, self.fresh_s, self.lock = version, load, fresh_s, threading.Lock()
        self.checked_at, self.cached = -float("inf"), list[Any]()

    def __call__(self) -> Value:
        asked_at = time.monotonic()
        with self.lock:
            if self.checked_at < asked_at - self.fresh_s:
                checked_at, version = time.monotonic(), self.version()
                if not self.cached or version != self.cached[0]:
                    self.cached = [version, self.load(version)]
                self.checked_at = checked_at
            return self.cached[1]

    def expire(self) -> None:
        with self.lock:
            self.checked_at = -float("inf")


class CityRepository:
    def __init__(self, config: CityConfig) -> None:
        self.config, self.history = config, config.history()
        self.inbox, self._entries = Inbox(self.history), dict[str, Entry]()
        self._reading_all = threading.Lock()
        store, layout = self.history.store, self.history.layout
        fresh_s = FRESH_S if is_s3(config.store) else 0
        self.holders = VersionedCache(
            lambda: store.read(layout.invitations), partial(link_holders, self.history), FRESH_S
        )
        self.roster = VersionedCache(
            lambda: read_file(config.chargers),
            self._parse_roster,
            FRESH_S if is_s3(config.chargers) else 0,
        )
        self._index = VersionedCache(
            lambda: store.read(layout.index), lambda same: same, 5 * fresh_s
        )
        self.run = VersionedCache(
            lambda: (store.read(layout.latest), self._index()), self._load_run, fresh_s
        )

    def holder_of(self, secret: str) -> list[Holder]:
        """Return the link's holder in a list, which is empty for an unknown or revoked link."""
        holders, digest = self.holders(), sha256(secret.encode())
        found = [holders[digest]] if digest in holders else []
        return [holder for holder in found if holder is None or holder in self.roster()]

    def pending(self, keys: dict[str, str], run: RunView | None) -> list[Entry]:
        """Return those of these inbox entries that no run has applied, oldest first."""
        names = keys.keys() - (already_applied(run.applied, keys) if run else set())
        known = self._entries  # a new run replaces it
        unread = [keys[name] for name in names if name not in known]
        known.update((entry.name, entry) for entry in self.inbox.read(unread))
        entries = (known[name] for name in names if name in known)
        return sorted(entries, key=lambda entry: (entry.received_at, entry.name))

    def run_with_reports(self, charger_id: str) -> tuple[RunView | None, list[Message]]:
        """Return the newest run with all reports since applied, and those of this charger.

        Another charger's report can end this one's stop, so the whole inbox is read now and then.
        """
        # List the inbox first: a run clears it only after publishing, so no report is missed.
        keys, run = self.inbox.keys_of(charger_id), self.run()
        own = self.add_messages(keys, run)
        if run:
            self._read_inbox(run, OTHERS_FRESH_S)
        return run, own

    def run_with_orders(self) -> tuple[RunView, list[Order]]:
        """Return the newest run with all reports since applied, and the orders that wait."""
        keys, run = self.inbox.keys_of(None), self.run()
        if not run:
            raise Unavailable("There is no plan yet. Start a run.")
        self._read_inbox(run, OTHERS_FRESH_S if is_s3(self.config.store) else 0)
        return run, [entry for entry in self.pending(keys, run) if isinstance(entry, Order)]

    def refresh(self) -> None:
        """Make the next request look at the store, after this portal has changed it."""
        self._index.expire()
        self.run.expire()

    def _read_inbox(self, run: RunView, fresh_s: float) -> None:
        """Add everyone's reports. While one request does that, others wait only on a new run."""

        def is_stale() -> bool:
            return time.monotonic() > run.inbox_read_at + fresh_s

        if is_stale() and self._reading_all.acquire(blocking=run.inbox_read_at < 0):
            try:
                if is_stale():
                    self.add_messages(self.inbox.keys(), run)
                    run.inbox_read_at = time.monotonic()
            finally:
                self._reading_all.release()

    def add_messages(self, keys: dict[str, str], run: RunView | None) -> list[Message]:
        """Apply the waiting messages among these inbox entries to the run, and return them."""
        messages = [entry for entry in self.pending(keys, run) if isinstance(entry, Message)]
        if run:
            run.add(messages)
        return messages

    def _load_run(self, version: tuple[Any, Any]) -> RunView | None:
        self._entries = {}
        invited = frozenset(filter(None, self.holders().values()))
        # Without latest.json, `head` tells a new city from a damaged one.
        return RunView(self.history, invited) if self.history.head() else None

    def _parse_roster(self, file: Any) -> dict[str, Any]:
        """Parse the roster. If it is invalid, keep the last good one, so nobody is locked out."""
        try:
            return {row.charger_id: row for row in read_roster(file)[0].itertuples()}
        except EscaError as error:
            if not self.roster.cached:
                raise Unavailable(str(error)) from None
            log.warning("%s", error)
            return self.roster.cached[1]
