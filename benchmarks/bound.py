"""The lower bound: its gap to the best known plan, and its cost as the fleet grows.

Usage: python -m benchmarks.bound [--effort 1] [CASE ...]

A case is a city, a roster of vans, an instance of CVRPLIB such as X-n331-k15, or the number of
scooters in a generated city.
"""

import argparse
import math
import re
import runpy
import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esca.geo import to_space
from esca.solver.bounds.costs import PointCosts
from esca.solver.bounds.method_choice import bound_of
from esca.solver.costs import DenseCosts
from esca.solver.model import Instance, Scooters, make_chargers

from .cases import data_path, generated_city, peak_mb, print_table, reference_cases
from .one_run import read_instance

CASES = ["columbus", "hamburg", "seattle", "columbus-vans", "hamburg-vans", "10000"]
CAPACITY = 6


class BoundCase(NamedTuple):
    points: np.ndarray  # the homes, then the scooters
    capacity: np.ndarray  # for each home
    tours: int
    best_known_m: float
    min_stops: int = 2


def city_case(fleet: pd.DataFrame, roster: pd.DataFrame, tours: int, best_m: float) -> BoundCase:
    points = to_space(pd.concat([roster, fleet])[["lat", "lon"]].to_numpy())
    capacity = np.broadcast_to(roster.get("capacity", CAPACITY), len(roster))
    return BoundCase(points, capacity, tours, best_m)


def cvrplib_case(name: str) -> BoundCase:
    """The published best plan, measured like the bound in distances that are not rounded."""
    path = data_path(f"benchmarks/cvrplib/{name}.vrp")
    points, problem = read_instance(path)
    routes = re.findall(r"Route #\d+:(.*)", path.with_suffix(".sol").read_text())
    visits = [int(stop) for route in routes for stop in [0, *route.split()]]
    best = PointCosts(points).around(problem.homes - 1 + np.array(visits))
    return BoundCase(points, problem.capacity, len(routes), best, min_stops=1)


def load(name: str) -> BoundCase:
    if name.isdigit():
        return city_case(*generated_city(int(name)), math.ceil(int(name) / CAPACITY), math.nan)
    if name.startswith("X-"):
        return cvrplib_case(name)
    for case in reference_cases([name]):
        return city_case(case.scooters, case.chargers, case.chargers_used, case.best_known_m)
    crews = data_path("benchmarks/crews")
    best = pd.read_csv(crews / "reference.csv", index_col="case").to_dict("index")[name]
    fleet, roster = (pd.read_csv(crews / name / f"{kind}.csv") for kind in ("scooters", "chargers"))
    if best["served"] < len(fleet):
        raise SystemExit(f"{name}: the reference does not say which scooters are collected.")
    return city_case(fleet, roster, best["chargers"], best["metres"])


def measure(name: str, effort: float) -> dict[str, Any]:
    points, capacity, tours, best_m, min_stops = load(name)
    homes = len(capacity)
    chargers = make_chargers(homes, capacity=capacity, min_stops=min_stops)
    alike = Scooters._make(np.zeros((len(Scooters._fields), len(points)), int))
    # The bound takes its costs from the points alone.
    instance = Instance(chargers, alike, np.ones((homes, 1), bool), DenseCosts(points[:0]), points)
    started = time.process_time()
    bound_m = bound_of(instance, PointCosts(points), np.arange(homes, len(points)), tours, effort)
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
