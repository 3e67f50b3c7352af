"""From a plan's inputs to the plan and the next ledger. No step here touches the store."""

from dataclasses import dataclass

import pandas as pd

from ..distances.roads import Tiles
from ..ledger.model import Ledger, Stop
from ..ledger.next_ledger import next_ledger
from ..ledger.review import review_ledger
from ..manifest.model import FollowedOrder
from ..planning.chargers import free_chargers
from ..planning.inputs import PlanInputs
from ..planning.plan import Plan, make_plan
from ..planning.search.rounds import Runner
from ..planning.selection import low_scooters
from .orchestrator import Step, plain_step
from .orders import judge_orders


@dataclass(frozen=True)
class Decision:
    scooters: pd.DataFrame
    chargers: pd.DataFrame
    plan: Plan
    ledger: Ledger
    outcomes: list[Stop]
    orders: list[FollowedOrder]
    warnings: list[str]


def decide(
    inputs: PlanInputs, runner: Runner, step: Step = plain_step, tiles: Tiles | None = None
) -> Decision:
    """A replay gives the street distances that the run fetched as `tiles`."""
    settings, evidence, zones = inputs.settings, inputs.evidence, inputs.zones
    operators = set(evidence.vehicles["operator"].unique())

    review = step("review the ledger", review_ledger)(inputs.ledger, evidence, settings)
    standing = review.standing
    scooters = step("select low scooters", low_scooters)(
        evidence.vehicles, standing, zones, settings, evidence.as_of
    )
    chargers, warnings = free_chargers(
        evidence.roster, standing, scooters, operators, zones, settings
    )
    plan = make_plan(scooters, chargers, settings, runner, tiles)
    ledger, outcomes = next_ledger(review, plan.stops, plan.durations_min, settings)
    orders, refusals = judge_orders(review.directives, standing, plan)
    warnings = review.book.warnings + warnings + refusals
    return Decision(scooters, chargers, plan, ledger, outcomes, orders, warnings)
