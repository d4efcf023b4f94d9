"""What a batch returns: a row for each run, and a summary for each method."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, fields
from statistics import mean
from typing import Any

from routebound.instances.core.instance import FORMAT_VERSION
from routebound.instances.text.files import FilePath, format_table
from routebound.instances.text.writing import format_csv, write_csv, write_text
from routebound.instances.values.numbers import count, show
from routebound.reports import notebook
from routebound.verbs.bench.layouts import as_csv, as_latex, as_markdown, layout_for
from routebound.verbs.bench.paper_table import DENOMINATOR, gap_to_best_known, paper_table
from routebound.verbs.bench.rows import BenchRow, InstanceBound


@dataclass(frozen=True, kw_only=True, repr=False)
class Bench:
    """A batch that is interrupted has fewer `rows` than `runs`."""

    rows: tuple[BenchRow, ...]
    runs: int
    notes: tuple[str, ...] = ()
    bounds: tuple[InstanceBound, ...] = ()  # one for each instance

    @property
    def summary(self) -> dict[str, dict[str, float | None]]:
        """By method: counts, and means over the runs that have the figure."""
        methods = dict.fromkeys(row.method for row in self.rows)
        return {method: _summary([row for row in self.rows if row.method == method]) for method in methods}

    def to_dict(self) -> dict[str, Any]:
        rows = [asdict(row) for row in self.rows]
        head = {"version": FORMAT_VERSION, "runs": self.runs, "summary": self.summary}
        return head | {"notes": list(self.notes), "rows": rows, "bounds": [asdict(each) for each in self.bounds]}

    def _cells(self) -> list[Sequence[Any]]:
        return [[field.name for field in fields(BenchRow)], *map(astuple, self.rows)]

    def to_csv(self) -> str:
        return format_csv(self._cells())

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each run."""
        return notebook.frame_of(self._cells())

    def to_latex(self) -> str:
        """The table for a paper, with a row for each instance."""
        return as_latex(paper_table(self.rows, self.bounds))

    def to_markdown(self) -> str:
        """The same table as `to_latex`."""
        return as_markdown(paper_table(self.rows, self.bounds))

    def write_table(self, out: FilePath) -> None:
        """Write that table whole or not at all, as the name's ending says: .tex, .csv or .md."""
        layout = layout_for(out)
        (write_csv if layout is as_csv else write_text)(out, layout(paper_table(self.rows, self.bounds)))

    def __repr__(self) -> str:
        return f"Bench({len(self.rows)} of {count(self.runs, 'run')}, methods={list(self.summary)})"

    def _repr_html_(self) -> str:
        table = paper_table(self.rows, self.bounds)
        parts = [notebook.table("Methods", self._summary_cells())]
        parts.append(notebook.table("Instances", [table.titles, *table.rows]))
        return "".join([*parts, notebook.paragraphs([table.caption, *self._closing_lines()])])

    def _summary_cells(self) -> list[list[str]]:
        """Unlike `summary`, it has both gaps over the same denominator."""
        maximised = {each.instance for each in self.bounds if each.maximises}
        table = [["method", "runs", "plans", "proved", "errors", "to best known", "to bound", "seconds", "to best"]]
        for method, figures in self.summary.items():
            gaps = (gap_to_best_known(row, row.instance in maximised) for row in self.rows if row.method == method)
            known = [gap for gap in gaps if gap is not None]
            figures["gap_to_best_known"] = mean(known) if known else None
            styles = ("d", "d", "d", "d", ".2%", ".2%", ".2f", ".2f")
            cells = ("-" if v is None else format(v, style) for v, style in zip(figures.values(), styles, strict=True))
            table.append([method, *cells])
        return table

    def _closing_lines(self) -> list[str]:
        lines = list(dict.fromkeys(f"Error in {row.instance}: {row.error}" for row in self.rows if row.error))
        for each in (each for each in self.bounds if each.is_verified):
            shown = "there is no plan" if each.verified_bound is None else f"the bound {show(each.verified_bound)}"
            lines.append(f"{each.instance}: {shown} (verified)")
        lines += (f"Note: {note}" for note in self.notes)
        if len(self.rows) < self.runs:
            lines.append(f"Interrupted after {len(self.rows)} of {self.runs} runs.")
        return lines

    def __str__(self) -> str:
        return "\n".join([format_table(self._summary_cells()), DENOMINATOR, *self._closing_lines()])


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
