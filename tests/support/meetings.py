"""Exhaustive search for a tiny `lfvrptw` with one vehicle of each class. Only the timetable's LP is routebound's."""

import math
from itertools import combinations, combinations_with_replacement, permutations, product

from routebound.instances.core.checker import check_plan
from routebound.instances.core.plan import Plan, Route, Stop
from routebound.models.deadline import Deadline
from routebound.models.problems.lfvrptw.timetable import with_best_times


def _interleavings(serves, others):
    for places in combinations(range(len(serves) + len(others)), len(others)):
        ones, twos = iter(others), iter(serves)
        yield tuple(next(ones if place in places else twos) for place in range(len(serves) + len(others)))


def _routes(vehicle, customers, transfers, reloads):
    for order in permutations(customers):
        for stops in _interleavings([Stop("serve", customer) for customer in order], transfers):
            for gaps in (gaps for count in reloads for gaps in combinations(range(1, len(stops)), count)):
                reloaded = [
                    s for k, stop in enumerate(stops) for s in [Stop("reload", 0, None, 0.0)] * (k in gaps) + [stop]
                ]
                yield Route(order, vehicle=vehicle, stops=tuple(reloaded))


def _without_waiting(instance, route):
    kind, length = instance.classes[route.vehicle], sum(instance.distances[leg] for leg in route.legs)
    time = length / kind.speed + instance.service[list(route.customers)].sum()
    return kind.fixed_cost + kind.distance_cost * length + kind.time_cost * time


def least_cost(instance, meetings):
    """With up to so many meetings in all. Returns the cost and the transfers of a best plan."""
    places, plans = [c for c in instance.customers if instance.parking[c]], []
    for size, count in product(range(len(places) + 1), range(meetings + 1)):
        for by_truck, met in product(combinations(places, size), combinations_with_replacement(places, count)):
            by_bike = [customer for customer in instance.customers if customer not in by_truck]
            for order in set(permutations(met)):
                transfers = [Stop("transfer", place, None, 0.0, number) for number, place in enumerate(order)]
                bikes, trucks = (
                    _routes("small", by_bike, transfers, range(len(by_bike) + 1)),
                    _routes("large", by_truck, transfers, [0]),
                )
                plans += ([route for route in pair if route.stops] for pair in product(bikes, trucks))
    best = math.inf, 0
    for least, routes in sorted(
        ((sum(_without_waiting(instance, r) for r in rs), rs) for rs in plans), key=lambda p: p[0]
    ):
        if least >= best[0]:
            break
        verdict = check_plan(instance, with_best_times(instance, Plan(tuple(routes)), "highs", Deadline(), afresh=True))
        if verdict.valid and verdict.objective < best[0] - 1e-7:
            best = verdict.objective, verdict.components["transfers"]
    return best
