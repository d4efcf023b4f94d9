"""Random groups, functions and rules on arcs, and exhaustive search under them. It uses nothing of routebound."""

import math
from functools import cache
from itertools import combinations, pairwise, permutations, product
from types import SimpleNamespace

import exhaustive
import fleets
import pyomo.environ as pyo


def customers_of(data):
    return tuple(c for c, node in enumerate(data["nodes"]) if c and "depot" not in node)


def keeps_groups(data, route):
    together = all(len(set(members) & set(route)) in (0, len(members)) for members in data.get("together", ()))
    return together and all(len(set(members) & set(route)) <= 1 for members in data.get("apart", ()))


def plans(data, accept=None, objectives=fleets.route_objectives):
    """Every valid plan, as its routes and its two objectives. `accept` may look at customers and the type."""
    types, join = fleets.types_of(data), max if data["problem"] == "2l-tdvrp" else lambda a, b: a + b

    @cache
    def orders(kind, customers):
        routes = (r for r in permutations(customers) if keeps_groups(data, r))
        shown = {r: SimpleNamespace(customers=r, vehicle_type=types[kind].get("name")) for r in routes}
        found = ((r, objectives(data, types[kind], r)) for r in shown if not accept or accept(shown[r]))
        return [(route, pair) for route, pair in found if pair]

    def split(customers):
        if not customers:
            yield (), (), 0, 0
            return
        first, *rest = customers
        if (prize := fleets.prize_of(data, first)) is not None:
            yield from ((routes, kinds, a + prize, b) for routes, kinds, a, b in split(rest))
        for others in (others for size in range(len(customers)) for others in combinations(rest, size)):
            own = [(kind, *order) for kind in range(len(types)) for order in orders(kind, (first, *others))]
            for routes, kinds, a, b in split([c for c in rest if c not in others]) if own else ():
                yield from (((route, *routes), (kind, *kinds), a + c, join(b, d)) for kind, route, (c, d) in own)

    for routes, kinds, first, second in split(customers_of(data)):
        counts = [(kinds.count(kind), own.get("vehicles"), own["use_all"]) for kind, own in enumerate(types)]
        fits = all(n is None or k == n or (k < n and not all_) for k, n, all_ in counts)
        if fits and len(routes) <= data["fleet"].get("vehicles", math.inf):
            yield routes, first, second


def ranked(data, accept=None, extra=lambda legs: 0, objectives=fleets.route_objectives):
    """(vehicles where they come first, cost, routes), the best first. `extra` is infinite for a plan that is out."""
    one, two = data.get("weights", (1, 0))
    found = (
        (len(routes) * exhaustive.fewest_first(data), one * first + two * second + extra(legs_of(routes)), routes)
        for routes, first, second in plans(data, accept, objectives)
    )
    return sorted(plan for plan in found if plan[1] < math.inf)


def legs_of(routes):
    return {leg for route in routes for leg in pairwise([0, *route, 0])}


def with_groups(data, rng):
    customers = customers_of(data)
    for key in rng.choices(["together", "apart"], k=rng.randint(1, 3)) if customers[1:] else ():
        data.setdefault(key, []).append(rng.sample(customers, min(len(customers), rng.choice([2, 2, 2, 3]))))
    return data


def random_accept(data, rng):
    """Most of these take some routes whose parts, or other orders, they refuse."""
    best = (ranked(data) or [(0, 0, ())])[0][2]
    salt, share, size = rng.random(), rng.choice([2, 5, 8]), rng.randint(1, 3)
    return rng.choice(
        [
            lambda route: route.customers not in best,
            lambda route: hash((salt, route.customers, len(route.vehicle_type or ""))) % 10 < share,
            lambda route: hash((salt, route.customers, route.vehicle_type == "a")) % 10 < share,
            lambda route: len(route.customers) != size,
            lambda route: len(route.customers) > size,
            lambda route: list(route.customers) == sorted(route.customers),
        ]
    )


