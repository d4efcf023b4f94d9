"""What the benchmark scripts share: their arguments, the public files, and running a batch.

A script prints its tables for docs/benchmarks.md on the standard output, and its single runs on the standard error.
"""

import argparse
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from tables import Row, log

import routebound
from routebound.instances.text.writing import write_text
from routebound.verbs.bench.sources import values_in
from routebound.verbs.bench.workers import locally

T = TypeVar("T")
ROUNDING = 0.005  # of published values


class Case(NamedTuple):
    name: str
    path: Path
    best_known: float

    def read(self) -> routebound.Instance:
        """CVRPLIB's A and E values are for the k vehicles of the name, and each folder's for its own rounding."""
        limited = self.name.startswith(("A-n", "E-n"))
        vehicles = int(self.name.rpartition("k")[2]) if limited else None
        rounding = "exact" if self.path.parent.parent.name == "fleets" else None
        rounding = "dimacs" if self.path.parent.name in ("homberger", "pcvrptw", "trips") else rounding
        return routebound.read(self.path, vehicles=vehicles, rounding=rounding)


def parser(description: str | None, seconds: float, data: bool = True) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    if data:
        arguments.add_argument("data", type=Path, help="a folder laid out as docs/benchmarks.md describes")
        arguments.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as solomon/R1*")
    arguments.add_argument("--seconds", type=float, default=seconds, help="for each run")
    arguments.add_argument("--jobs", type=int, default=1, help="runs at a time, each on one core")
    arguments.add_argument("--out", type=Path, help="a folder for the runs of a batch, from which it resumes")
    arguments.add_argument("--scheduler", help="run a batch on this Dask cluster")
    arguments.add_argument("--smoke", action=_Smoke, nargs=0, help="a few tiny runs, to see that the script works")
    return arguments


class _Smoke(argparse.Action):
    def __call__(self, _: Any, given: argparse.Namespace, *__: Any, **___: Any) -> None:
        given.smoke, given.seconds, given.customers, given.jobs = True, 0.5, 8, 1


def few(given: argparse.Namespace, entries: Iterable[T]) -> list[T]:
    return list(entries)[: 1 if given.smoke else None]


def cases(data: Path, *patterns: str, only: Sequence[str] = ("*",)) -> list[Case]:
    """The files with a best-known value whose names, as `solomon/R101`, match a pattern and one of `only`."""
    found: list[Case] = []
    for table in sorted(data.glob("*/best_known.csv")):
        for name, value in values_in(table).items():
            stem = table.parent / name
            if any(map(stem.match, patterns)) and any(map(stem.match, only)):
                path = next(
                    filter(Path.exists, (Path(f"{stem}{end}") for end in (".vrp", ".txt", ".tsp", ".json", "")))
                )
                is_taken = any(case.name == stem.name for case in found)
                found.append(Case(f"{stem.name} ({stem.parent.name})" if is_taken else stem.name, path, value))
    if not found:
        raise SystemExit(f"{data} holds none of {', '.join(patterns)}")
    return found


def batch(given: argparse.Namespace, instances: Any, methods: Any, **options: Any) -> routebound.Bench:
    """`routebound.bench` with a script's arguments. `instances` may be cases. Logs the rows and the summary."""
    instances = dict(few(given, instances.items())) if isinstance(instances, dict) else few(given, instances)
    if isinstance(instances, list) and isinstance(instances[0], Case):
        options["best_known"] = {case.name: case.best_known for case in instances}
        instances = {case.name: case.read() for case in instances}
    if given.smoke:  # counted, so that a slow machine also finds plans
        options = {"iterations": 20, "time_limit": 60} | options
    options = {
        "time_limit": given.seconds,
        "bound": False,
        "jobs": given.jobs,
        "out": given.out,
        "scheduler": given.scheduler,
    } | options
    result = routebound.bench(
        instances, methods, progress=lambda done, runs: print(f"{done}/{runs}", end="\r", file=sys.stderr), **options
    )
    print(f"{result.to_csv()}\n{result}\n", file=sys.stderr)
    if len(result.rows) < result.runs or any(row.error for row in result.rows):
        raise SystemExit(1)
    return result


def tabulate(given: argparse.Namespace, measure: Callable[[Any], Row], inputs: Iterable[Any]) -> list[Row]:
    """For what is not one plan a run, such as fronts: a row for each input, from the processes of a batch."""
    inputs = few(given, inputs)
    keys = (repr((Path(sys.argv[0]).name, getattr(measure, "keywords", None), each)) for each in inputs)
    files = [given.out and given.out / f"row-{sha256(key.encode()).hexdigest()[:12]}.json" for key in keys]
    rows = {number: json.loads(file.read_text()) for number, file in enumerate(files) if file and file.exists()}
    waiting = [number for number in range(len(inputs)) if number not in rows]
    for number, row in locally(lambda number: measure(inputs[number]), waiting, given.jobs):
        if isinstance(row, BaseException):
            raise row
        rows[number] = row
        if file := files[number]:
            keep(file, json.dumps(row))
    return log([rows[number] for number in range(len(inputs))])


def keep(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    write_text(file, text)


def percent_over(value: float | None, reference: float) -> float:
    return float("inf") if value is None else 100 * (value / reference - 1)


def mean_gap(front: routebound.Front) -> float:
    """Of its points, in percent; 100 if it has none."""
    return 100 * sum(point.gap for point in front.front) / len(front.front) if front.front else 100.0


def fail_on(false_claims: Iterable[str]) -> None:
    if names := ", ".join(false_claims):
        raise SystemExit(f"False claims: {names}")
