"""Run the peers on every reference case, with 10 s for each 100 scooters.

Results are added to results/peers.jsonl as they come, and a stopped run goes on from
there. `benchmarks.quality` sets them beside ours.
"""

import json
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

from esca.geo import haversine_matrix_m

from .cases import RESULTS, Case, reference_cases
from .peer_solvers import SOLVERS, PeerProblem

RUNS = RESULTS / "peers.jsonl"
SECONDS_PER_SCOOTER = 0.1
CHARGER_COSTS_KM = {"PyVRP": (5, 2.5, 10), "VROOM": (5, 10), "OR-Tools": (5, 10)}


def run_peer(case: Case, peer: str, charger_cost_km: float, mixed: bool) -> dict[str, Any]:
    chargers = case.with_mixed_capacities().chargers if mixed else case.chargers.assign(capacity=6)
    metres = haversine_matrix_m(pd.concat([chargers, case.scooters])[["lat", "lon"]].to_numpy())
    problem = PeerProblem(
        metres.round().astype(np.int64),
        chargers["capacity"].tolist(),
        int(1000 * charger_cost_km),
        SECONDS_PER_SCOOTER * len(case.scooters),
    )
    started = time.perf_counter()
    tours = SOLVERS[peer](problem)
    return {
        "job": [case.name, peer, charger_cost_km, mixed],
        "seconds": time.perf_counter() - started,
        "complete": sum(map(len, tours.values())) == len(case.scooters),
        "chargers": len(tours),
        "distance_m": sum(metres[[home, *s], [*s, home]].sum() for home, s in tours.items()),
    }


def finished_runs() -> list[dict[str, Any]]:
    return [json.loads(line) for line in RUNS.read_text().splitlines()] if RUNS.exists() else []


def main() -> None:
    RESULTS.mkdir(parents=True, exist_ok=True)
    done = [run["job"] for run in finished_runs()]
    settings = [(peer, km, False) for peer, costs in CHARGER_COSTS_KM.items() for km in costs]
    settings += [(peer, 5, True) for peer in SOLVERS]
    # A process for each run: OR-Tools and highspy bring copies of HiGHS that clash.
    with ProcessPoolExecutor(2, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [
            pool.submit(run_peer, case, *setting)
            for case in reversed(reference_cases())
            for setting in settings
            if [case.name, *setting] not in done
        ]
        for run in as_completed(runs):
            with RUNS.open("a") as file:
                print(json.dumps(run.result()), file=file)
            print(run.result(), flush=True)


if __name__ == "__main__":
    main()
