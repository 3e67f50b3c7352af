"""Lower bounds on a plan's length, by Lagrangian relaxation of "visit each scooter once".

Give each scooter any dual value. A tour's reduced cost is its length less its scooters' duals. The
sum of the duals, plus the K lowest of the homes' minimum reduced costs, is a bound on all plans
with K tours. Any duals give a valid bound, so each method may stop when its budget is spent.

`method_choice` picks a method. `column_generation` is for short tours, `q_routes` for long tours
from few homes, and `two_index_lp` for other long tours. `spanning_forest` is the weak fallback.
"""
