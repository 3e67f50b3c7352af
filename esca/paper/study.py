"""The study's experiments: every method on the same random draws."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..dispatch.orchestrator import cores
from ..solver import Problem, solve
from . import annealer, black_hole, college
from .cases import CAPACITY, MIN_STOPS, Case, at_stations, on_square, read_cities
from .competition import compete
from .milp import solve_milp
from .published import CITIES, SCENARIOS, SCOOTERS

SQUARE, SMALL = "square", "small square"
SMALL_SCOOTERS, SMALL_CHARGERS = 10, 3  # as many as the MILP proves in seconds
ESCA_EFFORT = 0.1


class Trial(NamedTuple):
    place: str
    draw: int
    case: Case


def run_study(
    draws: int,
    cities: Path | None,
    seed: int,
    workers: int | None,
    progress: Callable[[float], None],
) -> pd.DataFrame:
    """One row for each draw, with each method's km."""
    trials, rows = list(_trials(draws, read_cities(cities) if cities else {}, seed)), []
    seeds = np.random.default_rng(seed).spawn(len(trials))
    pool = ThreadPoolExecutor(workers or cores())
    try:
        for row in pool.map(_measure, trials, seeds):
            rows.append(row)
            progress(len(rows) / len(trials))
    finally:
        pool.shutdown(cancel_futures=True)
    return pd.DataFrame(rows)


def _trials(draws: int, cities: dict[str, np.ndarray], seed: int) -> Iterator[Trial]:
    rng, few_draws = np.random.default_rng(seed), max(2, draws // 10)
    for chargers in SCENARIOS:
        yield from (Trial(SQUARE, n, on_square(SCOOTERS, chargers, rng)) for n in range(draws))
    yield from (
        Trial(SMALL, n, on_square(SMALL_SCOOTERS, SMALL_CHARGERS, rng)) for n in range(few_draws)
    )
    for name, stations_m in cities.items():
        for chargers in CITIES[name].km_by_chargers:
            yield from (
                Trial(name, n, at_stations(stations_m, chargers, rng)) for n in range(few_draws)
            )


def _measure(trial: Trial, rng: np.random.Generator) -> dict[str, Any]:
    case = trial.case
    problem = Problem(case.metres, case.homes, capacity=CAPACITY, min_stops=MIN_STOPS)
    plans = {
        "annealer": annealer.anneal(case, rng),
        "esca": solve(problem, effort=ESCA_EFFORT, seed=trial.draw),
    }
    if trial.place in (SQUARE, SMALL):
        plans |= {"college": college.admit(case), "black_hole": black_hole.optimise(case, rng)}
    if trial.place == SMALL:
        plans["milp"] = solve_milp(case) or {}
    metres = {method: case.length(tours) for method, tours in plans.items()}
    allowed = np.ones((case.homes, case.scooters), bool)
    metres["competition"] = compete(
        case.metres.__getitem__, [CAPACITY] * case.homes, allowed
    ).distance_m
    km = {method: length / 1000 for method, length in metres.items()}
    return {"place": trial.place, "chargers": case.homes, "draw": trial.draw, **km}
