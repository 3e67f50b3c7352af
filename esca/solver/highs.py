"""Linear and integer programs, through HiGHS. Work is limited by counts, so that results repeat."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

Range = tuple[ArrayLike, ArrayLike]


def make_program(
    cost: ArrayLike,
    matrix: sparse.sparray,
    rows: Range,
    columns: Range,
    whole: ArrayLike = False,
    **options: bool | int | float | str,
) -> highspy.Highs:
    """Minimise cost @ x, with matrix @ x within `rows` and x within `columns`."""
    by_column = sparse.csc_array(matrix)
    height, width = by_column.shape
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(  # type: ignore[call-overload]
        width,
        height,
        by_column.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(np.broadcast_to(values, width).astype(float) for values in (cost, *columns)),
        *(np.broadcast_to(values, height).astype(float) for values in rows),
        by_column.indptr.astype(np.int32),
        by_column.indices.astype(np.int32),
        by_column.data.astype(float),
        np.broadcast_to(whole, width).astype(np.int32),
    )
    return highs


def solve_program(highs: highspy.Highs, start: ArrayLike | None = None) -> np.ndarray | None:
    """Solve the program, and return the best feasible x that HiGHS found, if any."""
    if start is not None:
        values = np.asarray(start, dtype=float)
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses a thread count other than the one the host program started it with.
        highs.setOptionValue("threads", 0)
        highs.run()
    feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if feasible else None


def incidence(members: list[tuple[int, ...]], height: int) -> sparse.csc_array:
    """Build a 0-1 matrix with one column for each tuple of row numbers."""
    starts = np.cumsum([0, *map(len, members)])
    rows = np.fromiter((row for column in members for row in column), np.int64, starts[-1])
    return sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(height, len(members)))
