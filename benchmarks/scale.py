"""Workers, fleet size and the bound, each in a process of its own.

Usage: python -m benchmarks.scale [workers] [size] [bound]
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
    data_path,
    generated_city,
    peak_mb,
    print_table,
    reference_cases,
    side_by_side,
    warm_up,
)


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

    for step in ("search_in_turn", "plan_bound"):
        setattr(planning, step, timed(step))
    started, totals = time.perf_counter(), esca.plan(fleet, roster, **options).totals
    return {
        "case": name,
        "chargers": totals.chargers_used,
        "m per scooter": totals.distance_m / totals.assigned,
        "km": totals.distance_m / 1000,
        "bound km": (totals.lower_bound_m or 0) / 1000,
        "search s": seconds["search_in_turn"],
        "bound s": seconds["plan_bound"],
        "all s": time.perf_counter() - started,
        "peak MB": peak_mb(),
    }


def alone(*jobs: tuple[Any, ...]) -> pd.DataFrame:
    with ProcessPoolExecutor(1, get_context("spawn"), warm_up, max_tasks_per_child=1) as pool:
        return pd.DataFrame(pool.map(measure, *zip(*jobs, strict=True)))


def workers() -> None:
    [case] = reference_cases(["hamburg"])
    options = {"zones": data_path("zones/hamburg.geojson"), "bound": False}
    table = alone(
        *((f"{n} workers", case.scooters, case.chargers, options | {"workers": n}) for n in (1, 2))
    )
    table["above best %"] = 100_000 * table["km"] / case.best_known_m - 100
    print_table(table.assign(speed=table["all s"][0] / table["all s"]))


def size() -> None:
    jobs: list[Any] = [(f"{n:,}", *generated_city(n), {}) for n in (1000, 10_000)]
    print_table(
        alone(
            *jobs,
            ("50,000, effort 0.02", *generated_city(50_000), {"effort": 0.02, "bound": False}),
        )
    )


def bound() -> None:
    cases = reference_cases()[::-1]
    table = side_by_side(
        measure, [(c.name, c.scooters, c.chargers, {"seconds": 0.05, "workers": 1}) for c in cases]
    )
    share = 100_000 * table["bound km"] / [case.lower_bound_m for case in cases]
    print_table(table[["case", "bound km", "bound s"]].assign(**{"% of the LP": share}))


if __name__ == "__main__":
    warm_up()
    for part in (workers, size, bound):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
