"""The solver on CVRPLIB's X instances with unit demands, against their published best.

With every home at the depot, no least number of stops and no cost for a charger, they are our
problem exactly. Usage: python -m benchmarks.cvrplib [SEEDS]
"""

import math
import sys
import time
from pathlib import Path
from typing import Any

from esca.solver import lower_bound, solve

from .cases import data_path, print_table, side_by_side, warm_up
from .one_run import read_instance


def measure(path: Path, seed: int) -> dict[str, Any]:
    problem, solution = read_instance(path)[1], path.with_suffix(".sol").read_text()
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
