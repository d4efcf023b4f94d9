"""The relaxation in which each trip is a route of its own, and the way from its plans back to whole routes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import count

from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.fleet import Fleet, VehicleType
from routebound.instances.core.grouping import Grouping
from routebound.instances.core.plan import Plan, Route
from routebound.instances.core.route_choices import replay_best
from routebound.instances.core.route_limits import check_goods
from routebound.instances.core.variants import Relaxation
from routebound.instances.problems.vrptw.instance import Vrptw

_MOST_TRIES = 3000  # of adding a trip to a route, for one plan

Trips = tuple[tuple[int, ...], ...]


def single_trips(instance: Vrptw) -> Relaxation | None:
    """Every plan's trips are a plan of this instance, which costs no more. None if no vehicle may reload.

    A trip keeps its own release times and the limits of its route. What is lost is that one vehicle's trips follow one
    another, and with it the reloading time and the limit on the fleet.
    """
    if not instance.has_trips:
        return None
    kinds = instance.fleet.kinds
    # A fixed cost is spread over the most trips that a vehicle can make, or else paid apart for the fewest vehicles.
    fixed_costs = [view.rates[0] for view in instance.by_type]
    is_spread = all(own.max_trips for own in kinds)
    types, kind_of = [], {}
    for kind, (own, fixed_cost) in enumerate(zip(kinds, fixed_costs, strict=True)):
        share = fixed_cost / own.max_trips if is_spread and own.max_trips else 0.0
        for single in _single_trip_types(replace(own, fixed_cost=share), kind, instance.fleet.most(own)):
            types.append(single)
            kind_of[single.name] = kind

    def admitted(names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return names and tuple(name for name, kind in kind_of.items() if name and kinds[kind].name in names)

    relaxed = replace(
        instance,
        nodes=tuple(replace(node, vehicle_types=admitted(node.vehicle_types)) for node in instance.nodes),
        fleet=Fleet(None, instance.fleet.capacity, tuple(types)),
        grouping=Grouping(apart=instance.grouping.apart),
        ranks_by_vehicles=False,
        accept=None,
    )

    def plan_there(plan: Plan) -> Plan:
        routes = []
        for route in plan.routes:
            names = [name for name, kind in kind_of.items() if kind == instance.kind_of(route)]
            routes += [Route(trip, vehicle_type=names[0]) for trip in route.all_trips[:-1]]
            routes.append(Route(route.all_trips[-1], vehicle_type=names[-1]))
        return Plan(tuple(routes))

    def plan_back(plan: Plan) -> Plan | None:
        by_time = sorted(plan.routes, key=lambda route: (route.departure or 0.0) + (route.return_time or 0.0))
        return _chained(instance, [(kind_of[route.vehicle_type], route.customers) for route in by_time])

    beside = 0.0 if is_spread else fewest_vehicles(instance) * min(fixed_costs)
    easing = "if a vehicle could make all its trips at once"
    return Relaxation("the route model over single trips", easing, relaxed, plan_there, plan_back, beside)


def _single_trip_types(own: VehicleType, kind: int, vehicles: int | None) -> list[VehicleType]:
    """One for the trips that come back to reload, and then one for the last trips if those end elsewhere."""
    single = replace(own, name=f"type {kind}", max_trips=1, reload_time=0.0, use_all=False)
    most_trips = vehicles * own.max_trips if vehicles is not None and own.max_trips else None
    if own.max_trips == 1 or own.end == own.start or vehicles == 0:
        return [replace(single, vehicles=0 if vehicles == 0 else most_trips)]
    returning = replace(single, name=f"type {kind}, returning", end=own.start, vehicles=most_trips)
    return [returning, replace(single, vehicles=vehicles)]


def _chained(instance: Vrptw, trips: Sequence[tuple[int, tuple[int, ...]]]) -> Plan | None:
    """Routes that make these trips of these kinds in their order, if a short depth-first search finds any."""
    routes: list[tuple[int, Trips]] = []
    tries = count()

    def route_of(kind: int, own: Trips) -> Route:
        return Route(sum(own, ()), trips=own, vehicle_type=instance.fleet.kinds[kind].name)

    @cache
    def is_valid(kind: int, own: Trips) -> bool:
        view = instance.by_type[kind]
        driven, broken = replay_best(view, route_of(kind, own))
        return not (broken or any(check_goods(view, driven)))

    def places_for(kind: int) -> list[int]:
        """The routes of this kind, the newest first; and then a new one."""
        places = [place for place, (own_kind, _) in enumerate(routes) if own_kind == kind][::-1]
        has_vehicle = len(places) < instance.by_type[kind].max_vehicles and len(routes) < instance.max_vehicles
        return [*places, *[len(routes)] * has_vehicle]

    waiting = [places_for(trips[0][0])] if trips else []  # by trip, the places that it has yet to try
    placed: list[int] = []
    while waiting and len(placed) < len(trips) and next(tries) < _MOST_TRIES:
        kind, trip = trips[len(placed)]
        if waiting[-1]:
            place = waiting[-1].pop(0)
            longer = (*routes[place][1], trip) if place < len(routes) else (trip,)
            if is_valid(kind, longer):
                routes[place : place + 1] = [(kind, longer)]
                placed.append(place)
                waiting += [places_for(own) for own, _ in trips[len(placed) : len(placed) + 1]]
            continue
        waiting.pop()
        if placed:
            place = placed.pop()
            own_kind, own = routes[place]
            routes[place : place + 1] = [(own_kind, own[:-1])] if own[1:] else []
    return Plan(tuple(route_of(*route) for route in routes)) if len(placed) == len(trips) else None
