"""Random rules of a user's on arcs, times and loads: as rows of each compact model, and for exhaustive search."""

import math
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

import exhaustive
from pyomo.core import ConstraintList

WAITING = "vrptw", "tsptw", "mo-vrlptw"


class Rule(NamedTuple):
    """`sign x measure >= sign x limit`. The measure of `after` is the time at `about[0]` less that at `about[1]`."""

    kind: str  # arcs, leave, after, load, late or peak
    about: tuple
    sign: int
    limit: float

    def holds(self, measure):
        return self.sign * (measure - self.limit) >= -1e-5


def all_plans(customers):
    if not customers:
        yield ()
    for size in range(len(customers)):
        for others in combinations(customers[1:], size):
            for rest in all_plans([c for c in customers[1:] if c not in others]):
                yield from ((route, *rest) for route in permutations((customers[0], *others)))


def schedules(data, route):
    """Each way to drive a route without idling: its cost, and when it leaves each customer."""
    nodes, legs = data["nodes"], list(pairwise([0, *route, 0]))
    if (cost := exhaustive.route_cost(data, route)) == math.inf:
        return
    roads = [[e for e in data["edges"] if (e["from"], e["to"]) == leg] for leg in legs] if "edges" in data else []
    for edges in product(*roads):
        clock, leave = data.get("start_time", nodes[0].get("window", [0])[0] * (data["problem"] in WAITING)), {}
        for place, (i, j) in enumerate(legs):
            if edges:
                clock = exhaustive.drive(data["periods"], edges[place], clock)
            elif "speeds" in data:
                road = {"length": data["distances"][i][j], "speeds": data["speeds"]}
                clock = exhaustive.drive(data["periods"], road, clock)
            elif data["problem"] == "2l-tdvrp":
                clock += exhaustive.trip_in_traffic(data, i, j, clock)
            else:
                clock += data.get("durations", data["distances"])[i][j]
            leave[j] = clock = max(clock, nodes[j].get("window", [0])[0]) + nodes[j].get("service", 0)
        if edges:
            cost = data["time_cost"] * (clock - data["start_time"]) + data["fleet"].get("fixed_cost", 0)
        yield cost, {j: leave[j] for j in route}


def measure(data, rule, routes, leave):
    if rule.kind == "arcs":
        return sum(leg in rule.about for route in routes for leg in pairwise([0, *route, 0]))
    if rule.kind == "peak":
        return max(exhaustive.demand_of(data, route) for route in routes)
    node = data["nodes"][customer := rule.about[0]]
    if rule.kind == "load":  # on leaving
        route = next(route for route in routes if customer in route)
        return exhaustive.demand_of(data, route[route.index(customer) + 1 :])
    if rule.kind == "late":
        return max(0, leave[customer] - node.get("service", 0) - (node.get("window", [0, None])[1] or math.inf))
    return leave[customer] - (leave[rule.about[1]] if rule.kind == "after" else 0)


def least_time_away(data, routes, rules):
    """Where vehicles may wait, all rules on times are limits on differences. Infinite if they cannot be kept."""
    nodes, durations, size = data["nodes"], data.get("durations", data["distances"]), len(data["nodes"]) + 2
    back, zero = size - 2, size - 1  # node 0 stands for the departure, and a customer for the end of its service
    gaps = [[0 if a == b else -math.inf for b in range(size)] for a in range(size)]

    def at_least(a, b, gap):
        gaps[a][b] = max(gaps[a][b], gap)

    for j, node in enumerate([*nodes, nodes[0]]):
        opens, closes = node.get("window", [0, None])
        at_least(zero, j, opens + node.get("service", 0))
        at_least(j, zero, -math.inf if closes is None else -closes - node.get("service", 0))
    for i, j in (leg for route in routes for leg in pairwise([0, *route, 0])):
        at_least(i, j or back, durations[i][j] + nodes[j].get("service", 0))
    for rule in (rule for rule in rules if rule.kind in ("leave", "after")):
        at_least(*((*rule.about, zero)[1::-1])[:: rule.sign], rule.sign * rule.limit)
    for via, a, b in product(range(size), repeat=3):
        at_least(a, b, gaps[a][via] + gaps[via][b])
    return math.inf if any(gaps[a][a] > 1e-5 for a in range(size)) else gaps[0][back]


