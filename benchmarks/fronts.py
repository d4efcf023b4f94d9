"""`td-bo-vrptw` on generated instances: whole fronts, or with --sum the optimum of f1 + f2."""

from functools import partial
from statistics import mean

from harness import mean_gap, parser, tabulate
from tables import Row, percent, seconds, share, show

import routebound


def measure(seed: int, customers: int, limit: float, summed: bool) -> Row:
    instance = routebound.generate("td-bo-vrptw", customers=customers, seed=seed)
    if summed:
        result = routebound.solve(instance, time_limit=limit)
        figures = {"cost": result.objective, "bound": result.bound}
    else:
        result = routebound.front(instance, time_limit=limit)
        figures = {"points": len(result.front), "mean gap": mean_gap(result), "gap": 100 * result.gap}
    return {"instance": instance.name, **figures, "status": result.status, "seconds": result.seconds}


if __name__ == "__main__":
    options = parser(__doc__, seconds=60, data=False)
    options.add_argument("--customers", type=int, default=12)
    options.add_argument("--sum", action="store_true")
    arguments = options.parse_args()
    run = partial(measure, customers=arguments.customers, limit=arguments.seconds, summed=arguments.sum)
    rows = tabulate(arguments, run, range(10))
    points = [row.get("points", 1) for row in rows]
    what = "The optimum of f1 + f2" if arguments.sum else f"The whole front, of {min(points)} to {max(points)} points"
    figures = {"Customers": arguments.customers, "What": what, "Proved": share(r["status"] == "optimal" for r in rows)}
    if not arguments.sum:
        figures["Mean gap"] = percent(mean(row["mean gap"] for row in rows))
        figures["Largest gap"] = percent(max(row["gap"] for row in rows))
    show([figures | {"Slowest run": seconds(max(row["seconds"] for row in rows))}])
