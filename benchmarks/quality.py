"""Distance against time on the reference cases, beside the peers' results in results/peers.jsonl.

Usage: python -m benchmarks.quality [SEEDS]
"""

import sys
import time
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import esca

from .cases import RESULTS, Case, print_table, reference_cases, side_by_side, warm_up
from .peers import finished_runs

PLOT = RESULTS.parents[1] / "docs" / "distance-against-time.png"
CHARGER_COST_KM = 5
SECONDS_PER_100 = (0.1, 0.3, 1.0)
LARGE = 500  # from here, a peer's plan counts with up to two chargers too many


def measure(case: Case, seed: int, seconds_per_100: float, objective: str) -> dict[str, Any]:
    """0 seconds stands for the default effort."""
    options: dict[str, Any] = {"seconds": seconds_per_100 * len(case.scooters) / 100 or None}
    if objective != "fewest chargers":
        options["charger_cost_km"] = CHARGER_COST_KM
    case = case.with_mixed_capacities() if objective == "mixed capacities" else case
    started = time.perf_counter()
    plan = esca.plan(case.scooters, case.chargers, bound=False, workers=1, seed=seed, **options)
    assert not plan.unassigned
    assert "charger_cost_km" in options or len(plan.tours) == case.chargers_used
    return {
        "case": case.name,
        "objective": objective,
        "budget": seconds_per_100,
        "s per 100": 100 * (time.perf_counter() - started) / len(case.scooters),
        "cost": plan.totals.distance_m + 1000 * options.get("charger_cost_km", 0) * len(plan.tours),
        "above best %": 100 * (plan.totals.distance_m / case.best_known_m - 1),
    }


def peer_costs(case: Case, objective: str) -> dict[str, float]:
    """Each peer at its best setting for this objective."""
    costs: dict[str, float] = {}
    spare = 2 if len(case.scooters) >= LARGE else 0
    for run in finished_runs():
        name, peer, _, mixed = run["job"]
        if name != case.name or not run["complete"] or mixed != (objective == "mixed capacities"):
            continue
        if objective != "fewest chargers":
            cost = run["distance_m"] + 1000 * CHARGER_COST_KM * run["chargers"]
        elif run["chargers"] <= case.chargers_used + spare:
            cost = run["distance_m"]
        else:
            continue
        costs[peer] = min(cost, costs.get(peer, cost))
    return costs


def plot(runs: pd.DataFrame, cases: list[Case]) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(cases)), cases, strict=True):
        ours = (
            runs[runs["case"] == case.name].groupby("budget")[["s per 100", "above best %"]].mean()
        )
        axes.plot(*ours.sort_values("s per 100").to_numpy().T, "o-", color="#0b8a5c", label="esca")
        for (peer, cost), marker in zip(
            sorted(peer_costs(case, "fewest chargers").items()), "s^D", strict=False
        ):
            axes.plot(10, 100 * (cost / case.best_known_m - 1), marker, label=peer)
        axes.set(title=f"{case.name.title()}, {len(case.scooters):,} scooters", xscale="log")
        axes.set(xlabel="seconds per 100 scooters, one core", ylabel="% above the best known plan")
        axes.legend()
    figure.savefig(PLOT, dpi=100)


def main() -> None:
    warm_up()
    cases, seeds = reference_cases()[::-1], range(int(sys.argv[1]) if sys.argv[1:] else 3)
    objectives = ["fewest chargers", "charger cost", "mixed capacities"]
    settings = [(budget, objectives[0]) for budget in (0, *SECONDS_PER_100)]
    settings += [(1.0, objective) for objective in objectives[1:]]
    runs = side_by_side(measure, [(c, seed, *s) for s in settings for c in cases for seed in seeds])

    default = runs[runs["budget"] == 0]
    print_table(default.groupby("case")[["above best %", "s per 100"]].agg(["min", "mean", "max"]))
    print(f"Default effort: {default['above best %'].mean():.2f}% above the best known on average")
    print(f"Shortest: {default.groupby('case')['cost'].min().to_dict()}\n")
    for objective in objectives:
        ours = runs[(runs["budget"] == 1) & (runs["objective"] == objective)].groupby("case")
        peers = pd.DataFrame({case.name: peer_costs(case, objective) for case in cases}).T
        table = peers.assign(esca=ours["cost"].mean()) / 1000
        print(f"{objective.capitalize()}: km, with esca at 1 s and the peers at 10 s per 100")
        print_table(
            table.assign(
                **{"against best peer %": 100_000 * table["esca"] / peers.min(axis=1) - 100}
            )
        )
    plot(runs[runs["objective"] == objectives[0]], cases[2::-1])


if __name__ == "__main__":
    main()
