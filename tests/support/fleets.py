"""Random mixes of the fleet rules, and exhaustive search for them straight from the JSON."""

import json
import math
import random
from functools import cache, lru_cache
from itertools import combinations, pairwise, permutations, product

import exhaustive
import pallets
import reloads
from cases import RANDOM, with_windows
from exhaustive import TOLERANCE, span_of

MIXED = "vrptw", "tdvrpm", "td-bo-vrptw"


def random_fleet(problem, seed, most=5, waits=False):
    rng = random.Random(seed + 1)
    data = RANDOM[problem](seed, most if problem in MIXED else most - 1)
    data = with_windows(data, seed) if problem == "tdvrpm" and (waits or seed % 7 < 3) else data
    fleet, nodes, rate = data["fleet"], data["nodes"], rng.choice([0.15, 0.3, 0.5])

    def some(**choices):
        return {key: rng.choice(values) for key, values in choices.items() if rng.random() < rate}

    def limits():
        return some(max_duration=[30, 55, 80, 120], max_distance=[35, 60, 90], max_stops=[1, 2, 3], end=[None])

    for key in ("distances", "durations"):
        if key in data and rng.random() < rate:
            data[key] = [
                [None if i != j and rng.random() < 0.2 else d for j, d in enumerate(row)]
                for i, row in enumerate(data[key])
            ]
    if "arcs" in data:
        data["arcs"] = [arc for arc in data["arcs"] if data["distances"][arc["from"]][arc["to"]] is not None]
    if problem not in MIXED:
        fleet |= limits() | (some(use_all=[True]) if "vehicles" in fleet else {})
        return data
    depots = [0]
    if len(nodes) > 2 and rng.random() < 1.5 * rate:
        depots.append(rng.randrange(1, len(nodes)))
        nodes[depots[1]] = {"depot": True}
        if problem == "vrptw" or "departure" in data:
            nodes[depots[1]] |= some(window=[[0, 20], [45, 140], [8, None]])
    has_costs = problem != "tdvrpm" or "fixed_cost" in fleet

    def rules():
        costs = some(fixed_cost=[0, 9, 30], distance_cost=[0, 0.5, 2], time_cost=[0, 0.4, 3]) if has_costs else {}
        own = some(start=depots, end=depots, shift=[[0, 70], [12, 100], [25, None]], volume=[4, 7])
        return own | costs | limits()

    if names := ["a", "b", "c"][: rng.choice([0, 1, 2, 2, 3])]:
        fleet["types"] = [{"name": name} | rules() | some(capacity=[6, 12, 30]) for name in names]
        for own in fleet["types"]:
            if rng.random() < 0.5:
                own |= {"vehicles": rng.choice([0, 1, 1, 2, 2])} | some(use_all=[True])
        if "vehicles" in fleet:
            fleet["vehicles"] += rng.choice([0, 1, 2])
    else:
        fleet |= rules() | (some(use_all=[True]) if "vehicles" in fleet else {})
    extras = some(pickup=[[0, 2, 5, 8]], volume=[[0, 1, 2, 3]], prize=[[None, 0, 12, 60], [3, 25]])
    for node in (node for node in nodes[1:] if "depot" not in node):
        node |= {key: rng.choice(values) for key, values in extras.items() if has_costs or key != "prize"}
        node |= some(vehicle_types=[rng.sample(names, rng.randint(1, len(names)))]) if names else {}
    return data


