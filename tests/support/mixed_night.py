"""A night of hourly runs, in which crews and chargers do what their newest sheet says."""

from collections import Counter
from datetime import timedelta

import numpy as np

from esca.geo import haversine_m
from tests.support.cities import EVENING, City, depots_at, hubs_at, random_fleet, random_roster

BATTERIES, SHIFT_MIN, LAST_RUN = 12, 300, 6


def play_night(folder, scooters, seed, effort):
    """A third of the scooters run low during the night. Returns what happened, as counts."""
    rng, side_m = np.random.default_rng(seed), 300 * scooters**0.5
    fleet = random_fleet(scooters, seed, side_m, swappable=rng.random(scooters) < 0.5)
    fleet = fleet.assign(low_from=rng.integers(-7, 5, scooters), on_street=True).set_index(
        "vehicle_id"
    )
    roster = random_roster(scooters // 8, seed + 1, side_m, job="", capacity=6, max_minutes=None)
    roster.loc[: scooters // 150, ["job", "capacity", "max_minutes"]] = "swap", BATTERIES, SHIFT_MIN
    hubs = hubs_at(rng.uniform(0, side_m, (scooters // 3, 2)), rng.integers(3, 5, scooters // 3))
    sites = {"depots": "depots.csv", "hubs": "hubs.csv", "charge_hours": 4, "effort": effort}
    town = City(folder, roster=roster, **sites)
    town.write("depots", depots_at(rng.uniform(0, side_m, (2, 2))))
    town.write("hubs", hubs)

    night, events, on_board = Counter(), [], Counter()
    for hour in range(LAST_RUN + 1):
        charge = fleet["battery_pct"].where(fleet["low_from"] <= hour, 80)
        export = fleet.assign(battery_pct=charge, snapshot_time=EVENING + timedelta(hours=hour))
        town.report(*events)
        manifest = town.run(hour, export.query("on_street").drop(columns="low_from").reset_index())
        free = {
            hub.hub_id: _free_places(hub, fleet.query("on_street")) for hub in hubs.itertuples()
        }
        promised = sum(
            (Counter({s.hub_id: s.count for s in t.stops}) for t in manifest.dropoffs), Counter()
        )
        night["hubs overfilled"] += sum(count > free[hub] for hub, count in promised.items())
        for tour in manifest.tours if hour < LAST_RUN else ():
            _drive_for_an_hour(tour, hour, fleet, events, on_board, night)

    homes = roster.set_index("charger_id")[["lat", "lon"]]
    held = Counter()
    for tour in manifest.dropoffs:
        held[tour.charger_id, tour.due] += sum(stop.count for stop in tour.stops)
        night["planned m"] += _round_trip_m(
            homes.loc[tour.charger_id], [(s.lat, s.lon) for s in tour.stops]
        )
    night["put out"] = held.total()
    loads = [(homes.loc[charger], count) for (charger, _), count in held.items()]
    night["nearest hub m"] = _to_nearest_hubs_m(loads, hubs, np.array([*free.values()]), rng)
    return night


def _free_places(hub, fleet):
    standing = haversine_m(fleet[["lat", "lon"]].to_numpy(), (hub.lat, hub.lon)) <= 30
    return max(hub.places - standing.sum(), 0)


def _drive_for_an_hour(tour, hour, fleet, events, on_board, night):
    name, minutes = tour.charger_id, 0
    if tour.job == "swap" and not tour.start:
        on_board[name] = BATTERIES
    reloads = {reload.after_stop: reload.batteries for reload in tour.reloads}
    for done, stop in enumerate(tour.stops):
        if (minutes := minutes + stop.duration_min) > 60:
            return
        events.append(
            (
                hour + minutes / 60,
                name,
                "swapped" if tour.job == "swap" else "collected",
                stop.vehicle_id,
            )
        )
        if tour.job == "collect":
            fleet.loc[stop.vehicle_id, "on_street"] = False
            continue
        on_board[name] = min(on_board[name] + reloads.get(done, 0), BATTERIES) - 1
        fleet.loc[stop.vehicle_id, "battery_pct"] = 100
        night.update(
            {"swaps": 1, "reloads": done in reloads, "swaps without a battery": on_board[name] < 0}
        )


def _round_trip_m(home, points):
    path = np.array([home, *points, home])
    return haversine_m(path[:-1], path[1:]).sum()


def _to_nearest_hubs_m(loads, hubs, free, rng):
    """One after the other, each drives on to the nearest hub that still has room."""
    points, metres = hubs[["lat", "lon"]].to_numpy(), 0.0
    for turn in rng.permutation(len(loads)):
        (home, left), path = loads[turn], []
        while left:
            here = path[-1] if path else home.to_numpy()
            hub = np.where(free > 0, haversine_m(points, here), np.inf).argmin()
            dropped = min(left, free[hub])
            left, free[hub] = left - dropped, free[hub] - dropped
            path.append(points[hub])
        metres += _round_trip_m(home, path)
    return metres
