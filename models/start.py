"""A plan as a start for a model that a user may have changed."""

from dataclasses import dataclass

import numpy as np
from pyomo.core import Var

from routebound.instances.numbers import TOLERANCE, Floats, show
from routebound.instances.plan import Plan
from routebound.models.formulation import Model, Origin
from routebound.models.matrix import Matrix


@dataclass(frozen=True)
class Start:
    values: Floats  # by column; NaN for the user's own variables, which the solver fills in
    broken: list[str]

    @property
    def fits(self) -> bool:
        """Whether the plan is known to satisfy the whole model."""
        return not self.broken and not np.isnan(self.values).any()

    @property
    def complaint(self) -> str:
        more = f" and {len(self.broken) - 5} more" if len(self.broken) > 5 else ""
        return f"the start breaks {', '.join(self.broken[:5])}{more}"


def write_start(model: Model, matrix: Matrix, plan: Plan) -> Start:
    origin = Origin.of(model)
    fixed = [(entry, entry.value) for variable in origin.variables for entry in variable.values() if entry.fixed]
    own = {id(variable) for variable in origin.variables}
    for variable in model.component_objects(Var):
        for entry in () if id(variable) in own else variable.values():
            if not entry.fixed:
                entry.set_value(None)
    origin.formulation.write_plan(model, plan)
    broken = [f"{entry.name} fixed at {show(value)}" for entry, value in fixed if abs(entry.value - value) > TOLERANCE]
    for entry, value in fixed:
        entry.set_value(value, skip_validation=True)
    values = matrix.values()
    return Start(values, broken or matrix.broken(values))
