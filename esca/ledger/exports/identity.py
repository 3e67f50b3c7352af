"""Which vehicle of this export is which scooter of the ledger, although ids may change."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...geo import to_space
from ..evidence import BEFORE, Evidence
from ..model import Position, TrackedScooter

ALIKE_M, ALIKE_PCT, HOME_M = 30, 3, 50
METRES_PER_PCT = 10  # between neighbours, a point of charge tells as much as this of GPS
ALIKE_FOR = timedelta(hours=6)
GPS_NOISE_M = 15
CANDIDATES = 6
SOME_CHANGE, ENOUGH_TO_JUDGE = 0.25, 10
PLACE = ["lat", "lon", "battery_pct"]


class Recognised(NamedTuple):
    rows: dict[int, int]
    """For each scooter that is found, by its index, its row in the export."""
    renaming: set[str]
    """Operators whose ids change, be it only with a trip."""


def recognise(
    scooters: list[TrackedScooter], homes: Mapping[int, Position], evidence: Evidence
) -> Recognised:
    """`homes` has, by a scooter's index, the home to which it may have been taken."""
    known = pd.DataFrame(
        [(*one.key, *one.position, one.battery_pct, one.exported_at) for one in scooters],
        columns=list(BEFORE),
    ).astype(BEFORE)
    known["threshold_pct"] = [one.threshold_pct for one in scooters]
    vehicles, before, found = evidence.vehicles, evidence.vehicles_before, Recognised({}, set())
    for operator, ours in known.groupby("operator"):
        now = vehicles[vehicles["operator"] == operator]
        # Their neighbours take part too, or one could inherit the promise of a scooter that left.
        others = before[before["operator"] == operator]
        others = others.set_axis(-1 - np.arange(len(others)))
        then = pd.concat([ours, others]).drop_duplicates("vehicle_id")
        rows, renames = _same_vehicles(then, now, homes)
        found.rows.update({index: row for index, row in rows.items() if index >= 0})
        found.renaming.update([str(operator)] * renames)
    return found


def _same_vehicles(
    then: pd.DataFrame, now: pd.DataFrame, homes: Mapping[int, Position]
) -> tuple[dict[int, int], bool]:
    places = pd.Index(now["vehicle_id"]).get_indexer(then["vehicle_id"])
    same = dict(zip(then.index[places >= 0], now.index[places[places >= 0]], strict=True))
    gone, new = then[places < 0], now.drop(list(same.values()))
    absence = then["run_at"].max() - gone["run_at"]
    # Given long enough, some stranger will stand wherever one stood.
    alike = _lookalikes(gone[absence <= ALIKE_FOR], new)
    ids_change = _ids_change(len(same), len(alike))
    replaced = min(len(new), (absence == timedelta(0)).sum())
    renames = ids_change or replaced >= max(ENOUGH_TO_JUDGE, SOME_CHANGE * len(same))
    if ids_change:
        same |= alike
        gone, new = gone.drop(list(alike)), new.drop(list(alike.values()))
    taken = gone[gone.index.isin(list(homes))]
    return same | _taken_home(taken, new, homes, np.inf if ids_change else ALIKE_PCT), bool(renames)


def _ids_change(kept: int, renamed: int) -> bool:
    """Whether this operator's parked vehicles changed ids between these two exports."""
    return not kept or renamed > kept or renamed >= max(ENOUGH_TO_JUDGE, SOME_CHANGE * kept)


def _lookalikes(gone: pd.DataFrame, new: pd.DataFrame) -> dict[int, int]:
    """One to one, the closest in position and charge first."""
    pairs: dict[int, int] = {}
    gone, new = gone[PLACE].dropna(), new[PLACE].dropna()
    while len(gone) and len(new):
        here, there = _points(gone), _points(new)
        reach = np.hypot(ALIKE_M, METRES_PER_PCT * ALIKE_PCT) + 1
        gaps, nearest = KDTree(there).query(here, CANDIDATES, distance_upper_bound=reach)
        old, rank = np.nonzero(np.isfinite(gaps))
        apart = here[old] - there[nearest[old, rank]]
        fits = np.linalg.norm(apart[:, :3], axis=1) <= ALIKE_M
        fits &= abs(apart[:, 3]) <= METRES_PER_PCT * ALIKE_PCT + 1e-6
        old, rank = old[fits], rank[fits]
        order = np.lexsort((old, gaps[old, rank].round(9)))
        found = _one_to_one(gone.index[old[order]], new.index[nearest[old, rank][order]])
        pairs |= found
        # Only those who had candidates and lost them all have anything to gain from another look.
        gone = gone.iloc[np.unique(old)].drop(list(found))
        new = new.drop(list(found.values()))
    return pairs


def _points(vehicles: pd.DataFrame) -> np.ndarray:
    """The last axis tells apart vehicles that share a spot, so that a heap pairs off at once."""
    twin = vehicles.groupby(PLACE).cumcount().to_numpy()
    space = to_space(vehicles[["lat", "lon"]].to_numpy())
    return np.column_stack([space, METRES_PER_PCT * vehicles["battery_pct"], twin / 1000])


def _taken_home(
    gone: pd.DataFrame, new: pd.DataFrame, homes: Mapping[int, Position], within_pct: float
) -> dict[int, int]:
    """Strangers by the home of a charger who holds scooters out of sight.

    The nearest low strangers are matched first, and to the scooters that were seen last.
    """
    if gone.empty or new.empty:
        return {}
    held, absence = defaultdict(list), (gone["run_at"].max() - gone["run_at"]).dt.total_seconds()
    for index, charge, absent_s in zip(gone.index, gone["battery_pct"], absence, strict=True):
        held[homes[index]].append((index, charge, absent_s))
    tree, charges = KDTree(to_space(new[["lat", "lon"]].to_numpy())), new["battery_pct"].tolist()
    near = KDTree(to_space(list(held))).sparse_distance_matrix(tree, HOME_M, output_type="ndarray")
    by_home, low_pct = list(held.values()), gone["threshold_pct"].max()
    options = sorted(
        (charges[row] > low_pct, from_home_m // GPS_NOISE_M, absent_s, gap, index, new.index[row])
        for home, row, from_home_m in near.tolist()
        for index, charge, absent_s in by_home[home]
        if (gap := abs(charges[row] - charge)) <= within_pct
    )
    return _one_to_one(pd.Index([o[-2] for o in options]), pd.Index([o[-1] for o in options]))


def _one_to_one(olds: pd.Index, news: pd.Index) -> dict[int, int]:
    pairs, taken = dict[int, int](), set[int]()
    for old, new in zip(olds.tolist(), news.tolist(), strict=True):
        if old not in pairs and new not in taken:
            pairs[old] = new
            taken.add(new)
    return pairs
