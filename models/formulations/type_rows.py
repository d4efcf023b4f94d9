"""Rows that strengthen the LP of `tight` for a fleet. Every valid plan keeps them, so users may add their own.

With m[k] the whole number of vehicles of type k, and G[k] its limit on a load, on the duration or on another resource:

    the visits of type k to a customer  <= m[k]
    what the legs of type k use, at the least  <= G[k] m[k]
    the sum over the types of  G[k] m[k]  >= what all the customers use, rounded in units of each G[k]
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import NonNegativeIntegers, Var

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import linear, rows, total
from routebound.models.formulations.covers import RoundedCovers, RouteLimit, route_limits
from routebound.models.formulations.fleets import limit_types
from routebound.models.formulations.formulation import Model, assign
from routebound.models.formulations.legs import Leg, Legs, driven

# Coefficients are moved to the safe side, onto this grid, so that no plan is within a solver's tolerance of being lost.
_STEPS = 100_000
_ROOM = 1.0001  # of a vehicle


def declare_type_rows(model: Model, instance: Instance, legs: Legs, deadline: Deadline) -> None:
    kinds = range(len(instance.by_type))
    by_kind: list[list[Leg]] = [[] for _ in kinds]
    into: dict[tuple[int, int], list[Any]] = defaultdict(list)  # by kind and node
    for leg in legs.on(in_time(legs.by_arc, deadline)):
        by_kind[leg.kind or 0].append(leg)
        into[leg.kind or 0, leg.stop].append(driven(model, leg))
    vehicles = model.vehicles_of = Var(kinds, domain=NonNegativeIntegers, bounds=(0, len(instance.customers)))
    model.count_vehicles = rows(kinds, lambda kind: total(into[kind, 0]) == vehicles[kind], deadline)
    if instance.is_mixed:
        limit_types(model, instance, vehicles.items(), deadline)
        visits = [(kind, stop) for kind, stop in into if stop]
        model.type_visit = rows(visits, lambda key: total(into[key]) <= vehicles[key[0]], deadline)

    limits = route_limits(instance)

    def within_limit(key: tuple[int, int]) -> Any:
        number, kind = key
        return linear(_shares(model, limits[number], kind, by_kind[kind])) <= _ROOM * vehicles[kind]

    limited = [(number, kind) for number, limit in enumerate(limits) for kind in kinds if limit.sizes[kind] < math.inf]
    model.type_limit = rows(limited, within_limit, deadline)
    covers = [cover for limit in limits for cover in _rounded_covers(model, instance, limit)]
    model.type_cover = rows(range(len(covers)), covers.__getitem__, deadline)


def _shares(model: Model, limit: RouteLimit, kind: int, legs: list[Leg]) -> Iterator[tuple[float, Any]]:
    """The least share of a vehicle that each leg takes up, with the stop at its end."""
    uses = limit.by_stop + (0.0 if limit.by_leg is None else limit.by_leg[kind])
    shares = np.floor(np.minimum(uses / limit.sizes[kind], 2.0) * _STEPS) / _STEPS
    shares = np.broadcast_to(shares, (len(limit.by_stop),) * 2)
    return ((shares.item(leg.arc), driven(model, leg)) for leg in legs)


def _rounded_covers(model: Model, instance: Instance, limit: RouteLimit) -> Iterator[Any]:
    """Those of the required customers, and those of all, where a skip makes up for the room that it frees."""
    amounts = limit.least_by_customer()
    optional = [customer for customer in instance.customers if not instance.required[customer] and amounts[customer]]
    for skipped in ([], optional) if optional else ([],):
        need = amounts[instance.required].sum() + amounts[skipped].sum()
        sizes = np.minimum(limit.sizes, need)
        variables = [*model.vehicles_of.values(), *(model.skip[customer] for customer in skipped)]
        for unit in np.unique(sizes[sizes < need]).tolist():
            cover = RoundedCovers(np.array([need]), unit)
            weights = np.ceil(cover.weights(np.append(sizes, amounts[skipped]))[0] * 1000) / 1000
            yield linear(zip(weights.tolist(), variables, strict=True)) >= cover.least.item()


def write_vehicles(model: Model, instance: Instance, plan: Plan) -> None:
    assign(model.vehicles_of, Counter(instance.kind_of(route) for route in plan.routes))
