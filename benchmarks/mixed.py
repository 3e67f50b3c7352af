"""Battery swaps beside PyVRP, drop-offs beside an integer program, and a simulated night.

Usage: python -m benchmarks.mixed [swaps] [exact] [large] [night]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

import esca
from esca.geo import haversine_matrix_m
from tests.support.exact_dropoffs import optimum, planned, random_morning
from tests.support.mixed_night import play_night

from .cases import data_path, generated_city, print_table, side_by_side, warm_up
from .one_run import plan_city

CREW_COST_M, PRIZE_M, SECONDS_PER_SCOOTER = 1500, 30_000, 0.1
SECONDS_PER_M, SWAP_S, RELOAD_S = 3.6 * 1.35 / 25, 120, 900
TOWNS = [(8, 12, 1), (12, 10, 1), (20, 9, 1), (10, 12, 2), (20, 9, 3)]  # chargers, hubs, operators


def pyvrp_swaps(folder: Path) -> dict[str, float]:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    tables = [pd.read_csv(folder / f"{name}.csv") for name in ("chargers", "depots", "scooters")]
    crews, places = len(tables[0]), len(tables[0]) + len(tables[1])
    metres: Any = haversine_matrix_m(pd.concat(tables)[["lat", "lon"]].to_numpy())
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in metres],
        clients=[
            pyvrp.Client(node, delivery=[1], service_duration=SWAP_S, prize=PRIZE_M, required=False)
            for node in range(places, len(metres))
        ],
        depots=[pyvrp.Depot(n, service_duration=RELOAD_S * (n >= crews)) for n in range(places)],
        vehicle_types=[
            pyvrp.VehicleType(
                capacity=[crew.capacity],
                start_depot=base,
                end_depot=base,
                fixed_cost=CREW_COST_M,
                shift_duration=60 * crew.max_minutes,
                max_distance=1000 * crew.max_tour_km,
                reload_depots=list(range(crews, places)),
            )
            for base, crew in enumerate(tables[0].itertuples())
        ],
        distance_matrices=[metres.round().astype(int)],
        duration_matrices=[(SECONDS_PER_M * metres).round().astype(int)],
    )
    stop = MaxRuntime(SECONDS_PER_SCOOTER * len(tables[2]))
    best = pyvrp.solve(data, stop, seed=1, collect_stats=False).best
    served = best.num_clients() if best.is_feasible() else 0
    return {"served": served, "chargers": best.num_routes(), "metres": best.distance()}


def _swap_case(folder: Path, solver: str) -> dict[str, Any]:
    started = time.process_time()
    result = plan_city(folder) if solver == "esca" else pyvrp_swaps(folder)
    return {"case": folder.name, "by": solver, **result, "seconds": time.process_time() - started}


def swaps() -> None:
    folders = sorted(data_path("benchmarks/crews").glob("*-swap-*"), reverse=True)
    print_table(side_by_side(_swap_case, [(f, by) for f in folders for by in ("PyVRP", "esca")]))


def _town(seed: int, chargers: int, hubs: int, operators: int) -> dict[str, Any]:
    morning = random_morning(seed, chargers, hubs, operators, most_held=4 if chargers > 10 else 5)
    (placed, metres), (most, least_m) = planned(*morning), optimum(*morning)
    town = f"{chargers} chargers, {hubs} hubs, {operators} operators"
    return {"town": town, "fewer placed": most - placed, "% longer": 100 * metres / least_m - 100}


def exact() -> None:
    runs = side_by_side(_town, [(seed, *town) for town in TOWNS for seed in range(3)])
    print_table(runs.groupby("town", sort=False).max())


def large() -> None:
    morning = random_morning(0, 300, 800, side_m=13_400)
    started = time.process_time()
    planned(*morning)
    dropoffs_s = time.process_time() - started
    fleet, roster = generated_city(int(morning[1].sum()))
    esca.plan(fleet, roster, bound=False, workers=1)
    search_s = time.process_time() - started - dropoffs_s
    print(f"Drop-offs {dropoffs_s:.1f} s; collecting those {len(fleet):,} took {search_s:.1f} s.\n")


def _night(seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return dict(play_night(Path(folder), 600, seed, effort=0.1))


def night() -> None:
    runs = side_by_side(_night, [(seed,) for seed in range(4)])
    print_table(runs.assign(**{"% saved": 100 - 100 * runs["planned m"] / runs["nearest hub m"]}))


if __name__ == "__main__":
    warm_up()
    for part in (swaps, exact, large, night):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
