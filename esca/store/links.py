"""Expiring links to the chargers' sheets and the map. None is written to the store."""

from datetime import timedelta
from typing import NamedTuple

from ..manifest.files import charger_file
from ..manifest.model import Manifest
from ..s3 import is_s3
from .history import History

SHARED_LINK_HOURS = 12


class SheetLink(NamedTuple):
    charger_id: str
    status: str
    url: str


def sheet_links(
    history: History, manifest: Manifest, lifetime: timedelta, *, changed_only: bool
) -> list[SheetLink]:
    statuses = {tour.charger_id: tour.status for tour in (*manifest.tours, *manifest.ended_tours)}  # type: ignore[attr-defined]
    for tour in manifest.dropoffs:
        if statuses.get(tour.charger_id, "unchanged") in ("unchanged", "finished"):
            statuses[tour.charger_id] = tour.status
    return [
        SheetLink(
            charger, status, file_link(history, manifest, charger_file(charger, "html"), lifetime)
        )
        for charger, status in sorted(statuses.items())
        if not (changed_only and status in ("unchanged", "finished"))
    ]


def shared_link(history: History, manifest: Manifest, path: str) -> str | None:
    """Return a link for `share_links`. A folder has none that works on another machine."""
    if not is_s3(history.store.address()):
        return None
    return file_link(history, manifest, path, timedelta(hours=SHARED_LINK_HOURS))


def file_link(history: History, manifest: Manifest, path: str, lifetime: timedelta) -> str:
    return history.store.link(history.layout.run_file(manifest.run_id, path), lifetime)
