"""Compile the kernels into their cache, so that no run has to: python -m esca.solver"""

import numpy as np

from . import Problem, lower_bound
from .solving import load_kernels

load_kernels()
for capacity in 4, 14:  # short and long tours have kernels of their own
    problem = Problem(1 - np.eye(2 + capacity), homes=2, capacity=capacity)
    lower_bound(problem, scooters=range(2, problem.nodes), chargers=1)
