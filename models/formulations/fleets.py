"""What a fleet adds to any model: customers who may be left out, and numbers of vehicles by type."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from pyomo.core import Binary, Var

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import rows, total
from routebound.models.formulations.formulation import Model, assign


def declare_skips(model: Model, instance: Instance) -> dict[int, list[Any]]:
    """By customer, its binary for being left out, if it has a prize."""
    if optional := [customer for customer in instance.customers if not instance.required[customer]]:
        model.skip = Var(optional, domain=Binary)
    return defaultdict(list, {customer: [model.skip[customer]] for customer in optional})


def skips_of(model: Model) -> dict[int, Any]:
    return dict(model.skip.items()) if model.component("skip") is not None else {}


def if_served(model: Model, customer: int, amount: float) -> Any:
    skip = model.component("skip")
    return amount - amount * skip[customer] if skip is not None and customer in skip else amount


def prizes_lost(model: Model, instance: Instance, weight: float = 1.0) -> list[tuple[float, Any]]:
    return [(weight * (instance.nodes[customer].prize or 0.0), skip) for customer, skip in skips_of(model).items()]


def write_skips(model: Model, plan: Plan) -> None:
    if skips := skips_of(model):
        assign(model.skip, dict.fromkeys(set(skips).difference(*(route.customers for route in plan.routes)), 1))


def limit_types(model: Model, instance: Instance, routes: Iterable[tuple[int, Any]], deadline: Deadline) -> None:
    """`routes` has kinds, each with a variable that counts some of its routes."""
    used, views = defaultdict[int, list[Any]](list), instance.by_type
    for kind, variable in routes:
        used[kind].append(variable)
    kinds = range(len(views))
    model.type_fleet = rows(kinds, lambda kind: total(used[kind]) <= views[kind].max_vehicles, deadline)
    due = (kind for kind in kinds if views[kind].min_vehicles)
    model.use_all = rows(due, lambda kind: total(used[kind]) >= views[kind].min_vehicles, deadline)
