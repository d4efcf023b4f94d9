"""Solving a model as one step of something larger."""

from dataclasses import replace

from routebound.instances.core.plan import Plan
from routebound.models.deadline import Deadline, OutOfTimeError
from routebound.models.formulations.formulation import Formulation
from routebound.models.posing.posed import Posed
from routebound.models.solvers.bridge import solve_matrix


def solve_for_plan(
    formulation: Formulation, solver: str, deadline: Deadline, start: Plan | None = None, any_solution: bool = False
) -> tuple[Plan | None, bool]:
    """The best solution found, which has yet to be checked, and whether the solver finished."""
    try:
        posed = Posed(formulation.build(deadline), deadline)
        matrix = posed.matrix
    except OutOfTimeError:
        return None, False
    written = posed.write(start) if start else None
    matrix = replace(matrix, costs=0 * matrix.costs) if any_solution else matrix
    outcome = solve_matrix(matrix, solver, written.values if written and written.fits else None, deadline)
    if outcome.values is None:
        return None, outcome.ending == "infeasible"
    return posed.read(outcome.values)[0], outcome.ending == "optimal"
