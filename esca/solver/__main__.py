"""Compile the kernels into their cache, so that no run has to: python -m esca.solver"""

import numpy as np

from . import Problem, lower_bound
from .search import load_kernels

load_kernels()
lower_bound(Problem(1 - np.eye(6), homes=2), scooters=range(2, 6), chargers=1)
