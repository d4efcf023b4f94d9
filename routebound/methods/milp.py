"""The method `milp`. Of two stages, the first finds routes under a rough limit, and the second loads them."""

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError, require_choice
from routebound.methods import parameters
from routebound.methods.search import find_start
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation
from routebound.models.posing.subproblem import solve_for_plan
from routebound.problems.checking import PlanLike, check_by
from routebound.proofs.milp import build_milp, solve_formulation
from routebound.run.ledger import Run
from routebound.run.options import Options


def solve_in_stages(run: Run, formulation: Formulation, solver: str, start: Check | None) -> None:
    """Tighten the limit until the routes load. Only the first round, a relaxation, gives a bound."""
    if not formulation.rounds():
        solve_formulation(run, formulation, solver, start)
    for number, first in enumerate(formulation.rounds(), start=1):
        milp = build_milp(run, first, solver, keeps_solutions=True)
        if milp is None:
            return
        fitting_start = start if start and milp.admits(start) else None
        milp.solve(fitting_start, run.deadline.part(parameters.PARAMETERS.first_stage_share))
        run.warm_start = run.warm_start or milp.warm_start
        if run.proved or milp.solution is None or _load(run, first, milp.solution, solver):
            return
        run.note(f"the routes of round {number} of Stage One were not loaded by Stage Two")


def _load(run: Run, first: Formulation, plan: Plan, solver: str) -> bool:
    """Load the routes and offer the plan; return whether that worked. Each route has a model of its own."""
    run.report(f"stage two on {solver}")
    loaded_routes = run.best.routes if run.best else ()
    known = {(route.customers, frozenset(route.mixed or ())): route for route in loaded_routes}
    routes = []
    for route in plan.routes:
        loaded = known.get((route.customers, frozenset(route.mixed or ())))
        if loaded is None:
            deadline = run.deadline.part(parameters.PARAMETERS.route_loading_share)
            found, _ = solve_for_plan(first.second_stage(Plan((route,))), solver, deadline, any_solution=True)
            if found is None:
                return False
            loaded = found.routes[0]
        routes.append(loaded)
    return run.offer(Plan(tuple(routes))).valid


def stage_of(run: Run, formulation: Formulation, stage: int | None, options: Options) -> Formulation:
    """One stage of a formulation.

    The second is for the routes of `options.start`, which need not load, or else for those of a brief search.
    """
    if stage is None:
        return formulation
    if not formulation.rounds():
        raise InputError(f"the {formulation.name} formulation of {run.instance.problem} has no stages")
    require_choice("stage", str(stage), ("1", "2"))
    if stage == 1:
        return formulation
    if options.start is not None:
        return formulation.second_stage(_routes_to_load(run, options.start))
    with run.working():
        find_start(run, options)
    if run.plan is None:
        raise InputError(f"{run.instance.name}: Stage Two loads the routes of a plan, and none was found; give a start")
    return formulation.second_stage(run.plan)


def _routes_to_load(run: Run, start: PlanLike) -> Plan:
    verdict = check_by(Deadline(), run.instance, start)
    for violation in verdict.violations:
        if violation.kind not in ("no_fit", "no_floor_plan"):
            raise InputError(f"the start is not a plan that Stage Two could load: {violation}")
    return Plan(verdict.routes)
