"""From tables to a plan: the solver's instance, promises, fairness and reasons."""
