"""Exhaustive search straight from an instance's JSON. It uses nothing of routebound."""

import json
import math
from functools import cache, lru_cache
from itertools import combinations, pairwise, permutations

import pallets

TOLERANCE = 1e-6


def drive(periods, edge, clock):
    left = edge["length"]
    for end, speed in zip([*periods[1:], math.inf], edge["speeds"], strict=True):
        if end > clock:
            if left <= (end - clock) * speed:
                return clock + left / speed
            left, clock = left - (end - clock) * speed, end


def _setting_out(periods, edge, arrival):
    """The inverse of `drive`, in a day that runs backwards."""
    backwards = {"length": edge["length"], "speeds": edge["speeds"][::-1]}
    return -drive([None, *(-start for start in periods[:0:-1])], backwards, -arrival)


def span_of(owner, key):
    first, last = owner.get(key) or (0, None)
    return first, math.inf if last is None else last


def timetables(data, path, shift=(0, math.inf)):
    """For each choice of edges that is in time, the departure and end of its shortest trip, and its length.

    The clock as a function of the departure is a list of corners, and each leg adds its own.
    """
    return [trip[:3] for trip in timetables_with_edges(data, path, shift)]


def timetables_with_edges(data, path, shift):
    periods, nodes = data["periods"], data["nodes"]
    opens, closes = span_of(nodes[path[0]], "window")
    first = max(data["start_time"], opens, shift[0])
    last = max(first, min(closes, 1000)) if data.get("departure") == "free" else first
    ways = [([(time, time) for time in sorted({first, last})], ())] if first <= closes + TOLERANCE else []
    for place, (i, j) in enumerate(pairwise(path), start=2):
        (opens, closes), service, onward = span_of(nodes[j], "window"), nodes[j].get("service", 0), []
        closes = min(closes, shift[1] - service) if place == len(path) else closes
        for edge in (edge for edge in data["edges"] if (edge["from"], edge["to"]) == (i, j)):
            arrivals = (time for time in (*periods, opens, closes) if first < last and time < math.inf)
            marks = [*periods, *(_setting_out(periods, edge, time) for time in arrivals)]
            for corners, edges in ways:
                more = [
                    (a + (b - a) * (m - s) / (t - s), m)
                    for (a, s), (b, t) in pairwise(corners)
                    for m in marks
                    if s < m < t
                ]
                starts = ((left, max(opens, drive(periods, edge, clock))) for left, clock in sorted(corners + more))
                if kept := [(left, start + service) for left, start in starts if start <= closes + TOLERANCE]:
                    onward.append((kept, (*edges, edge)))
        ways = onward
    return [
        (*min(corners, key=lambda corner: corner[1] - corner[0]), sum(edge["length"] for edge in edges), edges)
        for corners, edges in ways
    ]


def _duration_from_a_fixed_departure(data, path):
    """As the least of `timetables`, but quicker: whoever sets out later on a leg cannot arrive sooner."""
    parallel = {leg: [] for leg in pairwise(path)}
    for edge in data["edges"]:
        if (leg := (edge["from"], edge["to"])) in parallel:
            parallel[leg].append(edge)
    if not all(parallel.values()):
        return math.inf
    clock = departure = max(data["start_time"], span_of(data["nodes"][path[0]], "window")[0])
    for i, j in pairwise(path):
        opens, closes = span_of(data["nodes"][j], "window")
        clock = max(opens, min([drive(data["periods"], edge, clock) for edge in parallel[i, j]]))
        if clock > closes + TOLERANCE:
            return math.inf
        clock += data["nodes"][j].get("service", 0)
    return clock - departure


def tdvrpm_cost(data, route):
    path = [0, *route, 0]
    if data.get("departure") == "free":
        duration = min((end - departure for departure, end, _ in timetables(data, path)), default=math.inf)
    else:
        duration = _duration_from_a_fixed_departure(data, path)
    return data["time_cost"] * duration + data["fleet"].get("fixed_cost", 0) if duration < math.inf else math.inf


def vrptw_cost(data, route):
    clock, length = data["nodes"][0].get("window", [0])[0], 0
    for i, j in pairwise([0, *route, 0]):
        opens, closes = data["nodes"][j].get("window", [0, None])
        clock = max(opens, clock + data.get("durations", data["distances"])[i][j])
        if closes is not None and clock > closes + TOLERANCE:
            return math.inf
        clock += data["nodes"][j].get("service", 0)
        length += data["distances"][i][j]
    return data["costs"]["distance"] * length + data["costs"]["vehicle"]


