"""The routing cases: read from the data folder, or generated."""

import math
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import esca

DATA = Path(os.environ.get("ESCA_DATA", Path(__file__).parents[2] / "shared"))
RESULTS = Path(__file__).parent / "results"
MIXED_CAPACITIES = (3, 6, 6, 6, 12)


@dataclass(frozen=True)
class Case:
    name: str
    scooters: pd.DataFrame
    chargers: pd.DataFrame
    chargers_used: int
    best_known_m: float
    lower_bound_m: float

    def with_mixed_capacities(self) -> "Case":
        capacity = np.resize(MIXED_CAPACITIES, len(self.chargers))
        return replace(self, chargers=self.chargers.assign(capacity=capacity))


def data_path(relative: str) -> Path:
    path = DATA / relative
    if not path.exists():
        print(f"Skipped: {path} is absent. Set ESCA_DATA to the folder of benchmark data.")
        sys.exit(0)
    return path


def reference_cases(names: list[str] | None = None) -> list[Case]:
    reference = pd.read_csv(data_path("benchmarks/reference.csv"))
    return [
        Case(
            row["case"],
            pd.read_csv(data_path(f"benchmarks/{row['case']}/scooters.csv")),
            pd.read_csv(data_path(f"benchmarks/{row['case']}/chargers.csv")),
            row["chargers_used"],
            row["best_known_m"],
            row["lower_bound_m"],
        )
        for row in reference.to_dict("records")
        if not names or row["case"] in names
    ]


def generated_city(scooters: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ten scooters to the square km, and 1.4 homes for each tour needed, both uniform."""
    rng, side_deg = np.random.default_rng(seed), math.sqrt(scooters / 10) / 111.195

    def table(key: str, count: int) -> pd.DataFrame:
        lat, lon = 1 + rng.uniform(0, side_deg, (2, count)).round(6)
        return pd.DataFrame({key: [f"{key[0]}{n}" for n in range(count)], "lat": lat, "lon": lon})

    fleet = table("vehicle_id", scooters).assign(battery_pct=rng.integers(2, 31, scooters))
    return fleet, table("charger_id", math.ceil(1.4 * scooters / 6))


def warm_up() -> None:
    """Compile or load every kernel, so that no measurement includes that."""
    esca.plan(*generated_city(30), effort=0.1)


def side_by_side(
    measure: Callable[..., dict[str, Any]], jobs: list[tuple[Any, ...]]
) -> pd.DataFrame:
    """Two jobs at a time, each on one core."""
    with ProcessPoolExecutor(2, get_context("spawn"), initializer=warm_up) as pool:
        return pd.DataFrame(pool.map(measure, *zip(*jobs, strict=True)))


def print_table(table: pd.DataFrame) -> None:
    print(table.to_string(float_format="{:.2f}".format), end="\n\n", flush=True)


def peak_mb() -> float:
    """This process's own peak, on Linux. `getrusage` would include its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024
