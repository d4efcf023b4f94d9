"""The method `milp`. Of two stages, the first finds routes under a rough limit, and the second loads them."""

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError, require_choice
from routebound.methods.search import find_start
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Formulation
from routebound.models.posing.subproblem import solve_for_plan
from routebound.problems.checking import PlanLike, check_by
from routebound.proofs.milp import build_milp, solve_formulation
from routebound.run.ledger import Run
from routebound.run.options import Options

_FIRST_SHARE, _ROUTE_SHARE = 0.7, 0.35  # of the time that is left


def solve_in_stages(run: Run, formulation: Formulation, solver: str, start: Check | None) -> None:
    """Tighten the limit until the routes load. Only the first round, a relaxation, gives a bound."""
    if not formulation.rounds():
        solve_formulation(run, formulation, solver, start)
    for number, first in enumerate(formulation.rounds(), start=1):
        if (milp := build_milp(run, first, solver, keeps_solutions=True)) is None:
            return
        milp.solve(start if start and milp.admits(start) else None, run.deadline.part(_FIRST_SHARE))
        run.warm_start = run.warm_start or milp.warm_start
        if run.proved or milp.solution is None or _load(run, first, milp.solution, solver):
            return
        run.note(f"the routes of round {number} of Stage One were not loaded by Stage Two")


def _load(run: Run, first: Formulation, plan: Plan, solver: str) -> bool:
    """Whether each route loads. They are independent, so each has a model of its own."""
    run.report(f"stage two on {solver}")
    known = {(route.customers, frozenset(route.mixed or ())): route for route in (run.best.routes if run.best else ())}
    routes = []
    for route in plan.routes:
        if (loaded := known.get((route.customers, frozenset(route.mixed or ())))) is None:
            deadline = run.deadline.part(_ROUTE_SHARE)
            found, _ = solve_for_plan(first.second_stage(Plan((route,))), solver, deadline, any_solution=True)
            if found is None:
                return False
            loaded = found.routes[0]
        routes.append(loaded)
    return run.offer(Plan(tuple(routes))).valid


def stage_of(run: Run, formulation: Formulation, stage: int | None, options: Options) -> Formulation:
    """The second stage is for the routes of `options.start`, which need not load, or else of a brief search."""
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
