"""Checking any plan: the floor plans and the shared timetable that it leaves out are worked out, and then verified."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from routebound.instances.core.acceptance import Accept, Acceptance
from routebound.instances.core.checker import Check, check_plan
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route, Violation
from routebound.instances.formats.plan_files import plan_from_data, read_plan
from routebound.instances.values.errors import InputError
from routebound.kernels.watch import while_compiling
from routebound.models.deadline import Deadline
from routebound.problems.reading import InstanceLike, as_instance
from routebound.problems.table import PROBLEMS

if TYPE_CHECKING:
    from routebound.heuristics.loading.loader import Loader

PlanLike = Any  # a file, a result, a dictionary with "routes", or a list of lists of customers

_LOADING_SECONDS = 30.0  # the most for working out the floor plans of one plan


def check(
    instance: InstanceLike, plan: PlanLike, *, weights: Sequence[float] | None = None, accept: Accept | None = None
) -> Check:
    """The verb `check`, for an instance."""
    return check_by(Deadline(), accepting(as_instance(instance).weighted(weights), accept), plan)


def accepting(instance: Instance, accept: Accept | None) -> Instance:
    """The instance under a user's rule on routes."""
    if accept is None:
        return instance
    if not callable(accept):
        raise InputError(f"accept must be a function of a route, not {accept!r:.60}")
    return replace(instance, accept=Acceptance(accept, instance))


def check_by(deadline: Deadline, instance: Instance, source: PlanLike) -> Check:
    """`check`, for a caller whose clock is already running."""
    return check_read(deadline, instance, as_plan(source, instance))


def as_plan(source: PlanLike, instance: Instance) -> Plan:
    return read_plan(source, instance) if isinstance(source, str | os.PathLike) else plan_from_data(source, instance)


def check_read(deadline: Deadline, instance: Instance, plan: Plan) -> Check:
    """`check_by`, for a plan that has been read."""
    with while_compiling(deadline.paused):
        return check_completed(
            instance,
            timed(instance, plan, Deadline()),
            lambda: PROBLEMS[instance.problem].kernels().loader(instance),
            deadline,
        )


def check_completed(instance: Instance, plan: Plan, loader: Callable[[], "Loader"], deadline: Deadline) -> Check:
    """The checker's verdict, after working out missing floor plans, and times that `accept` takes."""
    verdict = check_plan(instance, plan)
    if any(violation.kind == "no_floor_plan" for violation in verdict.violations):
        plan, verdict = _check_loaded(instance, plan, loader(), deadline)
    if any(violation.kind == "rejected" for violation in verdict.violations):
        return _check_in_other_ways(instance, plan, verdict, deadline)
    return verdict


def _check_in_other_ways(instance: Instance, plan: Plan, verdict: Check, deadline: Deadline) -> Check:
    """Where `accept` refuses a route that states no times, look for edges and times that it takes."""
    from routebound.models.posing.ways import accepted_way

    routes = list(plan.routes)
    checked = {route.customers: route for route in verdict.routes}
    for violation in verdict.violations:
        if violation.kind != "rejected":
            continue
        place = (violation.route or 0) - 1
        stated = routes[place]
        times = stated.departure, stated.arrivals, stated.starts, stated.return_time
        if times == (None, None, None, None) and stated.stops is None:
            typed = replace(stated, vehicle_type=checked[stated.customers].vehicle_type)
            routes[place] = accepted_way(instance, typed, deadline) or stated
    if routes == list(plan.routes):
        return verdict
    other = check_plan(instance, replace(plan, routes=tuple(routes)))
    return other if other.valid else verdict


def timed(instance: Instance, plan: Plan, deadline: Deadline) -> Plan:
    """The plan with the best of the times that it leaves out, where the routes' clocks depend on one another."""
    timetable = PROBLEMS[instance.problem].timetable
    times = (time for route in plan.routes for time in (route.departure, *(stop.start for stop in route.stops or ())))
    if timetable and (None in times or any(route.stops is None for route in plan.routes)):
        return timetable(instance, plan, "highs", deadline)
    return plan


def _check_loaded(instance: Instance, plan: Plan, loader: "Loader", deadline: Deadline) -> tuple[Plan, Check]:
    """The completed plan, and the checker's verdict. Where a route stays unloaded, that says whether it is proved."""
    from routebound.heuristics.loading.loader import NO_FIT

    deadline = deadline.within(_LOADING_SECONDS)
    routes = list(plan.routes)
    misfits = set()  # the routes, counted from 1, that are proved not to fit
    for index, route in enumerate(plan.routes):
        customers = tuple(customer for customer in dict.fromkeys(route.customers) if customer in instance.customers)
        if route.load is None and customers:
            loaded, answer = loader.work_out(Route(customers, mixed=route.mixed), deadline)
            routes[index] = replace(route, load=loaded.load, mixed=loaded.mixed)
            if answer == NO_FIT:
                misfits.add(index + 1)

    def explained(violation: Violation) -> Violation:
        if violation.kind != "no_floor_plan":
            return violation
        if violation.route in misfits:
            return replace(
                violation, kind="no_fit", message=f"route {violation.route}: its load cannot fit on the floor"
            )
        cause = "no floor plan was found in the time, though one may exist; give it as 'load'"
        return replace(violation, message=f"route {violation.route}: {cause}")

    plan = replace(plan, routes=tuple(routes))
    verdict = check_plan(instance, plan)
    return plan, replace(verdict, violations=tuple(map(explained, verdict.violations)))
