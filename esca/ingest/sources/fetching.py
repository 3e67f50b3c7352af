"""Resolve a fleet's `source` to the files of one export."""

import os
import re
from datetime import UTC, datetime

from ...errors import InputError
from ...s3 import is_s3
from ...settings import FleetSource
from ...web import is_url
from ..cells.times import TimeParser
from ..export import Export, read_export, stem
from ..file import base_name
from ..formats import gbfs
from .files import files_matching, files_with_prefix, is_pattern, modified_at, read_file
from .http import fetch_feed

MAX_FILES_OPENED = 48
FEED_NAME = re.compile("|".join([*gbfs.VEHICLE_FEEDS, r"vehicles?[_-]status"]))
DISCOVERY = re.compile(r"gbfs(?=\.json(\.gz)?$)")


def fetch(source: FleetSource, zone: str, as_of: datetime | None = None) -> Export:
    address = source.source
    if is_url(address):
        return fetch_feed(source)
    if is_pattern(address):
        return _newest_export(files_matching(address), source, zone, as_of)
    if os.path.isdir(address) or (is_s3(address) and address.endswith("/")):
        files = files_with_prefix(os.path.join(address, ""))
        feeds = {path: at for path, at in files.items() if FEED_NAME.search(base_name(path))}
        return _newest_export(feeds or files, source, zone, as_of)
    if (found := DISCOVERY.search(address)) and not _lists_vehicles(address):
        # A saved gbfs.json links to its publisher, but the user means the files beside it.
        files = files_with_prefix(address[: found.start()])
        if feeds := {p: at for p, at in files.items() if FEED_NAME.match(p[found.start() :])}:
            return _newest_export(feeds, source, zone, as_of)
        raise InputError(
            f"{address}: no vehicle_status or free_bike_status file lies beside it. "
            "Save that too, or give the feed's http(s) address."
        )
    return _with_companions(address, modified_at(address) or datetime.now(UTC))


def _lists_vehicles(address: str) -> bool:
    return gbfs.is_gbfs(gbfs.load(read_file(address)))


def _with_companions(address: str, modified: datetime) -> Export:
    """Read a vehicle file and the feed's other files, whose names differ only in the feed name."""
    export, name = Export([read_file(address)], modified), base_name(address)
    folder = address.removesuffix(name)
    if found := FEED_NAME.search(name):
        before, after = folder + name[: found.start()], name[found.end() :]
    elif ".json" in name:
        before, after = folder, ".json"
    else:
        return export
    for feed in [*gbfs.COMPANIONS, *(["vehicles"] if "vehicles" in name else [])]:
        options = dict.fromkeys(before + feed + end for end in (after, ".json", ".json.gz"))
        if path := next((path for path in options if path != address and modified_at(path)), None):
            export.companions[feed] = read_file(path)
    return export


def _newest_export(
    files: dict[str, datetime], source: FleetSource, zone: str, as_of: datetime | None
) -> Export:
    """Shortlist files by name and modification time, then choose by the time in their content."""
    files = {path: modified for path, modified in files.items() if _may_be_export(path)}
    if not files:
        raise InputError(f"{source.source}: no export matches. Check the path.")
    named = {path: TimeParser(zone).in_file_name(base_name(path), at) for path, at in files.items()}
    likely = {path: named[path] or files[path] for path in files}
    order = sorted(files, key=lambda path: (likely[path], path))
    if len(order) <= MAX_FILES_OPENED:
        order = [path for path in order if not _is_side_file(path)] or order
    due = sum(as_of is None or likely[path] <= as_of for path in order)
    window = 2 if all(named.values()) else MAX_FILES_OPENED // 2

    def time_of(path: str) -> datetime:
        try:
            export = _with_companions(path, files[path])
            return read_export(export, source, zone, as_of).time or likely[path]
        except InputError:
            return likely[path]  # if this file is the newest, reading it will report the error

    short_list = order[max(due - window, 0) : due + window]
    times = {path: time_of(path) for path in short_list}
    in_time = [path for path in reversed(short_list) if as_of is None or times[path] <= as_of]
    if not in_time:
        raise InputError(
            f"{source.source}: no export is from {as_of:%Y-%m-%d %H:%M} UTC or before; the oldest "
            f"is from {min(times.values()):%Y-%m-%d %H:%M} UTC. Add an export of that time "
            "(--as-of plans for a later one)."
        )
    newest = max(in_time, key=times.__getitem__)
    return _with_companions(newest, files[newest])


def _may_be_export(path: str) -> bool:
    name = base_name(path)
    unfinished = name.startswith((".", "~$")) or name.endswith((".tmp", ".part", ".crdownload"))
    return not (unfinished or _is_named_as_companion(name))


def is_companion(address: str) -> bool:
    """Whether this is a file of a GBFS feed that neither lists vehicles nor links to them."""
    is_file = os.path.isfile(address) and not DISCOVERY.search(address)
    return is_file and (_is_named_as_companion(base_name(address)) or _is_side_file(address))


def _is_named_as_companion(name: str) -> bool:
    return any(feed in name for feed in gbfs.COMPANIONS) or (
        ".json" in name and stem(name).endswith(gbfs.OTHER_FEEDS)
    )


def _is_side_file(path: str) -> bool:
    unnamed = path.endswith(".json") and not FEED_NAME.search(base_name(path))
    return unnamed and gbfs.is_side_file(read_file(path))