def add_arc_rules(data, model, rng):
    """Adds one to three. Returns what they add to the objective, as a function of a plan's legs."""
    binaries, found = {}, ranked(data)
    for (i, j, *_), x in (model.y if data["problem"] == "mo-vrlptw" and model.name == "paper" else model.x).items():
        binaries.setdefault((i, j * (j < len(data["nodes"]))), []).append(x)
    arcs, extras, model.own = sorted(set(binaries) - {(0, 0)}), [], pyo.ConstraintList()
    for number in range(rng.choice([1, 1, 2, 3]) if arcs else 0):
        usual = sorted(legs_of(rng.choice([found[0], rng.choice(found)])[2]) & set(arcs)) if found else []
        chosen = [*rng.sample(usual, min(len(usual), rng.randint(0, 2))), *rng.sample(arcs, min(len(arcs), 3))]
        weights = {arc: rng.choice([1, 1, 2, 0.5, -1]) for arc in chosen[: rng.randint(1, 5)]}
        add = rng.choice([_limit, _limit, _limit, _fix, _permit, _either, _pay, _pay_beyond])
        model.add_component(f"own_{number}", block := pyo.Block())
        extras.append(add(model, block, {arc: sum(binaries[arc]) for arc in weights}, weights, rng))
    return lambda legs: sum(extra(legs) for extra in extras)


def _sum(weights, legs):
    return sum(weights.get(leg, 0) for leg in legs)


def _terms(x, weights):
    return sum(weight * x[arc] for arc, weight in weights.items())


def _limit(model, block, x, weights, rng):
    lower, upper = rng.choice([(None, 0), (None, 1), (1, None), (1, 1), (0.5, 2), (2, None)])
    model.own.add((lower, _terms(x, weights), upper))
    return lambda legs: 0 if (lower or -99) <= _sum(weights, legs) <= (99 if upper is None else upper) else math.inf


def _fix(model, block, x, weights, rng):
    arc, value = next(iter(x)), rng.choice([0, 1])
    if not x[arc].is_variable_type() or x[arc].fixed or x[arc].bounds != (0, 1):
        model.own.add(x[arc] == value)
    else:
        rng.choice([x[arc].fix, x[arc].setlb if value else x[arc].setub])(value)
    return lambda legs: 0 if (arc in legs) == value else math.inf


def _permit(model, block, x, weights, rng):
    block.permit, price = pyo.Var(domain=pyo.Binary), rng.choice([1, 8, 60])
    for row in rng.choice([[sum(x.values()) <= 1000 * block.permit], [each <= block.permit for each in x.values()]]):
        model.own.add(row)
    model.cost.set_value(model.cost.expr + price * block.permit)
    return lambda legs: price * bool(legs & set(x))


def _either(model, block, x, weights, rng):
    """An even number of the arcs."""
    block.pairs = pyo.Var(domain=pyo.Integers)
    model.own.add(sum(x.values()) == 2 * block.pairs)
    return lambda legs: math.inf if len(legs & set(x)) % 2 else 0


def _pay(model, block, x, weights, rng):
    price = rng.choice([0.7, 9])
    model.cost.set_value(model.cost.expr + price * _terms(x, weights) + 3)
    return lambda legs: price * _sum(weights, legs) + 3


def _pay_beyond(model, block, x, weights, rng):
    block.most, price = pyo.Var(), rng.choice([0.7, 9])
    model.own.add(block.most >= _terms(x, weights))
    model.own.add(block.most >= 1 - _terms(x, weights))
    model.cost.set_value(model.cost.expr + price * block.most)
    return lambda legs: price * max(_sum(weights, legs), 1 - _sum(weights, legs))


def optimum_over_edges(data, accept):
    """Of a plain `tdvrpm`, where `accept` sees the edges and the arrivals: (vehicles, cost), or None."""

    def ways(route):
        roads = (
            [k for k, e in enumerate(data["edges"]) if (e["from"], e["to"]) == leg] for leg in pairwise([0, *route, 0])
        )
        for edges in product(*roads):
            clock, arrivals = data["start_time"], []
            for edge in map(data["edges"].__getitem__, edges):
                arrivals.append(clock := exhaustive.drive(data["periods"], edge, clock))
                clock += data["nodes"][edge["to"]].get("service", 0)
            if accept(SimpleNamespace(customers=route, edges=edges, arrivals=arrivals[:-1])):
                yield data["time_cost"] * (clock - data["start_time"]) + data["fleet"].get("fixed_cost", 0)

    least = cache(lambda route: min(ways(route), default=math.inf))
    found = ((vehicles, sum(map(least, routes))) for vehicles, _, routes in ranked(data))
    return min((plan for plan in found if plan[1] < math.inf), default=None)