def with_resources(data, seed):
    """A copy with one to three declared resources. Their limits are near what some short route uses."""
    rng, data = random.Random(seed + 2), json.loads(json.dumps(data))
    nodes, fleet = data["nodes"], data["fleet"]
    customers = [c for c, node in enumerate(nodes) if c and "depot" not in node]
    data["resources"] = []
    for name in rng.sample(["pallets", "battery", "driving", "tolls [€]", "late"], rng.choice([1, 1, 2, 2, 3])):
        sorts = rng.sample(["uses", "per_distance", "per_driving_time", "legs"], rng.choice([1, 1, 1, 2, 2, 4]))
        resource = {"name": name} | {key: rng.choice([0.25, 1, 1, 3]) for key in sorts if key.startswith("per_")}
        if "legs" in sorts:
            resource["legs"] = [[rng.choice([0, 0, 1, 2.5, 9]) for _ in nodes] for _ in nodes]
        if "uses" in sorts:
            for customer in customers:
                nodes[customer].setdefault("uses", {})[name] = rng.choice([0, 1, 2, 3.5, 6])
        data["resources"].append(resource)
    if data.get("departure") == "free" and any("per_driving_time" in each for each in data["resources"]):
        if rng.random() < 0.5:  # the two do not go with speeds that change
            data["departure"] = "fixed"
        else:
            data["edges"] = [edge | {"speeds": edge["speeds"][:1] * len(edge["speeds"])} for edge in data["edges"]]
    routes = [route for size in (1, 2, 3) for route in permutations(customers, size)]
    for resource in data["resources"]:
        for owner, own in zip(fleet.get("types", [fleet]), types_of(data), strict=True):
            uses = {route: [use[resource["name"]] for *_, use in trips(data, own, route)] for route in routes}
            alone = max((min(uses[customer,]) for customer in customers if uses[customer,]), default=0)
            amounts = [use for each in uses.values() for use in each if use >= alone or seed % 8 == 0]
            if amounts and rng.random() < 0.85:
                limit = min(rng.choices(amounts, k=2)) + rng.choice([0, 0.05, 0.5])
                holder = fleet if rng.random() < 0.2 else owner
                holder.setdefault("limits", {})[resource["name"]] = math.ceil(round(limit * 100, 6)) / 100
    return data


def types_of(data):
    shared = {key: value for key, value in data["fleet"].items() if key not in ("types", "vehicles")}
    shared = {"use_all": data["problem"] == "2l-tdvrp"} | shared
    types = data["fleet"].get("types", [{"vehicles": data["fleet"].get("vehicles")}])
    return [shared | own | {"limits": shared.get("limits", {}) | own.get("limits", {})} for own in types]


def _limit(own, key):
    return math.inf if own.get(key) is None else own[key] + TOLERANCE


def _hard_windows(data, own, path):
    """The duration is the least of any departure that is in time."""
    nodes, durations, (begins, ends) = data["nodes"], data.get("durations", data["distances"]), span_of(own, "shift")
    latest = min(ends, span_of(nodes[path[-1]], "window")[1] + nodes[path[-1]].get("service", 0))
    for i, j in reversed(list(pairwise(path))):
        latest -= nodes[j].get("service", 0) + durations[i][j]
        latest = min(latest, span_of(nodes[i], "window")[1] + nodes[i].get("service", 0))
    first = max(begins, span_of(nodes[path[0]], "window")[0])
    last_opening = max(span_of(nodes[i], "window")[0] for i in path)  # no later departure saves any waiting
    clock = departure = max(first, min(latest, last_opening))
    for i, j in pairwise(path):
        opens, closes = span_of(nodes[j], "window")
        if (clock := max(opens, clock + durations[i][j])) > closes + TOLERANCE:
            return
        clock += nodes[j].get("service", 0)
    if latest >= first - TOLERANCE:
        driving = sum(durations[i][j] for i, j in pairwise(path))
        yield departure, clock, sum(data["distances"][i][j] for i, j in pairwise(path)), 0, driving


def _multigraph(data, own, path):
    for departure, end, length, edges in exhaustive.timetables_with_edges(data, path, span_of(own, "shift")):
        clock, driving = departure, 0
        for edge in edges:
            node, arrival = data["nodes"][edge["to"]], exhaustive.drive(data["periods"], edge, clock)
            driving += arrival - clock
            clock = max(arrival, span_of(node, "window")[0]) + node.get("service", 0)
        yield departure, end, length, 0, driving


def _soft_windows(data, own, path):
    clock = departure = span_of(own, "shift")[0]
    penalty, driving, costs = 0, 0, data["costs"]
    for i, j in pairwise(path):
        driving -= clock
        clock = exhaustive.drive(data["periods"], {"length": data["distances"][i][j], "speeds": data["speeds"]}, clock)
        driving += clock
        opens, closes = span_of(data["nodes"][j] if j else {}, "window")
        penalty += costs["early"] * max(0, opens - clock) + costs["late"] * max(0, clock - closes)
        clock = max(clock, opens) + data["nodes"][j].get("service", 0)
    yield departure, clock, sum(data["distances"][i][j] for i, j in pairwise(path)), penalty, driving


def _traffic(data, own, path):
    clock = 0
    for i, j in pairwise(path):
        clock += exhaustive.trip_in_traffic(data, i, j, clock) + data["nodes"][j].get("service", 0)
    driving = clock - sum(data["nodes"][j].get("service", 0) for j in path)
    yield 0, clock, sum(data["distances"][i][j] for i, j in pairwise(path)), 0, driving


