"""Large instances, one process at a time: the first plan, the memory, an iteration's time, and a second worker."""

import resource
import tempfile
import time
from pathlib import Path

from harness import few, parser
from tables import Row, show

import routebound
from routebound.problems.table import PROBLEMS
from routebound.verbs.bench.workers import locally


def from_file(file: Path, seconds: float) -> Row:
    begun, plans = time.monotonic(), []
    result = routebound.solve(
        file, time_limit=seconds, progress=lambda p: p.objective and plans.append(time.monotonic())
    )
    assert routebound.check(file, result).valid
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return {"First plan": f"{plans[0] - begun:.1f} s", "Memory": f"{peak / 1e6:.1f} GB"}


def pace(instance: routebound.Instance, seconds: float, workers: int = 1) -> float:
    """Iterations a second, with the setting up counted."""
    result = routebound.solve(instance, method="search", time_limit=seconds, workers=workers)
    return result.iterations / result.seconds


def measure(problem: str, folder: Path, seconds: float, smoke: bool) -> Row:
    size = 10 if smoke else 300 if problem == "tdvrpm" else 1000  # its file grows with the square
    small, large = (routebound.generate(problem, customers=customers) for customers in (100, size))
    routebound.solve(routebound.generate(problem, customers=min(size, 140)), time_limit=3)  # compiles
    routebound.write(large, file := folder / "large.json")
    ((_, whole_run),) = locally(lambda file: from_file(file, 2 * seconds), [file], 1)
    turns = [(pace(small, seconds / 2), pace(large, seconds / 2), pace(large, seconds / 2, 2)) for _ in range(2)]
    at_100, alone, together = (sum(each) / len(turns) for each in zip(*turns, strict=True))
    paces = {"An iteration": f"{1e6 / alone:.0f} µs", "At 100 customers": f"{1e6 / at_100:.0f} µs"}
    paces["Iterations with `--workers 2`"] = f"{together / alone:.1f} times"
    return {"Problem": f"`{problem}`", "Customers": size, **whole_run, **paces}


options = parser(__doc__, seconds=10, data=False)
options.add_argument("--problems", nargs="+", default=list(PROBLEMS))
given = options.parse_args()
with tempfile.TemporaryDirectory() as name:
    show(measure(problem, Path(name), given.seconds, given.smoke) for problem in few(given, given.problems))
