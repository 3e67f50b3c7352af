"""Random mornings, and their optimum from an integer program. No planning code is used."""

from itertools import combinations, permutations

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from esca.distances.straight import StraightLines
from esca.geo import to_space
from esca.planning.dropoffs.routing import Town, route
from esca.settings import PlanSettings
from esca.solver.model import make_chargers
from tests.support.cities import placed


def random_morning(seed, chargers, hubs, operators=1, most_held=6, side_m=3000):
    """Positions (homes, then hubs), what is held, each hub's free places, and whom it accepts."""
    rng = np.random.default_rng(seed)
    positions = np.column_stack([*placed(rng.uniform(0, side_m, (chargers + hubs, 2))).values()])
    shares = np.full(operators, 1 / operators)
    held = np.array([rng.multinomial(n, shares) for n in rng.integers(2, most_held + 1, chargers)])
    accepts = rng.random((hubs, operators)) < (0.7 if operators > 1 else 1)
    return positions, held, rng.integers(2, 5, hubs), accepts


def planned(positions, held, free, accepts, max_length=np.inf, **settings):
    """How many scooters esca places, and the metres. Every rule is asserted."""
    homes, settings = len(held), PlanSettings(**settings)
    padded = np.pad(accepts, ((homes, 0), (0, 0))), np.pad(free, (homes, 0))
    chargers = make_chargers(homes, capacity=held.sum(), max_length=max_length)
    town = Town(StraightLines.between(positions, settings), chargers, *padded)
    tours = route(town, np.arange(homes), held, [{}] * homes, settings)
    drops, points, metres = np.zeros((homes, *accepts.shape), int), to_space(positions), 0.0
    for home, tour in enumerate(tours):
        metres += np.linalg.norm(np.diff(points[[home, *tour, home]], axis=0), axis=1).sum()
        for hub, counts in tour.items():
            drops[home, hub - homes] = counts
    assert (drops >= 0).all()
    assert (drops.sum(axis=(0, 2)) <= free).all()
    assert (drops.sum(axis=1) <= held).all()
    assert not (drops * ~accepts).any()
    return drops.sum(), metres


def optimum(positions, held, free, accepts):
    """The same two figures. Each charger picks any set of hubs, and shares scooters among them."""
    homes, hubs = len(held), len(free)
    cost = cdist(to_space(positions), to_space(positions))
    tours = [
        (home, chosen, _shortest(cost, home, [homes + hub for hub in chosen]))
        for home in range(homes)
        for size in range(1, held[home].sum() + 1)
        for chosen in combinations(range(hubs), size)
    ]
    links = [(c, h, o) for c, o in np.argwhere(held) for h in np.flatnonzero(accepts[:, o])]
    rows, limits = {}, {}

    def enter(row, column, value, limit):
        rows.setdefault(row, []).append((column, value))
        limits[row] = limit

    for column, (home, chosen, _) in enumerate(tours):
        enter(("one tour", home), column, 1, 1)
        for hub in chosen:
            room = min(free[hub], held[home].sum() - len(chosen) + 1)
            enter(("visited", home, hub), column, -room, 0)
    for column, (home, hub, operator) in enumerate(links, len(tours)):
        enter(("visited", home, hub), column, 1, 0)
        enter(("places", hub), column, 1, free[hub])
        enter(("held", home, operator), column, 1, held[home, operator])
    row, column, value = np.array([(r, *e) for r, es in enumerate(rows.values()) for e in es]).T
    rules = LinearConstraint(sparse.coo_array((value, (row, column))), ub=[*limits.values()])
    counts = np.append(np.zeros(len(tours)), np.ones(len(links)))
    most = round(-milp(-counts, constraints=rules, integrality=counts, bounds=Bounds(0)).fun)
    lengths = np.append([length for *_, length in tours], np.zeros(len(links)))
    best = milp(lengths, constraints=[rules, LinearConstraint(counts, most)], integrality=1)
    return most, best.fun


def _shortest(cost, home, hubs):
    orders = np.array([(home, *order, home) for order in permutations(hubs)])
    return cost[orders[:, :-1], orders[:, 1:]].sum(axis=1).min()
