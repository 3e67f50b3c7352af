"""Workers, fleet size and odd cities, each in a process of its own.

Usage: python -m benchmarks.scale [workers] [size] [default] [odd]
"""

import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import pandas as pd

import esca
from esca.planning import plan as planning

from .cases import (
    generated_city,
    peak_mb,
    print_table,
    reference_cases,
    warm_up,
)

SIZE_EFFORT = 0.02


def measure(
    name: str, fleet: pd.DataFrame, roster: pd.DataFrame, options: dict[str, Any]
) -> dict[str, Any]:
    seconds: Any = Counter()

    def timed(step: str) -> Callable[..., Any]:
        function = getattr(planning, step)

        def run(*arguments: Any) -> Any:
            started, result = time.perf_counter(), function(*arguments)
            seconds[step] = time.perf_counter() - started
            setattr(planning, step, function)
            return result

        return run

    for step in ("solve_fairly", "plan_bound"):
        setattr(planning, step, timed(step))
    processor_s = time.process_time()
    started, totals = time.perf_counter(), esca.plan(fleet, roster, **options).totals
    return {
        "case": name,
        "chargers": totals.chargers_used,
        "m per scooter": totals.distance_m / totals.assigned,
        "km": totals.distance_m / 1000,
        "bound km": (totals.lower_bound_m or 0) / 1000,
        "search s": seconds["solve_fairly"],
        "bound s": seconds["plan_bound"],
        "all s": (all_s := time.perf_counter() - started),
        # With two workers, the clock gains half of the time that they share.
        "unshared %": 100 * (2 * all_s / (time.process_time() - processor_s) - 1),
        "peak MB": peak_mb(),
    }


def alone(*jobs: tuple[Any, ...]) -> pd.DataFrame:
    with ProcessPoolExecutor(1, get_context("spawn"), warm_up, max_tasks_per_child=1) as pool:
        return pd.DataFrame(pool.map(measure, *zip(*jobs, strict=True)))


def workers() -> None:
    [case] = reference_cases(["seattle"])
    table = alone(*((f"{n} workers", case.scooters, case.chargers, {"workers": n}) for n in (1, 2)))
    table["above best %"] = 100_000 * table["km"] / case.best_known_m - 100
    print_table(table.assign(speed=table["all s"][0] / table["all s"]))


def size() -> None:
    options = {"effort": SIZE_EFFORT}
    table = alone(*((f"{n:,}", *generated_city(n), options) for n in (10_000, 100_000)))
    print_table(table.assign(ratio=table["all s"] / table["all s"][0]))


def default() -> None:
    print_table(alone(("10,000", *generated_city(10_000), {})))


def odd() -> None:
    fleet, roster = generated_city(2400)
    crowd = generated_city(240_000, seed=1)[1].head(40_000)
    crowd[["lat", "lon"]] = 1 + (crowd[["lat", "lon"]] - 1) / 10
    heap = fleet.copy()
    heap.loc[:1999, ["lat", "lon"]] = 1.05
    cities = {"usual": (fleet, roster), "crowd": (fleet, crowd), "one spot": (heap, roster)}
    print_table(alone(*((name, *city, {"effort": 0.3}) for name, city in cities.items())))


if __name__ == "__main__":
    warm_up()
    for part in (workers, size, default, odd):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
