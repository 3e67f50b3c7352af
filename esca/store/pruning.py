"""Delete old runs with their snapshots and raw files, and the leftovers of killed runs."""

from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from ..errors import Unavailable
from ..manifest.files import MANIFEST, OUTCOMES
from ..manifest.model import Manifest
from .backends.folder import TEMPORARY_PREFIX
from .erasures import ERASED
from .history import Damaged, History
from .index import WRITE_TRIES, OutcomeIndex
from .layout import MANIFEST_COPY
from .outcome_files import OutcomeCopies
from .outcomes import finish_copy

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
    index = OutcomeIndex(history)
    published = _published(history, now - age) if index.head else []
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
        keys = _without_unsaved_outcomes(index, keys)
        if kept and (pruned := kept[-1].previous_run_id):
            _mark_pruned(history, pruned)
        store.delete(keys)
    return Pruned(len(old), keys)


def _published(history: History, oldest_kept: datetime) -> list[Manifest]:
    """Return the runs, newest first. A damaged manifest ends the list if its run is to go."""
    runs: list[Manifest] = []
    try:
        runs.extend(history.published())
    except Damaged:
        if not runs or str(runs[-1].previous_run_id) >= f"{oldest_kept:%Y%m%dT%H%M%SZ}":
            raise
    return runs


def _without_unsaved_outcomes(index: OutcomeIndex, keys: list[str]) -> list[str]:
    """Copy outcomes out of the runs that are to go, and return the keys that can be deleted."""
    history, deletable = index.history, set(keys)
    for file in index.files():
        if (key := history.layout.run_file(file.name, OUTCOMES)) in deletable:
            try:
                data = OutcomeCopies(history, file).parquet()
            except Damaged as error:
                history.warn(str(error))
                deletable.remove(key)
                continue
            history.store.write({history.layout.sealed_outcomes(file.name): data})
            finish_copy(history, file)
    return sorted(deletable)


def _mark_pruned(history: History, run_id: str) -> None:
    """Save the index, and then pruned.txt. The index keeps the checksums of pruned outcomes."""
    for _ in range(WRITE_TRIES):
        index = OutcomeIndex(history)
        index.files()  # rebuilds a damaged page while the manifests are still there
        index.root.pruned = run_id
        if index.save():
            return history.store.write({history.layout.pruned: f"{run_id}\n".encode()})
    raise Unavailable("Others keep writing the city's outcomes. Try again.")


def _keys(history: History, runs: list[Manifest]) -> set[str]:
    own = {
        history.layout.run_file(run.run_id, p)
        for run in runs
        for p in (*run.files, MANIFEST, MANIFEST_COPY, ERASED)
    }
    return own | {file.key for run in runs for record in run.inputs for file in record.stored}
