"""Read JSON of any shape: find the list of records, and flatten each into dotted names."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError
from ...limits import MAX_LEVELS, check_cells
from ...wording import listed
from ..cells import words
from ..cells.labels import mentions
from ..columns import clues
from ..columns.matching import KEYWORDS, USUAL, Vocabulary
from ..columns.vocabulary import FEED_TIME, FLEET, OPERATOR
from ..grid import Grid, check_width, make_cells
from .text import parse_json, too_deep_error

SAMPLE, TYPE_SEPARATOR = 200, " | "
TWO_DECIMALS = re.compile(r"\d\.\d+\D+\d+\.\d")
ENVELOPE = Vocabulary({"snapshot": FEED_TIME, "operator": OPERATOR})
PARENT_VOCABULARY, GROUP = Vocabulary(FLEET, clues.FLEET), "kind of group"
LISTS_OF_VEHICLES = f"{clues.VEHICLE} features"


class RecordList(NamedTuple):
    path: str
    records: list[Any]
    envelope: dict[str, str]
    """The time and operator that the enclosing objects state."""
    parents: tuple[dict[str, Any], ...] = ()
    """The enclosing objects, outermost first."""


def parse_documents(name: str, text: str) -> tuple[Any, dict[int, str]]:
    """Parse one JSON document, or JSON Lines as a list. Also return the broken lines by number."""
    try:
        return parse_json(text, name, numbers_as_text=True), {}
    except InputError:
        lines = [line.strip() for line in text.split("\n") if line.strip()]
        if len(lines) < 2 or sum(x[0] == "{" and x[-1] == "}" for x in lines) < len(lines) / 2:
            raise
        if lines[0][0] == "[" or lines[0][-1] == "[":
            raise
    documents, broken = list[Any](), dict[int, str]()
    for number, line in enumerate(lines, 1):
        try:
            documents.append(parse_json(line, name, numbers_as_text=True))
        except InputError:
            documents.append(None)
            broken[number] = line
    return documents, broken


def flatten(record: Any, name: str) -> dict[str, str]:
    flat: dict[str, str] = {}

    def add(path: str, value: Any, level: int) -> None:
        if isinstance(value, str):
            flat[path] = value if value.isascii() else value.encode(errors="replace").decode()
        elif isinstance(value, bool):
            flat[path] = "true" if value else "false"
        elif level > MAX_LEVELS:
            raise too_deep_error(name)
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            add(path, "[" + ", ".join(value) + "]", level)
            for index, item in enumerate(value if len(value) == 2 else ()):
                add(f"{path}.{index}", item, level)
        elif isinstance(value, dict) and _is_geometry(value) and path:
            add(path, _geometry_text(value), level)
        elif isinstance(value, dict):
            for key, item in value.items():
                if not (key == "type" and item == "Feature"):
                    add(f"{path}.{key}" if path else key, item, level + 1)
        elif isinstance(value, list) and isinstance(value[0], dict) and "text" in value[0]:
            add(path, value[0]["text"], level + 1)  # GBFS 3 gives a name in several languages
        elif isinstance(value, list) and all(map(_is_count_by_type, value)):
            for item in value:  # as GBFS 2 has it: an object of counts, keyed by type
                add(f"{path}.{TYPE_SEPARATOR.join(item['vehicle_type_ids'])}", item["count"], level)
        elif path:
            flat[path] = ""

    add("", record if isinstance(record, dict) else {}, 0)
    return flat


def _is_geometry(value: dict[str, Any]) -> bool:
    return "type" in value and isinstance(value.get("coordinates"), list)


def _geometry_text(geometry: dict[str, Any]) -> str:
    """Return a point as WKT, and any other geometry as GeoJSON."""
    if geometry["type"] == "Point":
        return f"POINT ({' '.join(map(str, geometry['coordinates']))})"
    numbers = json.dumps(geometry["coordinates"]).replace('"', "")  # they were parsed as text
    return f'{{"type": {json.dumps(geometry["type"])}, "coordinates": {numbers}}}'


def _is_count_by_type(item: Any) -> bool:
    """Whether this is an entry of a GBFS 3 station's capacities."""
    types = item.get("vehicle_type_ids") if isinstance(item, dict) and "count" in item else None
    return isinstance(types, list) and all(isinstance(name, str) for name in types)


def record_lists(name: str, document: Any) -> list[RecordList]:
    """Find every list of objects in the document, and every object of objects keyed by id."""

    def walk(
        path: str, value: Any, envelope: dict[str, str], parents: tuple[dict[str, Any], ...]
    ) -> Iterator[RecordList]:
        if len(parents) + path.count("[]") > MAX_LEVELS:
            raise too_deep_error(name)
        if isinstance(value, list):
            objects = [item for item in value if isinstance(item, dict)]
            if objects or not value:
                yield RecordList(path, value, envelope, parents)
            if any(_holds_objects(item) for item in objects[:SAMPLE]):
                for item in objects:
                    yield from walk(f"{path}[]", item, envelope, parents)
        elif isinstance(value, dict):
            stated = {key: item for key, item in value.items() if isinstance(item, str) and item}
            found = {field: ENVELOPE.matches(field, stated) for field in ENVELOPE.names}
            envelope = envelope | {f: stated[c[0].label] for f, c in found.items() if c}
            if len(value) > 1 and all(isinstance(item, dict) for item in value.values()):
                first, second, *_ = value.values()
                if len(first.keys() & second.keys()) > len(first) / 2 and not _holds_objects(first):
                    records = [{"identifier": key} | item for key, item in value.items()]
                    yield RecordList(path, records, envelope, parents)
                    return
            for key, item in value.items():
                if isinstance(item, dict | list):
                    yield from walk(f"{path}.{key}".lstrip("."), item, envelope, (*parents, value))

    return list(walk("", document, {}, ()))


