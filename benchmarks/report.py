"""The time and memory of `esca report`, for a year of five runs a day in a city of 2,000 vehicles.

Usage: python -m benchmarks.report [DAYS]

The runs are generated, not planned. Each promises 150 scooters and leaves out 100. Of the promised
ones 130 are collected and later returned, which makes two rows each, and 20 expire.
"""

import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from esca.ledger.pay.outcomes import OUTCOMES as SCHEMA
from esca.manifest.files import OUTCOMES
from esca.manifest.model import Manifest
from esca.manifest.tables import parquet_bytes
from esca.store.history import History
from esca.store.publishing import RunBundle, publish

from .cases import print_table
from .store_age import START

VEHICLES, PROMISED, COLLECTED, LEFT_OUT, STOPS_IN_A_TOUR = 2000, 150, 130, 100, 6
RUN_GAP = timedelta(hours=24 / 5)
Rows = list[dict[str, Any]]


def listed_scooters(as_of: datetime, rng: np.random.Generator) -> Rows:
    numbers = rng.choice(VEHICLES, PROMISED + LEFT_OUT, replace=False).tolist()
    chargers = rng.permutation(200)
    return [
        {
            "operator": "zip", "vehicle_id": f"vehicle-{number:028}", "battery_pct": 15,
            "lat": rng.normal(48.1, 0.02), "lon": rng.normal(11.5, 0.03), "zone": str(number % 20),
            "stop_id": f"{as_of:%Y%m%dT%H%M%SZ}-{index}", "promised_at": as_of,
            "charger_id": f"c{chargers[index // STOPS_IN_A_TOUR]}", "reason": "no_free_adapter",
        }
        for index, number in enumerate(numbers)
    ]  # fmt: skip


def outcome_rows(scooters: Rows, as_of: datetime, *, are_back: bool) -> Rows:
    paid = {"outcome": "collected", "evidence": "report", "finding": "reported_collected"}
    expired = {"outcome": "expired", "evidence": "timer", "finding": "ran_out", "no_show": True}
    rows = []
    for index, one in enumerate(scooters[: COLLECTED if are_back else PROMISED]):
        is_paid, at = index < COLLECTED, one["promised_at"]
        row = {
            "revision": 1 + are_back, "recorded_at": as_of, "pickup_id": one["stop_id"],
            "happened_at": at + timedelta(hours=1), "ended_at": at + RUN_GAP, "job": "collect",
            "promised_until": at + timedelta(hours=4), "listed_ids": [one["vehicle_id"]],
            "pay": "paid" if is_paid else "none", "rate": Decimal(4), "currency": "",
            "amount": Decimal(4 * is_paid), "return_status": "charged" if are_back else None,
        }  # fmt: skip
        rows.append(one | row | (paid if is_paid else expired))
    return rows


def generate_store(folder: Path, days: int) -> None:
    history, rng, earlier = (
        History.at(folder, "town"),
        np.random.default_rng(0),
        list[Rows]([[], []]),
    )
    for number in range(5 * days):
        as_of, head = START + number * RUN_GAP, history.head()
        scooters, run_id = listed_scooters(as_of, rng), f"{as_of:%Y%m%dT%H%M%SZ}-0"
        tours = [
            {"charger_id": scooters[first]["charger_id"], "zone": "", "distance_m": 4000}
            | {"duration_min": 35, "stops": scooters[first : first + STOPS_IN_A_TOUR]}
            for first in range(0, PROMISED, STOPS_IN_A_TOUR)
        ]
        totals = {
            "low_charge": len(scooters), "assigned": PROMISED, "chargers_used": len(tours),
            "distance_m": 4000 * len(tours), "lower_bound_m": None, "fleet": VEHICLES,
        }  # fmt: skip
        manifest = Manifest.model_validate(
            {
                "schema_version": 1, "run_id": run_id, "city": "town", "as_of": as_of,
                "metric": "haversine", "status": "complete", "totals": totals, "tours": tours,
                "unassigned": scooters[PROMISED:], "settings": {"capacity": 6, "threshold_pct": 30},
                "previous_run_id": head and head.manifest.run_id,
                "previous_sha256": head and head.sha256,
            }
        )  # fmt: skip
        rows = outcome_rows(earlier[1], as_of, are_back=False)
        rows += outcome_rows(earlier[0], as_of, are_back=True)
        table = pa.Table.from_pylist([row | {"recorded_by": run_id} for row in rows], SCHEMA)
        files = {OUTCOMES: parquet_bytes(table)} if rows else {}
        publish(history, RunBundle.with_checksums(manifest, files), head)
        earlier = [earlier[1], scooters]


def measure(folder: Path, *flags: str) -> dict[str, float]:
    command = [sys.executable, "-m", "esca_flows", "report", str(folder), *flags]
    began = time.perf_counter()
    process = subprocess.Popen([*command, "--out", str(folder / "report.html")])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("esca report failed.")
    return {"seconds": round(time.perf_counter() - began, 1), "MB": round(usage.ru_maxrss / 1024)}


def main(days: int = 365) -> None:
    last = START + timedelta(days=days - 1)
    periods = {
        "all": [],
        "the second week": ["--from", "2024-01-08", "--to", "2024-01-14"],
        "the last week": ["--from", f"{last - timedelta(days=6):%F}"],
    }
    with tempfile.TemporaryDirectory() as name:
        generate_store(folder := Path(name), days)
        rows = [{"period": period} | measure(folder, *flags) for period, flags in periods.items()]
    print_table(pd.DataFrame(rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
