"""What promises cost, what streets save, and how long the outputs take.

Usage: python -m benchmarks.operations promises | outputs | streets OSRM_URL
"""

import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from esca.dispatch.deciding import decide
from esca.dispatch.inputs.feeds import read_once
from esca.dispatch.inputs.local_files import read_local_files
from esca.dispatch.orchestrator import on_threads
from esca.dispatch.standalone_plan import StandalonePlan, plan_once
from esca.distances.osrm import Osrm
from esca.ledger.evidence import Evidence
from esca.ledger.model import empty_ledger
from esca.planning.inputs import PlanInputs, one_fleet
from esca.planning.plan import Plan
from esca.settings import FleetSource, PlanSettings
from esca.store.backends.opening import open_store
from esca.web import Web

from .cases import data_path, print_table


def km(plan: Plan) -> float:
    return sum(tour.legs_m.sum() for tour in plan.tours) / 1000


def plan_case(name: str, settings: PlanSettings) -> StandalonePlan:
    case, zones = data_path(f"benchmarks/{name}"), data_path(f"zones/{name}.geojson")
    files = read_local_files(settings, str(case / "chargers.csv"), str(zones))
    return plan_once(
        [read_once(FleetSource(source=str(case / "scooters.csv")), settings)],
        files,
        settings,
        on_threads(),
    )


def promises() -> None:
    """Each run is planned twice from the same ledger. The one that keeps its promises goes on."""
    settings = PlanSettings(promise_hours=8, bound=False, rest_no_shows=False)  # nobody drove
    ledger, rows = empty_ledger(), []
    roster = read_local_files(
        settings, str(data_path("benchmarks/columbus/chargers.csv")), None
    ).roster
    for path in sorted(data_path("fleets/columbus").glob("*20260805*")):
        fleet = read_once(FleetSource(source=str(path), max_range_km=45), settings).fleet
        assert fleet
        assert fleet.time
        evidence = Evidence(fleet.time, one_fleet([fleet.vehicles]), roster)
        decisions = [
            decide(PlanInputs(settings, replace(evidence, fresh=f), ledger=ledger), on_threads())
            for f in (False, True)
        ]
        ledger, (kept, fresh) = decisions[0].ledger, (one.plan for one in decisions)
        rows.append(
            {
                "UTC": f"{fleet.time:%H:%M}",
                "low": len(decisions[0].scooters),
                "carried": sum(stop.carried for tour in kept.tours for stop in tour.stops),
                "left out": f"{len(kept.left_out)} / {len(fresh.left_out)}",
                "chargers": f"{len(kept.tours)} / {len(fresh.tours)}",
                "km": km(kept),
                "fresh km": km(fresh),
                "cost %": 100 * (km(kept) / km(fresh) - 1),
            }
        )
    print_table(pd.DataFrame(rows))


def outputs() -> None:
    made = plan_case("seattle", PlanSettings(effort=0.05, bound=False))
    with tempfile.TemporaryDirectory() as folder:
        started, release = time.perf_counter(), made.bundle()
        release.write(open_store(folder))
        print(
            f"{len(release.files) + 1} files checked, "
            f"rendered and written in {time.perf_counter() - started:.1f} s"
        )


def streets(url: str) -> None:
    straight = plan_case("columbus", PlanSettings(bound=False)).decision.plan
    on_streets = plan_case(
        "columbus", PlanSettings(osrm_url=url, osrm_fallback=False)
    ).decision.plan
    with Web(30) as web:
        paths = (
            np.array([t.home, *((s.lat, s.lon) for s in t.stops), t.home]) for t in straight.tours
        )
        router = Osrm(url, web, url)
        driven_km = sum(np.trace(router.tile(p[:-1], p[1:]).costs[0]) for p in paths) / 1000
    print(f"The haversine plan: {km(straight):.1f} km straight, {driven_km:.1f} km on streets")
    print(
        f"Planned on streets: {km(on_streets):.1f} km, {1 - km(on_streets) / driven_km:.1%} less; "
        f"bound {(on_streets.bound.metres or 0) / 1000:.1f} km; {len(on_streets.tours)} chargers, "
        f"{len(on_streets.left_out)} left out; {on_streets.router_requests} requests"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (promises, outputs, streets)}
    parts[sys.argv[1]](*sys.argv[2:])
