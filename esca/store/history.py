"""Read a city's published runs, verifying every file against its checksum."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from typing import NamedTuple

from pydantic import ValidationError

from ..errors import EscaError, InputError, Unavailable
from ..manifest.files import MANIFEST, sha256
from ..manifest.model import Latest, Manifest
from ..wording import suggestion
from .backends.interface import Store
from .backends.opening import open_store
from .checksums import parse_checksummed
from .erasures import Erasure, read_erasure
from .index_format import IndexRoot
from .layout import CITY_NAME, MANIFEST_COPY, RUN_ID, Layout
from .safe_overwrite import is_inside

log = logging.getLogger(__name__)
RESTORE = "Restore it from a backup."
REPAIR = "Run `esca verify --repair`."


class Damaged(EscaError):
    """A stored file is missing, invalid or does not match its checksum."""

    def __init__(self, fault: str, remedy: str = "") -> None:
        super().__init__(f"{fault} {remedy}".strip())
        self.fault = fault


class Head(NamedTuple):
    """The newest run, and the version of latest.json that a successor must replace."""

    manifest: Manifest
    sha256: str
    version: str | None
    fault: str = ""
    """What is wrong with latest.json, if the run was found without it."""

    @property
    def pointer(self) -> Latest:
        return pointer_to(self.manifest.run_id, self.sha256)


def pointer_to(run_id: str, checksum: str) -> Latest:
    return Latest(run_id=run_id, manifest=f"runs/{run_id}/{MANIFEST}", sha256=checksum)


def predates_index(manifest: Manifest) -> bool:
    """Return whether the run's release kept neither an index nor a copy of the manifest."""
    # The field came with the same release, 0.3. `esca_version` may be that of a stale install.
    return not any("fleet_shrank" in record.model_fields_set for record in manifest.inputs)


