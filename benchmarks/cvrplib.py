"""The solver on CVRPLIB's X instances with unit demands, against their published best.

With every home at the depot, no least number of stops and no cost for a charger, they are our
problem exactly. Usage: python -m benchmarks.cvrplib [SEEDS]
"""

import math
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from esca.solver import Problem, lower_bound, solve

from .cases import data_path, print_table, side_by_side, warm_up

SPARE_HOMES = 3


def read_problem(path: Path) -> Problem:
    text = path.read_text()
    capacity = int(re.findall(r"CAPACITY\s*:\s*(\d+)", text)[0])
    section = text.partition("NODE_COORD_SECTION")[2].partition("DEMAND_SECTION")[0]
    points = np.array(section.split(), float).reshape(-1, 3)[:, 1:]
    homes = math.ceil((len(points) - 1) / capacity) + SPARE_HOMES
    points = np.vstack([np.repeat(points[:1], homes, axis=0), points[1:]])
    cost = np.floor(cdist(points, points) + 0.5)
    return Problem(cost, homes, capacity=capacity, min_stops=1, charger_cost=0)


def measure(path: Path, seed: int) -> dict[str, Any]:
    problem, solution = read_problem(path), path.with_suffix(".sol").read_text()
    best, started = float(solution.split()[-1]), time.perf_counter()
    score = problem.score(solve(problem, seed=seed))
    assert score.prize_lost == 0
    seconds, scooters = time.perf_counter() - started, range(problem.homes, problem.nodes)
    bound = lower_bound(problem, scooters, solution.count("Route")) if seed == 0 else math.nan
    return {
        "case": path.stem,
        "above best %": 100 * (score.cost / best - 1),
        "s per 100": 100 * seconds / problem.scooters,
        "bound % of best": 100 * bound / best,
    }


def main() -> None:
    warm_up()
    paths = sorted(data_path("benchmarks/cvrplib").glob("*.vrp"), reverse=True)
    seeds = int(sys.argv[1]) if sys.argv[1:] else 3
    runs = side_by_side(measure, [(path, seed) for path in paths for seed in range(seeds)])
    cases = runs.groupby("case")
    print_table(cases.mean().assign(**{"worst %": cases["above best %"].max()}))
    print(f"Mean {runs['above best %'].mean():.2f}%, worst {runs['above best %'].max():.2f}%")


if __name__ == "__main__":
    main()
