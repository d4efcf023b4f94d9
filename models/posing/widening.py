"""A plan that pricing has found may have routes that a user's route model lacks. They become columns of it."""

from typing import Any

from pyomo.core import Constraint, Objective
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import linear
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.changes import limits_of


def widen(model: Model, plan: Plan) -> None:
    """For a model whose own rows are as they were built, and whose objective is its cost with terms added."""
    origin = Origin.of(model)
    formulation, built = origin.formulation, origin.as_built
    if not isinstance(formulation, RouteModel):
        return
    routes = Columns.of_plan(formulation.instance, plan)
    if not len((new := routes.take(~routes.among(formulation.columns))).costs):
        return
    alone = formulation.with_columns(new).build(Deadline())
    origin.formulation = formulation.with_columns(formulation.columns.join(new))
    model.routes, ours = origin.formulation.routes, {}
    if formulation.instance.is_mixed:
        model.vehicle_types = [*model.vehicle_types, *alone.vehicle_types]
    for number, variable in enumerate(alone.use.values(), start=len(formulation.routes)):
        model.use.index_set().add(number)
        ours[id(variable)] = model.use[number]
        built.limits.append((model.use[number], limits_of(model.use[number])))

    def terms(expression: Any) -> Any:
        form = generate_standard_repn(expression, quadratic=False)
        return linear(
            (f, ours[id(v)]) for f, v in zip(form.linear_coefs, form.linear_vars, strict=True) if id(v) in ours
        )

    for row in alone.component_data_objects(Constraint):
        if (more := terms(row.body)).nargs():
            own = model.component(row.parent_component().local_name)[row.index()]
            own.set_value(own.body + more == own.upper if own.equality else (own.lower, own.body + more, own.upper))
    built.rows = [(row, row.expr) for row, _ in built.rows]
    ((cost, as_built),), more = built.sums, terms(alone.cost.expr)
    is_intact = cost.expr is as_built
    for objective in (cost, *model.component_data_objects(Objective, active=True)):
        if not any(id(variable) in set(map(id, ours.values())) for variable in identify_variables(objective.expr)):
            objective.set_value(objective.expr + more)
    built.sums = [(cost, cost.expr if is_intact else as_built + more)]
