"""Read a city's published runs, verifying every file against its checksum."""

from collections.abc import Iterator
from os import PathLike
from typing import NamedTuple

from pydantic import ValidationError

from ..errors import EscaError, InputError
from ..manifest.files import sha256
from ..manifest.model import Latest, Manifest
from ..settings import Model
from ..wording import suggestion
from .backends.interface import Store
from .backends.opening import open_store
from .layout import Layout
from .safe_overwrite import is_inside


class Damaged(EscaError):
    """A stored file is missing, invalid or does not match its checksum."""


class Head(NamedTuple):
    """The newest run, and the version of latest.json that a successor must replace."""

    manifest: Manifest
    sha256: str
    version: str


class History:
    def __init__(self, store: Store, city: str) -> None:
        self.store, self.layout = store, Layout(city)

    @classmethod
    def at(cls, store: str | PathLike[str], city: str) -> "History":
        return cls(open_store(store), city)

    @property
    def name(self) -> str:
        return self.layout.city

    def head(self) -> Head | None:
        """Return the newest run, or None if nothing is published. `latest` raises instead."""
        if not (stored := self.store.read(self.layout.latest)):
            return None
        latest = self.parse(Latest, self.layout.latest, stored.data)
        if latest.manifest != f"runs/{latest.run_id}/manifest.json":
            raise self.damaged(self.layout.latest, "names two different runs")
        return Head(self.manifest(latest.run_id, latest.sha256), latest.sha256, stored.version)

    def latest(self) -> Manifest:
        if head := self.head():
            return head.manifest
        cities = {key.split("/")[1] for key in self.store.listing("manifests/")} - {self.name}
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
        while (run_id := manifest.previous_run_id) and run_id != self.pruned_at():
            manifest = self.manifest(run_id, manifest.previous_sha256)
            yield manifest

    def pruned_at(self) -> str | None:
        """Return the id of the newest pruned run. If a later run is missing, that is damage."""
        stored = self.store.read(self.layout.pruned)
        return stored.data.decode(errors="replace").strip() if stored else None

    def manifest(self, run_id: str, checksum: str | None) -> Manifest:
        key = self.layout.run_file(run_id)
        try:
            return Manifest.model_validate_json(self.read(key, checksum))
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["loc"] == ("schema_version",):
                raise EscaError(
                    f"{self.store.address(key)} needs a newer esca. Upgrade it."
                ) from None
            place = ".".join(map(str, fault["loc"]))
            raise self.damaged(key, f"breaks the schema at '{place}' ({fault['msg']})") from None

    def run_file(self, manifest: Manifest, path: str) -> bytes:
        return self.read(self.layout.run_file(manifest.run_id, path), manifest.files.get(path))

    def read(self, key: str, checksum: str | None) -> bytes:
        if not is_inside(key) or not (stored := self.store.read(key)):
            raise self.damaged(key, "is missing")
        if sha256(stored.data) != checksum:
            raise self.damaged(key, "does not match its checksum")
        return stored.data

    def parse(self, model: type[Model], key: str, data: bytes) -> Model:
        try:
            return model.model_validate_json(data)
        except ValidationError:
            raise self.damaged(key, "is not valid") from None

    def damaged(self, key: str, fault: str) -> Damaged:
        return Damaged(f"{self.store.address(key)} {fault}. Restore it from a backup.")


def load_latest(store: str | PathLike[str], city: str) -> Manifest:
    """The city's newest manifest in a folder or s3://bucket/prefix, with its checksum verified."""
    return History.at(store, city).latest()
