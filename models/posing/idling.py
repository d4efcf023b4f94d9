"""A model ends its day when nobody has a reason to idle any longer. A user's rows can be such a reason."""

import copy
import math
from collections.abc import Iterator
from typing import Any

from pyomo.core import Var
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn import generate_standard_repn

from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation, Model, Origin
from routebound.models.posing.changes import Changes


def idling_needed(model: Model, changes: Changes) -> tuple[float, str | None]:
    """How much longer a day holds some best plan, and the name of a change for which that cannot be told.

    The earliest times that keep rows of the forms `times >= c` and `time - time >= c` are longest paths. Those take
    one row of the first form, and one of the second for each stop at most.
    """
    formulation = Origin.of(model).formulation
    clocks = {id(model.component(name)): name for name in formulation.chosen}
    starts, steps, doubt = [0.0], [], None
    starts += [e.value if e.fixed else e.lb or 0.0 for e in changes.limited if id(e.parent_component()) in clocks]
    steps += [1.0 for e in changes.limited if id(e.parent_component()) in clocks and e.is_integer()]
    for part, least, terms in _lower_limits(changes):
        times = [
            (factor, clocks[id(e.parent_component())]) for factor, e in terms if id(e.parent_component()) in clocks
        ]
        if not (pushed := [factor for factor, _ in times if factor > 0]):
            continue
        others = (_least(factor, e) for factor, e in terms if id(e.parent_component()) not in clocks)
        need = max(0.0, least - sum(others)) / min(pushed)
        is_step = (
            len(times) == 2 and times[0][0] == -times[1][0] and {times[0][1], times[1][1]} == {formulation.chosen[0]}
        )
        if need < math.inf and (is_step or len(pushed) == len(times)):
            (steps if is_step else starts).append(need)
        else:
            doubt = doubt or part.name
    return max(starts) + sum(sorted(steps)[-len(formulation.instance.nodes) - 1 :]), doubt


def _lower_limits(changes: Changes) -> Iterator[tuple[Any, float, list[tuple[float, Any]]]]:
    """Each side of each row as `terms >= least`. An objective is a row that asks for ever more."""
    sides = [(row, *row.to_bounded_expression(evaluate_bounds=True)) for row in changes.rows]
    if (objective := changes.objective) is not None:
        sides.append((objective, math.inf, -changes.wish, None))
    for part, lower, body, upper in sides:
        form = generate_standard_repn(body, quadratic=False)
        for sign, limit in ((1, lower), (-1, upper)):
            if limit is not None:
                terms = zip(form.linear_coefs, form.linear_vars, strict=True)
                yield part, sign * (limit - form.constant), [(sign * factor, entry) for factor, entry in terms]


def _least(factor: float, entry: Any) -> float:
    limit = entry.lb if factor > 0 else entry.ub
    return -math.inf if limit is None else float(factor * limit)


def lengthen_day(model: Model, changes: Changes, idle: float, deadline: Deadline) -> Formulation:
    """Give the rows and bounds that the user has left alone their form in a longer day. Returns its formulation."""
    origin = Origin.of(model)
    origin.formulation = formulation = copy.copy(origin.formulation)
    formulation.idle = idle
    longer = formulation.build(deadline)
    ours = {
        id(entry): own[index]
        for variable in longer.component_objects(Var)
        for own in [model.component(variable.local_name)]
        for index, entry in variable.items()
        if index in own
    }
    as_built = {id(entry): limits for entry, limits in origin.as_built.limits}
    for entry in longer.component_data_objects(Var):
        if (own := ours.get(id(entry))) is not None and entry.ub != own.ub == as_built[id(own)][1]:
            own.setub(entry.ub)
    for name in formulation.timing:
        own = model.component(name)
        for index, row in (longer.component(name) or {}).items():
            if own is not None and index in own and id(own[index]) in changes.own_rows:
                own[index].set_value(replace_expressions(row.expr, ours))
    return formulation
