"""Which vehicles are low, and which of them are collected first."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..ingest.cells.words import ON_THE_STREET
from ..ingest.zones import Zone
from ..ledger.model import Key, Ledger
from ..ledger.planning_state import ListedScooter, PlanningState
from ..settings import PlanSettings
from .zones import zone_names

LONG_UNSEEN = timedelta(hours=24)


def is_wanted_kind(vehicles: pd.DataFrame, settings: PlanSettings) -> pd.Series:
    return vehicles["kind"].isin(["scooter", "unknown", *settings.kinds])


def is_low(vehicles: pd.DataFrame, settings: PlanSettings) -> pd.Series:
    """Return which vehicles need charging. An unknown charge compares as False, so is never low."""
    return (
        (vehicles["battery_pct"] <= settings.threshold_pct)
        & vehicles["state"].isin(ON_THE_STREET)
        & is_wanted_kind(vehicles, settings)
        & vehicles["caveat"].isin(["", "no_contact"])
    )


def fleet_size(vehicles: pd.DataFrame, ledger: Ledger, settings: PlanSettings) -> int:
    """Count the scooters in service whose charge is known, and those that chargers have taken."""
    in_service = vehicles[
        is_wanted_kind(vehicles, settings)
        & vehicles["battery_pct"].notna()
        & (vehicles["state"] != "off_street")
        & vehicles["caveat"].isin(["", "no_contact"])
    ]
    held = [one for one in ledger.scooters if one.hold and one.hold.busy]
    return len(in_service) + sum(one.exported_at != ledger.as_of for one in held)


def low_scooters(
    vehicles: pd.DataFrame,
    state: PlanningState,
    zones: list[Zone],
    settings: PlanSettings,
    as_of: datetime,
) -> pd.DataFrame:
    """Return the scooters to plan: the fields of `ListedScooter`, and what the search must respect.

    `promised_to` and `assigned_to` are a charger or "", `place` orders a charger's promises, and
    `barred` holds the chargers who may not take it. `urgent`, `value` and `rank` decide which go
    when not all fit. One that may no longer be there has no value and the worst rank.
    """
    promised = {stop.key: (c, stop) for c, stops in state.promises.items() for stop in stops}
    low = vehicles[is_low(vehicles, settings)].assign(zone="", carried=False)
    found = {one.key: one for one in as_listed(low) if one.key not in state.hidden}
    found |= {key: stop for key, (_, stop) in promised.items()}
    keys = sorted(found)

    scooters = pd.DataFrame([found[key] for key in keys], columns=ListedScooter._fields).astype(
        low[list(ListedScooter._fields)].dtypes.to_dict() | {"zone": "str"}
    )
    # GPS drift across a border must not take a stop from a charger with a `zones` column.
    stays = scooters["zone"].isin([zone.name for zone in zones])
    here = pd.Series(zone_names(scooters[["lat", "lon"]].to_numpy(), zones), dtype="str")
    fixed = set(
        vehicles.loc[~vehicles["swappable"], ["operator", "vehicle_id"]].itertuples(
            index=False, name=None
        )
    )
    places = {key: place for place, key in enumerate(promised)}
    lost = low[low["caveat"] == "no_contact"]
    doubtful = {*state.reported_missing, *zip(lost["operator"], lost["vehicle_id"], strict=True)}
    is_doubtful = np.array([key in doubtful for key in keys], bool)
    goes_last = is_doubtful | (scooters["last_seen"] <= as_of - LONG_UNSEEN).to_numpy()
    value = _values(vehicles, keys)
    # Among those that go last, value still comes before charge.
    order = np.column_stack([goes_last, -value * goes_last, scooters["battery_pct"]])
    return scooters.assign(
        zone=scooters["zone"].where(stays, here),
        promised_to=[promised[key][0] if key in promised else "" for key in keys],
        place=[places.get(key, -1) for key in keys],
        barred=pd.Series([state.barred.get(key, ()) for key in keys], dtype=object),
        assigned_to=[state.assigned.get(key, "") for key in keys],
        urgent=np.array([key in state.urgent for key in keys], bool),
        value=value * ~goes_last,
        rank=np.unique(order, axis=0, return_inverse=True)[1].ravel(),
        swappable=np.array([key not in fixed for key in keys], bool),
    )


def as_listed(scooters: pd.DataFrame) -> list[ListedScooter]:
    seen = [None if pd.isna(time) else time.to_pydatetime() for time in scooters["last_seen"]]
    columns = (
        seen if name == "last_seen" else scooters[name].tolist() for name in ListedScooter._fields
    )
    return [ListedScooter(*row) for row in zip(*columns, strict=True)]


def _values(vehicles: pd.DataFrame, keys: list[Key]) -> np.ndarray:
    """Return these scooters' values. A blank counts as the median of all that are stated."""
    stated = vehicles.dropna(subset="value").set_index(["operator", "vehicle_id"])["value"]
    if stated.empty or not keys:
        return np.zeros(len(keys))
    return stated.reindex(keys).fillna(stated.median()).to_numpy(float)
