"""Table 3 of Setak et al. (2015) on our instances of its 40 shapes: each formulation, and the tabu search."""

from statistics import mean

from harness import batch, parser
from tables import percent, seconds, show

import routebound


def tabu(instance: routebound.Instance, seed: int, time_limit: float) -> routebound.Result:
    """One run, as published."""
    return routebound.solve(instance, method="tabu", iterations=14 * len(instance.customers), seed=seed)


given = parser(__doc__, seconds=10, data=False).parse_args()
shapes = [routebound.generate("tdvrpm", shape=shape) for shape in range(1, 41)]
optima = {row.instance: row for row in batch(given, shapes, ["auto"]).rows}
assert all(row.status == "optimal" for row in optima.values())
known = {name: row.objective for name, row in optima.items()}
cold = {name: {"formulation": name, "warm_start": False} for name in ("paper", "tight", "routes")}  # as in the paper
rows = batch(given, shapes, cold, best_known=known).rows
assert all(abs(row.gap_to_best_known) < 1e-6 for row in rows if row.status == "optimal")
table = []
for method in (*cold, "auto"):
    own = [row for row in (*rows, *optima.values()) if row.method == method]
    sizes = [row.customers for row in own if row.status == "optimal"]
    table.append({"Method": f"`{method}`", "Proved": f"{len(sizes)} of {len(own)}"})
    table[-1] |= {"Most customers": max(sizes, default=""), "Time for all": seconds(sum(row.seconds for row in own))}
show(table)
rows = batch(given, shapes, {"tabu": tabu}, seeds=10, best_known=known).rows
rows = [row for row in rows if row.vehicles == optima[row.instance].vehicles]
optimal = {row.instance for row in rows if row.gap_to_best_known < 1e-8}
above = percent(100 * mean(row.gap_to_best_known for row in rows))
show(
    [{"Method": "`tabu`", "Best run optimal": f"{len(optimal)} of {len(optima)}", "Mean run above the optimum": above}]
)
