"""The routing cases: read from the data folder, or generated."""

import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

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