_TRIPS = {"tdvrpm": _multigraph, "td-bo-vrptw": _soft_windows, "2l-tdvrp": _traffic}


def _carries_trip(data, own, trip):
    loads, volume = reloads.loads_on(data, trip), sum(data["nodes"][c].get("volume", 0) for c in trip)
    return loads is not None and max(loads) <= _limit(own, "capacity") and volume <= _limit(own, "volume")


def carries(data, own, route, split=None):
    nodes = [data["nodes"][c] for c in route]
    is_admitted = all(own.get("name") in node.get("vehicle_types", [own.get("name")]) for node in nodes)
    fits = all(_carries_trip(data, own, trip) for trip in split or [route])
    return is_admitted and fits and len(nodes) <= _limit(own, "max_stops")


def trips(data, own, route, split=None):
    """Each way to drive a route within its windows: departure, end, length, penalty, and the declared uses by name."""
    ends, split = reloads.ends_of(data, own), split or [route]
    data, start = reloads.as_driven_by(data, own)
    for last in ends:
        paths = [*([start, *trip, start] for trip in split[:-1]), [start, *split[-1], *last]]
        matrices = [data[key] for key in ("distances", "durations") if key in data]
        if any(matrix[i][j] is None for matrix in matrices for path in paths for i, j in pairwise(path)):
            continue
        if split[1:] or any("release" in node for node in data["nodes"]):
            yield from _in_trips(data, own, split, paths, last)
            continue
        for departure, end, length, penalty, driving in _TRIPS.get(data["problem"], _hard_windows)(data, own, paths[0]):
            declared = data.get("resources", ())
            uses = {each["name"]: _use(data, each, route, paths[0], length, driving) for each in declared}
            yield departure, end, length, penalty, uses


def _use(data, resource, customers, path, length, driving):
    use = sum(data["nodes"][c].get("uses", {}).get(resource["name"], 0) for c in customers)
    use += resource.get("per_distance", 0) * length + resource.get("per_driving_time", 0) * driving
    return use + sum(resource["legs"][i][j] for i, j in pairwise(path) if "legs" in resource)


def _in_trips(data, own, split, paths, last):
    if times := reloads.timetable(data, own, paths[0][0], split, last):
        matrices = data["distances"], data.get("durations", data["distances"])
        lengths, drivings = ([sum(matrix[i][j] for i, j in pairwise(path)) for path in paths] for matrix in matrices)
        uses = {}
        for resource in data.get("resources", ()):
            by_trip = [_use(data, resource, *trip) for trip in zip(split, paths, lengths, drivings, strict=True)]
            uses[resource["name"]] = max(by_trip) if resource.get("per_trip") else sum(by_trip)
        yield *times, sum(lengths), 0, uses


def _ways(data, own, route):
    """Cost, penalty, end, duration, length and heaviest load of each way to drive a route within its type's limits."""
    carried = (split for split in reloads.splits(own, route) if carries(data, own, route, split))
    return [way for split in carried for way in _ways_in(data, own, route, split)]


def _ways_in(data, own, route, split):
    load = max(max(reloads.loads_on(data, trip)) for trip in split)
    load += sum(line["weight"] for c in route for line in data["nodes"][c].get("orders", {}).values())
    costs = data.get("costs", {})
    fixed, per_length = (
        own.get("fixed_cost", costs.get("vehicle", 0)),
        own.get("distance_cost", costs.get("distance", 0)),
    )
    per_time, found = own.get("time_cost", data.get("time_cost", 0)), []
    for departure, end, length, penalty, uses in trips(data, own, route, split):
        if any(use > _limit(own["limits"], name) for name, use in uses.items()):
            continue
        in_time = end - departure <= _limit(own, "max_duration") and end <= span_of(own, "shift")[1] + TOLERANCE
        if in_time and length <= _limit(own, "max_distance"):
            duration = end - departure
            found.append((fixed + per_length * length + per_time * duration, penalty, end, duration, length, load))
    return found


def balanced_objectives(data, own, route, balance):
    """The cost and the peak of each way to drive a route."""
    if (cheapest := route_objectives(data, own, route)) is None:
        return []
    ways = _ways(data, own, route)
    for_mixing = cheapest[0] - min(ways)[0]
    peaks = ({"load": load, "duration": duration, "distance": length}[balance] for *_, duration, length, load in ways)
    return [(way[0] + for_mixing, peak) for way, peak in zip(ways, peaks, strict=True)]


