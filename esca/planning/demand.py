"""Who is to be collected in this run, and who is free to collect."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..ingest.roster import names_in
from ..ledger.promises import Carried, carry_over
from ..ledger.tracking import Tracked
from ..wording import listed
from .inputs import PlanInputs
from .selection import is_low, urgency
from .zones import zone_names


@dataclass(frozen=True)
class Demand:
    situation: PlanInputs
    carried: Carried
    scooters: pd.DataFrame
    """Low vehicles, with their `zone`, `urgency` and `row` in the fleet (-1: out of sight)."""
    claims: dict[int, Tracked]
    """By row of `scooters`; promised ones in driving order."""
    chargers: pd.DataFrame
    """Those on duty, with every limit filled in, and sets of `zones` and `operators`."""
    warnings: list[str]


def find_demand(situation: PlanInputs) -> Demand:
    carried = carry_over(situation)
    scooters, claims = _low_scooters(situation, carried)
    scooters["zone"] = pd.array(
        zone_names(scooters[["lat", "lon"]].to_numpy(), situation.zones), "str"
    )
    for row, one in claims.items():
        scooters.at[row, "battery_pct"] = one.claim.battery_pct
        # GPS drift across a border must not take a stop from a charger with a `zones` column.
        if one.claim.state == "promised" and one.claim.zone in {z.name for z in situation.zones}:
            scooters.loc[row, "zone"] = one.claim.zone
    scooters["urgency"] = urgency(scooters, situation.as_of)
    chargers, warnings = _free_chargers(situation, carried, scooters)
    return Demand(situation, carried, scooters, claims, chargers, carried.warnings + warnings)


def _low_scooters(
    situation: PlanInputs, carried: Carried
) -> tuple[pd.DataFrame, dict[int, Tracked]]:
    vehicles, promised = situation.vehicles, carried.in_state("promised")
    low = is_low(vehicles, situation.settings).to_numpy(copy=True)
    low[[one.row for one in promised if one.row is not None]] = True
    low[[one.row for one in carried.in_state("collected", "missing") if one.row is not None]] = (
        False
    )
    scooters = vehicles[low].assign(row=np.flatnonzero(low))

    unseen = [one for one in promised if one.row is None]
    if unseen:
        known = pd.DataFrame([dict(one.claim) for one in unseen])
        known[["lat", "lon"]] = known["position"].tolist()
        known = known.assign(range_m=np.nan, kind="unknown", state="available", row=-1)
        scooters = pd.concat([scooters, known[scooters.columns].astype(scooters.dtypes)])
    scooters = scooters.reset_index(drop=True)

    place = {row: index for index, row in enumerate(scooters["row"].tolist())}
    claims = {one: len(scooters) - len(unseen) + index for index, one in enumerate(unseen)}
    claims |= {one: place[one.row] for one in carried.tracked if one.row in place}
    return scooters, {claims[one]: one for one in carried.tracked if one in claims}


def _free_chargers(
    situation: PlanInputs, carried: Carried, scooters: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    roster, settings = situation.roster, situation.settings
    chargers = roster[roster["charger_id"].isin(carried.on_duty)].reset_index(drop=True)
    chargers = chargers.fillna(
        {"capacity": settings.capacity, "max_tour_km": settings.max_tour_km, "max_minutes": np.inf}
    )
    busy = Counter(one.claim.charger_id for one in carried.in_state("collected"))
    chargers["busy"] = np.array([busy[charger] for charger in chargers["charger_id"]], int)
    chargers["free"] = (chargers["capacity"] - chargers["busy"]).clip(lower=0).astype(int)

    zones = [zone.name for zone in situation.zones] or scooters["zone"].unique()
    known = {
        "zones": {name.lower() for name in zones},
        "operators": {*situation.vehicles["operator"].unique(), *scooters["operator"].unique()},
    }
    warnings = []
    for column, names in known.items():
        chargers[column] = pd.Series(
            [names_in(cell, names) for cell in chargers[column]], dtype=object
        )
        if unknown := sorted(set().union(*chargers[column]) - names):
            warnings.append(
                f"The roster's {column} column names {listed(unknown)}, but this run has only "
                f"{listed(sorted(names))}."
            )
    if scooters["operator"].nunique() > 1 and not any(chargers["operators"]):
        warnings.append(
            f"Tours mix the scooters of {listed(sorted(scooters['operator'].unique()))}. "
            "An `operators` column in the roster limits whose scooters a charger takes."
        )
    if chargers.empty:
        warnings.append("No charger is available. Check the roster's `available` column.")
    return chargers, warnings
