"""Record linkage between the ledger's scooters and an export whose ids may have changed."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...geo import haversine_m, to_space
from ..evidence import PREVIOUS_EXPORT_COLUMNS, Evidence
from ..model import GAUGE_NOISE_PCT, MIN_CHANGED_IDS, IdChanges, Position, TrackedScooter

MATCH_RADIUS_M, MATCH_TOLERANCE_PCT, HOME_RADIUS_M = 30, 3, 50
METRES_PER_PCT = 10  # when matching, a point of charge weighs as much as this distance
MAX_MATCH_AGE = timedelta(hours=6)
GPS_NOISE_M = 15
CANDIDATES = 6
MIN_CHANGED_SHARE, MIN_RIDE_M = 0.25, 200
FEATURES = ["lat", "lon", "battery_pct"]


class Matches(NamedTuple):
    rows: dict[int, int]
    """Maps the index of each scooter that was found to its row in the export."""
    rotating_operators: set[str]
    """Operators whose ids change, even if only after a trip, by this export alone."""
    id_changes: dict[str, IdChanges]


def match_vehicles(
    scooters: list[TrackedScooter], homes: Mapping[int, list[Position | None]], evidence: Evidence
) -> Matches:
    """Find each scooter's row. `homes` maps a scooter's index to where it may be charging.

    The first place, if it is not None, is the likeliest. The others are homes of earlier holders.
    """
    known = pd.DataFrame(
        [(*s.key, *s.position, s.battery_pct, s.exported_at) for s in scooters],
        columns=list(PREVIOUS_EXPORT_COLUMNS),
    ).astype(PREVIOUS_EXPORT_COLUMNS)
    known["threshold_pct"] = [s.threshold_pct for s in scooters]
    vehicles, before, found = (
        evidence.vehicles,
        evidence.vehicles_before,
        Matches({}, set(), _id_changes(evidence)),
    )
    for operator, tracked in known.groupby("operator"):
        current = vehicles[vehicles["operator"] == operator]
        # Match untracked vehicles too, or one could inherit the promise of a neighbour that left.
        others = before[before["operator"] == operator]
        others = others.set_axis(-1 - np.arange(len(others)))
        previous = pd.concat([tracked, others]).drop_duplicates("vehicle_id")
        rows, rotates = _match_operator(previous, current, homes)
        found.rows.update({index: row for index, row in rows.items() if index >= 0})
        found.rotating_operators.update([str(operator)] * rotates)
    return found


def _match_operator(
    previous: pd.DataFrame, current: pd.DataFrame, homes: Mapping[int, list[Position | None]]
) -> tuple[dict[int, int], bool]:
    places = pd.Index(current["vehicle_id"]).get_indexer(previous["vehicle_id"])
    same = dict(zip(previous.index[places >= 0], current.index[places[places >= 0]], strict=True))
    gone, new = previous[places < 0], current.drop(list(same.values()))
    absence = previous["run_at"].max() - gone["run_at"]
    # After a long absence, a vehicle in the same place is probably a different one.
    nearby = _match_by_proximity(gone[absence <= MAX_MATCH_AGE], new)
    ids_change = _ids_change(len(same), len(nearby))
    replaced = min(len(new), (absence == timedelta(0)).sum())
    rotates = ids_change or replaced >= max(MIN_CHANGED_IDS, MIN_CHANGED_SHARE * len(same))
    if ids_change:
        same |= nearby
        gone, new = gone.drop(list(nearby)), new.drop(list(nearby.values()))
    taken = gone[gone.index.isin(list(homes))]
    return same | _match_at_homes(
        taken, new, homes, np.inf if ids_change else MATCH_TOLERANCE_PCT
    ), bool(rotates)


def _id_changes(evidence: Evidence) -> dict[str, IdChanges]:
    """Compare each operator's export with the one before, whether or not it has promises."""
    found, exports = {}, evidence.vehicles.groupby("operator")
    for operator, before in evidence.vehicles_before.groupby("operator"):
        if operator not in exports.groups:
            continue
        now = exports.get_group(operator)
        both = before.merge(now[["vehicle_id", *FEATURES]], on="vehicle_id")
        moved_m = haversine_m(
            both[["lat_x", "lon_x"]].to_numpy(), both[["lat_y", "lon_y"]].to_numpy()
        )
        lost_pct = (both["battery_pct_x"] - both["battery_pct_y"]).to_numpy()
        replaced = min(len(before), len(now)) - len(both)
        if 0 < replaced < MIN_CHANGED_IDS and not len(both):
            # In a tiny fleet, only a parked vehicle with a new id is proof.
            replaced = MIN_CHANGED_IDS if _match_by_proximity(before, now) else replaced
        ridden = (moved_m > MIN_RIDE_M) & (lost_pct > GAUGE_NOISE_PCT)
        found[str(operator)] = IdChanges(replaced, int(ridden.sum()))
    return found


