"""Detect a file's format from its content, not its name, and call that format's reader."""

import re
from collections.abc import Mapping, Sequence

from ...errors import InputError
from ...limits import MAX_LOOSE_VALUES, check_count
from ..columns.matching import Vocabulary
from ..file import File
from ..grid import CutRow, Grid
from . import areas, columnar, gbfs, mds, workbook
from .delimited import read_delimited
from .paging import next_page
from .records import parse_documents, read_records
from .text import CODE_PAGE, CODE_PAGE_WARNING, decode, decompressed, ends_in_mid_line

JSON_START = re.compile(r'\s*(\{|\[\s*([\[{"\]]|null|$))')


def read_grid(
    pages: Sequence[File],
    vocabulary: Vocabulary,
    companions: Mapping[str, File] | None = None,
    encoding: str | None = None,
    *,
    lenient: bool = False,
    is_export: bool = False,
) -> Grid:
    """Read a table in any format. Only JSON may have more than one page.

    Only an export's last row is tested for being cut off, as other tables are typed by hand.
    """
    file = decompressed(pages[0])
    if file.data.startswith(columnar.SIGNATURE):
        return columnar.read_parquet(file)
    if file.data.startswith(workbook.SIGNATURES):
        return workbook.read_workbook(file, vocabulary)
    text, used = decode(file, encoding)
    if not text or text.isspace():
        raise InputError(f"{file.name}: the file is empty. Export it again.")
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.I):
        raise InputError(
            f"{file.name}: this is a web page or XML. Give CSV, JSON, Parquet or Excel."
        )
    if JSON_START.match(text):
        texts = [text, *(decode(page, encoding)[0] for page in pages[1:])]
        grid = _read_json(file.name, texts, vocabulary, companions or {})
    else:
        grid = read_delimited(file.name, text, vocabulary, lenient=lenient, is_export=is_export)
    if used != "utf-8":
        grid.guesses.insert(0, f"encoding {used}")
    if used == CODE_PAGE and not encoding:
        grid.warnings.append(CODE_PAGE_WARNING)
    return grid


def _read_json(
    name: str, texts: list[str], vocabulary: Vocabulary, companions: Mapping[str, File]
) -> Grid:
    check_count(sum(text.count(",") for text in texts), MAX_LOOSE_VALUES, "JSON values", name)
    parsed = [parse_documents(name, text) for text in texts]
    pages = [document for document, _ in parsed]
    grid = read_records(name, pages, vocabulary)
    documents, broken = parsed[0]
    grid.broken |= broken
    grid.crs = areas.crs_of(documents)
    last = broken.get(len(documents), "") if broken else ""
    if last.startswith("{") and ends_in_mid_line(texts[0]):
        grid.cut_row = CutRow(len(documents), [last])
    if next_page(pages[-1]):
        grid.warnings.append(
            "This is one page of several, and what is on the next pages is missing. "
            "Give the feed's http(s) address, or save all of it in one file."
        )
    if "battery" not in vocabulary.names:
        return grid
    if mds.is_mds(grid):
        lists = [gbfs.load(file) for key, file in companions.items() if key.startswith("vehicles")]
        mds.complete(grid, pages + lists)
        return grid
    if gbfs.is_gbfs(pages[0]):
        version = pages[0].get("version")
        grid.format = f"GBFS {version if isinstance(version, str) else '1.0'}"
    gbfs.complete(grid, companions)
    return grid
