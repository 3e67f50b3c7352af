"""Compile the kernels into their cache, so that no run has to: python -m esca.solver"""

import numpy as np

from . import Problem, lower_bound
from .dropoffs.ruin_and_recreate import DropoffInstance, improve_dropoffs
from .model import make_chargers
from .problem import load_kernels

load_kernels()
for capacity in 4, 14:  # the bounds on short and on long tours have kernels of their own
    problem = Problem(1 - np.eye(2 + capacity), homes=2, capacity=capacity)
    lower_bound(problem, scooters=range(2, problem.nodes), chargers=1)

one = np.ones(1, np.int64)
crew = Problem(1 - np.eye(3), homes=1, reloads=(one, one, 0 * one[:, None], one))
crew.route(0, [1, 2])

everywhere = np.ones((1, 2), bool)
morning = DropoffInstance(
    cost=1 - np.eye(2),
    driving=np.empty((0, 0)),
    chargers=make_chargers(1, capacity=1),
    promised=0 * one,
    accepts=np.ones((2, 1), bool),
    in_reach=everywhere,
    pinned=~everywhere,
)
improve_dropoffs(morning, [{}], np.ones((1, 1), int), np.arange(2), effort=0.001, seed=0)
