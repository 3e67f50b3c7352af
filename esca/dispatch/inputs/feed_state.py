"""State that is stored for a feed while it is down or empty, and so absent from manifests."""

from datetime import datetime, timedelta

from pydantic import BaseModel

from ...errors import InputError
from ...manifest.files import sha256
from ...store.history import Head, History
from ...wording import in_utc

EMPTY_GRACE_PERIOD = timedelta(days=1)


class FeedState(BaseModel):
    after_run: str | None = None
    operators: list[str] = []
    """The operators in the last export that listed any vehicles."""
    empty_since: datetime | None = None

    def check_emptiness(self, name: str, now: datetime) -> None:
        """Refuse an empty feed until it has been empty for the grace period.

        A broken feed and a fleet taken in for winter look alike, but only the second lasts.
        """
        accepted_from = (self.empty_since or now) + EMPTY_GRACE_PERIOD
        if self.operators and now < accepted_from:
            raise InputError(
                f"{name}: the feed has suddenly gone empty: it lists no vehicles. Check it. If the "
                f"fleet has been taken in, runs accept that from {in_utc(accepted_from)}."
            )


def load_feed_state(history: History, head: Head | None, source: str) -> FeedState:
    """Return the feed's state as of the newest run. `source` is spelt as in a manifest."""
    if not head:
        return FeedState()
    stored, run_id = history.store.read(_key(history, source)), head.manifest.run_id
    state = FeedState.model_validate_json(stored.data) if stored else FeedState()
    records = [record for record in head.manifest.inputs if record.source == source]
    if state.after_run != run_id and (listed := [name for r in records for name in r.operators]):
        state = FeedState(operators=listed)
    return state.model_copy(update={"after_run": run_id})


def save_feed_state(history: History, source: str, state: FeedState) -> None:
    if state.operators:
        history.store.write({_key(history, source): state.model_dump_json().encode()})


def _key(history: History, source: str) -> str:
    return history.layout.feed_state(sha256(source.encode())[:16])
