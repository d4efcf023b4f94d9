"""Whole processes on an empty kernel cache, and then the search's speed and the proofs' times on a full one."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from harness import cases, few
from tables import show

import routebound

EXAMPLE = "solve example:stops --capacity 50 --speed 30 --out plan.html --out plan.csv"
# The customers and the iterations of a search, and the customers of a proof.
WARM = {
    "vrptw": (100, 100_000, 50),
    "tdvrpm": (50, 50_000, 20),
    "td-bo-vrptw": (50, 20_000, 15),
    "2l-tdvrp": (30, 10_000, 12),
    "mo-vrlptw": (30, 10_000, 10),
    "tsptw": (100, 200_000, 40),
    "lfvrptw": (50, 10_000, None),
}
# It uses only what every release has, and solves once for each line of its input.
SOLVES = """
import json, sys, routebound
for line in sys.stdin:
    file, options = json.loads(line)
    result = routebound.solve(file, **options)
    print(json.dumps([result.seconds, result.iterations, result.status]), flush=True)
"""


def start(python: str, folder: Path, cache: str | None, *arguments: str) -> subprocess.Popen[str]:
    environment = os.environ | ({"ROUTEBOUND_CACHE_DIR": cache} if cache else {})
    # -P: the installed package, and not a checkout in the working folder.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([python, "-P", *arguments], cwd=folder, env=environment, **pipes)


def compared(unit: str, values: list[float]) -> dict[str, float]:
    ours, *others = values
    return {unit: ours} | ({"the other's": others[0], "ratio": ours / others[0]} if others else {})


def main(given: argparse.Namespace, folder: Path) -> None:
    pythons = [sys.executable, *([str(given.beside.absolute())] if given.beside else [])]

    def instance(problem: str, customers: int) -> str:
        file = folder / f"{problem}-{customers}.json"
        routebound.write(routebound.generate(problem, customers=8 if given.smoke else customers), file)
        return str(file)

    def cold(python: str, arguments: list[str]) -> float:
        with tempfile.TemporaryDirectory() as cache:
            begun = time.monotonic()
            child = start(python, folder, None if given.smoke else cache, "-m", "routebound", *arguments, "--quiet")
            child.communicate()
            if child.returncode:
                raise SystemExit(child.returncode)
            return time.monotonic() - begun

    def warm(file: str, **options: object) -> list[list]:
        """The quickest run of each. They alternate, since the machine's speed drifts. The first run loads kernels."""
        with ExitStack() as running:
            children = [running.enter_context(start(python, folder, None, "-c", SOLVES)) for python in pythons]
            runs: list[list] = [[] for _ in children]
            for _ in range(2 if given.smoke else given.repeats + 1):
                for child, done in zip(children, runs, strict=True):
                    print(json.dumps([file, options | {"time_limit": 600}]), file=child.stdin, flush=True)
                    done.append(json.loads(child.stdout.readline()))
        return [min(done[1:]) for done in runs]

    if given.part != "warm":
        commands = {"The README's example": EXAMPLE.split()}
        if not given.smoke:
            solomon = str(cases(given.data, "solomon/R105")[0].path.absolute())
            commands["R105, 3 s"] = ["solve", solomon, "--time-limit", "3"]
            commands["30 customers with pallets, 3 s"] = ["solve", instance("mo-vrlptw", 30), "--time-limit", "3"]
        rows = [
            {"On an empty cache": name} | compared("Seconds", [cold(python, arguments) for python in pythons])
            for name, arguments in commands.items()
        ]
        if not given.smoke:
            rows.append({"On an empty cache": "`routebound compile`", "Seconds": cold(sys.executable, ["compile"])})
        show(rows)
    if given.part != "cold":
        searches, proofs = [], []
        for problem, (customers, iterations, provable) in few(given, WARM.items()):
            found = warm(instance(problem, customers), method="search", iterations=20 if given.smoke else iterations)
            speeds = [done / max(seconds, 1e-3) for seconds, done, _ in found]
            searches.append({"problem": problem, "customers": customers} | compared("iterations a second", speeds))
            if provable:  # after a counted search, so that each proof starts from the same plan
                found = warm(instance(problem, provable), iterations=20 if given.smoke else 2000)
                row = {"problem": problem, "customers": provable, "status": found[0][2]}
                proofs.append(row | compared("seconds", [max(seconds, 1e-3) for seconds, *_ in found]))
        show(searches)
        show(proofs)


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("data", type=Path, help="a folder laid out as docs/benchmarks.md describes")
    arguments.add_argument("--beside", type=Path, metavar="PYTHON", help="another installation's interpreter")
    arguments.add_argument("--part", choices=("cold", "warm"), help="only this one")
    arguments.add_argument("--repeats", type=int, default=10, help="of each warm run; the quickest counts")
    arguments.add_argument("--smoke", action="store_true", help="a few tiny runs on the usual cache")
    with tempfile.TemporaryDirectory() as name:
        main(arguments.parse_args(), Path(name))
