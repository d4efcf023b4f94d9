"""Tables 6 and 7 of Alinaghian et al. (2017) on our 12 small shapes: each heuristic against the proved ends.

As in the paper, a heuristic runs three times and its best value of each objective counts. Times are means.
"""

from functools import partial
from pathlib import Path
from statistics import mean

from harness import parser, percent_over, tabulate
from tables import Row, percent, seconds, share, show

import routebound

_GRAPHS, _METHODS = ("01", "05", "13"), ("ensls", "nsga2", "spea2")


def measure(shape: int, data: Path, limit: float) -> Row:
    source = data / "2l_cvrp" / f"2l_cvrp{_GRAPHS[(shape - 1) // 2 % 3]}01.txt"
    instance = routebound.generate("2l-tdvrp", source=source, shape=shape, seed=shape)
    exact = routebound.front(instance)
    if not (exact.complete and exact.front):
        raise SystemExit(f"shape {shape}: {exact}")
    quickest, lightest = exact.front[0].objectives[0], exact.front[-1].objectives[1]
    row = {"shape": shape, "n": len(instance.customers), "K": instance.fleet.vehicles, "points": len(exact.front)}
    row |= {"f1": quickest, "f2": lightest, "proof s": exact.seconds}
    for method in _METHODS:
        runs = [routebound.front(instance, method=method, seed=seed, time_limit=limit) for seed in range(3)]
        points = [point.objectives for run in runs for point in run.front]
        row[f"{method} f1 %"] = percent_over(min((f1 for f1, _ in points), default=None), quickest)
        row[f"{method} f2 %"] = percent_over(min((f2 for _, f2 in points), default=None), lightest)
        row[f"{method} to best s"] = mean(run.seconds_to_best or run.seconds for run in runs)
        row[f"{method} total s"] = mean(run.seconds for run in runs)
    return row


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=10).parse_args()
    run = partial(measure, data=arguments.data, limit=arguments.seconds)
    rows = tabulate(arguments, run, range(1, 13))
    table = []
    for method in ("auto", *_METHODS):
        misses = [max(row.get(f"{method} f1 %", 0.0), row.get(f"{method} f2 %", 0.0)) for row in rows]
        times = [row["proof s" if method == "auto" else f"{method} total s"] for row in rows]
        table.append({"Method": f"`{method}`", "Both ends reached": share(miss < 1e-4 for miss in misses)})
        table[-1] |= {"Worst miss": percent(max(misses), 1), "Time": f"{seconds(mean(times))} ({seconds(max(times))})"}
    show(table)
