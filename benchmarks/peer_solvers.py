"""PyVRP, VROOM and OR-Tools on our problem, one thread each.

None of them can limit the number of chargers across homes, so each charger has a fixed cost.
None has a least number of stops, which is to their advantage.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

MAX_TOUR_M = 60_000


@dataclass(frozen=True)
class PeerProblem:
    """Whole metres between all nodes, homes first."""

    metres: Any
    capacity: list[int]
    charger_cost_m: int
    seconds: float


def pyvrp_tours(problem: PeerProblem) -> dict[int, list[int]]:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    homes, nodes = len(problem.capacity), len(problem.metres)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in range(nodes)],
        clients=[pyvrp.Client(node, pickup=[1]) for node in range(homes, nodes)],
        depots=[pyvrp.Depot(home) for home in range(homes)],
        vehicle_types=[
            pyvrp.VehicleType(
                capacity=[capacity],
                start_depot=home,
                end_depot=home,
                fixed_cost=problem.charger_cost_m,
                max_distance=MAX_TOUR_M,
            )
            for home, capacity in enumerate(problem.capacity)
        ],
        distance_matrices=[problem.metres],
        duration_matrices=[np.zeros_like(problem.metres)],
    )
    best = pyvrp.solve(data, MaxRuntime(problem.seconds), seed=1, collect_stats=False).best
    if not best.is_feasible():
        return {}
    return {
        route.vehicle_type(): [homes + visit.idx for visit in route if visit.is_client()]
        for route in best.routes()
    }


def vroom_tours(problem: PeerProblem) -> dict[int, list[int]]:
    import vroom

    model = vroom.Input()
    # VROOM charges one unit a second of driving by default, so metres pass as seconds.
    model.set_durations_matrix("car", problem.metres.astype(np.uint32))
    for home, capacity in enumerate(problem.capacity):
        costs = vroom.VehicleCosts(fixed=problem.charger_cost_m)
        model.add_vehicle(
            vroom.Vehicle(
                home, home, home, capacity=[capacity], costs=costs, max_travel_time=MAX_TOUR_M
            )
        )
    for node in range(len(problem.capacity), len(problem.metres)):
        model.add_job(vroom.Job(node, location=node, pickup=[1]))
    steps = model.solve(
        exploration_level=5, nb_threads=1, timeout=timedelta(seconds=problem.seconds)
    ).routes
    jobs = steps[steps["type"] == "job"]
    return {int(home): tour["location_index"].tolist() for home, tour in jobs.groupby("vehicle_id")}


def ortools_tours(problem: PeerProblem) -> dict[int, list[int]]:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    homes, nodes = list(range(len(problem.capacity))), len(problem.metres)
    index = pywrapcp.RoutingIndexManager(nodes, len(homes), homes, homes)
    model = pywrapcp.RoutingModel(index)
    metres = model.RegisterTransitMatrix(problem.metres.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(metres)
    model.SetFixedCostOfAllVehicles(problem.charger_cost_m)
    model.AddDimension(metres, 0, MAX_TOUR_M, True, "length")
    load = model.RegisterUnaryTransitVector([int(node >= len(homes)) for node in range(nodes)])
    model.AddDimensionWithVehicleCapacity(load, 0, problem.capacity, True, "load")

    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = (
        routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    )
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(int(1000 * problem.seconds))
    solution = model.SolveWithParameters(search)

    tours: dict[int, list[int]] = {}
    for home in homes if solution else []:
        place = solution.Value(model.NextVar(model.Start(home)))
        while not model.IsEnd(place):
            tours.setdefault(home, []).append(index.IndexToNode(place))
            place = solution.Value(model.NextVar(place))
    return tours


SOLVERS = {"PyVRP": pyvrp_tours, "VROOM": vroom_tours, "OR-Tools": ortools_tours}
