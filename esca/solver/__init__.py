"""Arrays in, tours out: simulated annealing on any cost matrix, and a lower bound."""

from .bounds.generation import lower_bound
from .problem import Problem, Tours
from .solving import solve

__all__ = ["Problem", "Tours", "lower_bound", "solve"]
