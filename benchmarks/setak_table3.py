"""Table 3 of Setak et al. (2015) on our instances of its 40 shapes: each formulation, and the tabu search."""

from functools import partial
from statistics import mean

from harness import Row, parser, percent_over, tabulate

import routebound

_FORMULATIONS = ("paper", "tight", "routes")
_TABU_RUNS = 10


def measure(shape: int, seconds: float) -> Row:
    instance = routebound.generate("tdvrpm", shape=shape)
    auto = routebound.solve(instance)
    assert auto.status == "optimal" and auto.objective is not None
    row = {"shape": shape, "customers": len(instance.customers), "capacity": int(instance.fleet.capacity)}
    row |= {"vehicles": auto.vehicles, "optimum": auto.objective, "auto s": auto.seconds}
    for name in _FORMULATIONS:  # as in the paper, with no start
        result = routebound.solve(instance, formulation=name, warm_start=False, time_limit=seconds)
        assert result.status != "optimal" or abs(result.objective - auto.objective) < 1e-4
        upper = result.objective if result.vehicles == auto.vehicles else None
        row |= {f"{name} lower": result.bound, f"{name} upper": upper, f"{name} s": result.seconds}
    length = 14 * len(instance.customers)  # one run as published
    runs = [routebound.solve(instance, method="tabu", iterations=length, seed=seed) for seed in range(_TABU_RUNS)]
    costs = [run.objective for run in runs if run.vehicles == auto.vehicles]
    row |= {"tabu best": min(costs), "tabu mean": mean(costs), "tabu s": mean(run.seconds for run in runs)}
    deviations = percent_over(min(costs), auto.objective), percent_over(mean(costs), auto.objective)
    return row | {"best dev %": deviations[0], "mean dev %": deviations[1]}


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=10, data=False).parse_args()
    rows = tabulate(partial(measure, seconds=arguments.seconds), range(1, 41), arguments.jobs)
    print(f"\nauto: all 40 proved in {sum(row['auto s'] for row in rows):.1f} s together")
    for name in _FORMULATIONS:
        closed = [row for row in rows if row[f"{name} lower"] == row[f"{name} upper"]]
        largest = max((row["customers"] for row in closed), default=0)
        seconds = sum(row[f"{name} s"] for row in rows)
        print(f"{name}: closed {len(closed)}, with up to {largest} customers; {seconds:.1f} s together")
    print(f"tabu: best run optimal on {sum(row['best dev %'] < 1e-6 for row in rows)}", end="; ")
    print(f"mean deviation {mean(row['mean dev %'] for row in rows):.2f}%")
