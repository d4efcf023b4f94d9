"""What is proved under a rule of the user's that the free optimum breaks, and the gap otherwise."""

import math
import random
import time
from dataclasses import replace
from itertools import combinations
from statistics import mean

import pyomo.environ as pyo
from harness import parser, tabulate
from tables import mean_and_worst, seconds, share, show

import routebound
from routebound.instances.core.grouping import Grouping


def length(instance, arc):
    return float(instance.separations[arc])


def long_legs(instance, free):
    """At most two thirds as many long legs. A tenth of the free plan's legs are long, and at least six."""
    lengths = sorted((length(instance, leg) for route in free.routes for leg in route.legs), reverse=True)
    many, model = max(6, len(lengths) // 10), routebound.build_model(instance, "tight")
    long = sum(x for arc, x in model.x.items() if length(instance, arc) >= lengths[many - 1])
    model.long_legs = pyo.Constraint(expr=long <= 2 * many // 3)
    return model, {}


def delay(instance, free):
    """The customer who is served earliest within its window is served in the last tenth of it. That ends in time for
    the way home."""
    starts = {c: start for route in free.routes for c, start in zip(route.customers, route.starts, strict=True)}
    nodes, closes, model = instance.nodes, instance.windows.latest, routebound.build_model(instance, "tight")
    late = max(starts, key=lambda c: closes[c] - starts[c])
    start = 0.1 * nodes[late].window[0] + 0.9 * closes[late]
    model.not_before = pyo.Constraint(expr=model.leave[late] >= start + nodes[late].service)
    return model, {}


def stops(instance, free):
    """One stop fewer than the longest route has, and another route's first customer not before its last."""
    *_, other, longest = sorted((route.customers for route in free.routes), key=len)

    def accept(route):
        own = route.customers
        is_barred = other[0] in own and other[-1] in own[own.index(other[0]) :]
        return len(own) < len(longest) and not is_barred

    return instance, {"accept": accept}


def duration(instance, free):
    """A twentieth shorter than the longest route."""
    most = 0.95 * max(route.return_time - route.departure for route in free.routes)
    return instance, {"accept": lambda route: route.return_time - route.departure <= most}


def groups(instance, free):
    """Two random pairs from different routes go together, and two from one route apart."""
    route_of = {customer: number for number, route in enumerate(free.routes) for customer in route.customers}
    pairs, lists, taken = list(combinations(instance.customers, 2)), {"together": [], "apart": []}, set()
    random.Random(0).shuffle(pairs)
    for a, b in pairs:
        own = lists["apart" if route_of[a] == route_of[b] else "together"]
        faults = ({fault.kind for fault in routebound.check(instance, [r]).violations} for r in ([a, b], [b, a]))
        if len(own) < 2 and taken.isdisjoint((a, b)) and {"unserved"} in faults:
            own.append([a, b])
            taken |= {a, b}
    return replace(instance, grouping=Grouping(*(tuple(map(tuple, own)) for own in lists.values()))), {}


RULES = {rule.__name__: rule for rule in (long_legs, delay, stops, duration, groups)}


def measure(case):
    problem, customers, rule, seed, limit = case
    instance = routebound.generate(problem, customers=customers, seed=seed)
    free = routebound.solve(instance, time_limit=max(limit / 4, 10 * (customers < 10)))
    ruled, options = RULES[rule](instance, free)
    begun, result = time.monotonic(), routebound.solve(ruled, time_limit=limit, **options)
    return {"problem": problem, "rule": rule, "seed": seed, "status": result.status} | {
        "dearer %": 100 * ((result.objective or math.inf) / free.objective - 1),
        "gap %": math.inf if result.gap is None else 100 * result.gap,
        "seconds": time.monotonic() - begun,
    }


arguments = parser(__doc__, seconds=60, data=False)
arguments.add_argument("--problem", default="vrptw")
arguments.add_argument("--customers", type=int, default=60)
arguments.add_argument("--rules", nargs="+", choices=RULES, default=["long_legs", "stops", "duration", "groups"])
arguments.add_argument("--seeds", type=int, default=10)
given = arguments.parse_args()
runs = [(given.problem, given.customers, rule, k, given.seconds) for rule in given.rules for k in range(given.seeds)]
rows, table = tabulate(given, measure, runs), []
for rule in dict.fromkeys(row["rule"] for row in rows):
    own = [row for row in rows if row["rule"] == rule]
    gaps = [row["gap %"] for row in own if row["gap %"] < math.inf]
    table.append({"Problem": f"`{given.problem}`", "Customers": given.customers, "Rule": f"`{rule}`"})
    table[-1] |= {"Plans": len(gaps), "Proved": share(row["status"] == "optimal" for row in own)}
    table[-1] |= {"Mean time": seconds(mean(row["seconds"] for row in own)), "Certified gap": mean_and_worst(gaps)}
show(table)
