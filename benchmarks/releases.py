"""This checkout beside an earlier one, in processor time: cities, long tours, and crews.

Usage: python -m benchmarks.releases OTHER_CHECKOUT [cities] [long] [crews] [priced]
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .cases import data_path, print_table

HERE = Path(__file__).parents[1]
SEEDS = range(3)


class Job(NamedTuple):
    label: str
    checkout: Path
    way: str
    case: Path
    settings: dict[str, Any]


def measure(job: Job) -> dict[str, Any]:
    script = HERE / "benchmarks" / "one_run.py"
    command = [sys.executable, str(script), job.way, str(job.case), json.dumps(job.settings)]
    environment = os.environ | {"PYTHONPATH": str(job.checkout)}
    done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
    return {"case": job.case.stem, "by": job.label, **json.loads(done.stdout)}


def measured(jobs: list[Job]) -> pd.DataFrame:
    """Two at a time, so that both checkouts meet the same load."""
    with ThreadPoolExecutor(2) as pool:
        return pd.DataFrame(pool.map(measure, jobs))


def print_against_best(runs: pd.DataFrame, best: pd.Series) -> None:
    runs["% above best"] = 100 * runs["metres"] / runs["case"].map(best) - 100
    table = runs.pivot_table(["% above best", "seconds"], "case", "by", sort=False)
    table.loc["mean"] = table.mean()
    print_table(table)


def cities(other: Path) -> None:
    best = pd.read_csv(data_path("benchmarks/reference.csv"), index_col="case")[::-1]
    runs = measured(
        [
            Job(label, checkout, "plan", data_path(f"benchmarks/{case}"), {"seed": seed})
            for case in best.index
            for seed in SEEDS
            for label, checkout in [("other", other), ("this", HERE)]
        ]
    )
    assert (runs["chargers"] == runs["case"].map(best["chargers_used"])).all()
    print_against_best(runs, best["best_known_m"])


def long(other: Path) -> None:
    folder = data_path("benchmarks/cvrplib-long")
    best = pd.read_csv(folder / "reference.csv", index_col="case")["best_known"][::-1]
    ways = [("other", other, "solver"), ("this", HERE, "solver"), ("esca plan", HERE, "plan")]
    jobs = [Job(*way, folder / f"{case}.vrp", {}) for case in best.index for way in ways]
    print_against_best(measured(jobs), best)


def crews(_: Path) -> None:
    """The reference table holds the better of release 0.1 and PyVRP."""
    best = pd.read_csv(data_path("benchmarks/crews/reference.csv"), index_col="case")[::-1]
    cases = [f"crews/{case}" for case in best.index]
    paths = [data_path(f"benchmarks/{case}") for case in ["hamburg", *cases, "columbus"]]
    jobs = [Job("this", HERE, "plan", path, {"seed": seed}) for path in paths for seed in SEEDS]
    runs = measured(jobs).set_index("case")
    unlimited = runs["seconds"].groupby("case").mean()[runs.index.str.split("-").str[0]].to_numpy()
    table = runs.assign(ratio=runs["seconds"] / unlimited).join(best.add_suffix(" of best"))
    print_table(table.assign(**{"% longer": 100 * table["metres"] / table["metres of best"] - 100}))


def priced(other: Path) -> None:
    """Columbus, where each charger costs 5 km. A tour may have one stop, as in PyVRP."""
    case, ways = data_path("benchmarks/columbus"), [("other", other), ("this", HERE)]
    settings = [{"seed": seed, "charger_cost_km": 5, "min_stops": 1} for seed in SEEDS]
    runs = measured([Job(*way, "plan", case, one) for one in settings for way in ways])
    print_table(runs.assign(cost=runs["metres"] / 1000 + 5 * runs["chargers"]))


if __name__ == "__main__":
    for part in (cities, long, crews, priced):
        if part.__name__ in sys.argv or not sys.argv[2:]:
            part(Path(sys.argv[1]).resolve())
