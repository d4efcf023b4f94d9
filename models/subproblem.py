"""Solving a model as one step of something larger."""

from dataclasses import replace

from routebound.instances.plan import Plan
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulation import Formulation, Origin
from routebound.models.matrix import compile_model
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.start import write_start


def solve_for_plan(
    formulation: Formulation, solver: str, deadline: Deadline, start: Plan | None = None, any_solution: bool = False
) -> tuple[Plan | None, bool]:
    """The best solution found, which has yet to be checked, and whether the solver finished."""
    try:
        model = formulation.build(deadline)
        matrix = compile_model(model, deadline)
    except OutOfTimeError:
        return None, False
    written = write_start(model, matrix, start) if start else None
    posed = replace(matrix, costs=0 * matrix.costs) if any_solution else matrix
    outcome = solve_matrix(posed, solver, written.values if written and written.fits else None, deadline)
    if outcome.values is None:
        return None, outcome.ending == "infeasible"
    matrix.store(outcome.values)
    return formulation.read_plan(Origin.of(model).values()), outcome.ending == "optimal"
