"""The lower bound: its gap to the best known plan, and its cost as the fleet grows.

Usage: python -m benchmarks.bound [--effort 1] [case or number of scooters ...]
"""

import argparse
import math
import runpy
import time
from typing import Any

import numpy as np
import pandas as pd

from esca.geo import to_space
from esca.solver.bounds.costs import PointCosts
from esca.solver.bounds.generation import bound_of
from esca.solver.bounds.relaxation import BoundConstraints

from .cases import data_path, generated_city, peak_mb, print_table, reference_cases

CASES = ["columbus", "hamburg", "seattle", "columbus-vans", "hamburg-vans", "10000"]
CAPACITY, MIN_STOPS = 6, 2


def load(name: str) -> tuple[pd.DataFrame, pd.DataFrame, int, float]:
    """Scooters, chargers, how many of those set out, and the best known plan's metres."""
    if name.isdigit():
        return *generated_city(int(name)), math.ceil(int(name) / CAPACITY), math.nan
    for case in reference_cases([name]):
        return case.scooters, case.chargers, case.chargers_used, case.best_known_m
    crews = data_path("benchmarks/crews")
    best = pd.read_csv(crews / "reference.csv", index_col="case").to_dict("index")[name]
    fleet, roster = (pd.read_csv(crews / name / f"{kind}.csv") for kind in ("scooters", "chargers"))
    if best["served"] < len(fleet):
        raise SystemExit(f"{name}: the reference does not say which scooters are collected.")
    return fleet, roster, best["chargers"], best["metres"]


def measure(name: str, effort: float) -> dict[str, Any]:
    fleet, roster, tours, best_m = load(name)
    points = to_space(pd.concat([roster, fleet])[["lat", "lon"]].to_numpy())
    homes = len(roster)
    capacity = np.broadcast_to(roster.get("capacity", CAPACITY), homes)
    anyone = np.ones((homes, 1), bool), np.zeros(len(points), int)
    rules = BoundConstraints(np.full(homes, MIN_STOPS), capacity, *anyone, pinned={})
    started = time.process_time()
    bound_m = bound_of(PointCosts(points), np.arange(homes, len(points)), tours, rules, effort)
    return {
        "case": name,
        "bound km": bound_m / 1000,
        "gap %": 100 * (best_m / bound_m - 1),
        "processor s": time.process_time() - started,
        "peak MB so far": peak_mb(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--effort", type=float, default=1)
    arguments = parser.parse_args()
    runpy.run_module("esca.solver")  # compiles the kernels, so that no measurement includes that
    print_table(pd.DataFrame([measure(name, arguments.effort) for name in arguments.cases]))


if __name__ == "__main__":
    main()
