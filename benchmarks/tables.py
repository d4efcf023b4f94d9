"""Markdown tables, and the figures in their cells."""

import sys
from collections.abc import Iterable, Sequence
from statistics import mean
from typing import Any, TextIO

import routebound

Row = dict[str, Any]


def show(rows: Iterable[Row], file: TextIO | None = None) -> list[Row]:
    rows = list(rows)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = ([row.get(column, "") for column in columns] for row in rows)
    lines = [columns, *([f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in each] for each in cells)]
    head, *body = (f"| {' | '.join(line)} |".replace("|  ", "| ").replace("|  ", "| ") for line in lines)
    print(head, "|---" * len(columns) + "|", *body, "", sep="\n", file=file, flush=True)
    return rows


def log(rows: Iterable[Row]) -> list[Row]:
    """For details that the manual leaves out."""
    return show(rows, sys.stderr)


def percent(value: float, decimals: int = 2) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}%".replace("-", "\N{MINUS SIGN}")


def mean_and_worst(percentages: Iterable[float]) -> str:
    each = list(percentages)
    return f"{percent(mean(each))} ({percent(max(each))})" if each else ""


def seconds(value: float) -> str:
    return f"{value:.{0 if value >= 10 else 1 if value >= 1 else 2}f} s"


def share(flags: Iterable[bool]) -> str:
    each = list(flags)
    return f"{sum(each)} of {len(each)}"


def proofs(rows: Sequence[routebound.BenchRow]) -> Row:
    """What runs have proved."""
    times = [row.seconds for row in rows if row.status == "optimal"]
    return {
        "Proved": f"{len(times)} of {len(rows)}",
        "Slowest proof": seconds(max(times)) if times else "",
        "Certified gap": mean_and_worst(100.0 if row.gap is None else 100 * row.gap for row in rows),
    }
