"""What a limit that does not bind costs an exact pricing pass.

The duals are those of the first exact passes of a run without the limit. They are priced again, with and without it.
"""

import argparse
import time
from unittest.mock import patch

import numpy as np
from harness import few
from tables import show

import routebound
from routebound.instances.core.plan import Plan
from routebound.kernels.rule import rules_of
from routebound.models.deadline import Deadline
from routebound.models.formulations.quotas import Quotas
from routebound.problems.table import PROBLEMS
from routebound.proofs.labelling.fleet import FleetPricer, possible_arcs

PASSES = 4
INSTANCES = {
    "`vrptw`": ("vrptw", {"customers": 100}),
    "`vrptw`, no windows": ("vrptw", {"customers": 80}),
    "`tdvrpm`": ("tdvrpm", {"customers": 35}),
    "`tdvrpm`, windows and a free departure": ("tdvrpm", {"customers": 35, "window": 240, "departure": "free"}),
    "`td-bo-vrptw`": ("td-bo-vrptw", {"customers": 25}),
    "`2l-tdvrp`": ("2l-tdvrp", {"customers": 25}),
    "`mo-vrlptw`": ("mo-vrlptw", {"customers": 25}),
}


class _RecordedError(Exception):
    """Ends a run once it has made enough passes."""


def first_duals(instance, plan):
    recorded, price_exactly = [], FleetPricer.price_exactly

    def record(pricer, arc_duals, routes):
        recorded.append(arc_duals)
        if len(recorded) == PASSES:
            raise _RecordedError
        return price_exactly(pricer, arc_duals, routes)

    with patch.object(FleetPricer, "price_exactly", record):
        try:
            routebound.solve(instance, formulation="routes", start=plan, iterations=1, time_limit=10)
        except _RecordedError:
            return recorded
    return recorded


def seconds_of_passes(instance, plan, duals):
    rule_for = PROBLEMS[instance.problem].kernels().rule
    routes = routebound.check(instance, plan).routes
    pricer = FleetPricer(instance, rules_of(instance, rule_for), Plan(routes), 2e9, Deadline(), rule_for=rule_for)
    duals = [each._replace(arcs=np.where(possible_arcs(instance), each.arcs, np.inf)) for each in duals]
    begun = time.perf_counter()
    for each in duals:
        pricer.price_exactly(each, Quotas.of(instance, 0, instance.max_vehicles))
    return time.perf_counter() - begun


def measured(title, given):
    problem, options = INSTANCES[title]
    data = routebound.generate(problem, **options | ({"customers": 14} if given.smoke else {})).to_dict()
    if "no windows" in title:
        data["nodes"] = [{key: value for key, value in node.items() if key != "window"} for node in data["nodes"]]
    from_dict = PROBLEMS[problem].schema().from_dict
    free = from_dict(data)
    found = routebound.solve(free, method="search", iterations=100 if given.smoke else 20_000)
    plan = [route.customers for route in found.routes]
    longest = {
        "max_duration": max(route.return_time - (route.departure or 0) for route in found.routes),
        "max_distance": max(map(free.length_of, found.routes)),
    }
    limited = [data | {"fleet": data["fleet"] | {key: given.times * most}} for key, most in longest.items()]
    instances, duals = [free, *map(from_dict, limited)], first_duals(free, plan)
    # They take turns, since the machine's speed drifts, and the quickest of each counts.
    rounds = [[seconds_of_passes(each, plan, duals) for each in instances] for _ in range(2 if given.smoke else 3)]
    unlimited, duration, distance = np.min(rounds, axis=0).tolist()
    return {
        "Instance": title,
        "Customers": len(free.customers),
        "A pass with no limit": f"{1000 * unlimited / max(1, len(duals)):.0f} ms",
        "With a duration": f"{duration / unlimited:.2f} times",
        "With a distance": f"{distance / unlimited:.2f} times",
    }


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--times", type=float, default=1.25, help="the limit, over the most that a good route uses")
    arguments.add_argument("--smoke", action="store_true", help="one tiny run")
    given = arguments.parse_args()
    show(measured(title, given) for title in few(given, INSTANCES))
