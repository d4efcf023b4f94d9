"""The routes that a front can need, and the route model over routes with two objectives."""

import math

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Floats
from routebound.kernels.driving import driven
from routebound.kernels.rule import rules_of
from routebound.models.deadline import Deadline
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Model
from routebound.models.formulations.routes import RouteModel
from routebound.problems.table import PROBLEMS
from routebound.proofs.labelling.arc_duals import no_subsets
from routebound.proofs.labelling.fleet import FleetPricer


def efficient_routes(instance: Instance, most: int, memory: float, deadline: Deadline) -> tuple[Columns, Floats] | None:
    """For each set of customers, its non-dominated orders with their objectives; None if they are too many.

    The route rule gives the second objective. The first is a sum over arcs, so it goes in as their duals. With a wage
    it also depends on the clock, but an earlier clock is then the better.
    """
    first = instance.weighted((1, 0))
    second = instance.weighted((0, 1))
    rule_for = PROBLEMS[instance.problem].kernels().rule
    has_wage = any(vehicle_type.time_cost for vehicle_type in instance.fleet.types)
    arc_duals = no_subsets(np.array([view.least_leg_costs for view in first.by_type]))
    pricer = FleetPricer(second, rules_of(second, rule_for), None, memory, deadline)
    for setup in pricer.setups:
        setup.has_timed_first_objective = has_wage
    routes = pricer.enumerate_routes(arc_duals, None, math.inf, most, 0.0, both=True)
    if routes is None:
        return None
    routes = routes.take(routes.keep(instance.grouping, len(instance.nodes)))
    costs = routes.along(arc_duals.arcs)
    if has_wage:
        costs = Columns.by_kind(
            driven(rule, routes.of_kind(k)) for k, rule in enumerate(rules_of(first, rule_for))
        ).costs
    return routes, np.column_stack([costs, routes.costs])


def route_model(instance: Instance, routes: Columns, objectives: Floats, deadline: Deadline) -> Model:
    """The route model with both objectives, which `objectives` holds for each route."""
    columns = routes._replace(costs=objectives.sum(axis=1))
    return RouteModel(instance, columns, objectives=objectives).build(deadline)
