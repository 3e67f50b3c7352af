"""Commands that work on files alone: no Prefect, and no state."""

import os
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..cancellation import run_cancellable
from ..errors import InputError
from . import options as o
from .terminal import print_summary, progress_bar, showing_map_progress

if TYPE_CHECKING:
    from ..dispatch.standalone_plan import StandalonePlan


def plan(
    fleets: o.Fleets,
    chargers: Annotated[
        str | None, Option(help="The roster: charger_id, lat, lon. Default: made-up homes.")
    ] = None,
    zones: o.Zones = None,
    depots: Annotated[
        str | None, Option(help="Where crews reload. Default: at their bases.")
    ] = None,
    threshold_pct: o.Threshold = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Write the manifest, map and sheets here.")
    ] = None,
    as_json: o.AsJson = False,
    seconds: Annotated[
        float | None, Option(help="Search this long, not a fixed number of moves.")
    ] = None,
    effort: o.Effort = None,
    bound: Annotated[bool, Option(help="Prove how far the plan is from the best possible.")] = True,
    workers: o.Workers = None,
    seed: o.Seed = None,
    streets: Annotated[
        str | None,
        Option(metavar="FILE", help="Plan on the streets of this OpenStreetMap extract."),
    ] = None,
    osrm_url: Annotated[str | None, Option(help="Or on those of your own OSRM server.")] = None,
    osrm_fallback: Annotated[bool, Option(help="Use straight lines if the router fails.")] = True,
    city: Annotated[str, Option(help="The name in the manifest.")] = "local",
    zone_property: o.ZoneProperty = None,
    capacity: Annotated[int | None, o.rule_option("Adapters for each charger. Default: 6.")] = None,
    min_stops: Annotated[
        int | None, o.rule_option("The fewest scooters worth a tour. Default: 2.")
    ] = None,
    max_tour_km: Annotated[float | None, o.rule_option("The longest tour. Default: 60.")] = None,
    max_reach_km: Annotated[
        float | None, o.rule_option("The farthest from a home. Default: 15.")
    ] = None,
    charger_cost_km: Annotated[
        float | None, o.rule_option("Trade one charger for this distance.")
    ] = None,
    pay_per_scooter: Annotated[
        float | None, o.rule_option("What each stop is offered for.")
    ] = None,
    pay_per_swap: Annotated[float | None, o.rule_option("The same for a crew's stop.")] = None,
    currency: o.Currency = None,
    distance_unit: o.DistanceUnit = None,
    operator: o.Operator = None,
    max_range_km: o.MaxRange = None,
    battery_scale: o.BatteryScale = None,
    range_unit: o.RangeUnit = None,
    columns: o.ColumnNames = None,
    encoding: o.Encoding = None,
    date_order: o.DateOrder = None,
    max_rejected_pct: o.MaxRejected = None,
    token_env: o.TokenEnv = None,
    timezone: o.TimeZone = None,
    kinds: o.Kinds = None,
) -> None:
    """Make one plan from files. Nothing is written without --out."""
    arguments = dict(locals())
    from ..manifest.files import MANIFEST, MAP
    from ..store.backends.opening import open_store
    from ..store.standalone_run import write_standalone_run

    if out and os.path.isfile(out):
        raise InputError(f"{out}: --out needs a folder, and this is a file. Name another.")
    planned = plan_from(arguments, seconds, city)
    if not out:
        return print_summary(
            planned.manifest(), {"Files": "none; --out DIR writes them"}, as_json=as_json
        )
    release, folder = planned.bundle(), open_store(out)
    write_standalone_run(release, folder)
    where = {"Manifest": folder.address(MANIFEST), "Map": folder.address(MAP)}
    return print_summary(release.manifest, where, as_json=as_json)


def plan_from(
    arguments: dict[str, Any], seconds: float | None = None, city: str = "local"
) -> "StandalonePlan":
    """Read the files that a command's arguments name, and plan."""
    from ..dispatch.inputs.cli_exports import read_cli_exports
    from ..dispatch.inputs.local_files import read_local_files
    from ..dispatch.orchestrator import on_threads
    from ..dispatch.standalone_plan import plan_once

    settings, workers = o.parse_settings(arguments), arguments["workers"]
    with progress_bar("Planning") as progress, showing_map_progress():
        runner = on_threads(workers, seconds, progress)
        files = read_local_files(
            settings, arguments["chargers"], arguments["zones"], depots=arguments.get("depots")
        )
        feeds = read_cli_exports(
            [o.parse_source(arguments, name) for name in arguments["fleets"]], settings
        )
        return run_cancellable(lambda: plan_once(feeds, files, settings, runner, city))
