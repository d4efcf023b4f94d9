"""Groups in an arc model. `route_of[c]` is the first customer of c's route, or if c is left out, that of its mates."""

from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Binary, Var

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import rows, total
from routebound.models.formulations.fleets import if_served
from routebound.models.formulations.formulation import Model, assign


def keep_groups(model: Model, instance: Instance, deadline: Deadline) -> None:
    x, last = model.x, len(instance.nodes) - 1
    route = model.route_of = Var(instance.customers, bounds=(1, last))
    firsts = [j for i, j in x if not i]
    neighbours = sorted({pair for i, j in x if i and j for pair in ((i, j), (j, i))})
    mates = [pair for party in instance.grouping.parties for pair in pairwise(party)]
    rivals = [(i, j) for i, j in np.argwhere(np.triu(instance.grouping.rivals(last + 1))).tolist()]
    lower = model.lower_route = Var(rivals, domain=Binary)

    def same_route(pair: tuple[int, int]) -> Any:
        joined = total(x[arc] for arc in (pair, pair[::-1]) if arc in x)
        return route[pair[0]] - route[pair[1]] <= last * (1 - joined)

    def step(pair: tuple[int, int]) -> Any:
        return if_served(model, pair[0], 1)  # mates who are to be apart as well can both be left out

    model.route_from = rows(firsts, lambda j: route[j] >= j * x[0, j], deadline)
    model.route_to = rows(firsts, lambda j: route[j] <= j + (last - j) * (1 - x[0, j]), deadline)
    model.same_route = rows(neighbours, same_route, deadline)
    model.share_route = rows(mates, lambda p: route[p[0]] == route[p[1]], deadline)
    optional = (pair for pair in mates if not instance.required[list(pair)].all())
    model.share_visit = rows(optional, lambda p: if_served(model, p[0], 1) == if_served(model, p[1], 1), deadline)
    model.route_below = rows(rivals, lambda p: route[p[1]] - route[p[0]] >= step(p) - last * (1 - lower[p]), deadline)
    model.route_above = rows(rivals, lambda p: route[p[0]] - route[p[1]] >= step(p) - last * lower[p], deadline)


def write_groups(model: Model, instance: Instance, plan: Plan) -> None:
    first = {customer: customer for customer in instance.customers}
    first |= {customer: party[0] for party in instance.grouping.parties for customer in party}
    first |= {customer: route.customers[0] for route in plan.routes for customer in route.customers}
    assign(model.route_of, first)
    assign(model.lower_route, {(i, j): int(first[i] < first[j]) for i, j in model.lower_route})
