"""Solves an instance as an equivalent one of another problem, which has better methods."""

from routebound.instances.core.checker import Check
from routebound.methods.search import Searcher
from routebound.problems.problem import Equivalent
from routebound.run.ledger import Run
from routebound.run.options import Method, Options


def solve_equivalent(run: Run, equivalent: Equivalent, options: Options, method: Method) -> None:
    """Run `method` on the equivalent instance. Its plans and bounds reach `run` as they are found."""
    heuristic = options.heuristic(run.instance)
    if heuristic and heuristic != "search":  # it was asked for by name, and the other problem lacks it
        Searcher(run, heuristic, options).briefly()
    offered: Check | None = None

    def pass_on(*_: object) -> None:
        nonlocal offered
        if side.plan and side.best is not offered:
            offered = side.best
            run.offer(equivalent.plan_back(side.plan))
        if side.status == "infeasible":
            run.prove_infeasible(side.bound_source, side.reason or "")
        run.raise_bound(side.bound_source, side.bound)
        run.subproblems = side.subproblems
        run.report(side.stage)

    side = Run(equivalent.instance, run.deadline, run.method, pass_on)
    side.sharing = run.sharing
    if run.plan:
        side.offer(equivalent.plan_there(run.plan))
    try:
        method(side, options.for_side_run())
    finally:
        pass_on()
        run.count(side.iterations)
        run.stopped = side.stopped
        run.formulation = side.formulation
        run.solver = side.solver
        for note in side.notes:
            run.note(note)