def _holds_objects(value: Any, levels: int = 4) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, dict) for item in value[:SAMPLE])
    inner = value.values() if isinstance(value, dict) and levels else ()
    return any(_holds_objects(item, levels - 1) for item in inner)


def read_records(name: str, pages: list[Any], vocabulary: Vocabulary) -> Grid:
    """Read the list whose keys fit the vocabulary best, with any other lists that fit as well."""
    by_path: dict[str, list[RecordList]] = {}
    for page in pages:
        for listing in record_lists(name, page):
            by_path.setdefault(listing.path, []).append(listing)
    if not by_path:
        by_path[""] = [RecordList("", pages, {})]

    def labels_at(path: str) -> set[str]:
        sample = [record for found in by_path[path][:SAMPLE] for record in found.records[:SAMPLE]]
        return {key for record in sample for key in flatten(record, name)}

    def score(path: str) -> tuple[bool, bool, bool, int]:
        """Prefer lists with a charge, then a position, then the most known names."""
        usual, worded = (vocabulary.fields_in(labels[path], basis) for basis in (USUAL, KEYWORDS))
        has_position = bool(worded & {"lat", "point"}) or bool(
            labels[path] and inherited(by_path[path][0], labels[path], name).keys() - {GROUP}
        )
        charge = {"battery", "range"}
        known_names = vocabulary.header_score(labels[path])
        return bool(usual & charge), has_position, bool(worded & charge), known_names

    labels = {path: labels_at(path) for path in by_path}
    scores = {path: score(path) for path in by_path}
    best = max(scores, key=scores.__getitem__)
    paths = [path for path in scores if labels[path] == labels[best] or all(scores[path][:2])]
    chosen = [listing for path in paths for listing in by_path[path]]
    times = list(dict.fromkeys(found.envelope.get("snapshot", "") for found in chosen))
    several_snapshots = len(times) > 1 and len(pages) == 1

    rows = []
    for found in chosen:
        shared = {k: v for k, v in found.envelope.items() if k != "snapshot" or several_snapshots}
        for step in re.split(r"[.\[\]]+", found.path) if len(paths) > 1 else ():
            if words.state(step) not in ("", "?"):  # such as "in_use"
                shared["availability"] = step
            elif words.kind(step) != "unknown" and not all(step in path for path in paths):
                shared["category"] = step
        outer = inherited(found, labels[found.path], name) if "battery" in vocabulary.names else {}
        for record in found.records:
            row = shared | flatten(record, name) if isinstance(record, dict) else {}
            rows.append(row | {k: v for k, v in outer.items() if row and not row.get(k)})
    grid = records_grid(name, rows)
    records = (record for found in chosen for record in found.records)
    grid.broken = {n: json.dumps(r) for n, r in enumerate(records, 1) if not isinstance(r, dict)}
    grid.may_be_empty = not any(found.records for found in chosen) and any(
        mentions(path.rpartition(".")[2], LISTS_OF_VEHICLES) for path in paths
    )
    grid.time = "" if several_snapshots else times[0]
    if any(paths):
        grid.guesses.append(f"records under {listed(paths)}")
    return grid


def inherited(listing: RecordList, labels: set[str], name: str) -> dict[str, str]:
    """Return the position, kind and off_street flag that records inherit from their parents."""
    cells: dict[str, str] = {}
    position: dict[str, str] = {}
    for parent in listing.parents[0 if listing.path.startswith("[]") else 1 :]:
        plain = {key: item for key, item in parent.items() if not _holds_objects(item)}
        outer = {label: text for label, text in flatten(plain, name).items() if text}
        position = _position_in(outer) or position  # the nearest parent's wins, as a whole
        if found := PARENT_VOCABULARY.matches("off_street", outer):
            cells[_own_label("off_street", labels, found[0].label)] = outer[found[0].label]
        named = {column.label for column in PARENT_VOCABULARY.matches("kind", outer)}
        for label, text in outer.items():
            if words.kind(text) != "unknown" and (label in named or words.is_plain_kind(text)):
                cells[GROUP] = text

    own = _position_in(flatten(listing.records[0], name)) if listing.records else {}
    if len(own) == 1 and len(position) == 2:  # or the parent's lat and lon would outrank a point
        lat, lon = position.values()
        return cells | dict.fromkeys(own, f"POINT ({lon} {lat})")
    fields = ("lat", "lon") if len(position) == 2 else ("point",)
    for field, (label, text) in zip(fields, position.items(), strict=False):
        cells[_own_label(field, labels, label)] = text
    return cells


def _position_in(cells: dict[str, str]) -> dict[str, str]:
    """Return the cells of the latitude and the longitude, or else that of a point, or none."""
    lat, lon, points = (PARENT_VOCABULARY.matches(f, cells) for f in ("lat", "lon", "point"))
    points = [point for point in points if TWO_DECIMALS.search(cells[point.label])]
    return {x.label: cells[x.label] for x in ([lat[0], lon[0]] if lat and lon else points[:1])}


def _own_label(field: str, labels: set[str], default: str) -> str:
    own = PARENT_VOCABULARY.matches(field, labels)
    return own[0].label if own else default


def records_grid(name: str, rows: list[dict[str, str]]) -> Grid:
    labels = list(dict.fromkeys(key for row in rows for key in row))
    check_width(len(labels), name)
    check_cells(len(rows), len(labels), name)
    columns = ([row.get(label, "") for row in rows] for label in labels)
    header = [label.encode(errors="replace").decode() for label in labels]
    numbers = range(1, len(rows) + 1) if labels else range(0)
    return Grid(name, "JSON", make_cells(name, header, columns, numbers), "record")
