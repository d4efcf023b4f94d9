"""The Lagrangian bound's formula.

A plan is a set of routes that serves each customer once, or skips an optional customer i at the cost p[i], and keeps
the limits on the number of vehicles. Those constraints are relaxed with *multipliers*: u[i] for each customer, u[0] for
a vehicle, and v[k] for a vehicle of type k. A route r of type k then has the *reduced cost*

    rc(r) = cost(r) - u[0] - v[k] - sum of u[i] over its customers.

Adding that up over the routes of any plan, of which n[k] have type k, gives

    cost(plan) = sum of u[i] over the served + sum of p[i] over the skipped     (1)
               + sum over k of n[k] v[k]                                        (2)
               + sum over its routes of (rc(r) + u[0]).                         (3)

Each line has a lower limit that does not depend on the plan:

1. Each customer adds at least min(u[i], p[i]), where p[i] is infinite for one who must be served.
2. n[k] lies between its limits, so each type adds at least the lesser of v[k] times either limit.
3. An exact pass of the Lagrangian subproblem gives least[i], such that each route has a customer i with
   least[i] <= rc(r). No two routes of a plan share a customer, so each has an i of its own. With K routes, line 3 is
   therefore at least the sum of the K smallest values of least[i] + u[0], and we take the K that makes this least
   within the limits on the number of routes. In `ng_routes.py`, i is the route's last customer.

So the bound is valid for any multipliers, and better ones only make it higher. It stays valid if the subproblem admits
more routes than the instance does, or costs them too low, since either only lowers `least`. A heuristic pass may miss a
route, and so gives no bound.
"""

import numpy as np

from routebound.instances.values.numbers import Floats
from routebound.models.formulations.quotas import Quotas

_ROUNDING = 1e-12  # of the magnitudes that are added up: far above the error of those sums


def lagrangian_bound(multipliers: Floats, least_reduced_costs: Floats, quotas: Quotas) -> float:
    """A lower bound on the cost of every plan. `least_reduced_costs` is by node, from an exact pass.

    `multipliers` has u and then v, as in `Quotas`.
    """
    vehicle_multiplier = multipliers[0]
    route_terms = np.sort(least_reduced_costs[1:] + vehicle_multiplier)
    # A plan has at least `fewest` routes. Further ones, up to `most`, count only where they lower the sum.
    routes_term = route_terms[: quotas.fewest].sum() + np.minimum(route_terms[quotas.fewest : quotas.most], 0.0).sum()
    bound = quotas.customer_term(multipliers) + quotas.type_term(multipliers) + routes_term

    per_vehicle = abs(vehicle_multiplier) + np.abs(multipliers[quotas.nodes :]).sum()
    magnitude = np.abs(multipliers[1 : quotas.nodes]).sum() + quotas.most * per_vehicle
    return float(bound - _ROUNDING * magnitude)
