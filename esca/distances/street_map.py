"""Prepare an OpenStreetMap extract for OSRM once, and cache the result by its content."""

import hashlib
import json
import logging
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from ..cancellation import checkpoint
from ..errors import EscaError, InputError
from ..s3 import Bucket, is_s3
from .osrm_programs import OsrmInstallation

log = logging.getLogger(__name__)
log.setLevel(logging.INFO)  # its progress is worth showing wherever warnings are
MAX_BYTES, CHUNK_BYTES = 2**31, 2**20
KEPT_UNUSED_S = 30 * 24 * 3600
STEPS = ("osrm-extract", "osrm-partition", "osrm-customize")  # multi-level Dijkstra, the quickest
STEP_NAME, CONTENTS = "prepare the street map", "contents.json"
WHERE_FROM = "Give a .osm.pbf file of the city, such as one from download.geofabrik.de."


def prepared_map(address: str, osrm: OsrmInstallation) -> Path:
    """Return the path that osrm-routed takes. Runs that start together share one preparation."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "esca", "streets")
    tools = osrm.version().encode() + osrm.profile.read_bytes()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        folder = cache / _digest(tools + _content_digest(address, cache).encode())
        if not _is_whole(folder):
            with _locked(cache / f"{folder.name}.lock"):
                if not _is_whole(folder):
                    _prepare(address, osrm, folder)
                    _remove_unused(cache)
        with suppress(OSError):
            os.utime(folder)
    except OSError as error:
        raise EscaError(
            f"{error.filename or cache}: {error.strerror}. esca needs this folder for the street "
            "map. Make room, or name another folder in XDG_CACHE_HOME."
        ) from None
    return folder / "map.osrm"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


@contextmanager
def _opened(address: str) -> Iterator[tuple[Any, str]]:
    """Yield the extract as a stream, and a stamp that changes whenever its content may have."""
    missing = InputError(f"{address}: no such file. {WHERE_FROM}")
    if is_s3(address):
        bucket = Bucket(address)
        with bucket.translating_errors():
            try:
                found = bucket.client.get_object(Bucket=bucket.name, Key=bucket.path or "/")
            except bucket.client.exceptions.NoSuchKey:
                raise missing from None
            with closing(found["Body"]) as stream:
                _check_size(address, found["ContentLength"])
                yield stream, found["ETag"]
        return
    if not os.path.isfile(path := os.path.expanduser(address)):
        raise missing
    if not os.access(path, os.R_OK):
        raise InputError(f"{address}: it may not be read. Check its permissions.")
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        _check_size(address, status.st_size)
        yield file, f"{status.st_ino} {status.st_size} {status.st_ctime_ns} {status.st_mtime_ns}"


def _check_size(address: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{address}: larger than the limit of {MAX_BYTES >> 30} GiB. Cut the city out of it, "
            "for example with `osmium extract`."
        )


def _chunks(stream: Any) -> Iterator[bytes]:
    while chunk := stream.read(CHUNK_BYTES):
        checkpoint(STEP_NAME)
        yield chunk


def _content_digest(address: str, cache: Path) -> str:
    """Return the extract's SHA-256. It is remembered, so that most runs need not read the file."""
    with _opened(address) as (stream, stamp):
        note = cache / f"{_digest(f'{address} {stamp}'.encode())}.sha256"
        if note.exists() and len(known := note.read_text("ascii", "replace")) == 64:
            return known
        digest = hashlib.sha256()
        for chunk in _chunks(stream):
            digest.update(chunk)
    note.write_text(digest.hexdigest())
    return digest.hexdigest()


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.glob("map.osrm*")}


def _is_whole(folder: Path) -> bool:
    try:
        return json.loads((folder / CONTENTS).read_bytes()) == _sizes(folder)
    except (OSError, ValueError):
        return False


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock, has_said = FileLock(path), False
    while True:
        checkpoint(STEP_NAME)
        with suppress(Timeout):
            lock.acquire(timeout=0.5)
            break
        if not has_said:
            log.info("Waiting for another run to prepare the street map.")
            has_said = True
    try:
        yield
    finally:
        lock.release()


def _prepare(address: str, osrm: OsrmInstallation, folder: Path) -> None:
    """Work in another folder and rename that, so that an interrupted preparation is never used."""
    for leftover in (folder, *folder.parent.glob(f"{folder.name}-*")):
        shutil.rmtree(leftover, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=f"{folder.name}-", dir=folder.parent) as name:
        (work := Path(name, "map")).mkdir()
        source = _copy_into(work, address)
        for number, program in enumerate(STEPS, 1):
            log.info("Preparing the street map, once: step %d of %d.", number, len(STEPS))
            arguments = ("-p", osrm.profile, source) if number == 1 else (work / "map.osrm",)
            with tempfile.TemporaryFile(dir=name) as output:
                if _exit_status(osrm, program, arguments, output):
                    raise _failure(address, program, output)
        source.unlink()
        for path in work.iterdir():
            with path.open("rb") as file:
                os.fsync(file.fileno())
        (work / CONTENTS).write_text(json.dumps(_sizes(work)))
        work.rename(folder)


def _copy_into(folder: Path, address: str) -> Path:
    """Copy the extract under the name that tells OSRM its format."""
    with _opened(address) as (stream, _):
        start = stream.read(4096)
        formats = {
            "osm.pbf": b"OSMHeader" in start[:32],
            "osm.bz2": start.startswith(b"BZh"),
            "osm": b"<osm" in start,
        }
        if not (suffix := next(filter(formats.get, formats), None)):
            raise InputError(f"{address} is not an OpenStreetMap extract. {WHERE_FROM}")
        with (path := folder / f"map.{suffix}").open("wb") as file:
            file.write(start)
            file.writelines(_chunks(stream))
    return path


def _exit_status(
    osrm: OsrmInstallation, program: str, arguments: tuple[object, ...], output: IO[bytes]
) -> int:
    with osrm.running(program, *arguments, output=output) as process:
        while True:
            checkpoint(STEP_NAME)
            with suppress(subprocess.TimeoutExpired):
                return process.wait(0.2)


def _failure(address: str, program: str, output: IO[bytes]) -> InputError:
    output.seek(0)
    lines = output.read().decode(errors="replace").splitlines()
    cause = next((line for line in reversed(lines) if "error" in line.lower()), "")
    said = f" ({cause.strip()[:200]})" if cause else ""
    return InputError(
        f"{address}: {program} could not use it{said}. If it is cut off or has no roads, download "
        "it again. If it is large, the machine may lack memory or disk space: use a smaller one."
    )


def _remove_unused(cache: Path) -> None:
    for path in cache.iterdir():
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - KEPT_UNUSED_S and path.suffix != ".lock":
                shutil.rmtree(path) if path.is_dir() else path.unlink()
