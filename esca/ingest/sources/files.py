"""Reading and listing files, on disk or in S3."""

import glob
import os
import re
from datetime import UTC, datetime
from pathlib import Path

from ...errors import InputError
from ...limits import check_size
from ...s3 import Bucket, is_s3
from ..file import File


def read_file(address: str) -> File:
    missing = InputError(f"{address}: no such file. Check the path.")
    if is_s3(address):
        bucket = Bucket(address)
        if not bucket.path or not (found := bucket.get(bucket.path)):
            raise missing
        return File(address, found[0])
    try:
        check_size(os.path.getsize(address), address)
        return File(address, Path(address).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise missing from None
    except OSError as error:
        raise InputError(f"{address}: {error.strerror}. Name a file that can be read.") from None


def modified_at(address: str) -> datetime | None:
    """Return when the file was last modified, or None if it does not exist."""
    if is_s3(address):
        bucket = Bucket(address)
        modified = bucket.modified(bucket.path) if bucket.path else None
        return modified and modified.replace(microsecond=0)
    is_there = os.path.isfile(address)
    return datetime.fromtimestamp(int(os.path.getmtime(address)), UTC) if is_there else None


def is_pattern(address: str) -> bool:
    return bool(re.search(r"[*?[]", address)) and not os.path.exists(address)


def files_with_prefix(prefix: str) -> dict[str, datetime]:
    """Return the modification time of each file whose path starts with `prefix`."""
    return files_matching(glob.escape(prefix) + "*")


def files_matching(pattern: str) -> dict[str, datetime]:
    if is_s3(pattern):
        bucket = Bucket(pattern)
        keys = bucket.listing(re.split(r"[*?[]", bucket.path)[0])
        wanted = re.compile(_as_regex(bucket.path))
        return {
            f"s3://{bucket.name}/{k}": at.replace(microsecond=0)
            for k, at in keys.items()
            if wanted.fullmatch(k)
        }
    return {path: at for path in glob.glob(pattern, recursive=True) if (at := modified_at(path))}


def _as_regex(pattern: str) -> str:
    """Translate a glob to a regular expression. As on disk, only ** matches a slash."""

    def translate(match: re.Match[str]) -> str:
        piece = match[0]
        if len(piece) > 2 and piece[0] == "[":
            members = re.escape(piece[1:-1].removeprefix("!")).replace(r"\-", "-")
            return f"[{'^' if piece[1] == '!' else ''}{members}]"
        return {"**/": "(.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}.get(piece, re.escape(piece))

    return re.sub(r"\*\*/?|\[!?[^]]+]|.", translate, pattern)
