"""The routes that a front can need, and the route model over routes with two objectives."""

import math

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.routes import RouteModel
from routebound.problems.table import PROBLEMS
from routebound.proofs.pricing.completion import no_completion
from routebound.proofs.pricing.pricer import Pricer
from routebound.proofs.pricing.resources import Resources
from routebound.proofs.pricing.tolls import Subsets, Tolls


def efficient_routes(instance: Instance, most: int, memory: float, deadline: Deadline) -> tuple[Columns, Floats] | None:
    """For each set of customers, its non-dominated orders with their objectives; None if they are too many.

    The rule prices the second objective. The first depends on the arcs alone, so it goes in as their tolls.
    """
    second, nodes = instance.weighted((0, 1)), len(instance.nodes)
    rule = PROBLEMS[instance.problem].kernels().rule(second)
    tolls = Tolls(instance.weighted((1, 0)).least_leg_costs.copy(), Subsets.of([], [], nodes), np.zeros(0))
    pricer = Pricer(rule, Resources(second, rule, None), memory, deadline)
    routes = pricer.list_routes(tolls, no_completion(nodes), math.inf, most, 0.0, both=True)
    return routes and (routes, np.column_stack([routes.leg_sums(tolls.arcs[routes.legs()]), routes.costs]))


def route_model(instance: Instance, routes: Columns, objectives: Floats, deadline: Deadline) -> Model:
    columns = routes._replace(costs=objectives.sum(axis=1))
    return RouteModel(instance, columns, objectives=objectives).build(deadline)
