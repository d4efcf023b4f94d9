"""The certified gap on ordinary delivery days: early in a run, and at its end. PyVRP's plans stand beside ours."""

from functools import partial
from pathlib import Path
from statistics import mean

from harness import parser, percent_over, tabulate
from tables import mean_and_worst, percent, share, show

import routebound

MOMENTS = 3, 10  # seconds
SIZES = 25, 40, 60, 100, 150, 200


def gap_at(result: routebound.Result, seconds: float) -> float:
    """In percent. It is 100 while there is no plan."""
    moments = [each for each in result.history if each["seconds"] <= seconds and each["objective"]]
    return 100 * (1 - (moments[-1]["bound"] or 0) / moments[-1]["objective"]) if moments else 100.0


def instance_of(day: Path | tuple[int, int]) -> routebound.Instance:
    if isinstance(day, Path):
        return routebound.read(day)
    return routebound.generate("vrptw", style="day", customers=day[0], seed=day[1])


def measure(day: Path | tuple[int, int], seconds: float) -> dict[str, object]:
    instance = instance_of(day)
    result = routebound.solve(instance, time_limit=seconds)
    row = {"day": instance.name, "stops": len(instance.customers), "status": result.status, "seconds": result.seconds}
    row |= {f"at {moment} s": gap_at(result, moment) for moment in MOMENTS} | {"at the end": gap_at(result, 1e9)}
    return row | {"cost": result.objective}


def measure_pyvrp(day: Path | tuple[int, int], pyvrp_seconds: float) -> dict[str, object]:
    from peers import with_pyvrp

    instance = instance_of(day)
    verdict = routebound.check(instance, with_pyvrp(instance, 0, pyvrp_seconds))
    return {"day": instance.name, "PyVRP's cost": verdict.objective if verdict.valid else None}


def summary(stops: int, rows: list[dict]) -> dict[str, object]:
    figures = {"Stops": stops, "Proved": share(row["status"] == "optimal" for row in rows)}
    for key in (*(f"at {moment} s" for moment in MOMENTS), "at the end"):
        figures[f"Gap {key}"] = mean_and_worst(row[key] for row in rows)
    if compared := [row for row in rows if row.get("PyVRP's cost") and row["cost"]]:
        above = [percent_over(row["PyVRP's cost"], row["cost"]) for row in compared]
        figures["PyVRP's plan above ours"] = percent(mean(above))
    return figures


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=60, data=False)
    arguments.add_argument("--files", nargs="+", type=Path, default=[], help="these days, and no generated ones")
    arguments.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    arguments.add_argument("--seeds", nargs=2, type=int, default=(1000, 1005), metavar=("FIRST", "END"))
    arguments.add_argument("--pyvrp", action="store_true", help="give PyVRP the same time on each day")
    given = arguments.parse_args()
    sizes = [given.customers] if given.smoke else given.sizes
    days = given.files or [(stops, seed) for stops in sizes for seed in range(*given.seeds)]
    rows = tabulate(given, partial(measure, seconds=given.seconds), days)
    if given.pyvrp:
        peer_rows = tabulate(given, partial(measure_pyvrp, pyvrp_seconds=given.seconds), days)
        rows = [row | peer_row for row, peer_row in zip(rows, peer_rows, strict=True)]
    show(summary(stops, [row for row in rows if row["stops"] == stops]) for stops in sorted({r["stops"] for r in rows}))
