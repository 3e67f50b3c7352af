"""One plan from files or DataFrames: no store, no promises, no Prefect."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import pandas as pd

from ..errors import InputError
from ..ingest.events import no_events
from ..ingest.fleet import normalise
from ..ingest.formats.columnar import read_frame
from ..ingest.roster import normalise_roster
from ..ingest.sources.files import read_file
from ..ingest.zones import read_zones
from ..manifest.assembly import Provenance
from ..manifest.files import sha256
from ..manifest.model import Manifest
from ..planning.demand import find_demand
from ..planning.inputs import PlanInputs, one_fleet
from ..planning.plan import Plan, make_plan
from ..planning.search.parts import solve_part
from ..planning.search.rounds import Runner
from ..settings import FleetSource, PlanSettings, validated
from ..solver.search import load_kernels
from .gathering.feeds import Feed, describe
from .gathering.local_files import LocalFiles
from .gathering.start import data_warnings, run_id
from .outputs import lone_manifest


def plan(
    scooters: pd.DataFrame,
    chargers: pd.DataFrame,
    *,
    zones: str | os.PathLike[str] | None = None,
    seconds: float | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Manifest:
    """Plan tours for the low scooters in a fleet. Columns are found by their usual names.

    Args:
        scooters: one row for each vehicle: vehicle_id, lat, lon and battery_pct, or the like.
        chargers: the roster: charger_id, lat, lon, and any of its optional columns.
        zones: a GeoJSON file.
        seconds: search for this long, and not for a fixed number of moves.
        workers: threads for the search. Default: one for each core.
        settings: any planning or fleet key of the config, such as threshold_pct or max_range_km.

    Raises:
        InputError: for bad data or settings.
    """
    for name, table in {"scooters": scooters, "chargers": chargers}.items():
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"esca.plan: {name} must be a pandas DataFrame.")
    of_fleet = {key: settings.pop(key) for key in FleetSource.model_fields if key in settings}
    source = validated(FleetSource, of_fleet | {"source": "scooters"}, "esca.plan")
    chosen = validated(PlanSettings, settings, "esca.plan")

    sheet = read_frame("scooters", scooters)
    fleet = normalise(sheet, source, source.operator or "local", chosen.timezone, may_be_empty=True)
    roster, warnings = normalise_roster(read_frame("chargers", chargers))
    areas, more = read_zones(read_file(str(zones)), chosen.zone_property) if zones else ([], [])
    crew = LocalFiles(roster, areas, no_events(), [], warnings + more)
    with threads(workers, seconds) as runner:
        return lone_manifest(
            *plan_once([describe(fleet, chosen, "scooters")], crew, chosen, runner)
        )


def plan_once(
    feeds: list[Feed], crew: LocalFiles, settings: PlanSettings, runner: Runner, city: str = "local"
) -> tuple[Plan, Provenance]:
    """The plan is as of the newest export, so that it is the same on any day."""
    fleets, records = [feed.fleet for feed in feeds if feed.fleet], [feed.record for feed in feeds]
    vehicles = one_fleet([fleet.vehicles for fleet in fleets])
    times = [fleet.time for fleet in fleets if fleet.time] or vehicles[
        "last_seen"
    ].dropna().tolist()
    as_of = pd.Timestamp(max(times, default=datetime.now(UTC))).floor("s").to_pydatetime()
    situation = PlanInputs(as_of, settings, vehicles, crew.roster, crew.zones)
    made = make_plan(find_demand(situation), runner)
    digits = sha256(repr([(tour.charger, tour.stops) for tour in made.tours]).encode())
    warnings = data_warnings(records, situation) + crew.warnings
    return made, Provenance(city, run_id(as_of, digits), records + crew.records, warnings=warnings)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def threads(
    workers: int | None = None,
    seconds: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Iterator[Runner]:
    """The kernels release the GIL, so threads search side by side."""
    if (workers is not None and workers < 1) or (seconds is not None and not 0 < seconds < 1e6):
        raise InputError("workers and seconds must be above 0. Correct them, or leave them out.")
    if seconds:
        load_kernels()  # before the clock starts
    with ThreadPoolExecutor(workers or cores()) as pool:
        runner = Runner(partial(pool.map, solve_part), seconds=seconds)
        yield replace(runner, progress=progress) if progress else runner
