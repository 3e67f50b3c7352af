"""From a plan's inputs to the plan and the next ledger. No step here touches the store."""

from dataclasses import dataclass

import pandas as pd

from ..distances.roads import Tiles
from ..ingest.sites import far_sites
from ..ledger.model import Ledger, StopRecord
from ..ledger.next_ledger import next_ledger
from ..ledger.review import review_ledger
from ..manifest.model import FollowedOrder
from ..planning.chargers import free_chargers, later_chargers
from ..planning.dropoffs.plan import Dropoffs, plan_dropoffs, promise_places
from ..planning.inputs import PlanInputs
from ..planning.plan import Plan, make_plan
from ..planning.selection import low_scooters
from ..planning.shift_limits import next_shifts
from ..solver.solve import Runner
from ..steps import Step, plain_step
from ..working_hours import WorkPeriod
from .orders import judge_orders


@dataclass(frozen=True)
class Decision:
    scooters: pd.DataFrame
    chargers: pd.DataFrame
    plan: Plan
    dropoffs: Dropoffs
    ledger: Ledger
    outcomes: list[StopRecord]
    orders: list[FollowedOrder]
    warnings: list[str]
    periods: dict[str, WorkPeriod]
    """When each charger who has working hours can drive their tour."""


def decide(
    inputs: PlanInputs, runner: Runner, step: Step = plain_step, tiles: Tiles | None = None
) -> Decision:
    """Review the ledger, plan, and return the next ledger.

    A replay passes the street distances that the run fetched as `tiles`.
    """
    settings, evidence, zones = inputs.settings, inputs.evidence, inputs.zones
    operators = set(evidence.vehicles["operator"].unique())

    review = step("review the ledger", review_ledger)(inputs.ledger, evidence, settings)
    state = review.state
    scooters = step("select low scooters", low_scooters)(
        evidence.vehicles, state, zones, settings, evidence.as_of
    )
    chargers, warnings = free_chargers(
        evidence.roster, state, scooters, operators, zones, settings, evidence.as_of
    )
    if state.next_starts:
        later = later_chargers(evidence.roster, state, scooters, operators, zones)
        scooters["next_shift"] = next_shifts(scooters, later, state.next_starts, settings)
    plan = make_plan(scooters, chargers, settings, runner, inputs.sites.depots, tiles, step)
    ledger, outcomes = next_ledger(review, plan.offers, settings)
    on_streets = plan.metric == "osrm"
    dropoffs = plan_dropoffs(inputs, ledger, on_streets=on_streets, stored_tiles=tiles)
    promise_places(ledger, dropoffs)
    orders, refusals, ledger.order_results = judge_orders(
        evidence.orders, inputs.ledger, review, plan
    )
    warnings = review.update.warnings + warnings + refusals + dropoffs.warnings
    warnings += far_sites(inputs.sites, evidence.roster[["lat", "lon"]].to_numpy())
    return Decision(
        scooters, chargers, plan, dropoffs, ledger, outcomes, orders, warnings, state.periods
    )
