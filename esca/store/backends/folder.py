"""A store in a folder. Writes are synced and atomic, and compare-and-swap uses a file lock."""

import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock

from ...errors import EscaError
from ...manifest.files import sha256
from .interface import Stored

LOCK_WAIT_S = 60
TEMPORARY_PREFIX = ".unfinished-"  # readers of Parquet folders ignore names that start with a dot


class FolderStore:
    def __init__(self, root: str) -> None:
        self.root = Path(root).expanduser()

    def address(self, key: str = "") -> str:
        return str(self.root / key)

    def read(self, key: str) -> Stored | None:
        with self._translating_errors(), suppress(FileNotFoundError):
            data = (self.root / key).read_bytes()
            return Stored(data, sha256(data))
        return None

    def write(self, files: Mapping[str, bytes]) -> None:
        with self._translating_errors():
            folders = self._make_folders(files)
            for key, data in files.items():
                _write_atomically(self.root / key, data)
            for folder in folders if os.name == "posix" else ():
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def _make_folders(self, keys: Iterable[str]) -> list[Path]:
        folders = sorted({self.root / up for key in keys for up in Path(key).parents})
        self.root.mkdir(parents=True, exist_ok=True)
        for folder in folders:
            folder.mkdir(0o750 if folder.name == "private" else 0o777, exist_ok=True)
        return folders

    def swap(self, key: str, data: bytes, version: str | None) -> bool:
        with self._translating_errors():
            self._make_folders([key])
        with (
            self._translating_errors(),
            FileLock((self.root / key).with_name(".lock"), LOCK_WAIT_S),
        ):
            current = self.read(key)
            if (current.version if current else None) != version:
                return False
            self.write({key: data})
            return True

    def check_swap(self, key: str, data: bytes) -> None:
        """Do nothing: the file lock makes `swap` reliable in any folder."""

    def listing(self, prefix: str) -> dict[str, datetime]:
        found = {}
        with self._translating_errors():
            for path in (self.root / prefix).rglob("*"):
                with suppress(FileNotFoundError):  # another run renamed it meanwhile
                    if path.is_file():
                        written = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                        found[path.relative_to(self.root).as_posix()] = written
        return found

    def folders(self, prefix: str) -> list[str]:
        with self._translating_errors():
            return [path.name for path in (self.root / prefix).glob("*") if path.is_dir()]

    def delete(self, keys: Iterable[str]) -> None:
        with self._translating_errors():
            for key in keys:
                (self.root / key).unlink(missing_ok=True)
                with suppress(OSError):
                    for folder in Path(key).parents[:-1]:
                        (self.root / folder).rmdir()

    def link(self, key: str, lifetime: timedelta) -> str:
        return (self.root / key).resolve().as_uri()

    def links_valid_for(self, lifetime: timedelta) -> bool:
        return True

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise EscaError(
                f"{error.filename or self.root}: {error.strerror or 'it stays locked'}. "
                "Check the store's path, its permissions and the free space."
            ) from None


def _write_atomically(path: Path, data: bytes) -> None:
    temporary = path.with_name(TEMPORARY_PREFIX + uuid.uuid4().hex)
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