def route_objectives(data, own, route):
    """Two numbers, or None. The second is 0 where there is only one objective."""
    problem, costs, nodes = data["problem"], data.get("costs", {}), [data["nodes"][c] for c in route]
    if not (found := _ways(data, own, route)):
        return None
    first, second, end, *_ = min(found)
    if problem == "2l-tdvrp":
        floor = own["floor"]["length"], own["floor"]["width"]
        items = tuple(sorted((item["length"], item["width"]) for node in nodes for item in node.get("items", [])))
        driving = end - sum(node.get("service", 0) for node in nodes)
        return (driving, exhaustive.demand_of(data, route)) if exhaustive.rectangles_fit(floor, items) else None
    if problem == "mo-vrlptw":
        lines = [line for node in nodes for line in node.get("orders", {}).values()]
        if any(sum(line[a] for line in lines) > _limit(own, b) for a, b in (("weight", "capacity"), ("volume",) * 2)):
            return None
        mixes = pallets.fewest_mixes(data, route, None)
        return (first + costs["mixed_order"] * mixes, 0) if mixes < math.inf else None
    return first, second


def prize_of(data, customer):
    """A delivery is left out with its pickup."""
    for shipment in data.get("shipments", ()):
        if shipment["delivery"] == customer and data["nodes"][shipment["pickup"]].get("prize") is not None:
            return 0
    return data["nodes"][customer].get("prize")


def efficient(points):
    kept = []
    for first, second in sorted((round(a, 9), b) for a, b in points):
        if not kept or second < kept[-1][1] - 1e-9:
            kept.append((first, second))
    return kept


def fronts(data, balance=None):
    """For each number of vehicles that has a plan, the objectives of its efficient ones."""
    return _fronts(json.dumps(data), balance)


@lru_cache(maxsize=4)
def _fronts(text, balance):
    data = json.loads(text)
    types, join = types_of(data), max if balance or data["problem"] == "2l-tdvrp" else lambda a, b: a + b

    @cache
    def orders(kind, customers):
        if balance:
            by_order = (balanced_objectives(data, types[kind], route, balance) for route in permutations(customers))
            return efficient(point for points in by_order for point in points)
        return efficient(filter(None, (route_objectives(data, types[kind], r) for r in permutations(customers))))

    @cache
    def split(customers):
        """By the vehicles used of each type."""
        if not customers:
            return {(0,) * len(types): [(0, 0)]}
        found, (first, *rest) = {}, customers
        if (prize := prize_of(data, first)) is not None:
            found = {used: [(a + prize, b) for a, b in points] for used, points in split(tuple(rest)).items()}
        for others in (others for size in range(len(customers)) for others in combinations(rest, size)):
            for (used, points), kind in product(
                split(tuple(c for c in rest if c not in others)).items(), range(len(types))
            ):
                more = tuple(count + (k == kind) for k, count in enumerate(used))
                own = [(a + c, join(b, d)) for a, b in points for c, d in orders(kind, (first, *others))]
                found[more] = efficient(found.get(more, []) + own)
        return found

    by_vehicles, most = {}, data["fleet"].get("vehicles", math.inf)
    for used, points in split(tuple(c for c, node in enumerate(data["nodes"]) if c and "depot" not in node)).items():
        counts = [(count, own.get("vehicles"), own["use_all"]) for count, own in zip(used, types, strict=True)]
        if points and sum(used) <= most and all(n is None or k == n or (k < n and not all_) for k, n, all_ in counts):
            by_vehicles[sum(used)] = efficient(by_vehicles.get(sum(used), []) + points)
    return by_vehicles


def true_front(data, balance=None):
    """The objectives of all efficient plans; where the fewest vehicles come first, of those with so many."""
    by_vehicles = fronts(data, balance)
    if by_vehicles and exhaustive.fewest_first(data):
        return by_vehicles[min(by_vehicles)]
    return efficient(point for points in by_vehicles.values() for point in points)


def least_costs(data):
    """By the number of vehicles."""
    one, two = data.get("weights", (1, 0))
    return {vehicles: min(one * a + two * b for a, b in points) for vehicles, points in fronts(data).items()}


def optimum(data):
    costs = least_costs(data)
    return (costs[min(costs)] if exhaustive.fewest_first(data) else min(costs.values())) if costs else None
