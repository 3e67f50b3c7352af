"""Read the exports named on a command line, where the shell may have expanded a glob."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from ...ingest.export import stem
from ...ingest.sources.fetching import is_companion
from ...settings import FleetSource, PlanSettings
from ...wording import counted
from .feeds import Feed, read_once

WARN_AGE, MIN_SNAPSHOT_GAP = timedelta(days=1), timedelta(minutes=5)
DATE, NUMBER = r"[\d_:.-]*\d{4}[\d_:.TZ-]*", r"[ _-]*\(?\d+\)?(?=[^/\\]*$)"


def read_cli_exports(sources: Sequence[FleetSource], settings: PlanSettings) -> list[Feed]:
    """Read the exports. If several are snapshots of one fleet, keep only the newest."""
    wanted = [source for source in sources if not is_companion(source.source)] or sources
    read = [read_once(source, settings) for source in wanted]
    feeds = []
    for feed in read:
        if any(_supersedes(other, feed) for other in read):
            continue
        if older := sum(_supersedes(feed, other) for other in read):
            feed.record.warnings.append(
                f"This is the newest of {older + 1} snapshots of one fleet, and only it is "
                f"planned. "
                "If they are different fleets, give each an operator column, or use a config."
            )
        if feed.record.time and (age := datetime.now(UTC) - feed.record.time) > WARN_AGE:
            feed.record.warnings.append(
                f"The export is {counted(age.days, 'day')} old, by its {feed.record.time_from}. "
                "The scooters may have moved."
            )
        feeds.append(feed)
    for earlier, feed in pairwise(feeds):
        if _mostly_within(feed, earlier):
            feed.record.warnings.append(
                f"Most of its ids are also in {earlier.record.source}. If these are snapshots of "
                "one fleet, give only the newest, or put the glob in quotation marks."
            )
    return feeds


def _mostly_within(feed: Feed, other: Feed) -> bool:
    """Return whether over half of the feed's vehicle ids are also in the other feed."""
    assert feed.fleet
    assert other.fleet
    return bool(
        feed.fleet.vehicles["vehicle_id"].isin(other.fleet.vehicles["vehicle_id"]).mean() > 0.5
    )


def _supersedes(new: Feed, old: Feed) -> bool:
    """Return whether `new` is a later snapshot of the same fleet as `old`.

    Pages of one export do not count, nor do two fleets that happen to use the same ids.
    """
    if not (new.fleet and old.fleet and new.record.time and old.record.time):
        return False
    if (new.record.time, new.record.source) <= (old.record.time, old.record.source):
        return False
    one_operator = bool(new.record.operators.keys() & old.record.operators.keys())
    by_file_name = stem(new.record.file or "").lower() in new.record.operators
    if not (one_operator or by_file_name):
        return False
    is_dated = "modification time" not in (new.record.time_from, old.record.time_from)
    is_later = is_dated and new.record.time - old.record.time > MIN_SNAPSHOT_GAP
    same_ids = _mostly_within(old, new)

    def same_name_except(pattern: str) -> bool:
        return re.sub(pattern, "", new.record.source) == re.sub(pattern, "", old.record.source)

    if same_name_except(DATE):
        return is_later or same_ids
    return same_ids and is_later and same_name_except(NUMBER)
