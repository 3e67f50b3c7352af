"""Commands that compare esca with competing chargers and with the published methods."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o
from .files import plan_from
from .terminal import emit, progress_bar, say


def compare(
    fleets: o.Fleets,
    chargers: o.Chargers,
    zones: o.Zones = None,
    threshold_pct: o.Threshold = None,
    as_json: o.AsJson = False,
    effort: o.Effort = None,
    workers: o.Workers = None,
    seed: o.Seed = None,
    operator: o.Operator = None,
    max_range_km: o.MaxRange = None,
    battery_scale: o.BatteryScale = None,
    range_unit: o.RangeUnit = None,
    columns: o.ColumnNames = None,
    encoding: o.Encoding = None,
    date_order: o.DateOrder = None,
    kinds: o.Kinds = None,
) -> None:
    """Compare a plan's driving with a simulation of chargers who compete for the same scooters."""
    arguments = dict(locals(), bound=False)
    from ..paper.savings import savings_of

    planned = plan_from(arguments)
    decision = planned.decision
    for warning in planned.manifest().warnings:
        say(f"Warning: {warning}", stderr=True)
    savings = savings_of(
        decision.plan, decision.scooters, decision.chargers, planned.inputs.settings
    )
    outcomes = {"competition": savings.competition, "plan": savings.plan}
    if as_json:
        figures = {name: outcome._asdict() for name, outcome in outcomes.items()}
        return emit(
            json.dumps(figures | {"saved_km": savings.km, "saved_pct": savings.pct}, indent=1)
            + "\n"
        )
    say(f"{'':<12}{'Scooters':>10}{'Chargers':>10}{'km':>10}{'Wasted trips':>14}{'Clashes':>10}")
    for name, one in outcomes.items():
        say(
            f"{name.title():<12}{one.collected:>10,}{one.chargers:>10,}"
            f"{one.distance_m / 1000:>10,.1f}"
            f"{one.wasted_trips:>14,}{one.clashes:>10,}"
        )
    less = "less" if savings.km >= 0 else "more"
    say(
        f"With the plan, chargers drive {abs(savings.km):,.1f} km ({abs(savings.pct):.0f}%) {less} "
        "than in a simulation in which they compete."
    )
    return say(
        "In it, all set out at once and learn of a loss only on arrival. This is the chargers' "
        "driving, and not a saving that the operator has made."
    )


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="Where the tables and plots go.")] = Path(
        "study"
    ),
    cities: Annotated[
        Path | None, Option(metavar="DIR", help="The nine cities' distance files.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="5 draws of each scenario, not 100.")] = False,
    draws: Annotated[int | None, Option(min=2, help="Draws of each scenario.")] = None,
    workers: o.Workers = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same figures.")] = 0,
) -> None:
    """Reproduce the study by Masoud et al. (2023), with esca's solver beside it."""
    from ..paper.report import write_report
    from ..paper.study import run_study

    with progress_bar("Reproducing") as progress:
        results = run_study(draws or (5 if quick else 100), cities, seed, workers, progress)
    say(write_report(results, out))
    say(f"Tables and plots are in {out}.")
