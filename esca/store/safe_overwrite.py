"""Write into a folder that a user names, without overwriting the user's own files."""

import json
from collections.abc import Iterable, Mapping

from ..errors import InputError
from ..manifest.files import sha256
from .backends.interface import Store

RECORD = ".esca-written.json"
Checksums = dict[str, list[str]]


def overwrite_safely(
    folder: Store, files: Mapping[str, bytes], trusted: Iterable[tuple[str, str]] = ()
) -> None:
    """Write the files, the final one last, and delete others that an earlier call wrote.

    A file counts as esca's only if its checksum is in the folder's record, or in the `trusted`
    (key, checksum) pairs. So a file that a user has edited is never replaced or deleted.
    """
    ours = _read_record(folder)
    for key, checksum in (*trusted, *((key, sha256(data)) for key, data in files.items())):
        ours.setdefault(key, []).append(checksum)
    found = {key: sha256(stored.data) for key in ours if (stored := folder.read(key))}
    foreign = {key for key, checksum in found.items() if checksum not in ours[key]}
    if conflicts := sorted(foreign & files.keys()):
        raise _foreign_file_error(folder, conflicts[0])

    # Write the record first, so that an interrupted call leaves no file that looks foreign.
    folder.write({RECORD: json.dumps(ours).encode()})
    *first, last = files
    folder.write({key: files[key] for key in first})
    folder.write({last: files[last]})
    folder.delete(found.keys() - foreign - files.keys())
    folder.write({RECORD: json.dumps({k: [sha256(data)] for k, data in files.items()}).encode()})


def _read_record(folder: Store) -> Checksums:
    if not (stored := folder.read(RECORD)):
        return {}
    try:
        record = json.loads(stored.data)
        return {key: list(sums) for key, sums in record.items() if is_inside(key)}
    except (ValueError, AttributeError, TypeError):
        raise _foreign_file_error(folder, RECORD) from None


def is_inside(key: str) -> bool:
    return not key.startswith("/") and ".." not in key.split("/")


def _foreign_file_error(folder: Store, key: str) -> InputError:
    return InputError(
        f"{folder.address(key)} was not written by esca, or has been changed since, so nothing "
        "was written. Move it, or name another folder."
    )
