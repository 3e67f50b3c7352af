"""A large CSV to cleaned Parquet, beside pandas.read_csv alone: python -m benchmarks.reading"""

import tempfile
import time
import uuid
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esca.dispatch.inputs.feeds import read_once
from esca.manifest.columns import FLEET
from esca.manifest.tables import snapshot_bytes
from esca.settings import FleetSource, PlanSettings

from .cases import peak_mb, print_table

REPEATS = 3


def write_export(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    operator = rng.choice(["Zip", "Hop"], rows)
    columns = {
        "Company": operator,
        "Vehicle_ID": [uuid.UUID(bytes=rng.bytes(16)) for _ in range(rows)],
        "Type": rng.choice(["scooter", "e-bike"], rows),
        "Latitude": rng.normal(40, 0.05, rows).round(6),
        "Longitude": rng.normal(-83, 0.05, rows).round(6),
        "Battery_Pct": np.where(operator == "Zip", rng.integers(0, 101, rows), np.nan),
        "Range_Miles": rng.uniform(0, 28, rows).round(2),
        "Is_Disabled": rng.random(rows) < 0.05,
        "Is_Reserved": rng.random(rows) < 0.02,
        "Last_Reported": 1_785_900_000 + rng.integers(0, 7200, rows),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def clean(path: Path) -> None:
    fleet = read_once(FleetSource(source=str(path), max_range_km=45), PlanSettings()).fleet
    assert fleet
    path.with_suffix(".parquet").write_bytes(
        snapshot_bytes(fleet.vehicles, FLEET, datetime.now(UTC))
    )


def measure(path: Path) -> dict[str, Any]:
    def timed(read: Any) -> float:
        started = time.perf_counter()
        read(path)
        return time.perf_counter() - started

    idle_mb, ours = peak_mb(), timed(clean)
    used_mb = peak_mb() - idle_mb
    ours = min(ours, *(timed(clean) for _ in range(REPEATS - 1)))
    theirs = min(timed(pd.read_csv) for _ in range(REPEATS))
    with pd.option_context("mode.max_threads", 1):
        one_thread = min(timed(pd.read_csv) for _ in range(REPEATS))
    return {
        "rows": path.stem,
        "esca s": ours,
        "pandas s": theirs,
        "ratio": ours / theirs,
        "ratio to one thread": ours / one_thread,
        "MB": used_mb,
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{rows}.csv") for rows in (250_000, 500_000, 1_000_000)]
        for path in paths:
            write_export(path, int(path.stem))
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            print_table(pd.DataFrame(pool.map(measure, paths)))


if __name__ == "__main__":
    main()
