"""One measured search, printed as JSON. It uses only public names, so any release can run it.

Usage: python benchmarks/one_run.py plan|solver CASE [SETTINGS AS JSON]
"""

import json
import math
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import esca
from esca.solver import Problem, solve

SPARE_HOMES = 3
DEGREES_PER_UNIT = 10 / 111_195  # ten metres, at the equator


def read_instance(path: Path) -> tuple[np.ndarray, Problem]:
    """With every home at the depot, and nothing asked but distance, CVRPLIB's problem is ours."""
    text = path.read_text()
    capacity = int(re.findall(r"CAPACITY\s*:\s*(\d+)", text)[0])
    section = text.partition("NODE_COORD_SECTION")[2].partition("DEMAND_SECTION")[0]
    points = np.array(section.split(), float).reshape(-1, 3)[:, 1:]
    homes = math.ceil((len(points) - 1) / capacity) + SPARE_HOMES
    points = np.vstack([np.repeat(points[:1], homes, axis=0), points[1:]])
    cost = np.floor(cdist(points, points) + 0.5)
    return points, Problem(cost, homes, capacity=capacity, min_stops=1, charger_cost=0)


def solve_instance(path: Path, **settings: Any) -> dict[str, float]:
    _, problem = read_instance(path)
    tours = solve(problem, **settings)
    served = sum(map(len, tours.values()))
    return {"served": served, "chargers": len(tours), "metres": problem.score(tours).cost}


def plan_instance(path: Path, **settings: Any) -> dict[str, float]:
    """Laid out as a city, and measured in the instance's own rounded distances."""
    points, problem = read_instance(path)
    nodes = pd.DataFrame(0.5 + points * DEGREES_PER_UNIT, columns=["lat", "lon"])
    names = [f"n{node}" for node in range(problem.nodes)]
    scooters = nodes.assign(vehicle_id=names, battery_pct=10)[problem.homes :]
    chargers = nodes.assign(charger_id=names, capacity=problem.capacity[0])[: problem.homes]
    free: Any = {"min_stops": 1, "charger_cost_km": 0, "max_tour_km": 500, "max_reach_km": 100}
    plan = esca.plan(scooters, chargers, workers=1, bound=False, **free, **settings)
    metres = sum(problem.length(0, [int(s.vehicle_id[1:]) for s in t.stops]) for t in plan.tours)
    return {"served": plan.totals.assigned, "chargers": len(plan.tours), "metres": metres}


def plan_city(folder: Path, **settings: Any) -> dict[str, float]:
    tables = [pd.read_csv(folder / f"{name}.csv") for name in ("scooters", "chargers")]
    if (folder / "depots.csv").exists():
        settings["depots"] = pd.read_csv(folder / "depots.csv")
    totals = esca.plan(*tables, workers=1, bound=False, **settings).totals
    return {
        "served": totals.assigned,
        "chargers": totals.chargers_used,
        "metres": totals.distance_m,
    }


def main(way: str, case: str, settings: str = "{}") -> None:
    on_instance = solve_instance if way == "solver" else plan_instance
    measure = plan_city if Path(case).is_dir() else on_instance
    spots = pd.DataFrame({"lat": 1 + np.arange(3) / 1000, "lon": 1.0, "battery_pct": 10})
    names = ["a", "b", "c"]
    # So that loading modules and kernels is not counted.
    esca.plan(
        spots.assign(vehicle_id=names),
        spots[["lat", "lon"]].assign(charger_id=names),
        bound=False,
        effort=0.01,
    )
    started = time.process_time()
    result = measure(Path(case), **json.loads(settings))
    print(json.dumps(result | {"seconds": time.process_time() - started}))


if __name__ == "__main__":
    main(*sys.argv[1:])
