"""Builds a formulation's model within a run's time limit."""

from routebound.instances.core.checker import Check
from routebound.models.deadline import OutOfTimeError
from routebound.models.formulations.formulation import Formulation
from routebound.models.posing.posed import Posed
from routebound.proofs.ledger import Ledger
from routebound.proofs.milp.parameters import PARAMETERS
from routebound.proofs.milp.solving import Milp

# What it takes to build a model and hand it over, for each variable or constraint.
SECONDS_EACH = 2e-5
BYTES_EACH = 900


def fits_in_time(run: Ledger, formulation: Formulation) -> bool:
    """Whether the model can be built with time left to solve it. If not, the run's notes say so."""
    size = formulation.size()
    seconds = max(PARAMETERS.min_building_seconds, PARAMETERS.building_share * run.deadline.remaining)
    if size <= PARAMETERS.max_size and size * SECONDS_EACH <= seconds:
        return True
    run.note(
        f"the {formulation.name} model was left out: with about {size:,} variables and constraints it would take "
        f"about {size * SECONDS_EACH:.0f} s to build, and is too large to solve in the time"
    )
    return False


def build_milp(run: Ledger, formulation: Formulation, solver: str, keeps_solutions: bool = False) -> Milp | None:
    """The formulation's model, ready to solve; None if the run ends first, and its notes then say so."""
    run.report(f"building {formulation.name}")
    try:
        return Milp(run, Posed(formulation.build(run.deadline), run.deadline), solver, keeps_solutions=keeps_solutions)
    except OutOfTimeError:
        run.note(f"the {formulation.name} model was left out: the run ended while it was being built")
        return None


def solve_formulation(run: Ledger, formulation: Formulation, solver: str, start: Check | None) -> None:
    """Build the model and solve it from the start. The run gets its plans and its bound."""
    if milp := build_milp(run, formulation, solver):
        milp.solve(start)
        run.warm_start = milp.warm_start
