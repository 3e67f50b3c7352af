"""Compile the kernels into their cache, so that no run has to: python -m esca.solver"""

import numpy as np

from . import Problem, lower_bound
from .dropoffs.ruin_and_recreate import Hubs, improve_dropoffs
from .reloads import no_reloads, with_reloads
from .solving import load_kernels

load_kernels()
for capacity in 4, 14:  # short and long tours have kernels of their own
    problem = Problem(1 - np.eye(2 + capacity), homes=2, capacity=capacity)
    lower_bound(problem, scooters=range(2, problem.nodes), chargers=1)

with_reloads(np.ones((2, 2)), None, no_reloads(1), 0, [1], np.inf)
everywhere = np.ones((1, 2), bool)
hubs = Hubs(1 - np.eye(2), np.ones((2, 1), bool), everywhere, ~everywhere)
improve_dropoffs(hubs, [{}], np.ones((1, 1), int), np.arange(2), effort=0.001, seed=0)
