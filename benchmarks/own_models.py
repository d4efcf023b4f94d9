"""The recipes that pricing cannot take, solved by the default method beside `method="milp"`."""

import math
import random
from itertools import permutations
from statistics import mean

import pyomo.environ as pyo
from harness import parser, tabulate
from tables import mean_and_worst, seconds, share, show

import routebound


def fuel(instance, model):
    """A full vehicle costs twice as much to drive as an empty one."""
    hauled = sum(float(instance.separations[arc]) * load for arc, load in model.load_on.items())
    model.cost.set_value(model.cost.expr + hauled / instance.fleet.capacity)


def latency(instance, model):
    """The sum of the times at which service ends."""
    model.cost.set_value(sum(model.leave.values()))


def makespan(instance, model):
    """The time at which the last vehicle is back."""
    model.last = pyo.Var()
    model.back = pyo.Constraint(
        instance.customers, rule=lambda m, j: m.last >= m.leave[j] + float(instance.separations[j, 0])
    )
    model.cost.set_value(model.last)


def precedence(instance, model):
    """Five pairs that a good plan serves in the other order, and whose windows allow both."""
    free = routebound.solve(instance, method="search", iterations=1000)
    starts = {c: start for route in free.routes for c, start in zip(route.customers, route.starts, strict=True)}
    windows, pairs, taken = instance.windows, list(permutations(instance.customers, 2)), set()
    random.Random(0).shuffle(pairs)
    model.before = pyo.ConstraintList()
    for a, b in pairs:
        is_open = starts[a] > starts[b] and windows.earliest[a] < windows.latest[b]
        if is_open and len(model.before) < 5 and taken.isdisjoint((a, b)):
            model.before.add(model.leave[a] <= model.leave[b])
            taken |= {a, b}


RECIPES = {recipe.__name__: recipe for recipe in (fuel, latency, precedence, makespan)}


def measure(case):
    customers, recipe, method, seed, limit = case
    instance = routebound.generate("vrptw", customers=customers, seed=seed)
    model = routebound.build_model(instance, "tight")
    RECIPES[recipe](instance, model)
    result = routebound.solve(model, method=None if method == "default" else method, time_limit=limit)
    bound = result.model_bound if result.has_model_objective else result.bound
    return {"recipe": recipe, "method": method, "seed": seed, "status": result.status} | {
        "has bound": bound is not None,
        "gap %": math.inf if result.gap is None else 100 * result.gap,
        "seconds": result.seconds,
    }


arguments = parser(__doc__, seconds=60, data=False)
arguments.add_argument("--customers", type=int, default=30)
arguments.add_argument("--recipes", nargs="+", choices=RECIPES, default=["fuel", "latency", "precedence"])
arguments.add_argument("--methods", nargs="+", choices=["default", "milp"], default=["default", "milp"])
arguments.add_argument("--seeds", type=int, default=10)
given = arguments.parse_args()
groups = [(recipe, method) for recipe in given.recipes for method in given.methods]
seeds = range(given.seeds)
rows = tabulate(given, measure, [(given.customers, *group, seed, given.seconds) for group in groups for seed in seeds])
table = []
for recipe, method in dict.fromkeys((row["recipe"], row["method"]) for row in rows):
    own = [row for row in rows if (row["recipe"], row["method"]) == (recipe, method)]
    table.append({"Customers": given.customers, "Recipe": f"`{recipe}`", "Method": method})
    table[-1] |= {"Plans": share(row["status"] in ("optimal", "feasible") for row in own)}
    table[-1] |= {"Bounds": share(row["has bound"] for row in own)}
    table[-1] |= {"Proved": share(row["status"] == "optimal" for row in own)}
    table[-1] |= {"Mean time": seconds(mean(row["seconds"] for row in own))}
    table[-1] |= {"Certified gap": mean_and_worst([row["gap %"] for row in own if row["gap %"] < math.inf])}
show(table)
