"""The vehicle types that a plan leaves out."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from routebound.instances.core.asking import ask_accept
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.route_choices import replay_best
from routebound.instances.core.route_limits import check_goods


def with_types(
    instance: Instance, routes: Sequence[Route], among: Mapping[int, Container[str | None]] | None = None
) -> list[Route]:
    """The choice that breaks the fewest rules, and then costs least. That is a flow of routes into types.

    `among` has, by the place of a route, the only types that it may get.
    """
    fleet = instance.fleet
    names = [own.name for own in fleet.kinds]
    untyped = [number for number, route in enumerate(routes) if route.vehicle_type not in names]
    if not untyped or len(names) == 1:
        return [replace(route, vehicle_type=names[0]) for route in routes] if untyped else list(routes)
    import networkx as nx

    graph, fault = nx.MultiDiGraph(), 1 << 200  # the simplex is exact only in whole numbers
    graph.add_node("used", demand=len(untyped))
    graph.add_nodes_from(untyped, demand=-1)
    for kind, (own, view) in enumerate(zip(fleet.kinds, instance.by_type, strict=True)):
        taken = sum(route.vehicle_type == own.name for route in routes)
        spare = len(routes) if own.vehicles is None else max(0, own.vehicles - taken)
        due = max(0, fleet.fewest(own) - taken)
        for room, weight in ((due, -fault), (spare - due, 0), (len(routes), fault)):
            graph.add_edge((kind,), "used", capacity=room, weight=weight)
        for number in (number for number in untyped if own.name in (among or {}).get(number, names)):
            driven, broken = replay_best(view, routes[number])
            faults = len(broken) + len(list(check_goods(view, driven)))
            if instance.accept and not faults:
                faults += not ask_accept(instance, replace(driven, vehicle_type=own.name)).is_yes
            graph.add_edge(number, (kind,), weight=faults * fault + round((driven.cost or 0.0) * 2**40))
    flows = nx.network_simplex(graph)[1]
    chosen = {number: next(kind for (kind,), flow in flows[number].items() if flow[0]) for number in untyped}
    return [replace(route, vehicle_type=names[chosen[k]]) if k in chosen else route for k, route in enumerate(routes)]
