"""The index of a city's outcomes: which files there are, their checksums, and what days they cover.

It makes a lost or altered file noticeable after its run is pruned, lets a reader open only the
files of one period, and puts runs and rulings in one order, since each writes it by
compare-and-swap.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from ..cancellation import map_on_threads
from ..ledger.pay.outcomes import RULING_REVISIONS
from ..manifest.files import OUTCOMES, sha256
from ..manifest.model import Manifest
from .checksums import checksummed_json, parse_checksummed
from .history import REPAIR, Damaged, History, predates_index
from .index_format import IndexRoot, OutcomeFile, Page, PageSummary
from .layout import RUN_ID
from .outcome_files import OutcomeCopies, summarised

PAGE_SIZE, READS_AT_ONCE, WRITE_TRIES = 64, 8, 20
TICK = timedelta(microseconds=1)


class OutcomeIndex:
    """The index as of one moment, brought up to the newest run. Only `save` writes."""

    def __init__(self, history: History) -> None:
        self.history, self._pages = history, dict[str, list[OutcomeFile]]()
        self.faults: list[str] = []
        """The index's own damage, which has been worked around."""
        self.is_rebuilt = False
        stored = history.store.read(history.layout.index)
        root = parse_checksummed(IndexRoot, stored.data) if stored else None
        self._version = stored.version if stored else None
        self.root, self.head = root or IndexRoot(revision=0), history.head()
        if not self.head:
            return
        if not root and (stored or not predates_index(self.head.manifest)):
            self._note(history.layout.index, "is not valid" if stored else "is missing")
        self.root.recent = [f if f.recorded_at else self.described(f) for f in self.root.recent]
        if self.root.run == self.head.pointer:
            return
        indexed_id = self.root.run.run_id if self.root.run else None
        if not root or self.head.manifest.previous_run_id != indexed_id:
            self._rebuild()
        elif file := _file_of(self.head.manifest):
            self.root.recent.append(self.described(file))
        self.root.run, self.root.publishing = self.head.pointer, []

    @property
    def recorded_until(self) -> datetime | None:
        """The time of the newest outcome on record."""
        times = [page.recorded_until for page in self.root.pages]
        return max(times + [f.recorded_at for f in self.root.recent if f.recorded_at], default=None)

    def next_time(self, wanted: datetime) -> datetime:
        """Return the earliest time from `wanted` on that is later than everything on record."""
        return max(wanted, self.recorded_until + TICK) if self.recorded_until else wanted

    def files(self, in_page: Callable[[PageSummary], object] = bool) -> list[OutcomeFile]:
        """Return the entries of the pages that `in_page` accepts, and those in no page yet."""
        pages = [self._page(page) for page in self.root.pages if in_page(page)]
        if None in pages:
            self._rebuild()
            return list(self.root.recent)
        return [file for page in pages for file in page or ()] + self.root.recent

    def unlisted(self) -> list[OutcomeFile]:
        """Return entries for the outcomes and rulings that are in the store but not the index."""
        history, layout = self.history, self.history.layout
        rulings = _names(history, layout.rulings, ".json")
        names = rulings | _names(history, layout.outcomes, ".parquet")
        names |= _names(history, layout.sealed, ".parquet")
        names -= {file.name for file in self.files()}
        files = [OutcomeFile(name=name, is_ruling=name in rulings) for name in sorted(names)]
        return map_on_threads(self.described, files, READS_AT_ONCE)

    def described(self, file: OutcomeFile) -> OutcomeFile:
        """Return the entry with what its copies tell, or unchanged if none can be read."""
        copies = OutcomeCopies(self.history, file)
        try:
            table = copies.table()
        except Damaged:
            return file
        if not file.sha256:
            public = copies.table_in(copies.public_key) and self.history.store.read(
                copies.public_key
            )
            is_ruling = file.is_ruling or all(
                revision and not revision % RULING_REVISIONS
                for revision in table["revision"].to_pylist()
            )
            checksum = sha256(public.data if public else copies.parquet())
            file = OutcomeFile(name=file.name, is_ruling=is_ruling, sha256=checksum)
        return summarised(file, table)

    def save(self) -> bool:
        """Write the index, unless someone else has since it was read. Return whether it was."""
        store, layout, root = self.history.store, self.history.layout, self.root
        readable = [file for file in root.recent if file.recorded_at]
        root.recent = [file for file in root.recent if not file.recorded_at]
        while len(readable) >= PAGE_SIZE:
            files, readable = readable[:PAGE_SIZE], readable[PAGE_SIZE:]
            data = Page(files=files).model_dump_json(exclude_defaults=True).encode()
            store.write({layout.index_page(sha256(data)): data})
            root.pages.append(_summary(files, sha256(data)))
        root.recent += readable
        root.revision += 1
        return store.swap(layout.index, checksummed_json(root), self._version)

    def _page(self, page: PageSummary) -> list[OutcomeFile] | None:
        if page.sha256 not in self._pages:
            key = self.history.layout.index_page(page.sha256)
            try:
                data = self.history.read(key, page.sha256)
            except Damaged:
                self._note(key, "is missing or damaged")
                return None
            self._pages[page.sha256] = Page.model_validate_json(data).files
        return self._pages[page.sha256]

    def _rebuild(self) -> None:
        """Add every file that the manifests or the folders show to what is left of the index."""
        kept = [file for page in self.root.pages for file in self._page(page) or ()]
        kept += self.root.recent
        names = {file.name for file in kept}
        sealed = [f for run in self._runs() if (f := _file_of(run)) and f.name not in names]
        self.root.pages = []
        self.root.recent = kept + map_on_threads(self.described, sealed, READS_AT_ONCE)
        self.root.recent = sorted(self.root.recent + self.unlisted(), key=lambda file: file.name)
        self.is_rebuilt = True

    def _runs(self) -> Iterator[Manifest]:
        if self.head:
            yield self.head.manifest
            with suppress(Damaged):  # the files of earlier runs are then found by listing
                yield from self.history.published_before(self.head.manifest)

    def _note(self, key: str, fault: str) -> None:
        self.faults.append(self.history.damaged(key, fault).fault)
        self.history.warn(f"{self.faults[-1]} The outcomes were found without it. {REPAIR}")


def _file_of(run: Manifest) -> OutcomeFile | None:
    checksum = run.files.get(OUTCOMES)
    return OutcomeFile(name=run.run_id, sha256=checksum) if checksum else None


def _summary(files: list[OutcomeFile], checksum: str) -> PageSummary:
    return PageSummary(
        sha256=checksum,
        last_name=max(file.name for file in files),
        recorded_until=max(file.recorded_at for file in files if file.recorded_at),
        months=sorted({day[:6] for file in files for day in file.happened_days + file.stop_days}),
        rulings=[file.name for file in files if file.is_ruling],
    )


def _names(history: History, folder: str, suffix: str) -> set[str]:
    pattern = re.compile(f"{re.escape(folder)}({RUN_ID}){re.escape(suffix)}")
    return {found[1] for key in history.store.listing(folder) if (found := pattern.fullmatch(key))}
