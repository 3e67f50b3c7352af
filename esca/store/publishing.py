"""Publish a run atomically: write its files, then its manifest, then swap latest.json."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

import pyarrow as pa

from ..cancellation import checkpoint
from ..errors import EscaError, Unavailable
from ..ledger.model import Ruling
from ..manifest.files import MANIFEST, OUTCOMES, sha256
from ..manifest.model import Manifest
from ..manifest.tables import parquet_bytes, parquet_table
from .backends.interface import Store
from .history import Damaged, Head, History, pointer_to
from .index import WRITE_TRIES, OutcomeIndex
from .index_format import OutcomeFile
from .layout import MANIFEST_COPY
from .outcomes import finish_copy

log = logging.getLogger(__name__)


class Overtaken(EscaError):
    """Another run published first, so this one published nothing."""


@dataclass(frozen=True)
class RunBundle:
    """A run's manifest and files, ready to be written."""

    manifest: Manifest
    files: dict[str, bytes]
    rulings: Sequence[Ruling] = ()
    """The rulings that this run applied."""

    @classmethod
    def with_checksums(
        cls, manifest: Manifest, files: dict[str, bytes], rulings: Sequence[Ruling] = ()
    ) -> "RunBundle":
        checksums = {path: sha256(data) for path, data in files.items()}
        return cls(manifest.model_copy(update={"files": checksums}), files, rulings)

    def write(self, store: Store, folder: str = "") -> bytes:
        """Write the files and then the manifest, and return the manifest's bytes."""
        data = self.manifest.to_json().encode()
        store.write({folder + path: content for path, content in self.files.items()})
        store.write({folder + MANIFEST: data})
        return data


def publish(
    history: History,
    bundle: RunBundle,
    after: Head | None,
    confirm: Callable[[str], None] = lambda run_id: None,
) -> Manifest:
    """Publish a run as the successor of `after`, or raise Overtaken. This is idempotent.

    `confirm` gets the run's id at the last moment at which raising keeps the run unpublished.

    Returns:
        The manifest as published. Its checksum of the outcomes differs from the bundle's if they
        had to be recorded as of a later time.
    """
    for _ in range(WRITE_TRIES):
        index = OutcomeIndex(history)
        if (index.head and index.head.sha256) != (after and after.sha256):
            manifest = _published_earlier(history, bundle)
            break
        _finish_earlier_copies(index, bundle)
        bundle = _recorded_last(bundle, index)
        if _swap_latest(index, bundle, confirm):
            manifest = bundle.manifest
            break
    else:
        raise Unavailable("Others keep writing the city's outcomes. Run again.")
    try:
        if OUTCOMES in manifest.files:
            finish_copy(history, OutcomeFile(name=manifest.run_id, sha256=manifest.files[OUTCOMES]))
        if not after:
            OutcomeIndex(history).save()  # from now on, a missing latest.json is a lost one
    except EscaError as error:
        log.warning("The plan is published, and the next run will copy its outcomes. %s", error)
    return manifest


def _finish_earlier_copies(index: OutcomeIndex, bundle: RunBundle) -> None:
    """Make the copies that the last run, or a ruling since, may have been stopped before."""
    names = {bundle.manifest.previous_run_id, *(ruling.name for ruling in bundle.rulings)}
    first = min(filter(None, names), default="")
    for file in index.files(lambda page: page.last_name >= first):
        if file.name in names:
            with suppress(Damaged):  # `pay` and `verify` name it, and a run does not need it
                finish_copy(index.history, file)


def _recorded_last(bundle: RunBundle, index: OutcomeIndex) -> RunBundle:
    """Return the bundle with its outcomes recorded later than everything on record."""
    if OUTCOMES not in bundle.files:
        return bundle
    table = parquet_table(bundle.files[OUTCOMES])
    wanted = table["recorded_at"][0].as_py()
    if (time := index.next_time(wanted)) == wanted:
        return bundle
    place, field = table.column_names.index("recorded_at"), table.field("recorded_at")
    table = table.set_column(place, field, pa.array([time] * len(table), field.type))
    files = bundle.files | {OUTCOMES: parquet_bytes(table)}
    return RunBundle.with_checksums(bundle.manifest, files, bundle.rulings)


def _swap_latest(index: OutcomeIndex, bundle: RunBundle, confirm: Callable[[str], None]) -> bool:
    """Write the run, announce it in the index, and publish it. False if another wrote first."""
    store, layout, run_id = index.history.store, index.history.layout, bundle.manifest.run_id
    data = bundle.write(store, layout.run_file(run_id, ""))
    store.write({layout.run_file(run_id, MANIFEST_COPY): data})
    store.check_swap(layout.run_file(run_id), data)
    latest = pointer_to(run_id, sha256(data))
    index.root.publishing = [run for run in index.root.publishing if run.run_id != run_id]
    index.root.publishing.append(latest)
    confirm(run_id)
    checkpoint()  # a cancelled run must not publish
    return index.save() and store.swap(
        layout.latest, latest.model_dump_json().encode(), index.head.version if index.head else None
    )


def _published_earlier(history: History, bundle: RunBundle) -> Manifest:
    """Return the run if an attempt succeeded whose reply was lost. Otherwise raise Overtaken."""
    run_id, before = bundle.manifest.run_id, bundle.manifest.previous_run_id
    for run in takewhile(lambda run: run.run_id != before, history.published()):
        if run.run_id == run_id:
            return run
    paths = MANIFEST, MANIFEST_COPY, *bundle.files
    history.store.delete(history.layout.run_file(run_id, path) for path in paths)
    raise Overtaken(
        f"Another run published {history.name} while this one was planning, so this one "
        "published nothing. Run again to plan from the other's promises."
    )
