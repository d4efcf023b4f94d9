"""What a certificate costs: the time to make it, its size, and the time to verify it. Fails if one is not valid."""

import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

from harness import ROUNDING, Case, cases, fail_on, parser, tabulate
from tables import mean_and_worst, seconds, share, show

import routebound

Source = Case | Path | dict[str, object]
DAY_SIZES = 25, 40, 60, 100, 150, 200


def instance_of(source: Source) -> routebound.Instance:
    if isinstance(source, Case):
        return source.read()
    if isinstance(source, Path):
        return routebound.read(source)
    return routebound.generate(**source)


def percent_below(bound: float | None, other: float | None) -> float:
    return max(0.0, 100 * (1 - (bound or 0.0) / other)) if other else 0.0


def measure(source: Source, seconds: float, plain_too: bool) -> dict[str, object]:
    instance = instance_of(source)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "certificate.json")
        routebound.solve("example:windows", certificate=file)
        routebound.verify("example:windows", file)  # so that compiling is not counted
        result = routebound.solve(instance, time_limit=seconds, certificate=file)
        begun = time.monotonic()
        verification = routebound.verify(instance, file)
        row = {"instance": instance.name, "solving": result.seconds, "verifying": time.monotonic() - begun}
        row["MB"] = file.stat().st_size / 1e6
    is_false = isinstance(source, Case) and (verification.bound or 0) > source.best_known + ROUNDING
    row |= {"valid": verification.valid and not is_false, "optimal": verification.optimal, "bound": verification.bound}
    row["below"] = percent_below(verification.bound, result.bound)
    if plain_too:
        row["below plain"] = percent_below(verification.bound, routebound.solve(instance, time_limit=seconds).bound)
    return row


def median_and_worst(values: list[float]) -> str:
    return f"{seconds(median(values))} ({seconds(max(values))})"


if __name__ == "__main__":
    arguments = parser(__doc__, seconds=60)
    arguments.add_argument("--files", nargs="+", type=Path, default=[], help="these instances")
    arguments.add_argument("--tdvrpm", type=int, metavar="CUSTOMERS", help="five generated instances")
    arguments.add_argument("--days", action="store_true", help="a generated delivery day of each size")
    arguments.add_argument("--plain", action="store_true", help="compare with the bound of a run without a certificate")
    arguments.add_argument("--title", default="")
    given = arguments.parse_args()
    sources: list[Source] = given.files
    if given.tdvrpm:
        size = given.customers if given.smoke else given.tdvrpm
        sources = [{"problem": "tdvrpm", "customers": size, "seed": seed} for seed in range(5)]
    elif given.days:
        sizes = [given.customers] if given.smoke else DAY_SIZES
        sources = [{"problem": "vrptw", "style": "day", "customers": size, "seed": 5000 + size} for size in sizes]
    sources = sources or list(cases(given.data, *given.only))
    rows = tabulate(given, partial(measure, seconds=given.seconds, plain_too=given.plain), sources)
    megabytes = [row["MB"] for row in rows]
    figures = {"Instances": given.title, "Limit": f"{given.seconds:g} s"}
    figures["Verified optimal"] = share(row["optimal"] for row in rows)
    figures["Solving"] = median_and_worst([row["solving"] for row in rows])
    figures["Verifying"] = median_and_worst([row["verifying"] for row in rows])
    figures["Size"] = f"{median(megabytes):.2f} MB ({max(megabytes):.2f} MB)"
    figures["Below the reported bound"] = mean_and_worst(row["below"] for row in rows)
    if given.plain:
        figures["Below a plain run's"] = mean_and_worst(row["below plain"] for row in rows)
    show([figures])
    fail_on(row["instance"] for row in rows if not row["valid"])
