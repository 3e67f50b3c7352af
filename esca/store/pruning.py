"""Delete old runs with their snapshots and raw files, and the leftovers of killed runs."""

from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from ..manifest.model import Manifest
from .backends.folder import TEMPORARY_PREFIX
from .history import History

MAX_RUN_DURATION = timedelta(hours=1)


class Pruned(NamedTuple):
    runs: int
    keys: list[str]


def prune(history: History, age: timedelta, now: datetime, *, dry_run: bool = False) -> Pruned:
    store, layout = history.store, history.layout
    # List the keys first, so that a run published meanwhile is never mistaken for a leftover.
    present = store.listing(f"manifests/{layout.city}/")
    for kind in ("raw", "fleet", "rejects"):
        present |= store.listing(layout.history(kind))
    published = list(history.published()) if history.head() else []
    kept = published[:1] + list(takewhile(lambda run: run.as_of >= now - age, published[1:]))
    old = published[len(kept) :]
    needed, expired = _keys(history, kept), _keys(history, old)
    published_ids, newest_id = {run.run_id for run in published}, kept[0].run_id if kept else ""

    def is_obsolete(key: str, written: datetime) -> bool:
        abandoned = now - written > MAX_RUN_DURATION
        if key in needed or key in expired:
            return key not in needed
        if TEMPORARY_PREFIX in key:
            return abandoned
        if not layout.is_own_key(key):
            return False
        if key.startswith(layout.runs):
            # Ids start with the run's time, and a run older than the newest can no longer publish.
            run_id = key.removeprefix(layout.runs).partition("/")[0]
            return run_id not in published_ids and (abandoned or run_id[:16] < newest_id[:16])
        # A refused export is kept for the whole age, so that someone can look at it.
        return abandoned and (now - written > age or not key.startswith("raw/"))

    keys = sorted(key for key, written in present.items() if is_obsolete(key, written))
    if not dry_run:
        if old:
            store.write({layout.pruned: f"{old[0].run_id}\n".encode()})
        store.delete(keys)
    return Pruned(len(old), keys)


def _keys(history: History, runs: list[Manifest]) -> set[str]:
    own = {
        history.layout.run_file(run.run_id, p)
        for run in runs
        for p in (*run.files, "manifest.json")
    }
    return own | {file.key for run in runs for record in run.inputs for file in record.stored}
