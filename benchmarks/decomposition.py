"""`search`, `decompose` and `auto` at equal time, on generated instances of each problem."""

from statistics import mean

from harness import batch, few, parser, percent_over
from tables import mean_and_worst, percent, show

import routebound

SIZES = {
    "tdvrpm": (200, 300),
    "td-bo-vrptw": (200, 500),
    "vrptw": (200, 500),
    "2l-tdvrp": (200, 500),
    "mo-vrlptw": (200, 500),
    "tsptw": (200, 500),
    "lfvrptw": (250, 500),
}
METHODS = "search", "decompose", "auto"

options = parser(__doc__, seconds=30, data=False)
options.add_argument("--problems", nargs="+", default=list(SIZES))
options.add_argument("--instances", type=int, default=2, help="of each size")
options.add_argument("--seeds", type=int, default=1, help="runs of each method on an instance")
given, table = options.parse_args(), []
for problem in few(given, given.problems):
    seeds = range(100, 100 + given.instances)
    sizes = (given.customers,) if given.smoke else SIZES[problem]
    instances = [routebound.generate(problem, customers=size, seed=seed) for size in sizes for seed in seeds]
    rows = batch(given, instances, METHODS, seeds=given.seeds).rows
    runs = {method: [row for row in rows if row.method == method] for method in METHODS}
    table.append({"Problem": f"`{problem}`", "Customers": ", ".join(map(str, sizes))})
    for method in METHODS[1:]:
        pairs = list(zip(runs[method], runs["search"], strict=True))
        excess = [percent_over(own.objective, other.objective) for own, other in pairs]
        table[-1][f"`{method}`"] = f"{percent(mean(excess))} ({percent(min(excess))} to {percent(max(excess))})"
    table[-1]["`auto`'s certified gap"] = mean_and_worst(100 * row.gap for row in runs["auto"])
show(table)
