"""The verb `reoptimise`: the best order for one route of a plan."""

from dataclasses import replace

from routebound.instances.core.plan import Plan
from routebound.instances.core.variants import tours_of
from routebound.instances.values.errors import InputError, require_whole
from routebound.methods.choice import solve_by
from routebound.models.deadline import Deadline
from routebound.models.signals import interruptible
from routebound.problems.checking import PlanLike
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.starting import valid_start
from routebound.run.ledger import Listener, Run
from routebound.run.options import Options
from routebound.run.result import Result


@interruptible()
def reoptimise(
    instance: InstanceLike,
    plan: PlanLike,
    route: int,
    *,
    formulation: str | None = None,
    solver: str = "highs",
    time_limit: float = 60.0,
    seed: int = 0,
    progress: Listener | None = None,
) -> Result:
    """Solve one route of a valid plan, counted from 1, as a `tsptw`. The plan that comes back is never worse.

    A route with reloads or transfers is solved between them, stretch by stretch.
    """
    options = Options.among(locals())
    deadline = Deadline(time_limit)
    instance = as_instance(instance)
    start = valid_start(instance, plan, deadline)
    run = Run(instance, deadline, "reoptimise", progress)
    require_whole("the route", route, 1, len(start.routes))
    stretches = tours_of(instance, start.routes[route - 1])
    if stretches is None:
        raise InputError(f"a route of {instance.problem} is no tsptw, since its travel times change with the clock")
    run.offer(start)
    order: list[int] = []
    proved = True
    for number, (tour, customers) in enumerate(stretches):
        within = deadline.part(0.9 / (len(stretches) - number))  # a tenth is kept for timing the plan
        given = replace(options, start=[range(1, len(customers) + 1)])
        result = solve_by(within, tour, None, formulation, given, lambda step: run.report(step.stage, step.message))
        if result.routes:
            order += [customers[stop - 1] for stop in result.routes[0].customers]
        else:  # interrupted while it compiled
            order += customers
        proved &= result.status == "optimal"
        if tour.problem == instance.problem and result.bound is not None:  # the route is the whole plan
            run.raise_bound(result.bound_source or "the instance", result.bound)
        run.formulation = result.formulation
        run.solver = result.solver
    routes = list(start.routes)
    routes[route - 1] = routes[route - 1].reordered(order)
    with run.working():
        changed = Plan(tuple(routes))
        if run.problem.timetable:
            changed = run.problem.timetable(instance, changed, solver, deadline, afresh=True)
        run.offer(changed)
    is_whole = len(stretches) == 1 and not routes[route - 1].has_reloads
    if proved and is_whole and not (run.proved or run.loader.by_order):
        run.note(f"route {route} is in its best order; the status and the bound concern the whole plan")
    return run.result()