class History:
    def __init__(self, store: Store, city: str) -> None:
        self.store, self.layout, self._warned = store, Layout(city), set[str]()
        self._is_quiet = False

    @classmethod
    def at(cls, store: str | PathLike[str], city: str) -> "History":
        return cls(open_store(store), city)

    @property
    def name(self) -> str:
        return self.layout.city

    def head(self) -> Head | None:
        """Return the newest run, or None if nothing is published. `latest` raises instead.

        If latest.json is lost, damaged or out of date, the index or the runs' folders tell.
        """
        root = self._index_root()  # first, so that it is never newer than latest.json
        stored = self.store.read(self.layout.latest)
        named = parse_checksummed(Latest, stored.data) if stored else None
        if named and named != pointer_to(named.run_id, named.sha256):
            named = None
        newest = self._newest_by_index(root, named) if root else named or self._newest_by_listing()
        if not newest:
            if stored:
                raise self.damaged(self.layout.latest, "is not valid")
            return None
        fault = "is missing" if not stored else "does not name the newest run"
        try:
            manifest = self.manifest(newest.run_id, newest.sha256)
        except Damaged as error:
            if root or not named:
                raise
            raise Damaged(
                f"{error.fault} Either it or {self.store.address(self.layout.latest)} is damaged.",
                "Restore both from a backup, or delete latest.json if the manifest is whole.",
            ) from None
        return Head(
            manifest,
            newest.sha256,
            stored.version if stored else None,
            "" if newest == named else self.damaged(self.layout.latest, fault).fault,
        )

    def _index_root(self) -> IndexRoot | None:
        try:
            stored = self.store.read(self.layout.index)
        except Unavailable:
            raise
        except EscaError:  # a consumer may not read private/
            return None
        return parse_checksummed(IndexRoot, stored.data) if stored else None

    def _newest_by_index(self, root: IndexRoot, named: Latest | None) -> Latest | None:
        if named in root.publishing:
            return named
        # Outcomes are copied only after publishing, so a copy proves that their run was published.
        for run in root.publishing:
            if self.store.read(self.layout.outcome_file(run.run_id)):
                return run
        if named == root.run:
            return named  # also when both are None: no first run has finished
        known = {run.run_id for run in (root.run, *root.publishing) if run}
        is_newer = named and named.run_id[:16] >= (root.run.run_id[:16] if root.run else "")
        if named and is_newer and named.run_id not in known:
            return named  # published since the index was read
        whole = [r for r in root.publishing if self.store.read(self.layout.run_file(r.run_id))]
        return whole[-1] if whole else root.run

    def _newest_by_listing(self) -> Latest | None:
        """Return the last run that has a manifest, unless it is a first run that never finished."""
        pattern = re.compile(f"{re.escape(self.layout.runs)}({RUN_ID})/{MANIFEST}")
        written = self.store.listing(self.layout.runs)
        keys = {found[1]: key for key in written if (found := pattern.fullmatch(key))}
        for run_id in sorted(keys, key=lambda name: (name[:16], written[keys[name]]), reverse=True):
            if stored := self.store.read(keys[run_id]):
                manifest = self.manifest(run_id, checksum := sha256(stored.data))
                if manifest.previous_run_id or predates_index(manifest):
                    return pointer_to(run_id, checksum)
        return None

    def latest(self) -> Manifest:
        if head := self.head():
            if head.fault:
                self.warn(f"{head.fault} Run {head.manifest.run_id} is the newest. {REPAIR}")
            return head.manifest
        cities = set(self.store.folders("manifests/")) - {self.name}
        raise Damaged(
            f"{self.store.address(self.layout.latest)} is missing. Check the store and the city, "
            f"or publish a run first.{suggestion(self.layout.city, cities)}"
        )

    def find(self, run_id: str | None) -> Manifest:
        for manifest in self.published():
            if run_id in (None, manifest.run_id):
                return manifest
        raise InputError(f"{self.store.address(self.layout.runs)} holds no published run {run_id}.")

    def published(self) -> Iterator[Manifest]:
        """Yield the manifests, newest first, back to the first run that was not pruned."""
        manifest = self.latest()
        yield manifest
        yield from self.published_before(manifest)

    def published_before(self, manifest: Manifest) -> Iterator[Manifest]:
        root = self._index_root()
        pruned = root.pruned if root else None
        while (run_id := manifest.previous_run_id) and run_id not in (pruned, self.pruned_at()):
            try:
                manifest = self.manifest(run_id, manifest.previous_sha256)
            except Damaged as error:
                if self.store.listing(self.layout.run_file(run_id, "")):
                    advice = "`esca prune` can remove that run and those before it."
                else:
                    address = self.store.address(self.layout.pruned)
                    advice = f"If that run was pruned, write {run_id} into {address}."
                raise Damaged(error.fault, f"{RESTORE} {advice}") from None
            yield manifest

    def pruned_at(self) -> str | None:
        """Return the id of the newest pruned run. If a later run is missing, that is damage."""
        stored = self.store.read(self.layout.pruned)
        return stored.data.decode(errors="replace").strip() if stored else None

    def manifest(self, run_id: str, checksum: str | None) -> Manifest:
        key = self.layout.run_file(run_id)
        try:
            return Manifest.model_validate_json(self._manifest_bytes(run_id, checksum))
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["loc"] == ("schema_version",):
                raise EscaError(
                    f"{self.store.address(key)} needs a newer esca. Upgrade it."
                ) from None
            place = ".".join(map(str, fault["loc"]))
            raise self.damaged(key, f"breaks the schema at '{place}' ({fault['msg']})") from None

    def manifest_by_copy(self, run_id: str) -> Manifest:
        """Return a published run's manifest without its successor, if its copy vouches for it."""
        copy = self.store.read(self.layout.run_file(run_id, MANIFEST_COPY))
        data = self.read(self.layout.run_file(run_id), sha256(copy.data) if copy else None)
        return self.manifest(run_id, sha256(data))

    def _manifest_bytes(self, run_id: str, checksum: str | None) -> bytes:
        try:
            return self.read(self.layout.run_file(run_id), checksum)
        except Damaged as error:
            with suppress(Damaged):
                data = self.read(self.layout.run_file(run_id, MANIFEST_COPY), checksum)
                self.warn(f"{error.fault} Its copy was read instead. {REPAIR}")
                return data
            raise

    def run_file(self, manifest: Manifest, path: str) -> bytes:
        return self.read(self.layout.run_file(manifest.run_id, path), manifest.files.get(path))

    def read(self, key: str, checksum: str | None) -> bytes:
        if not is_inside(key) or not (stored := self.store.read(key)):
            raise self.damaged(key, "is missing")
        if (found := sha256(stored.data)) != checksum and not self._was_erased(key, found):
            raise self.damaged(key, "does not match its checksum")
        return stored.data

    def _was_erased(self, key: str, checksum: str) -> bool:
        """Whether `esca forget` has rewritten a run's private file so that it has this checksum."""
        run_id, _, path = key.removeprefix(self.layout.runs).partition("/")
        if not key.startswith(self.layout.runs) or not path.startswith("private/"):
            return False
        return checksum in self.erasure(run_id).checksums.get(path, ())

    def erasure(self, run_id: str) -> Erasure:
        return read_erasure(self.store, self.layout.run_file(run_id, ""))

    def damaged(self, key: str, fault: str, remedy: str = RESTORE) -> Damaged:
        if key.endswith("/ledger.json"):
            remedy = "The next run rebuilds it, and so does `esca verify --repair`."
        return Damaged(f"{self.store.address(key)} {fault}.", remedy)

    def warn(self, text: str) -> None:
        """Log damage that a reader has worked around, once however often it is met."""
        if text not in self._warned and not self._is_quiet:
            self._warned.add(text)
            log.warning("%s", text)

    @contextmanager
    def without_warnings(self) -> Iterator[None]:
        """Silence `warn`, for a caller that reports the damage itself."""
        self._is_quiet = True
        try:
            yield
        finally:
            self._is_quiet = False


def cities_in(store: str) -> list[str]:
    """Return the cities that have a published run. Raise if there is none."""
    opened = open_store(store)
    names = (name for name in opened.folders("manifests/") if re.fullmatch(CITY_NAME, name))
    if not (cities := [name for name in sorted(names) if History(opened, name).head()]):
        raise InputError(f"{opened.address()} holds no published run. Check it, or make a run.")
    return cities


def load_latest(store: str | PathLike[str], city: str) -> Manifest:
    """The city's newest manifest in a folder or s3://bucket/prefix, with its checksum verified."""
    return History.at(store, city).latest()
