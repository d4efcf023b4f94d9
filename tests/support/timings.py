"""Rules on a route's times, and exhaustive search that tries departures and waits. It uses nothing of routebound."""

import math
from itertools import pairwise, product
from types import SimpleNamespace

import exhaustive
import fleets
from exhaustive import span_of

DEPARTURES = range(0, 100, 3)  # after the first possible one
WAITS = 4, 15, 40  # at any one customer


def timed_routes(data, own, route):
    """Each way to drive a route that keeps the instance's rules, as `accept` sees it."""
    nodes, start = data["nodes"], own.get("start", 0)
    path = [start, *route, *({own.get("end", start)} - {None})]
    is_multigraph = data["problem"] == "tdvrpm"
    has_windows = any(span_of(node, "window") != (0, math.inf) for node in nodes)
    is_free = not is_multigraph or data.get("departure") == "free"
    first = max(data.get("start_time", 0), span_of(nodes[start], "window")[0], span_of(own, "shift")[0])
    departures = {first + later for later in DEPARTURES} if is_free else {first}
    trips = exhaustive.timetables(data, path, span_of(own, "shift")) if is_multigraph else ()
    departures |= {departure for departure, *_ in trips}
    waits = [(0, 0), *(product(range(len(route)), WAITS) if is_free or has_windows else ())]
    for edges, departure, wait in product(product(*_roads(data, path)), sorted(departures), waits):
        if timed := _driven(data, own, path, route, edges, departure, wait):
            yield timed


def _roads(data, path):
    if data["problem"] == "tdvrpm":
        return [[edge for edge in data["edges"] if (edge["from"], edge["to"]) == leg] for leg in pairwise(path)]
    durations = data.get("durations", data["distances"])
    return [[{"length": data["distances"][i][j], "takes": durations[i][j]}] for i, j in pairwise(path)]


def _driven(data, own, path, route, edges, departure, wait):
    nodes, clock, arrivals, starts = data["nodes"], departure, [], []
    for place, (stop, edge) in enumerate(zip(path[1:], edges, strict=True)):
        clock = clock + edge["takes"] if "takes" in edge else exhaustive.drive(data["periods"], edge, clock)
        arrivals.append(clock)
        opens, closes = span_of(nodes[stop], "window")
        starts.append(clock := max(clock, opens) + (wait[1] if place == wait[0] else 0))
        if clock > closes:
            return None
        clock += nodes[stop].get("service", 0)
    length, costs = sum(edge["length"] for edge in edges), data.get("costs", {})
    amounts = [(departure, span_of(nodes[path[0]], "window")[1]), (clock, span_of(own, "shift")[1])]
    amounts += [(clock - departure, own.get("max_duration", math.inf)), (length, own.get("max_distance", math.inf))]
    if any(amount > limit for amount, limit in amounts):
        return None
    cost = own.get("fixed_cost", costs.get("vehicle", 0)) + own.get("distance_cost", costs.get("distance", 0)) * length
    cost += own.get("time_cost", data.get("time_cost", 0)) * (clock - departure)
    times = {"departure": departure, "arrivals": arrivals[: len(route)], "starts": starts[: len(route)]}
    return SimpleNamespace(customers=route, return_time=clock, cost=cost, **times)


def cheapest_under(accept):
    """In place of `fleets.route_objectives`. It tries only some timings, so the truth may be cheaper."""

    def objectives(data, own, route):
        if fleets.route_objectives(data, own, route) is None:
            return None
        costs = [timed.cost for timed in timed_routes(data, own, route) if accept(timed)]
        return (min(costs), 0) if costs else None

    return objectives


def linear_rule(rng):
    """It only adds and compares times. The limits are off the grid, so that no answer hangs on rounding."""
    limit, moment, short = (
        rng.choice([18, 30, 45, 70]) + 0.13,
        rng.choice([12, 25, 50]) + 0.13,
        rng.choice([0.13, 6.13]),
    )

    def waits(route):
        return [start - arrival for arrival, start in zip(route.arrivals, route.starts, strict=True)]

    return rng.choice(
        [
            lambda route: route.return_time - route.departure <= limit,
            lambda route: (route.return_time - route.departure) / 60 < limit / 60,
            lambda route: route.return_time - route.departure >= short + 20,
            lambda route: route.departure >= moment,
            lambda route: route.departure <= short and route.return_time > limit,
            lambda route: route.return_time <= limit + 30,
            lambda route: max(waits(route)) <= short,
            lambda route: sum(waits(route)) > short,
            lambda route: not any(moment < start < moment + 20 for start in route.starts),
            lambda route: abs(route.starts[-1] - limit) <= 8,
            lambda route: 1 not in route.customers or route.starts[route.customers.index(1)] >= limit,
            lambda route: route.cost <= limit + 20,
            lambda route: route.cost >= moment,
        ]
    )


def opaque_rule(rng):
    """It rounds times, hands them to C code, or asks what they are."""
    limit, step = rng.choice([18, 30, 45, 70]), rng.choice([2, 5, 7])

    def guarded(route):
        try:
            return math.fsum(route.starts) > limit + 0.13
        except Exception:
            return False

    return rng.choice(
        [
            lambda route: math.ceil(route.return_time - route.departure - 0.13) <= limit,
            lambda route: int(route.starts[0] + 0.13) % step == 1,
            lambda route: (route.departure + 0.13) // 3 == step,
            lambda route: isinstance(route.departure, int | float) and route.departure > limit + 0.13,
            lambda route: route.starts[0] * route.return_time > 40 * limit + 0.13,
            guarded,
        ]
    )
