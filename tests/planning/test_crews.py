from itertools import combinations, pairwise, permutations, product

import numpy as np
import pandas as pd
import pytest

import esca
from esca.geo import haversine_matrix_m
from tests.support.cities import depots_at, fleet_at, random_fleet, reasons, roster_at

MINUTES_PER_M = 0.06 * 1.35 / 25


def plan(fleet, roster, **settings):
    return esca.plan(fleet, roster, **{"effort": 0.05, "workers": 1} | settings)


def shortest_tours(metres, home, charger, scooters, depots):
    """For each set of scooters, the least over every order and every choice of reloads."""
    is_crew, best = charger.job == "swap", {frozenset(): 0.0}
    for size in range(2, len(scooters) + 1 if is_crew else charger.capacity + 1):
        for stops in permutations(scooters, size):
            plain = sum(metres[a][b] for a, b in pairwise((home, *stops, home)))
            via = [
                min(metres[a][d] + metres[d][b] for d in depots) - metres[a][b]
                for a, b in pairwise(stops)
            ]
            for count in range(size if is_crew else 1):
                for gaps in combinations(range(1, size), count):
                    length = plain + sum(via[gap - 1] for gap in gaps)
                    minutes = length * MINUTES_PER_M + size * (2 if is_crew else 3) + 15 * count
                    trips = (b - a for a, b in pairwise((0, *gaps, size)))
                    if max(trips) <= charger.capacity and minutes <= charger.max_minutes:
                        best[frozenset(stops)] = min(length, best.get(frozenset(stops), np.inf))
    return best


@pytest.mark.parametrize("seed", range(24))
def test_small_nights_reach_the_exhaustive_optimum(seed):
    rng = np.random.default_rng(seed)
    fleet = fleet_at(rng.uniform(0, 2000, (6, 2)), swappable=rng.random(6) < 0.85)
    roster = roster_at(
        rng.uniform(0, 2000, (2, 2)),
        job=["swap", rng.choice(["swap", "collect"])],
        capacity=rng.integers(1, 4, 2),
        max_minutes=rng.choice([40, 55, 70, 400], 2),
    )
    depots = depots_at(rng.uniform(0, 2000, (2, 2))) if seed % 3 else None
    metres = haversine_matrix_m(
        pd.concat([roster, fleet, depots])[["lat", "lon"]].to_numpy()
    ).tolist()
    options = [
        shortest_tours(
            metres,
            home,
            charger,
            [2 + n for n in range(6) if fleet["swappable"][n] or charger.job != "swap"],
            [home] if depots is None else [8, 9],
        ).items()
        for home, charger in enumerate(roster.itertuples())
    ]
    left, chargers, length = min(
        (6 - len(a | b), bool(a) + bool(b), one + other)
        for (a, one), (b, other) in product(*options)
        if not a & b
    )
    totals = plan(fleet, roster, depots=depots).totals
    assert (totals.assigned, totals.chargers_used) == (6 - left, chargers)
    assert totals.distance_m == pytest.approx(length, abs=1.5)


def test_a_crew_reloads_on_its_way_and_the_depot_knows_how_many():
    fleet = fleet_at([(1000, 0), (2000, 0), (2000, 1000), (1000, 1000)])
    roster = roster_at([(0, 500)], job="swap", capacity=2)
    manifest = plan(fleet, roster, depots=depots_at([(0, 0), (2000, 500)]), pay_per_swap=1.5)
    [tour] = manifest.tours
    assert [(r.after_stop, r.depot_id, r.batteries) for r in tour.reloads] == [(2, "d1", 2)]
    assert [(depot.depot_id, depot.batteries) for depot in manifest.depots] == [
        ("d0", 0),
        ("d1", 2),
    ]
    assert (tour.job, tour.batteries, tour.pay) == ("swap", 2, 6)
    assert tour.duration_min == pytest.approx(tour.distance_m * MINUTES_PER_M + 8 + 15, abs=0.1)
    assert "crews" in manifest.totals.no_bound_because


def test_a_reload_at_the_base_does_not_tell_where_that_is():
    roster = roster_at([(1234, 567)], job="swap", capacity=2)
    manifest = plan(random_fleet(5), roster)
    assert {(r.depot_id, r.lat, r.lon) for r in manifest.tours[0].reloads} == {(None, None, None)}
    assert str(roster["lat"][0]) not in manifest.to_json()


def test_crews_leave_what_cannot_be_swapped_to_those_who_collect():
    fleet = random_fleet(6, swappable=["yes", "no", "", "no", "yes", "perhaps"])
    roster = roster_at([(0, 0), (0, 0)], job=["swap", ""], capacity=[20, 3])
    tours = {tour.job: {s.vehicle_id for s in tour.stops} for tour in plan(fleet, roster).tours}
    assert tours == {"swap": {"s0", "s2", "s4"}, "collect": {"s1", "s3", "s5"}}
    alone = plan(random_fleet(3), roster[:1], swappable=False)
    assert set(reasons(alone).values()) == {"no_eligible_charger"}


def test_a_cargo_bike_keeps_its_shift_at_its_own_speed():
    roster = roster_at([(2000, 2000)], job="swap", capacity=5, max_minutes=90, mode="bike")
    [tour] = plan(random_fleet(40), roster).tours
    standing = 2 * len(tour.stops) + 15 * len(tour.reloads)
    assert tour.duration_min == pytest.approx(
        tour.distance_m * 0.06 * 1.35 / 14 + standing, abs=0.1
    )
    assert 75 < tour.duration_min <= 90
