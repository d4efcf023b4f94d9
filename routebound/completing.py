"""Working out the floor plans and the shared timetable that a plan leaves out, for the checker to verify."""

from dataclasses import replace
from typing import TYPE_CHECKING

from routebound.instances.checker import Check, check_plan
from routebound.instances.instance import Instance
from routebound.instances.plan import Plan, Route, Violation
from routebound.models.deadline import Deadline
from routebound.problems import PROBLEMS

if TYPE_CHECKING:
    from routebound.heuristics.loading import Loader

_PATIENCE = 30.0  # seconds for a plan


def lacks_floor_plans(instance: Instance, plan: Plan) -> bool:
    return PROBLEMS[instance.problem].has_loading and any(route.load is None for route in plan.routes)


def timed(instance: Instance, plan: Plan, deadline: Deadline) -> Plan:
    """With the best of the times that it leaves out, where the routes' clocks depend on one another."""
    timetable = PROBLEMS[instance.problem].timetable
    times = (time for route in plan.routes for time in (route.departure, *(stop.start for stop in route.stops or ())))
    if timetable and (None in times or any(route.stops is None for route in plan.routes)):
        return timetable(instance, plan, "highs", deadline)  # type: ignore[no-any-return]
    return plan


def check_loaded(instance: Instance, plan: Plan, loader: "Loader", deadline: Deadline) -> Check:
    """The checker's verdict on the completed plan. Where a route stays unloaded, it says whether that is proved."""
    from routebound.heuristics.loading import NO_FIT

    routes, causes, deadline = list(plan.routes), {}, deadline.within(_PATIENCE)
    for number, route in enumerate(plan.routes):
        customers = tuple(customer for customer in dict.fromkeys(route.customers) if customer in instance.customers)
        if route.load is None and customers:
            loaded, answer = loader.work_out(Route(customers, mixed=route.mixed), deadline)
            routes[number], causes[number + 1] = replace(route, load=loaded.load, mixed=loaded.mixed), answer == NO_FIT

    def explained(violation: Violation) -> Violation:
        if violation.kind != "no_floor_plan":
            return violation
        if causes.get(violation.route or 0):
            return replace(
                violation, kind="no_fit", message=f"route {violation.route}: its load cannot fit on the floor"
            )
        doubt = "no floor plan was found in the time, though one may exist; give it as 'load'"
        return replace(violation, message=f"route {violation.route}: {doubt}")

    verdict = check_plan(instance, replace(plan, routes=tuple(routes)))
    return replace(verdict, violations=tuple(map(explained, verdict.violations)))
