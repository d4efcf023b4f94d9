"""What `front` returns."""

from dataclasses import dataclass, fields
from typing import Any

from routebound.instances.core.instance import FORMAT_VERSION, instance_of
from routebound.instances.core.plan import Route
from routebound.instances.text.writing import format_csv
from routebound.instances.values.numbers import count, show
from routebound.proofs.ledger import Stopped
from routebound.reports import notebook
from routebound.run.result import STOPPED, Solved, Status, identity


@dataclass(frozen=True, kw_only=True, repr=False)
class Point:
    """A checked plan. If it is `proved`, no plan is as good in one objective and better in the other."""

    objectives: tuple[float, ...]
    proved: bool
    routes: tuple[Route, ...]
    unserved: tuple[int, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        routes = [route.to_dict() for route in self.routes]
        plan = {"routes": routes, "unserved": list(self.unserved)}
        return {"objectives": list(self.objectives), "proved": self.proved, **plan}

    def __repr__(self) -> str:
        return f"Point(objectives={self.objectives}, proved={self.proved}, {count(len(self.routes), 'route')})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Front(Solved):
    """Points of which none dominates another, by rising first objective.

    If it is `complete`, every plan is matched or beaten by a point, to within `resolution` in the second objective.
    """

    problem: str
    instance: str
    status: Status
    stopped: Stopped
    reason: str | None
    complete: bool
    resolution: float
    seconds: float
    seconds_to_best: float | None = None  # when the front last changed
    rounding: str
    method: str
    formulation: str | None
    solver: str | None
    notes: tuple[str, ...]
    front: tuple[Point, ...]

    def to_dict(self) -> dict[str, Any]:
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "front"}
        lists = {"notes": list(self.notes), **identity(self), "front": [point.to_dict() for point in self.front]}
        return {"version": FORMAT_VERSION, **plain, **lists}

    def _rows(self, yes: object, no: object) -> list[list[object]]:
        rows = [[*p.objectives, len(p.routes), yes if p.proved else no, len(p.unserved)] for p in self.front]
        header: list[object] = ["f1", "f2", "vehicles", "proved"]
        if any(point.unserved for point in self.front):
            header.append("left out")
        return [header, *(row[: len(header)] for row in rows)]

    def to_csv(self) -> str:
        return format_csv(self._rows("yes", "no"))

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each point."""
        return notebook.frame_of(self._rows(True, False))

    def _repr_html_(self) -> str:
        instance, (title, run) = instance_of(self), self._head()
        parts = [notebook.heading(title), notebook.paragraphs([run])]
        if instance and self.front:
            parts += [notebook.picture(instance, self, figure) for figure in ("front", "map")]
        parts.append(notebook.table("Points", self._rows("yes", "no")))
        return "".join([*parts, notebook.paragraphs(self._closing_lines(self.notes))])

    def __repr__(self) -> str:
        return f"Front({count(len(self.front), 'point')}, complete={self.complete})"

    def _head(self) -> list[str]:
        proved = len([point for point in self.front if point.proved])
        extent = (
            f"complete to {self.resolution:g} in f2" if self.complete else f"{proved} proved, not known to be complete"
        )
        summary = f"{count(len(self.front), 'point')}, {extent}" if self.front else f"{self.status}: {self.reason}"
        method = ", ".join(filter(None, (self.method, self.formulation, self.solver)))
        return [
            f"{self.instance} ({self.problem}): {summary}",
            f"  {STOPPED[self.stopped]} after {self.seconds:.2f} s; {method}; rounding {self.rounding}",
        ]

    def __str__(self) -> str:
        lines = self._head()
        if self.front:
            lines.append(f"{'f1':>14}{'f2':>14}  vehicles  proved")
        for point in self.front:
            first, second = (show(value, 4) for value in point.objectives)
            lines.append(f"{first:>14}{second:>14}{len(point.routes):>10}  {'yes' if point.proved else 'no'}")
        return "\n".join([*lines, *self._closing_lines(self.notes)])
