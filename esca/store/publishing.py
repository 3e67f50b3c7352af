"""Publish a run atomically: write its files, then its manifest, then swap latest.json."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import takewhile

from ..cancellation import checkpoint
from ..errors import EscaError
from ..ledger.model import Ruling
from ..manifest.files import MANIFEST, sha256
from ..manifest.model import Latest, Manifest
from .backends.interface import Store
from .history import Damaged, Head, History
from .outcomes import copy_ruling_outcomes, copy_run_outcomes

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


def publish(history: History, bundle: RunBundle, after: Head | None) -> None:
    """Publish a run as the successor of `after`, or raise Overtaken. This is idempotent."""
    # Finish the previous run's copy first, so that only the newest run's can ever be missing.
    with suppress(Damaged) if bundle.manifest.fresh else nullcontext():
        if after:
            copy_run_outcomes(history, after.manifest)
    for ruling in bundle.rulings:
        copy_ruling_outcomes(history, ruling)
    _swap_latest(history, bundle, after)
    try:
        copy_run_outcomes(history, bundle.manifest)
    except EscaError as error:
        log.warning("The plan is published, and the next run will copy its outcomes. %s", error)


def _swap_latest(history: History, bundle: RunBundle, after: Head | None) -> None:
    store, layout, run_id = history.store, history.layout, bundle.manifest.run_id
    data = bundle.write(store, layout.run_file(run_id, ""))
    store.check_swap(layout.run_file(run_id), data)
    latest = Latest(run_id=run_id, manifest=f"runs/{run_id}/{MANIFEST}", sha256=sha256(data))
    checkpoint()  # a cancelled run must not publish
    if store.swap(
        layout.latest, latest.model_dump_json().encode(), after.version if after else None
    ):
        return
    # The swap also fails if an earlier attempt succeeded and its reply was lost.
    before = bundle.manifest.previous_run_id
    since = [run.run_id for run in takewhile(lambda run: run.run_id != before, history.published())]
    if run_id not in since:
        store.delete(layout.run_file(run_id, path) for path in (MANIFEST, *bundle.files))
        raise Overtaken(
            f"Another run published {layout.city} while this one was planning, so this one "
            "published nothing. Run again to plan from the other's promises."
        )
