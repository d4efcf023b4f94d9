"""What a batch returns: a row for each run, and a summary for each method."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from statistics import mean
from typing import Any

from routebound.instances.core.instance import FORMAT_VERSION
from routebound.instances.text.files import format_table
from routebound.instances.text.writing import format_csv
from routebound.instances.values.numbers import gap_between


@dataclass(frozen=True, kw_only=True)
class BenchRow:
    """Gaps are shares, not percentages. `status` is that of a result, or "error"."""

    instance: str
    problem: str | None = None
    customers: int | None = None
    method: str
    seed: int
    status: str
    objective: float | None = None
    vehicles: int | None = None
    bound: float | None = None
    gap: float | None = None
    best_bound: float | None = None  # from any run of the batch on this instance
    gap_to_best_bound: float | None = None
    best_known: float | None = None
    gap_to_best_known: float | None = None  # over that value
    seconds: float | None = None
    seconds_to_best: float | None = None
    iterations: int | None = None
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Bench:
    """A batch that is interrupted has fewer `rows` than `runs`."""

    rows: tuple[BenchRow, ...]
    runs: int
    notes: tuple[str, ...] = ()

    @property
    def summary(self) -> dict[str, dict[str, float | None]]:
        """By method: counts, and means over the runs that have the figure."""
        methods = dict.fromkeys(row.method for row in self.rows)
        return {method: _summary([row for row in self.rows if row.method == method]) for method in methods}

    def to_dict(self) -> dict[str, Any]:
        rows = [asdict(row) for row in self.rows]
        head = {"version": FORMAT_VERSION, "runs": self.runs, "summary": self.summary}
        return head | {"notes": list(self.notes), "rows": rows}

    def to_csv(self) -> str:
        return format_csv([[field.name for field in fields(BenchRow)], *(vars(row).values() for row in self.rows)])

    def __str__(self) -> str:
        table = [["method", "runs", "plans", "proved", "errors", "to best known", "to bound", "seconds", "to best"]]
        for method, figures in self.summary.items():
            styles = ("d", "d", "d", "d", ".2%", ".2%", ".2f", ".2f")
            cells = ("-" if v is None else format(v, style) for v, style in zip(figures.values(), styles, strict=True))
            table.append([method, *cells])
        errors = dict.fromkeys(f"Error in {row.instance}: {row.error}" for row in self.rows if row.error)
        stop = [f"Interrupted after {len(self.rows)} of {self.runs} runs."] * (len(self.rows) < self.runs)
        return "\n".join([format_table(table), *errors, *(f"Note: {note}" for note in self.notes), *stop])


def _summary(rows: Sequence[BenchRow]) -> dict[str, float | None]:
    def mean_of(key: str) -> float | None:
        values = [value for row in rows if (value := getattr(row, key)) is not None]
        return mean(values) if values else None

    return {
        "runs": len(rows),
        "plans": sum(row.objective is not None for row in rows),
        "proved": sum(row.status in ("optimal", "infeasible") for row in rows),
        "errors": sum(row.status == "error" for row in rows),
        **{key: mean_of(key) for key in ("gap_to_best_known", "gap_to_best_bound", "seconds", "seconds_to_best")},
    }


def with_best_bounds(rows: Iterable[BenchRow], by_vehicles: set[str]) -> tuple[BenchRow, ...]:
    """For the instances named in `by_vehicles`, a bound holds only for plans with as many vehicles as its own."""

    def kind(row: BenchRow) -> tuple[str, int | None]:
        return row.instance, row.vehicles if row.instance in by_vehicles else None

    rows, best = list(rows), dict[tuple[str, int | None], float]()
    for row in rows:
        if row.bound is not None:
            best[kind(row)] = max(row.bound, best.get(kind(row), row.bound))
    bounds = (None if row.error else best.get(kind(row)) for row in rows)
    return tuple(
        replace(row, best_bound=bound, gap_to_best_bound=gap_between(row.objective, bound))
        for row, bound in zip(rows, bounds, strict=True)
    )
