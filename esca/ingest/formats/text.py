"""Decode bytes to text, handling gzip, byte-order marks and code pages, and parse JSON."""

import codecs
import gzip
import io
import json
import re
import zlib
from typing import Any

from ... import limits
from ...errors import InputError
from ..file import File

BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGE = "cp1252"
CODE_PAGE_WARNING = (
    "The file is not Unicode and was read as Windows-1252. If names look wrong, save it as UTF-8."
)
# Matches damaged UTF-8, and words without ASCII letters, as in Cyrillic and Asian code pages.
NOT_WESTERN = re.compile(rb"[\xc2-\xc5][\x80-\x9f\xa1-\xbf]|[\x80-\xff]{4}")


def decompressed(file: File) -> File:
    if not file.data.startswith(b"\x1f\x8b"):
        return file
    pieces, size = [], 0
    try:
        with gzip.open(io.BytesIO(file.data)) as stream:
            while piece := stream.read(2**24):
                pieces.append(piece)
                size += len(piece)
                limits.check_size(size, file.name)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{file.name}: the gzip data is cut off or damaged. Export it again."
        ) from None
    return File(file.name, b"".join(pieces))


def decode(file: File, stated: str | None = None) -> tuple[str, str]:
    """Return the text, with line ends normalised, and the encoding that was used."""
    data = decompressed(file).data
    marked = next((name for mark, name in BOMS.items() if data.startswith(mark)), None)
    known = marked or stated or _utf16_without_bom(data)
    is_cut = False
    for encoding in [known] if known else ["utf-8", CODE_PAGE]:
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            is_cut = is_cut or error.reason in ("unexpected end of data", "truncated data")
            if NOT_WESTERN.search(data):
                break
            continue
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            break
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text, encoding
    if is_cut:
        raise InputError(
            f"{file.name}, line {line}: the file is cut off inside a character. Export it again."
        )
    raise InputError(
        f"{file.name}, line {line}: not text in a known encoding. "
        "Save it as UTF-8, or state the fleet's `encoding`."
    )


def ends_in_mid_line(text: str) -> bool:
    return bool(text[text.rfind("\n") + 1 :].strip())


def _utf16_without_bom(data: bytes) -> str | None:
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) <= min(len(data), 400) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def parse_json(text: str, name: str, *, numbers_as_text: bool = False) -> Any:
    limits.check_count(text.count(","), limits.MAX_LOOSE_VALUES, "JSON values", name)
    options: dict[str, Any] = {"parse_int": str, "parse_float": str} if numbers_as_text else {}

    def constant(word: str) -> str | None:
        """NaN means blank. Infinity stays as text, so that a reader of numbers can warn of it."""
        return word if numbers_as_text and word != "NaN" else None

    try:
        return json.loads(text, parse_constant=constant, **options)
    except RecursionError:
        raise too_deep_error(name) from None
    except ValueError as error:
        location = f", line {error.lineno}, column {error.colno}" if hasattr(error, "colno") else ""  # type: ignore[attr-defined]
        raise InputError(
            f"{name}{location}: the JSON is cut off or malformed. Export it again."
        ) from error


def too_deep_error(name: str) -> InputError:
    return InputError(
        f"{name}: nested deeper than the limit of {limits.MAX_LEVELS} levels. Export plain records."
    )