def tour_cost(data, route):
    """It leaves as late as it can, or so late that it never waits."""
    nodes, durations, legs = data["nodes"], data.get("durations", data["distances"]), list(pairwise([0, *route, 0]))
    windows = [(node.get("window", [0])[0], node.get("window", [0, None])[1] or math.inf) for node in nodes]
    latest = windows[0][1]
    for i, j in reversed(legs):
        latest = min(windows[i][1], latest - durations[i][j] - nodes[i].get("service", 0))
    if latest < windows[0][0] - TOLERANCE:
        return math.inf
    clock = departure = max(windows[0][0], min(latest, max(opens for opens, _ in windows)))
    for i, j in legs:
        clock = max(windows[j][0], clock + nodes[i].get("service", 0) + durations[i][j])
        if clock > windows[j][1] + TOLERANCE:
            return math.inf
    length = sum(data["distances"][i][j] for i, j in legs)
    return data["costs"]["distance"] * length + data["costs"]["time"] * (clock - departure)


def without_reloads(data):
    """The least cost of an `lfvrptw` whose vehicles all make one tour."""
    nodes = [n | {"service": n.get("service", 0) + data["handling"] * n.get("demand", 0)} for n in data["nodes"]]

    @cache
    def cost(customers, name):
        kind = data["fleet"][name]
        parks = name == "small" or all(nodes[c]["parking"] for c in customers)
        if demand_of(data, customers) > kind["capacity"] or not parks:
            return math.inf
        tour = data | {"nodes": nodes, "costs": {"distance": kind["distance_cost"], "time": kind["time_cost"]}}
        tour["durations"] = [[length / kind["speed"] for length in row] for row in data["distances"]]
        return kind["fixed_cost"] + min(tour_cost(tour, route) for route in permutations(customers))

    def split(customers, left):
        least = math.inf if customers else 0
        for size in range(len(customers)):
            for others in combinations(customers[1:], size):
                rest = [c for c in customers[1:] if c not in others]
                for name in filter(left.get, left):
                    least = min(least, cost((customers[0], *others), name) + split(rest, left | {name: left[name] - 1}))
        return least

    return split(range(1, len(nodes)), {name: kind.get("vehicles", 99) for name, kind in data["fleet"].items()})


def soft_objectives(data, route):
    costs, clock, length, penalty = data["costs"], 0, 0, 0
    for i, j in pairwise([0, *route]):
        clock = drive(data["periods"], {"length": data["distances"][i][j], "speeds": data["speeds"]}, clock)
        opens, closes = data["nodes"][j].get("window", [0, None])
        penalty += costs["early"] * max(0, opens - clock) + costs["late"] * max(0, clock - (closes or math.inf))
        clock = max(clock, opens) + data["nodes"][j].get("service", 0)
        length += data["distances"][i][j]
    return costs["distance"] * (length + data["distances"][route[-1]][0]) + costs["vehicle"], penalty


def soft_cost(data, route):
    return sum(weight * value for weight, value in zip(data["weights"], soft_objectives(data, route), strict=True))


def trip_in_traffic(data, i, j, clock):
    traffic = data.get("traffic", {"times": [0], "factors": [1]})
    points = [(t, f * data["distances"][i][j]) for t, f in zip(traffic["times"], traffic["factors"], strict=True)]
    for arc in data.get("arcs", []):
        if (arc["from"], arc["to"]) == (i, j):
            points = list(zip(arc["times"], arc["durations"], strict=True))
    for (begin, first), (end, last) in pairwise(points):
        if begin <= clock <= end:
            return first + (last - first) * (clock - begin) / (end - begin)
    return points[0 if clock <= points[0][0] else -1][1]


def traffic_time(data, route):
    clock = driving = 0
    for i, j in pairwise([0, *route, 0]):
        trip = trip_in_traffic(data, i, j, clock)
        driving, clock = driving + trip, clock + trip + data["nodes"][j].get("service", 0)
    return driving


@cache
def rectangles_fit(floor, items):
    """Each item at every sum of the others' sides."""
    if sum(length * width for length, width in items) > floor[0] * floor[1] + 1e-4:
        return False

    def stops(item, axis):
        sums = {0}
        for other in items[:item] + items[item + 1 :]:
            sums |= {round(total + other[axis], 9) for total in sums}
        return [total for total in sums if total + items[item][axis] <= floor[axis] + 1e-7]

    def place(options):
        if not options:
            return True
        first, *rest = sorted(options, key=len)
        return any(
            place(
                [[b for b in boxes if min(a[2] - b[0], b[2] - a[0], a[3] - b[1], b[3] - a[1]) < 1e-7] for boxes in rest]
            )
            for a in first
        )

    return place([[(x, y, x + a, y + b) for x in stops(k, 0) for y in stops(k, 1)] for k, (a, b) in enumerate(items)])


