"""The study's three-index MILP, with Miller-Tucker-Zemlin subtour elimination."""

from itertools import permutations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from ..solver import Tours
from .cases import CAPACITY, MIN_STOPS, Case

Row = tuple[dict[int, float], float, float]


def solve_milp(case: Case) -> Tours | None:
    """The proven optimum, by HiGHS; None if there is no plan. Practical up to a dozen scooters.

    As printed, every charger must leave home. Here ceil(scooters / 6) of them do, as in the
    study's own example and its annealer.
    """
    homes, scooters = range(case.homes), range(case.homes, len(case.metres))
    arcs = [(i, j, k) for k in homes for i, j in permutations((k, *scooters), 2)]
    position = {scooter: len(arcs) + index for index, scooter in enumerate(scooters)}

    def x(
        origin: object = None, end: object = None, charger: object = None, weight: float = 1
    ) -> dict[int, float]:
        """Return a row's terms for the matching arcs. None is any; "home" is the charger's."""
        return {
            column: weight
            for column, (i, j, k) in enumerate(arcs)
            if origin in (None, "home" if i == k else i) and end in (None, "home" if j == k else j)
            if charger in (None, k)
        }

    rows: list[Row] = [(x("home"), case.tours, case.tours)]
    rows += [(x("home", None, k), 0, 1) for k in homes]
    rows += [(x(j, None, k) | x(None, j, k, -1), 0, 0) for k in homes for j in scooters]
    for j in scooters:
        o = {position[j]: 1.0}
        rows += [
            (x(None, j), 1, 1),
            (
                o | x("home", j, weight=CAPACITY - 2) | x(j, "home", weight=-1),
                -np.inf,
                CAPACITY - 1,
            ),
            (o | x("home", j) | x(j, "home", weight=2 - MIN_STOPS), 2, np.inf),
            (x("home", j) | x(j, "home"), 0, 1),  # no tour of one scooter
        ]
    for i, j in permutations(scooters, 2):
        order = {position[i]: 1.0, position[j]: -1.0}
        rows.append(
            (order | x(i, j, weight=CAPACITY) | x(j, i, weight=CAPACITY - 2), -np.inf, CAPACITY - 1)
        )

    cost = np.append([case.metres[i, j] for i, j, _ in arcs], np.zeros(case.scooters))
    is_arc = np.arange(len(cost)) < len(arcs)
    result = milp(
        cost,
        integrality=is_arc,
        bounds=Bounds(np.where(is_arc, 0, 1), np.where(is_arc, 1, CAPACITY)),
        constraints=_constraint(rows, len(cost)),
        options={"mip_rel_gap": 1e-9},
    )
    if not result.success:
        return None
    following = {i: j for (i, j, _), used in zip(arcs, result.x, strict=False) if used > 0.5}
    return {home: _stops(following, home) for home in homes if home in following}


def _constraint(rows: list[Row], width: int) -> LinearConstraint:
    cells = [
        (row, column, value)
        for row, (terms, _, _) in enumerate(rows)
        for column, value in terms.items()
    ]
    row_of, column_of, values = zip(*cells, strict=True)
    matrix = coo_array((values, (row_of, column_of)), shape=(len(rows), width))
    return LinearConstraint(matrix.tocsr(), [row[1] for row in rows], [row[2] for row in rows])


def _stops(following: dict[int, int], home: int) -> tuple[int, ...]:
    stops = [following[home]]
    while following[stops[-1]] != home:
        stops.append(following[stops[-1]])
    return tuple(stops)
