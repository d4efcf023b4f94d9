"""Release times in `tight`.

On the graph of trips, `release_on[i, j]` is at least the last release of the goods on board. With z[i, j] = 1 if a
trip drives the arc, and R the last release or the depot's closing, whichever is sooner:

    release[j] z[i, j] <= release_on[i, j] <= R z[i, j]
    release_on into j >= release_on out of j
    leave[j] >= release_on into j + the travel time into j + service[j]
    the departure on a route's first leg, to j  >=  release_on[0, j] - R (the reloads before j)

So a vehicle that reloads waits at its depot, and has to start no service late for that.
"""

from itertools import accumulate, pairwise
from typing import Any

from pyomo.core import Var

from routebound.instances.core.plan import Plan
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import linear, rows, total
from routebound.models.formulations.formulation import Model, assign
from routebound.models.formulations.legs import Arc, Leg, Legs, driven


def wait_for_releases(model: Model, instance: Vrptw, legs: Legs, leeway: float, deadline: Deadline) -> None:
    trips, releases, service = legs.of_trips, instance.releases.tolist(), instance.service.tolist()
    latest = [min(max(releases), view.hours.last_departure + leeway) for view in instance.by_type]
    loaded = [arc for arc in trips.by_arc if arc[1]]
    release_on = model.release_on = Var(loaded, bounds=(0, max(latest)))

    def on_board(arcs: list[Arc]) -> Any:
        return total(release_on[arc] for arc in arcs if arc[1])

    def at_least_its_own(arc: Arc) -> Any:
        return release_on[arc] >= releases[arc[1]] * trips.driving(model, arc)

    def served_after(j: int) -> Any:
        since = linear((hop.duration + service[j], driven(model, hop)) for hop in trips.on(trips.into[j]))
        return model.leave[j] >= on_board(trips.into[j]) + since

    def leaves_after(arc: Arc) -> Any:
        reloads = [(latest[hop.kind or 0], driven(model, hop)) for hop in trips.by_arc[arc] if hop.part_of]
        return linear([*legs.terms(model, [arc], Leg.departure, deadline), *reloads]) >= release_on[arc]

    stops = [j for j in instance.customers if trips.into[j]]
    model.least_release = rows((arc for arc in loaded if releases[arc[1]]), at_least_its_own, deadline)
    model.most_release = rows(loaded, lambda arc: release_on[arc] <= trips.by_type(model, arc, latest), deadline)
    model.release_goes_on = rows(stops, lambda j: on_board(trips.into[j]) >= on_board(trips.out_of[j]), deadline)
    model.serve_after_release = rows(stops, served_after, deadline)
    model.leave_after_release = rows(legs.out_of[0], leaves_after, deadline)


def write_releases(model: Model, instance: Vrptw, plan: Plan) -> None:
    values: dict[Arc, float] = {}
    for trip in (trip for route in plan.routes for trip in route.all_trips):
        on_board = [*accumulate(instance.releases[list(trip)][::-1].tolist(), max)][::-1]
        values.update(zip(pairwise((0, *trip)), on_board, strict=True))
    assign(model.release_on, values)
