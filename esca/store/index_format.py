"""The stored form of a city's index: a root that changes, and pages that never do.

The index only repeats what runs and rulings say, so it can be rebuilt from them.
"""

from datetime import datetime

from pydantic import BaseModel

from ..manifest.model import Latest


class OutcomeFile(BaseModel):
    """The index's entry for the outcomes of one run or ruling. Days are YYYYMMDD, in UTC."""

    name: str
    is_ruling: bool = False
    sha256: str | None = None
    """Of the Parquet file. None if nothing vouches for one copy; then all copies must agree."""
    recorded_at: datetime | None = None
    """None as long as no copy could be read."""
    happened_days: list[str] = []
    stop_days: list[str] = []
    """The days with which its stop ids begin. Unlike a time, no revision can change these."""


class Page(BaseModel):
    files: list[OutcomeFile]


class PageSummary(BaseModel):
    """What a reader needs in order to skip a page. Months are YYYYMM."""

    sha256: str
    last_name: str
    recorded_until: datetime
    months: list[str]
    """Of its files' `happened_days` and `stop_days`."""
    rulings: list[str]


class IndexRoot(BaseModel):
    revision: int
    """Counts the writes, so that each one changes the version that compare-and-swap compares."""
    run: Latest | None = None
    """The newest run that was published when the index was written."""
    publishing: list[Latest] = []
    """The successors of `run` that were about to replace latest.json."""
    pruned: str | None = None
    pages: list[PageSummary] = []
    recent: list[OutcomeFile] = []
    """The entries that are in no page yet."""
