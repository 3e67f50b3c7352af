"""Which vehicle of this export is which scooter of the last run, although ids rotate."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..geo import to_space
from .model import Claim, Position

SAME_WITHIN_M, SAME_WITHIN_PCT = 30, 3
AT_HOME_M = 50


def recognise(
    claims: list[Claim], vehicles: pd.DataFrame, homes: Mapping[str, Position]
) -> dict[int, int]:
    """For each claim that is found, its row in `vehicles`."""
    wanted = vehicles[vehicles["vehicle_id"].isin([claim.vehicle_id for claim in claims])]
    by_id = dict(
        zip(zip(wanted["operator"], wanted["vehicle_id"], strict=True), wanted.index, strict=True)
    )
    found, taken = dict[int, int](), set[int]()

    def pair(options: Iterator[tuple[int, int]]) -> None:
        for index, row in options:
            if index not in found and row not in taken:
                found[index] = row
                taken.add(row)

    keys = [(claim.operator, claim.vehicle_id) for claim in claims]
    # A scooter in sight has the first right to its id, before one that left under the same.
    latest_first = sorted(range(len(claims)), key=lambda i: claims[i].listed_at, reverse=True)
    pair((index, by_id[keys[index]]) for index in latest_first if keys[index] in by_id)

    # In doubt a low scooter stays with whoever is driving there, so a bystander never wins one.
    threshold_pct = max((claim.threshold_pct for claim in claims), default=0)
    is_low = (vehicles["battery_pct"] <= threshold_pct).to_numpy()
    for listed_at in sorted({claim.listed_at for claim in claims}, reverse=True):
        places = {
            i: c.position
            for i, c in enumerate(claims)
            if i not in found and c.listed_at == listed_at
        }
        alike = lookalikes(claims, places, vehicles, SAME_WITHIN_M, SAME_WITHIN_PCT)
        pair((i, row) for i, row in alike if not (claims[i].is_bystander and is_low[row]))
    # One that was taken home under a new id must not be offered from its charger's doorstep.
    places = {
        index: homes[claim.charger_id]
        for index, claim in enumerate(claims)
        if index not in found
        and claim.state in ("promised", "collected")
        and claim.charger_id in homes
    }
    pair(lookalikes(claims, places, vehicles, AT_HOME_M, SAME_WITHIN_PCT))
    return found


def lookalikes(
    claims: list[Claim],
    places: Mapping[int, Position],
    vehicles: pd.DataFrame,
    within_m: float,
    within_pct: float,
) -> Iterator[tuple[int, int]]:
    """(claim, row) for vehicles like a claim near its place, by closest charge, then position."""
    if not places or vehicles.empty:
        return iter(())
    here = KDTree(to_space(list(places.values())))
    near = here.sparse_distance_matrix(
        KDTree(to_space(vehicles[["lat", "lon"]].to_numpy())), within_m, output_type="ndarray"
    )
    indices, rows = np.array(list(places))[near["i"]], near["j"]
    before = np.array([claim.battery_pct for claim in claims], float)[indices]
    gain = (vehicles["battery_pct"].to_numpy()[rows] - before).round(6)
    operators = np.array([claim.operator for claim in claims], object)[indices]
    alike = (operators == vehicles["operator"].to_numpy()[rows]) & (abs(gain) <= within_pct)
    order = np.lexsort((rows, indices, near["v"].round(3), abs(gain)))
    order = order[alike[order]]
    return zip(indices[order].tolist(), rows[order].tolist(), strict=True)
