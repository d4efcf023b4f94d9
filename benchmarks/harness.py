"""What the benchmark scripts share: their arguments, best-known values, and a table of runs."""

import argparse
import csv
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import routebound
from routebound.problems import PROBLEMS

Row = dict[str, Any]
ROUNDING = 0.005  # of published values


class Case(NamedTuple):
    name: str
    path: Path
    best_known: float

    def read(self) -> routebound.Instance:
        """CVRPLIB's A and E values are for the k vehicles of the name."""
        limited = self.name.startswith(("A-n", "E-n"))
        return routebound.read(self.path, vehicles=int(self.name.rpartition("k")[2]) if limited else None)


def parser(description: str | None, seconds: float, data: bool = True) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    if data:
        arguments.add_argument("data", type=Path, help="a folder laid out as docs/benchmarks.md describes")
        arguments.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as solomon/R1*")
    arguments.add_argument("--seconds", type=float, default=seconds, help="for each run")
    arguments.add_argument("--jobs", type=int, default=1, help="runs at a time, each on one core")
    return arguments


def cases(data: Path, *patterns: str, only: Sequence[str] = ("*",)) -> list[Case]:
    """The files with a best-known value whose names, as `solomon/R101`, match a pattern and one of `only`."""
    found = []
    for table in sorted(data.glob("*/best_known.csv")):
        for row in csv.DictReader(table.read_text().splitlines()):
            stem = table.parent / row["name"]
            if any(map(stem.match, patterns)) and any(map(stem.match, only)):
                path = next(path for path in (Path(f"{stem}.vrp"), Path(f"{stem}.txt"), stem) if path.exists())
                found.append(Case(stem.name, path, float(row["value"])))
    if not found:
        raise SystemExit(f"{data} holds none of {', '.join(patterns)}")
    return found


def warm_up(*problems: str) -> None:
    """Load every kernel, so that the first run is like the others."""
    for problem in problems:
        instance = routebound.generate(problem, customers=30)
        for method in ("auto", *PROBLEMS[problem].heuristics):
            routebound.solve(instance, method=method, time_limit=2 if method == "auto" else 0.2)


def tabulate(
    measure: Callable[[Any], Row],
    inputs: Iterable[Any],
    jobs: int,
    problems: Sequence[str] = ("tdvrpm", "vrptw", "td-bo-vrptw"),
) -> list[Row]:
    """Print a Markdown row for each input as it finishes."""
    rows: list[Row] = []
    warm_up(*problems)
    with ProcessPoolExecutor(jobs) as pool:
        for row in pool.map(measure, inputs):
            if not rows:
                print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
            cells = (f"{value:.2f}" if isinstance(value, float) else str(value) for value in row.values())
            print(f"| {' | '.join(cells)} |", flush=True)
            rows.append(row)
    return rows


def percent_over(value: float | None, reference: float) -> float:
    return float("inf") if value is None else 100 * (value / reference - 1)
