"""Solomon's RC108 as `td-bo-vrptw`, beside the results of Zhao et al. (2019)."""

import json
from functools import partial
from pathlib import Path

from harness import cases, parser, tabulate
from tables import Row, seconds, show

import routebound

PUBLISHED = json.loads((Path(__file__).parent / "zhao-plans.json").read_text())
REFERENCE = 3600, 4000
TABLES = {"Table 2": (1, 0), "Table 3": (0, 1), "Table 4": (1, 1)}


def pair(objectives: list[float] | tuple[float, ...]) -> str:
    return f"({objectives[0]:.2f}, {objectives[1]:.2f})"


def describe(points: list[tuple[float, ...]]) -> str:
    volume = routebound.compare({"front": points}, reference=REFERENCE).measures["front"].hypervolume
    return f"{len(points)} points from {pair(points[0])} to {pair(points[-1])}, hypervolume {volume:,.0f}"


def measure(run: str, path: Path, limit: float) -> Row:
    instance = routebound.read(path, problem="td-bo-vrptw")
    if run in TABLES:
        result = routebound.solve(instance, method="ga", weights=TABLES[run])
        (plan,) = (plan for plan in PUBLISHED["plans"] if plan["source"] == run)
        verdict = routebound.check(instance, plan)
        assert [round(value, 4) for value in verdict.objectives] == plan["objectives"]
        theirs = ", ".join(
            [f"{run}: {pair(verdict.objectives)}", *(f"breaks the {v.kind}" for v in verdict.violations)]
        )
        run, ours = f"`ga`, weights {TABLES[run]}", pair(result.objectives)
    elif run == "solve":
        result = routebound.solve(instance, time_limit=2 * limit)
        run, ours, theirs = "`solve`", f"{pair(result.objectives)}, bound {result.bound:.2f}, gap {result.gap:.2%}", ""
    else:
        result = routebound.front(instance, method=run, time_limit=limit)
        run, ours = f"`front --method {run}`", describe([point.objectives for point in result.front])
        theirs = describe(PUBLISHED["published_front"]) if result.method == "nsga2" else ""
    return {"Run": run, "Time": seconds(result.seconds), "Ours": ours, "The paper's": theirs}


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=60).parse_args()
    (case,) = cases(arguments.data, "solomon/RC108")
    runs = ["solve", "auto", "nsga2", "spea2", *TABLES]
    show(tabulate(arguments, partial(measure, path=case.path, limit=arguments.seconds), runs))
