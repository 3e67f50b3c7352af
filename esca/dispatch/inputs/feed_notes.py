"""What a store remembers of a feed while it is down or empty, when no manifest can say."""

from datetime import datetime, timedelta

from pydantic import BaseModel

from ...errors import InputError
from ...manifest.files import sha256
from ...store.history import Head, History

EMPTY_FOR = timedelta(days=1)


class FeedNote(BaseModel):
    after_run: str | None = None
    operators: list[str] = []
    """As of the last time that the feed listed vehicles."""
    empty_since: datetime | None = None

    def check_emptiness(self, name: str, now: datetime) -> None:
        """Feeds break by listing nothing, and fleets are taken in for winter. Time tells which."""
        since = self.empty_since or now
        if self.operators and now - since < EMPTY_FOR:
            raise InputError(
                f"{name}: the feed has suddenly gone empty: it lists no vehicles. Check it. If the "
                f"fleet has been taken in, runs accept that from {since + EMPTY_FOR:%Y-%m-%d %H:%M}"
                " UTC."
            )


def recall_feed(history: History, head: Head | None, source: str) -> FeedNote:
    """`source` as a manifest spells it."""
    if not head:
        return FeedNote()
    stored, run_id = history.store.read(_key(history, source)), head.manifest.run_id
    note = FeedNote.model_validate_json(stored.data) if stored else FeedNote()
    records = [record for record in head.manifest.inputs if record.source == source]
    if note.after_run != run_id and (listed := [name for r in records for name in r.operators]):
        note = FeedNote(operators=listed)
    return note.model_copy(update={"after_run": run_id})


def keep_note(history: History, source: str, note: FeedNote) -> None:
    if note.operators:
        history.store.write({_key(history, source): note.model_dump_json().encode()})


def _key(history: History, source: str) -> str:
    return history.layout.feed_note(sha256(source.encode())[:16])
