"""A vehicle routing (VRP) solver on arrays: simulated annealing, and a lower bound."""

from .model import Tours
from .problem import Problem, lower_bound, solve

__all__ = ["Problem", "Tours", "lower_bound", "solve"]