def _ids_change(kept: int, renamed: int) -> bool:
    """Whether this operator's parked vehicles changed ids between these two exports."""
    return not kept or renamed > kept or renamed >= max(MIN_CHANGED_IDS, MIN_CHANGED_SHARE * kept)


def _match_by_proximity(gone: pd.DataFrame, new: pd.DataFrame) -> dict[int, int]:
    """Pair vehicles by greedy nearest-neighbour matching on position and charge."""
    pairs: dict[int, int] = {}
    gone, new = gone[FEATURES].dropna(), new[FEATURES].dropna()
    while len(gone) and len(new):
        here, there = _feature_vectors(gone), _feature_vectors(new)
        reach = np.hypot(MATCH_RADIUS_M, METRES_PER_PCT * MATCH_TOLERANCE_PCT) + 1
        gaps, nearest = KDTree(there).query(here, CANDIDATES, distance_upper_bound=reach)
        old, rank = np.nonzero(np.isfinite(gaps))
        apart = here[old] - there[nearest[old, rank]]
        fits = np.linalg.norm(apart[:, :3], axis=1) <= MATCH_RADIUS_M
        fits &= abs(apart[:, 3]) <= METRES_PER_PCT * MATCH_TOLERANCE_PCT + 1e-6
        old, rank = old[fits], rank[fits]
        order = np.lexsort((old, gaps[old, rank].round(9)))
        found = _greedy_matching(gone.index[old[order]], new.index[nearest[old, rank][order]])
        pairs |= found
        # Retry only the vehicles whose candidates were all taken by others.
        gone = gone.iloc[np.unique(old)].drop(list(found))
        new = new.drop(list(found.values()))
    return pairs


def _feature_vectors(vehicles: pd.DataFrame) -> np.ndarray:
    """Embed vehicles for the k-d tree. The last axis separates identical ones, to pair them."""
    twin = vehicles.groupby(FEATURES).cumcount().to_numpy()
    space = to_space(vehicles[["lat", "lon"]].to_numpy())
    return np.column_stack([space, METRES_PER_PCT * vehicles["battery_pct"], twin / 1000])


def _match_at_homes(
    gone: pd.DataFrame,
    new: pd.DataFrame,
    homes: Mapping[int, list[Position | None]],
    within_pct: float,
) -> dict[int, int]:
    """Match vanished scooters to unknown vehicles near the home of the charger who holds them.

    Low vehicles nearest the home are matched first, to the most recently seen scooters.
    """
    if gone.empty or new.empty:
        return {}
    held, absence = defaultdict(list), (gone["run_at"].max() - gone["run_at"]).dt.total_seconds()
    for index, charge, absent_s in zip(gone.index, gone["battery_pct"], absence, strict=True):
        for rank, home in enumerate(homes[index]):
            if home:
                held[home].append((index, charge, absent_s, rank > 0))
    tree, charges = KDTree(to_space(new[["lat", "lon"]].to_numpy())), new["battery_pct"].tolist()
    near = KDTree(to_space(list(held))).sparse_distance_matrix(
        tree, HOME_RADIUS_M, output_type="ndarray"
    )
    by_home, low_pct = list(held.values()), gone["threshold_pct"].max()
    options = sorted(
        (
            unlikely,
            charges[row] > low_pct,
            from_home_m // GPS_NOISE_M,
            absent_s,
            gap,
            index,
            new.index[row],
        )
        for home, row, from_home_m in near.tolist()
        for index, charge, absent_s, unlikely in by_home[home]
        if not (unlikely and charges[row] > low_pct)
        if (gap := abs(charges[row] - charge)) <= within_pct
    )
    return _greedy_matching(pd.Index([o[-2] for o in options]), pd.Index([o[-1] for o in options]))


def _greedy_matching(olds: pd.Index, news: pd.Index) -> dict[int, int]:
    pairs, taken = dict[int, int](), set[int]()
    for old, new in zip(olds.tolist(), news.tolist(), strict=True):
        if old not in pairs and new not in taken:
            pairs[old] = new
            taken.add(new)
    return pairs
