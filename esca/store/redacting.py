"""Rewrite one of a run's private files without a charger's home and name."""

import csv
import io
import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..geo import haversine_m
from ..ledger.exports.identity import HOME_RADIUS_M
from ..ledger.model import Position
from ..manifest.tables import frame_bytes, from_parquet

NOWHERE = 0.0, 0.0  # stands for an erased position. No roster can have it.


class Leaver(NamedTuple):
    charger_id: str
    homes: list[Position]
    """Every home that the store has had for them."""

    def is_at_home(self, positions: Any) -> np.ndarray:
        points = np.reshape(positions, (-1, 2))
        near = [haversine_m(points, home) <= HOME_RADIUS_M for home in self.homes]
        return np.any([np.zeros(len(points), bool), *near], axis=0)


def home_in_roster(data: bytes, charger_id: str) -> Position | None:
    roster = from_parquet(data)
    rows = roster[roster["charger_id"] == charger_id]
    return next(zip(rows["lat"], rows["lon"], strict=True), None)


def home_in_ledger(data: bytes, charger_id: str) -> Position | None:
    charger = json.loads(data).get("chargers", {}).get(charger_id)
    return tuple(charger["home"]) if charger else None


def without_erased(roster: pd.DataFrame) -> pd.DataFrame:
    return roster[(roster[["lat", "lon"]] != list(NOWHERE)).any(axis=1)]


def redacted_roster(data: bytes, leaver: Leaver) -> bytes:
    """Blank the charger's row. It stays, because the run's tours and ledger refer to it."""
    if home_in_roster(data, leaver.charger_id) in (None, NOWHERE):
        return data
    roster = from_parquet(data)
    blanks = {"lat": NOWHERE[0], "lon": NOWHERE[1], "name": "", "hours": ""}
    for column in blanks.keys() & set(roster):
        roster.loc[roster["charger_id"] == leaver.charger_id, column] = blanks[column]
    return frame_bytes(roster)


def redacted_vehicles(data: bytes, leaver: Leaver) -> bytes:
    """Drop the vehicles that a run's copy of the export before shows in the home."""
    vehicles = from_parquet(data)
    in_home = leaver.is_at_home(vehicles[["lat", "lon"]].to_numpy(float))
    return frame_bytes(vehicles[~in_home]) if in_home.any() else data


def redacted_paths(data: bytes, leaver: Leaver) -> bytes:
    """Drop the line of the charger's tour, which leads from their home."""
    paths = json.loads(data)
    return json.dumps(paths).encode() if paths.pop(leaver.charger_id, None) else data


def redacted_ledger(data: bytes, leaver: Leaver) -> bytes:
    """Erase the home, and the position of each scooter in it, from any release's ledger."""
    ledger, name = json.loads(data), leaver.charger_id
    if name in ledger.get("chargers", {}):
        ledger["chargers"][name]["home"] = list(NOWHERE)
    for scooter in (*ledger.get("scooters", ()), *ledger.get("claims", ())):
        hold = scooter.get("hold") or scooter
        if name in (hold.get("charger_id"), *scooter.get("promised_to", ())):
            if leaver.is_at_home(scooter["position"]).all():
                scooter["position"] = list(NOWHERE)
            if "taken_from" in hold and leaver.is_at_home(hold["taken_from"][0]).all():
                hold["taken_from"][0] = list(NOWHERE)
    is_same = ledger == json.loads(data)
    return data if is_same else json.dumps(ledger, separators=(",", ":")).encode()


def redacted_overdue(data: bytes, leaver: Leaver) -> bytes:
    """Drop the rows of scooters that were overdue in the home."""
    header, *rows = csv.reader(io.StringIO(data.decode()))
    kept = [row for row in rows if not leaver.is_at_home([*map(float, row[-2:])]).all()]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *kept])
    return data if kept == rows else text.getvalue().encode()
