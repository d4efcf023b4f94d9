"""The solution that a model's variables hold once a user has solved it with Pyomo."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from pyomo.core import Var

from routebound.instances.values.numbers import Floats, show
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model
from routebound.models.posing.changes import parts
from routebound.models.posing.posed import COMPLETION_SECONDS, Posed, Written
from routebound.models.solvers.bridge import complete

_FRACTION = 1e-4  # solvers take an integer to be whole within 1e-5 or so


@contextmanager
def keeping_values(model: Model) -> Iterator[None]:
    """Reading a plan rounds the variables and writes its true times into them. This undoes that."""
    held = [(entry, entry.value) for entry in parts(model, Var, active=None)]
    try:
        yield
    finally:
        for entry, value in held:
            entry.set_value(value, skip_validation=True)


def why_no_solution(posed: Posed) -> str | None:
    """Why the values stand for no plan at all, if they do not."""
    limits = posed.origin.as_built.limits if posed.origin.as_built else []
    # As built, since a user who solves the LP has made them continuous.
    integers = [entry for entry, (*_, is_integer, _) in limits if is_integer and not entry.fixed]
    if integers and all(entry.value is None for entry in integers):
        return "the model holds no solution; solve it with Pyomo first, and load the solver's solution into it"
    integers += [posed.matrix.variables[column] for column in np.flatnonzero(posed.matrix.integer)]
    for entry in integers:
        if entry.value is not None and abs(entry.value - np.rint(entry.value)) > _FRACTION:
            return (
                f"the model holds a fractional point and no plan: {entry.name} is {show(entry.value)}; "
                "the solver has solved only the LP, or has stopped before its first solution"
            )
    return None


def held_values(posed: Posed) -> Floats:
    """By column. A formulation's variable that the solver never saw is as near 0 as it may be; any other is NaN."""
    matrix, values = posed.matrix, posed.matrix.values()
    own = {id(entry) for variable in posed.origin.variables for entry in variable.values()}
    is_own = np.array([id(entry) in own for entry in matrix.variables], bool)
    return np.where(is_own & np.isnan(values), np.clip(0.0, matrix.lower, matrix.upper), values)


def with_the_rest(posed: Posed, written: Written) -> Written:
    """With values for the variables that have none, such as those that stand for a user's logic in a copy.

    Until then, the user's rows on them have not been tested.
    """
    matrix, is_open = posed.matrix, np.isnan(written.values)
    if written.broken or not is_open.any():
        return written
    rows = np.intersect1d(matrix.added, matrix.row_of[is_open[matrix.columns]])
    binds = np.isin(np.arange(len(matrix.row_lower)), rows)
    untested = replace(
        matrix,
        row_lower=np.where(binds, matrix.row_lower, -np.inf),
        row_upper=np.where(binds, matrix.row_upper, np.inf),
    )
    values = complete(untested, written.values, ~is_open, "highs", Deadline(COMPLETION_SECONDS)).values
    if values is None:
        return Written(written.values, ["the logic or the rows whose variables have no values"])
    return Written(values, [])
