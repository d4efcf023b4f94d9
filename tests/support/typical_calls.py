"""A user's script. CI checks it with strict mypy, and never runs it."""

from pathlib import Path

import numpy as np

import routebound


def nearest_first(instance: routebound.Instance, seed: int, time_limit: float) -> list[list[int]]:
    return [sorted(instance.customers, key=lambda customer: float(instance.distances[0, customer]))]


def stored_result(path: Path) -> routebound.Result:
    return routebound.read_result(path)


def main(graph: object) -> None:
    instance = routebound.Instance.from_arrays(
        coordinates=np.zeros((3, 2)), demand=[0, 1, 2], service=5, windows=[None, (0, 9), (2.5, None)], capacity=9
    )
    others = [routebound.Instance.from_graph(graph, depot="hub"), routebound.read(instance.to_dict(), first=1)]
    result = routebound.solve(instance, time_limit=10, solver="scip", accept=lambda route: len(route.customers) < 3)
    longest: float = max(instance.durations[0, route.customers[0]] for route in result.routes)
    print(longest, result.to_frame(), result.status == "optimal", stored_result(Path("result.json")).bound)

    report = routebound.gap(instance, nearest_first(instance, 0, 1.0), bound="result.json")
    if report.gap is not None:
        print(f"{report.gap:.1%}", routebound.check(instance, [[1, 2]]).violations)

    model = routebound.build_model(instance, "tight")
    print(routebound.describe(model).lp_bound, routebound.from_model(model).objective)
    print(routebound.check(model, result).model_objective, routebound.gap(model, result).model_bound)

    batch = routebound.bench([instance, *others], {"mine": nearest_first, "ours": "search"}, seeds=3, out=Path("runs"))
    batch.write_table("table.tex")
    print([row.gap_to_best_bound for row in batch.rows], batch.to_frame(), batch.to_latex())
