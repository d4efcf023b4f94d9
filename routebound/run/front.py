"""What `front` returns."""

import math
from dataclasses import dataclass, fields
from typing import Any, Protocol

from routebound.instances.core.balance import objective_names
from routebound.instances.core.instance import FORMAT_VERSION, instance_of
from routebound.instances.core.plan import Route
from routebound.instances.text.writing import format_csv
from routebound.instances.values.numbers import count, gap_between, show, show_gap
from routebound.proofs.ledger import Stopped
from routebound.reports import notebook
from routebound.run.result import STOPPED, Solved, Status, identity


@dataclass(frozen=True, kw_only=True, repr=False)
class Point:
    """A checked plan. If it is `proved`, no plan is as good in one objective and better in the other.

    No plan whose f2 is at most this one's has an f1 below `bound`. That is None only in a stored front without bounds.
    """

    objectives: tuple[float, ...]
    proved: bool
    routes: tuple[Route, ...]
    unserved: tuple[int, ...] = ()
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        """(f1 - bound) / f1."""
        return gap_between(self.objectives[0], self.bound)

    def to_dict(self) -> dict[str, Any]:
        routes = [route.to_dict() for route in self.routes]
        plan = {"routes": routes, "unserved": list(self.unserved)}
        return {
            "objectives": list(self.objectives),
            "proved": self.proved,
            "bound": self.bound,
            "gap": self.gap,
            **plan,
        }

    def __repr__(self) -> str:
        routes = count(len(self.routes), "route")
        return f"Point(objectives={self.objectives}, proved={self.proved}, gap={self.gap}, {routes})"


class Bounded(Protocol):
    @property
    def bound(self) -> float | None: ...
    @property
    def gap(self) -> float | None: ...


def bound_and_gap(point: Bounded) -> str:
    """Two columns of a table."""
    bound, gap = "-" if point.bound is None else show(point.bound, 4), "-" if point.gap is None else show_gap(point.gap)
    return f"{bound:>14}{gap:>9}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Front(Solved):
    """Points of which none dominates another, by rising first objective.

    If it is `complete`, every plan is matched or beaten by a point, to within `resolution` in the second objective.
    `bound_set` has pairs (f1, f2) by rising f1. One of them is as good as any plan, in both objectives.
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
    balance: str | None = None  # the second objective, where the problem has none of its own
    bound_set: tuple[tuple[float, float], ...] = ()
    most_vehicles: int | None = None  # where the fewest come first: the bounds hold only for plans with no more

    @property
    def gap(self) -> float | None:
        """The largest of its points' gaps."""
        return max((point.gap for point in self.front if point.gap is not None), default=None)

    @property
    def second_bound(self) -> float | None:
        """No plan has a smaller f2."""
        if not self.bound_set:
            return None
        least_known = min((point.objectives[1] for point in self.front), default=math.inf)
        return min(float(f"{self.bound_set[-1][1]:.10g}"), least_known)

    def to_dict(self) -> dict[str, Any]:
        plain = {each.name: getattr(self, each.name) for each in fields(self)}
        del plain["front"], plain["bound_set"]
        plain |= {"gap": self.gap, "second_bound": self.second_bound}
        lists = {"notes": list(self.notes), **identity(self), "front": [point.to_dict() for point in self.front]}
        return {"version": FORMAT_VERSION, **plain, **lists, "bound_set": [list(pair) for pair in self.bound_set]}

    def _rows(self, yes: object, no: object) -> list[list[object]]:
        rows = [[*p.objectives, len(p.routes), yes if p.proved else no, len(p.unserved)] for p in self.front]
        header: list[object] = ["f1", "f2", "vehicles", "proved"]
        if any(point.unserved for point in self.front):
            header.append("left out")
        bounded = ([*row[: len(header)], point.bound, point.gap] for row, point in zip(rows, self.front, strict=True))
        return [[*header, "bound", "gap"], *bounded]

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
        extent = f"complete to {self.resolution:g} in f2"
        if not self.complete:
            gap = "" if self.gap is None else f"; largest gap {show_gap(self.gap)}"
            extent = f"{proved} proved, not known to be complete{gap}"
        summary = f"{count(len(self.front), 'point')}, {extent}" if self.front else f"{self.status}: {self.reason}"
        method = ", ".join(filter(None, (self.method, self.formulation, self.solver)))
        return [
            f"{self.instance} ({self.problem}): {summary}",
            f"  {STOPPED[self.stopped]} after {self.seconds:.2f} s; {method}; rounding {self.rounding}",
        ]

    def __str__(self) -> str:
        lines = self._head()
        if self.front:
            lines.append(f"{'f1':>14}{'f2':>14}  vehicles  proved{'bound':>14}{'gap':>9}")
        for point in self.front:
            first, second = (show(value, 4) for value in point.objectives)
            proved = "yes" if point.proved else "no"
            lines.append(f"{first:>14}{second:>14}{len(point.routes):>10}  {proved:<6}{bound_and_gap(point)}")
        if self.balance and (instance := instance_of(self)):
            lines.append("f1 is the {}, and f2 the {}.".format(*objective_names(instance, self.balance)))
        if self.front and self.second_bound is not None and not self.complete:
            lines.append(f"No plan has an f2 below {show(self.second_bound, 4)}.")
        return "\n".join([*lines, *self._closing_lines(self.notes)])
