"""Without reloads, the two classes of `lfvrptw` are a mixed fleet of `vrptw`, in which each type has its own speed."""

from dataclasses import replace
from itertools import zip_longest

from routebound.instances.core.fleet import Fleet, VehicleType
from routebound.instances.core.plan import Plan, Route, Stop
from routebound.instances.core.variants import Relaxation
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.problems.vrptw.instance import Vrptw


def mixed_fleet(instance: Lfvrptw) -> Vrptw:
    """The large type serves only the customers with parking."""
    classes = {name: kind for name, kind in instance.classes.items() if kind.vehicles != 0}
    types = tuple(
        VehicleType(
            name,
            kind.vehicles,
            kind.capacity,
            fixed_cost=kind.fixed_cost,
            distance_cost=kind.distance_cost,
            time_cost=kind.time_cost,
            speed_factor=kind.speed,
        )
        for name, kind in classes.items()
    )

    def admitted(node: int) -> tuple[str, ...] | None:
        return None if instance.parking[node] or not node else ("small",)

    nodes = (
        replace(node, service=float(instance.service[number]), vehicle_types=admitted(number))
        for number, node in enumerate(instance.nodes)
    )
    return Vrptw(
        name=instance.name,
        nodes=tuple(nodes),
        fleet=Fleet(instance.fleet.vehicles, max(own.capacity for own in types), types),
        given_distances=instance.distances,
    )


def instant_reloads(instance: Lfvrptw) -> Relaxation | None:
    """Where small vehicles reload only at the depot: the `vrptw` with trips, in which reloading takes no time."""
    if instance.reloads == "none" or instance.small.vehicles == 0 or instance.has_transfers:
        return None
    mixed = mixed_fleet(instance)
    types = tuple(replace(own, max_trips=None) if own.name == "small" else own for own in mixed.fleet.types)
    relaxed = replace(mixed, fleet=replace(mixed.fleet, types=types))
    return Relaxation(
        "the route model with instant reloads", "if reloading took no time", relaxed, by_types, _with_reloads
    )


def _with_reloads(plan: Plan) -> Plan:
    """A plan of `instant_reloads`, with its times and amounts left open."""
    routes = []
    for route in plan.routes:
        stops = [stop for trip in route.all_trips for stop in (Stop("reload", 0), *(Stop("serve", c) for c in trip))]
        routes.append(Route(route.customers, vehicle=route.vehicle_type, stops=tuple(stops[1:])))
    return Plan(tuple(routes))


def by_types(plan: Plan) -> Plan:
    """A plan without transfers, for the mixed fleet."""
    return Plan(tuple(Route(route.customers, vehicle_type=route.vehicle) for route in plan.routes if route.customers))


def by_classes(plan: Plan) -> Plan:
    """A plan of the mixed fleet, with any times that it has."""
    routes = []
    for route in plan.routes:
        stops = tuple(Stop("serve", *served) for served in zip_longest(route.customers, route.starts or ()))
        routes.append(Route(route.customers, departure=route.departure, vehicle=route.vehicle_type, stops=stops))
    return Plan(tuple(routes))
