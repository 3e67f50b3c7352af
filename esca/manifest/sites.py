"""Build the manifest's reloads, depots and drop-offs."""

import math
from collections import Counter, defaultdict
from datetime import datetime

import pandas as pd

from ..ledger.model import Ledger
from ..planning.dropoffs.plan import PlannedDropoff
from ..planning.tours import PlannedReload
from .model import Depot, Dropoff, HubStop, Reload, Tour

ROUNDED_TO_M, ROUNDED_TO_MIN = 500, 5


def as_reload(reload: PlannedReload) -> Reload:
    lat, lon = reload.position if reload.depot_id else (None, None)
    return Reload(**reload._asdict(), lat=lat, lon=lon)


def depot_needs(depots: pd.DataFrame, tours: list[Tour]) -> list[Depot]:
    needs = Counter[str | None]()
    for reload in (reload for tour in tours for reload in tour.reloads):
        needs[reload.depot_id] += reload.batteries
    rows = ({k: v for k, v in row.items() if pd.notna(v)} for row in depots.to_dict("records"))
    return [Depot(**row, batteries=needs[row["depot_id"]]) for row in rows]


def stock_warnings(depots: list[Depot]) -> list[str]:
    return [
        f"Depot {depot.depot_id} has {depot.stock:,} charged batteries in stock, and this plan "
        f"needs {depot.batteries:,}. Bring more, or some swaps cannot be made."
        for depot in depots
        if depot.stock is not None and depot.batteries > depot.stock
    ]


def as_dropoffs(planned: list[PlannedDropoff], before: Ledger) -> list[Dropoff]:
    promised = defaultdict[tuple[str, datetime], Counter[str]](Counter)
    for hold in (one.hold for one in before.scooters):
        if hold and hold.place and not hold.released:
            promised[hold.charger_id, hold.place.due][hold.place.hub_id] += 1

    def as_dropoff(tour: PlannedDropoff) -> Dropoff:
        stops = [
            HubStop(
                hub_id=hub.hub_id,
                name=hub.name,
                lat=hub.lat,
                lon=hub.lon,
                count=len(scooters),
                operators=Counter(operator for operator, _ in scooters),
            )
            for hub, scooters in tour.visits
        ]
        was = promised.get((tour.charger_id, tour.due))
        is_same = was == {stop.hub_id: stop.count for stop in stops}
        return Dropoff(
            charger_id=tour.charger_id,
            distance_m=ROUNDED_TO_M * max(1, math.ceil(tour.distance_m / ROUNDED_TO_M)),
            duration_min=ROUNDED_TO_MIN * math.ceil(tour.duration_min / ROUNDED_TO_MIN),
            due=tour.due,
            status="unchanged" if is_same else "changed" if was else "new",
            stops=stops,
        )

    return [as_dropoff(tour) for tour in planned]
