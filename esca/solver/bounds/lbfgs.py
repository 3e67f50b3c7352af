"""L-BFGS-B with a counted budget, so that results repeat."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from ...cancellation import checkpoint

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]


def minimise(loss: Loss, lowest: np.ndarray, steps: int, memory: int = 6) -> np.ndarray:
    """Minimise from 0, in about `steps` calls of `loss`, which returns its value and gradient."""

    def cancellable(point: np.ndarray) -> tuple[float, np.ndarray]:
        checkpoint()
        return loss(point)

    start, limits = np.zeros(len(lowest)), optimize.Bounds(lowest, np.inf)
    options = {"maxfun": steps, "maxcor": memory, "gtol": 1e-3, "ftol": 0}
    return optimize.minimize(
        cancellable, start, method="L-BFGS-B", jac=True, bounds=limits, options=options
    ).x
