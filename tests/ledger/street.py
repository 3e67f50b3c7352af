"""A street of seven scooters and two chargers, and ways to ask what became of them."""

import json

from esca.ledger.pay.outcomes import current
from esca.store.outcomes import read_outcomes
from tests.support.cities import fleet_at, stops_by_charger
from tests.support.commands import call

# Four low scooters in a row, a full one, and two more that are low only in LATER.
PLACES = [(500 * n, 0) for n in range(1, 8)]
FIRST = fleet_at(PLACES, [10, 12, 14, 16, 90, 90, 90])
LATER = fleet_at(PLACES, [10, 12, 14, 16, 90, 20, 22])


def without(fleet, *ids):
    return fleet[~fleet["vehicle_id"].isin(ids)]


def of(manifest, charger):
    return set(stops_by_charger(manifest).get(charger, ()))


def statuses(manifest):
    return {tour.charger_id: tour.status for tour in (*manifest.tours, *manifest.ended_tours)}


def changed(fleet, vehicle_id, **values):
    fleet = fleet.copy()
    for column, value in values.items():
        fleet[column] = fleet.get(column, False)
        fleet.loc[fleet["vehicle_id"] == vehicle_id, column] = value
    return fleet


def rotated(fleet, mark):
    return fleet.assign(vehicle_id=mark + fleet["vehicle_id"])


def everything_in(manifest):
    stops = [stop for tour in manifest.tours for stop in tour.stops]
    return {one.vehicle_id for one in (*stops, *manifest.unassigned)}


def outcomes(town, vehicle_id):
    """Of each of its stops that has ended: charger, outcome, evidence and pay."""
    rows = current(read_outcomes(town.history))
    rows = rows[rows["vehicle_id"] == vehicle_id]
    return [" ".join(row) for row in rows[["charger_id", "outcome", "evidence", "pay"]].to_numpy()]


def pay(town, *flags):
    return json.loads(call("pay", town.path, "--json", *flags, stdout=True))


def paid(town, *flags):
    rows = pay(town, "--items", *flags)
    return sorted((row["charger_id"], row["vehicle_id"], row["amount"]) for row in rows)