def valid_plans(data):
    """Each with its cost, and the times of leaving the customers if nobody idles."""
    fleet, customers = data["fleet"].get("vehicles", 99), list(range(1, len(data["nodes"])))
    for routes in all_plans(customers):
        if len(routes) == fleet or (len(routes) < fleet and exhaustive.idle_vehicles_allowed(data)):
            for ways in product(*(list(schedules(data, route)) for route in routes)):
                yield routes, sum(cost for cost, _ in ways), {j: t for _, leave in ways for j, t in leave.items()}


def optimum(data, rules):
    """The least cost under the rules, or None."""
    found, may_wait = [], data["problem"] in WAITING
    for routes, cost, leave in valid_plans(data):
        fixed = [rule for rule in rules if not (may_wait and rule.kind in ("leave", "after"))]
        if all(rule.holds(measure(data, rule, routes, leave)) for rule in fixed):
            if (away := least_time_away(data, routes, rules) if may_wait else 0) == math.inf:
                continue
            if data["problem"] == "tsptw":
                cost = exhaustive.tour_cost(data | {"costs": data["costs"] | {"time": 0}}, routes[0])
                cost += data["costs"]["time"] * away
            found.append((len(routes) * exhaustive.fewest_first(data), cost))
    return min(found)[1] if found else None


def random_rules(data, model, rng):
    """One to three rules that the model can state, with limits near what the best plan or some other has."""
    plans = sorted(valid_plans(data), key=lambda plan: plan[1])
    customers, rules = range(1, len(data["nodes"])), []
    for _ in range(rng.choice([1, 1, 2, 3]) if plans else 0):
        routes, _, leave = rng.choice([plans[0], rng.choice(plans)])
        kind, sign = rng.choice(["arcs", "leave", "leave", "after", "load", "late", "peak"]), rng.choice([1, 1, -1])
        about = tuple(rng.sample(customers, min(len(customers), 1 + (kind == "after"))))
        if kind == "arcs":
            about = tuple(rng.sample(list(permutations([0, *customers], 2)), 2))
        step = rng.choice([0, 1] if kind in ("arcs", "load", "peak") else [0, 0.5, 0.5, 7, 20, 1000 * (sign > 0)])
        if kind != "after" or len(about) == 2:
            rule = Rule(kind, about, sign, 0)
            rule = rule._replace(limit=measure(data, rule, routes, leave) + sign * step)
            rules += [rule] * (expression(data, model, rule) is not None)
    return rules


def expression(data, model, rule):
    """A rule's measure in a model's variables, or None if it has none for it."""
    problem, customer = data["problem"], rule.about[0]
    if rule.kind == "arcs":
        arcs = model.y if problem == "mo-vrlptw" else model.x
        driven = [x for (i, j, *_), x in arcs.items() if (i, j * (j < len(data["nodes"]))) in rule.about]
        return sum(driven) if driven else None
    if rule.kind == "peak":
        return model.Bl[0] if problem == "2l-tdvrp" else model.w[0] if hasattr(model, "w") else None
    if rule.kind == "late":
        return model.late[customer] if hasattr(model, "late") else None
    if rule.kind == "load":
        loads = [load for (i, _), load in getattr(model, "load_on", {}).items() if i == customer]
        return sum(loads) if loads else model.w[customer] if hasattr(model, "w") else None
    if model.name == "tight":
        if not hasattr(model, "leave"):
            return None
        times = [model.leave[j] for j in rule.about]
    else:
        clock = model.y if problem == "td-bo-vrptw" else model.t
        times = [clock[j] + data["nodes"][j].get("service", 0) * (problem in WAITING) for j in rule.about]
    return times[0] - times[1] if rule.kind == "after" else times[0]


def add_rules(data, model, rules):
    model.own_rules = ConstraintList()
    for rule in rules:
        model.own_rules.add(rule.sign * expression(data, model, rule) >= rule.sign * rule.limit)


def is_kept(data, rule, result):
    ends = ((j, t) for route in result.routes for j, t in zip(route.customers, route.starts, strict=True))
    leave = {j: start + data["nodes"][j].get("service", 0) for j, start in ends}
    return rule.holds(measure(data, rule, [route.customers for route in result.routes], leave))
