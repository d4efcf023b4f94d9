"""Constraints that several formulations share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from pyomo.core import Binary, Constraint, Var
from pyomo.core.expr.numeric_expr import LinearExpression

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import TOLERANCE, Floats, are_multiples
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.formulation import Model, assign

T = TypeVar("T")


def linear(terms: Iterable[tuple[float, Any]]) -> Any:
    """A sum of coefficient times variable, which is an expression even when it has no term."""
    return LinearExpression([variable if factor == 1 else factor * variable for factor, variable in terms if factor])


def total(variables: Iterable[Any]) -> Any:
    return LinearExpression(list(variables))


def rows(indices: Iterable[T], rule: Callable[[T], Any], deadline: Deadline) -> Any:
    """A family of constraints, one for each index."""
    relations = {index: rule(index) for index in in_time(indices, deadline)}

    def relation(_: Model, *index: Any) -> Any:
        if deadline.passed:  # Pyomo would log an exception; `build` raises it instead
            return Constraint.Skip
        return relations[index if len(index) > 1 else index[0]]  # type: ignore[index]

    return Constraint(list(relations), rule=relation)


def pin_to_largest(pins: Model, variable: Any, candidates: Sequence[Any]) -> None:
    """Hold a variable that is at least each of some expressions at the largest of them."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    which = Var(range(len(candidates)), domain=Binary)
    pins.add_component(f"{variable.name}_is", which)
    pins.rows.add(total(which.values()) == 1)
    for candidate, is_largest in zip(candidates, which.values(), strict=True):
        room = max(0.0, variable.ub - compute_bounds_on_expr(candidate)[0])
        pins.rows.add(variable <= candidate + room * (1 - is_largest))


def leeway(*data: Floats) -> float:
    """What a model must allow beyond a limit so as to admit every plan that the checker does.

    Sums of numbers with few decimals cannot pass a limit by so little, and then the model keeps its round figures.
    """
    return 0.0 if all(are_multiples(values, 1e-4) for values in data) else TOLERANCE


def usable_capacity(instance: Instance) -> float:
    capacity = instance.fleet.capacity + leeway(np.append(instance.demand, instance.fleet.capacity))
    return min(capacity, float(instance.demand.sum()))


def weightless(instance: Instance) -> list[int]:
    """Customers whose demand a solver's tolerance could hide, so that loads do not keep them off a subtour."""
    least = 1e-4 * max(1.0, usable_capacity(instance))
    return [customer for customer in instance.customers if instance.demand[customer] < least]


def by_vehicle(plan: Plan) -> dict[int, Route]:
    """Vehicles are alike, so they are numbered from 1 by their lowest customers. Customer i needs only the first i."""
    return dict(enumerate(sorted(plan.routes, key=lambda route: min(route.customers)), start=1))


def forbid_subtours(
    model: Model, customers: Iterable[int], arcs: Mapping[tuple[int, int], Any], deadline: Deadline
) -> None:
    """Number some customers along each route (Miller, Tucker and Zemlin). `arcs` is 1 where one is driven."""
    light = set(customers)
    model.rank = Var(sorted(light), bounds=(0, len(light)))
    model.no_subtour = rows(
        (arc for arc in arcs if light.issuperset(arc)),
        lambda arc: model.rank[arc[0]] - model.rank[arc[1]] + (len(light) + 1) * arcs[arc] <= len(light),
        deadline,
    )


def write_ranks(model: Model, plan: Plan) -> None:
    light = (customer for route in plan.routes for customer in route.customers if customer in model.rank)
    assign(model.rank, {customer: rank for rank, customer in enumerate(light)})