def floor_cost(data, route, relaxed):
    floor = data["fleet"]["floor"]["length"], data["fleet"]["floor"]["width"]
    items = tuple(sorted((i["length"], i["width"]) for c in route for i in data["nodes"][c].get("items", [])))
    fits = sum(a * b for a, b in items) <= floor[0] * floor[1] + 1e-4 if relaxed else rectangles_fit(floor, items)
    return data["weights"][0] * traffic_time(data, route) if fits else math.inf


def pallets_cost(data, route):
    lines = [line for customer in route for line in data["nodes"][customer].get("orders", {}).values()]
    for key, limit in (("weight", "capacity"), ("volume", "volume")):
        if sum(line[key] for line in lines) > data["fleet"].get(limit, math.inf) + TOLERANCE:
            return math.inf
    driving = vrptw_cost(data, route)
    mixes = pallets.fewest_mixes(data, route, data.get("by_area")) if driving < math.inf else math.inf
    return driving + data["costs"]["mixed_order"] * mixes if mixes < math.inf else math.inf


def demand_of(data, route):
    return sum(data["nodes"][c].get("demand", 0) for c in route)


def route_cost(data, route, relaxed=False):
    """If `relaxed`, as pricing sees it: of loading, it knows only what adds up."""
    if demand_of(data, route) > data["fleet"].get("capacity", math.inf) + TOLERANCE:
        return math.inf
    if data["problem"] == "tsptw":
        return tour_cost(data, route)
    if data["problem"] == "2l-tdvrp":
        return floor_cost(data, route, relaxed)
    return {"mo-vrlptw": pallets_cost, "td-bo-vrptw": soft_cost, "tdvrpm": tdvrpm_cost, "vrptw": vrptw_cost}[
        data["problem"]
    ](data, route)


def idle_vehicles_allowed(data):
    return data["problem"] != "2l-tdvrp" or not data["fleet"].get("use_all", True)


def fewest_first(data):
    if data.get("costs", {}).get("fewest_vehicles_first"):
        return True
    return data["problem"] == "tdvrpm" and "fixed_cost" not in data["fleet"]


def best_by_vehicles(data, allowed=None):
    """For each number of vehicles that has a plan, the least cost and its routes."""
    return _best_by_vehicles(json.dumps(data), allowed)


@lru_cache(maxsize=4)
def _best_by_vehicles(text, allowed):
    data = json.loads(text)

    @cache
    def best_order(customers):
        orders = [(route_cost(data, route), route) for route in filter(allowed, permutations(customers))]
        return min(orders, default=(math.inf, ()))

    @cache
    def split(customers, vehicles):
        if not customers or not vehicles:
            return (math.inf if customers or vehicles else 0), ()
        found = math.inf, ()
        for size in range(len(customers)):
            for others in combinations(customers[1:], size):
                rest, routes = split(tuple(c for c in customers[1:] if c not in others), vehicles - 1)
                if rest < math.inf:  # first, since trying the orders is what takes time
                    cost, route = best_order((customers[0], *others))
                    found = min(found, (cost + rest, (route, *routes)))
        return found

    everyone = tuple(range(1, len(data["nodes"])))
    most = min(len(everyone), data["fleet"].get("vehicles", len(everyone)))
    least = 1 if idle_vehicles_allowed(data) else data["fleet"]["vehicles"]
    plans = {vehicles: split(everyone, vehicles) for vehicles in range(least, most + 1)}
    return {vehicles: plan for vehicles, plan in plans.items() if plan[0] < math.inf}


def optimum(data, allowed=None):
    """The best plan's cost and routes, or None."""
    plans = best_by_vehicles(data, allowed)
    if not plans:
        return None
    return plans[min(plans)] if fewest_first(data) else min(plans.values())


def front(data, resolution=1e-4):
    """The objectives of the Pareto front, from every plan there is."""

    @cache
    def distinct_plans(customers, vehicles):
        return set(plans(customers, vehicles))

    def plans(customers, vehicles):
        if not customers and (not vehicles or idle_vehicles_allowed(data)):
            yield 0, 0
        for size in range(len(customers) if vehicles else 0):
            for others in combinations(customers[1:], size):
                rest = distinct_plans(tuple(c for c in customers[1:] if c not in others), vehicles - 1)
                if rest and route_cost(data, (customers[0], *others)) < math.inf:
                    for route in permutations((customers[0], *others)):
                        if data["problem"] == "2l-tdvrp":
                            time, load = traffic_time(data, route), demand_of(data, route)
                            yield from ((time + one, max(load, two)) for one, two in rest)
                            continue
                        first, second = soft_objectives(data, route)
                        yield from ((first + one, second + two) for one, two in rest)

    points = []
    everyone = list(range(1, len(data["nodes"])))
    for first, second in sorted((round(a, 8), b) for a, b in plans(everyone, data["fleet"].get("vehicles", 99))):
        if not points or second <= points[-1][1] - resolution * (1 - 1e-6):
            points.append((first, second))
    return points
