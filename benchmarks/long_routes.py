"""Proofs for the papers' problems when a few vehicles serve all the customers."""

import math

from harness import batch, few, parser
from tables import proofs, show

import routebound
from routebound.problems.table import PROBLEMS

KEYS = "tdvrpm", "td-bo-vrptw", "2l-tdvrp"


def on_few_routes(problem: str, customers: int, routes: int, seed: int) -> routebound.Instance:
    """A generated instance whose vehicles are so large that this many hold the demand, with a tenth to spare."""
    if problem == "2l-tdvrp":
        return routebound.generate(problem, customers=customers, vehicles=routes, seed=seed)
    data = routebound.generate(problem, customers=customers, seed=seed).to_dict()
    demand = sum(node.get("demand", 0) for node in data["nodes"])
    data["fleet"] |= {"capacity": math.ceil(1.1 * demand / routes)}
    return PROBLEMS[problem].schema().from_dict(data)


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=60, data=False)
    arguments.add_argument("--customers", type=int, default=25)
    arguments.add_argument("--seeds", type=int, default=10, help="they have two and three routes in turn")
    given = arguments.parse_args()
    table = []
    for problem in few(given, KEYS):
        drawn = [on_few_routes(problem, given.customers, 2 + seed % 2, seed) for seed in range(given.seeds)]
        rows = batch(given, {instance.name: instance for instance in drawn}, ["auto"]).rows
        table.append({"Problem": f"`{problem}`", "Customers": given.customers, **proofs(rows)})
    show(table)
