"""What `esca pay` and `esca settle` cost in a store of 180 runs and in one of 1,800.

Usage: python -m benchmarks.store_age

The runs are generated, not planned: each is a small manifest and its outcomes, published as usual.
"""

import io
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stdout
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from esca.cli import pay
from esca.dispatch.settling import settle
from esca.ledger.model import Ruling, StopRecord, empty_ledger
from esca.ledger.pay.outcomes import RULING_REVISIONS, outcome_table
from esca.manifest.files import OUTCOMES
from esca.manifest.model import Manifest, Totals
from esca.manifest.tables import parquet_bytes
from esca.store.backends.interface import Store, Stored
from esca.store.history import History
from esca.store.inputs import LEDGER, RECALLED
from esca.store.outcomes import write_ruling
from esca.store.publishing import RunBundle, publish

from .cases import print_table

START = datetime(2024, 1, 1, 9, tzinfo=UTC)
RUNS_PER_RULING, REPEATS = 25, 15
MISSING = {
    "outcome": "missing",
    "evidence": "dispatcher",
    "finding": "settled",
    "pay": "none",
    "revision": RULING_REVISIONS,
}


class CountingStore:
    """Passes calls on to a store, and counts them by method, and the bytes read."""

    def __init__(self, store: Store) -> None:
        self.store, self.requests, self.sizes = store, Counter[str](), list[int]()

    def read(self, key: str) -> Stored | None:
        stored = self.store.read(key)
        self.sizes.append(len(stored.data) if stored else 0)
        self.requests["read"] = len(self.sizes)
        return stored

    def __getattr__(self, name: str) -> Any:
        self.requests[name] += name != "address"
        return getattr(self.store, name)


def paid_stop(run_at: datetime, number: int) -> StopRecord:
    promised_at = run_at - timedelta(hours=4)
    stop_id = f"{promised_at:%Y%m%dT%H%M%SZ}-{number}"
    return StopRecord(
        stop_id=stop_id, pickup_id=stop_id, charger_id=f"c{number % 10}", operator="zip",
        listed_ids=[f"s{number}"], lat=48.1, lon=11.5, battery_pct=10, promised_at=promised_at,
        promised_until=run_at, rate=Decimal(5), revision=1, ended_at=run_at, outcome="collected",
        evidence="report", finding="reported_collected", happened_at=run_at, pay="paid",
    )  # fmt: skip


def generated_store(folder: Path, runs: int, stops: int = 50, hours: float = 12) -> History:
    """Publish runs `hours` apart. Now and then a ruling corrects a stop of ten runs before."""
    history, ledger = History.at(folder, "town"), empty_ledger()
    totals = Totals.model_validate(
        {name: 0 for name, f in Totals.model_fields.items() if f.is_required()}
    )
    for number in range(runs):
        as_of, head = START + timedelta(hours=hours * number), history.head()
        manifest = Manifest(
            schema_version=1, run_id=f"{as_of:%Y%m%dT%H%M%SZ}-0", city="town", as_of=as_of,
            metric="haversine", status="complete", totals=totals, tours=[], unassigned=[],
            previous_run_id=head.manifest.run_id if head else None,
            previous_sha256=head.sha256 if head else None, settings={"timezone": "UTC"},
        )  # fmt: skip
        table = outcome_table([paid_stop(as_of, n) for n in range(stops)], manifest.run_id, as_of)
        files = {
            OUTCOMES: parquet_bytes(table),
            LEDGER: ledger.model_dump_json(exclude_defaults=True).encode(),
            RECALLED: b"{}",
        }
        publish(history, RunBundle.with_checksums(manifest, files), head)
        if number % RUNS_PER_RULING == RUNS_PER_RULING - 1:
            ruled = paid_stop(as_of - timedelta(hours=10 * hours), 0).model_copy(update=MISSING)
            ruling = Ruling(name=f"{manifest.run_id}r", at=as_of, why="", stops=[ruled])
            write_ruling(history, ruling)
            ledger.rulings_applied.append(ruling.name)
    return history


def tasks(history: History) -> dict[str, Callable[[History], object]]:
    def pay_command(**options: Any) -> Callable[[History], object]:
        def command(history: History) -> None:
            with (
                patch.object(pay, "open_history", return_value=history),
                redirect_stdout(io.StringIO()),
            ):
                pay.pay("", **options)

        return command

    now = history.latest().as_of
    week_ago = now - timedelta(days=6)
    return {
        "pay, the last week": pay_command(first=f"{week_ago:%F}", last=f"{now:%F}"),
        "pay, the second week": pay_command(first="2024-01-08", last="2024-01-14"),
        "pay --recorded-since a week ago": pay_command(recorded_since=week_ago.isoformat()),
        "settle": lambda history: settle(history, "s1", "c1", "collected", "A photo"),
    }


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        stores = {runs: generated_store(Path(folder, str(runs)), runs) for runs in (180, 1800)}
        for _ in range(REPEATS):  # in turn, so that both stores meet the same load
            for runs, history in stores.items():
                for name, task in tasks(history).items():
                    counting: Any = CountingStore(history.store)
                    began = time.process_time()
                    task(History(counting, "town"))
                    rows.append(
                        {
                            "task": name,
                            "runs": runs,
                            "ms": 1000 * (time.process_time() - began),
                            "requests": counting.requests.total(),
                            "kB": sum(counting.sizes) / 1000,
                        }
                    )
    table = pd.DataFrame(rows).pivot_table(index="task", columns="runs", aggfunc="min")
    for measure in ("ms", "requests", "kB"):
        table[measure, "ratio"] = table[measure, 1800] / table[measure, 180]
    print_table(table[["ms", "requests", "kB"]])


if __name__ == "__main__":
    main()
