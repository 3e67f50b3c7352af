"""The folder that `esca plan --out` writes: a single run, outside any store."""

from pydantic import ValidationError

from ..errors import InputError
from ..manifest.files import MANIFEST, sha256
from ..manifest.model import Manifest
from .backends.interface import Store
from .history import Head, History
from .layout import Layout
from .publishing import RunBundle
from .safe_overwrite import is_inside, overwrite_safely


class _FlatLayout(Layout):
    def run_file(self, run_id: str, path: str = MANIFEST) -> str:
        return path


class StandaloneHistory(History):
    def __init__(self, store: Store, head: Head) -> None:
        super().__init__(store, "local")
        self.layout, self._head = _FlatLayout("local"), head

    @classmethod
    def found_in(cls, store: Store) -> "StandaloneHistory | None":
        if not (stored := store.read(MANIFEST)):
            return None
        try:
            manifest = Manifest.model_validate_json(stored.data)
        except ValidationError:
            return None
        if any(record.stored for record in manifest.inputs):
            raise InputError(
                f"{store.address()} is a run inside a store. Name the store, or another folder."
            )
        return cls(store, Head(manifest, sha256(stored.data), stored.version))

    @property
    def name(self) -> str:
        return self._head.manifest.city

    def head(self) -> Head:
        return self._head


def write_standalone_run(bundle: RunBundle, folder: Store) -> None:
    """Write the run, replacing any earlier plan in the folder but no other file."""
    trusted = []
    if before := StandaloneHistory.found_in(folder):
        head = before.head()
        trusted = [(MANIFEST, head.sha256), *head.manifest.files.items()]
    files = bundle.files | {MANIFEST: bundle.manifest.to_json().encode()}
    overwrite_safely(
        folder, files, [(key, checksum) for key, checksum in trusted if is_inside(key)]
    )
