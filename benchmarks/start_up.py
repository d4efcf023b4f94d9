"""The time to a first plan with 500 and with 5,000 customers, and that of a whole process whose limit is 1 s."""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from harness import few
from tables import Row, seconds, show

import routebound
from routebound.instances.core.nodes import Node
from routebound.verbs.bench.workers import locally

CVRP = "vrptw, no windows"
PROBLEMS = "vrptw", CVRP, "td-bo-vrptw", "2l-tdvrp", "mo-vrlptw", "lfvrptw"
REPEATS = 3


def drawn(problem: str, customers: int) -> routebound.Instance:
    if problem != CVRP:
        return routebound.generate(problem, customers=customers)
    instance = routebound.generate("vrptw", customers=customers)
    nodes = tuple(Node(x=10 * node.x, y=10 * node.y, demand=node.demand) for node in instance.nodes)
    return replace(instance, nodes=nodes, rounding="nearest")


def first_plans(file: Path) -> list[float]:
    """Reading aside. The first of the two also loads libraries and kernels."""
    times = []
    for _ in range(2):
        instance, begun = routebound.read(file), time.monotonic()
        assert routebound.solve(instance, method="search", iterations=1).routes
        times.append(time.monotonic() - begun)
    return times


def whole_process(file: Path) -> float:
    begun = time.monotonic()  # -P: the installed package, and not the checkout in the working folder
    command = [sys.executable, "-P", "-m", "routebound", "solve", file, "--time-limit", "1", "--quiet"]
    subprocess.run(command, capture_output=True, check=True)
    return time.monotonic() - begun


def measure(problem: str, folder: Path, smoke: bool) -> Row:
    sizes, repeats, times = (5, 50) if smoke else (500, 5000), range(1 if smoke else REPEATS), []
    routebound.solve(drawn(problem, sizes[0]), time_limit=1)  # compiles
    for size in sizes:
        routebound.write(drawn(problem, size), file := folder / f"{size}.json")
        runs = [outcome for _ in repeats for _, outcome in locally(first_plans, [file], 1)]
        times.append([median(each) for each in zip(*runs, strict=True)])
    row = {"Problem": "`{}`{}{}".format(*problem.partition(","))}
    row["Whole process"] = seconds(median(whole_process(file) for _ in repeats))
    for title, small, large in zip(("First plan in a new process", "In a warm one"), *times, strict=True):
        row[title] = f"{seconds(small)}, {seconds(large)} ({large / small:.0f} times)"
    return row


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--problems", nargs="+", default=PROBLEMS, choices=PROBLEMS)
    options.add_argument("--smoke", action="store_true", help="a few tiny runs, to see that the script works")
    given = options.parse_args()
    with tempfile.TemporaryDirectory() as name:
        show(measure(problem, Path(name), given.smoke) for problem in few(given, given.problems))
