"""The verb `gap` for a front: how far from the true front each of its points can be."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from routebound.instances.core.balance import Peak, peak_of
from routebound.instances.core.checker import Check, is_same_cost
from routebound.instances.core.instance import FORMAT_VERSION, Instance, instance_of
from routebound.instances.core.plan import Plan
from routebound.instances.text.writing import format_csv
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import count, gap_between, show, show_gap
from routebound.methods.fronts.archive import rounded_up
from routebound.methods.fronts.choice import Given, front_by
from routebound.methods.quoting import require_same_digest
from routebound.models.deadline import Deadline
from routebound.problems.checking import as_plan, check_read
from routebound.proofs.ledger import proof_tolerance
from routebound.reports import notebook
from routebound.reports.subject import naming_result
from routebound.run.front import Front, bound_and_gap
from routebound.run.ledger import Listener
from routebound.run.options import Options
from routebound.run.result import identity
from routebound.run.stated_front import STATED_ROUNDING, front_data, read_front
from routebound.run.stored import read_result

_RESOLUTION = 1e-4


@dataclass(frozen=True, kw_only=True)
class PointGap:
    """One point of a user's front. No plan whose f2 is at most its own has an f1 below `bound`.

    It is not `valid` if its plan breaks a rule, or if it lies beyond the bound, where no plan can be.
    """

    objectives: tuple[float, float]
    valid: bool = True
    bound: float | None = None
    best_first: float | None = None  # the least f1 among our plans whose f2 is at most its own

    @property
    def gap(self) -> float | None:
        """It misses the true front by at most this share of its f1."""
        return gap_between(self.objectives[0], self.bound)

    @property
    def least_gap(self) -> float | None:
        """It misses the true front by at least this share of its f1."""
        ours = math.inf if self.best_first is None else self.best_first
        return None if self.bound is None else gap_between(self.objectives[0], ours)

    def to_dict(self) -> dict[str, Any]:
        figures = {key: getattr(self, key) for key in ("valid", "bound", "gap", "best_first", "least_gap")}
        return {"objectives": list(self.objectives), **figures}


@dataclass(frozen=True, kw_only=True, repr=False)
class FrontGap:
    """A user's front, in the order given, beside our own `best` front and its bounds."""

    front: tuple[PointGap, ...]
    best: Front
    notes: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        return all(point.valid for point in self.front)

    @property
    def gap(self) -> float | None:
        """The largest of its points' gaps."""
        return max(self._gaps, default=None)

    @property
    def mean_gap(self) -> float | None:
        return float(np.mean(self._gaps)) if self._gaps else None

    @property
    def is_quoted(self) -> bool:
        """Whether the bounds are only what a stored result says."""
        return self.best.is_quoted

    @property
    def _gaps(self) -> list[float]:
        return [point.gap for point in self.front if point.gap is not None]

    def to_dict(self) -> dict[str, Any]:
        best = self.best.to_dict()
        figures = {key: getattr(self, key) for key in ("valid", "gap", "mean_gap", "is_quoted")}
        own = {"notes": list(self.notes), "front": [point.to_dict() for point in self.front]}
        shared = identity(self.best) | {key: best[key] for key in ("balance", "most_vehicles", "bound_set")}
        return {"version": FORMAT_VERSION, **figures, **own, **shared, "best": best}

    def _rows(self) -> list[list[object]]:
        rows: list[list[object]] = [["f1", "f2", "bound", "gap", "least gap", "valid"]]
        rows += [[*each.objectives, each.bound, each.gap, each.least_gap, each.valid] for each in self.front]
        return rows

    def to_csv(self) -> str:
        return format_csv(self._rows())

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each point."""
        return notebook.frame_of(self._rows())

    def __repr__(self) -> str:
        return f"FrontGap({count(len(self.front), 'point')}, valid={self.valid}, gap={self.gap})"

    def _repr_html_(self) -> str:
        instance = instance_of(self.best)
        picture = notebook.picture(instance, self, "front") if instance and self.best.front else ""
        parts = notebook.paragraphs([self._summary()]), picture, notebook.table("Points", self._rows())
        return "".join([*parts, notebook.paragraphs(self._notes())])

    def _summary(self) -> str:
        points = f"The front has {count(len(self.front), 'point')}."
        if self.gap is None or self.mean_gap is None:
            return f"{points} None has a gap."
        quoted = " The bounds are quoted from a stored result, and not worked out again." if self.is_quoted else ""
        misses = f"at most {show_gap(self.mean_gap)} on average, and at most {show_gap(self.gap)} at worst"
        return f"{points} In f1, they miss the true front by {misses}.{quoted}"

    def _notes(self) -> list[str]:
        return [f"Note: {note}" for note in (*self.notes, *self.best.notes)]

    def __str__(self) -> str:
        lines = [self._summary(), f"{'f1':>14}{'f2':>14}{'bound':>14}{'gap':>9}  at least"]
        for point in self.front:
            first, second = (show(value, 4) for value in point.objectives)
            least = "-" if point.least_gap is None else show_gap(point.least_gap)
            lines.append(f"{first:>14}{second:>14}{bound_and_gap(point)}{least:>10}")
        return "\n".join([*lines, *self._notes()])


def is_front(instance: Instance, source: Any, balance: str | None) -> bool:
    """Whether it is a front, and no plan. Pairs are routes if they hold nothing but customers' numbers."""
    if balance is not None:
        return True
    try:
        data = front_data(source)
    except (InputError, KeyError, TypeError):  # the reader of plans has more layouts, and says what is wrong
        return False
    if isinstance(data, Mapping):
        return "front" in data and "routes" not in data
    if not (isinstance(data, list | tuple) and data):
        return False
    if all(hasattr(each, "proved") or (isinstance(each, Mapping) and "proved" in each) for each in data):
        return True
    if not all(isinstance(each, list | tuple | np.ndarray) and len(each) == 2 for each in data):
        return False
    values = [value for pair in data for value in pair]
    if not all(isinstance(value, int | float | np.number) for value in values):
        return False
    if len(instance.weights) == 1:  # a plan with a wrong number is then far likelier
        return any(value % 1 for value in values)
    is_table = isinstance(source, str | os.PathLike) and any(isinstance(value, float) for value in values)
    return is_table or not all(value % 1 == 0 and instance.is_customer(int(value)) for value in values)


def front_gap_by(
    deadline: Deadline,
    instance: Instance,
    source: Any,
    balance: str | None,
    options: Options,
    progress: Listener | None,
    bound: Any = None,
) -> FrontGap:
    """A point that comes with its plan is checked, and any other is taken as stated."""
    stated = read_front("the front", source)
    balance = balance or stated.balance
    peak = peak_of(instance, balance)
    with naming_result(source):
        checks = [plan and _checked(deadline, instance, plan, peak) for plan in stated.plans]
    pairs = [own.objectives if own else pair for own, pair in zip(checks, stated.points.tolist(), strict=True)]
    if bound is None:
        plans = [Plan(own.routes) for own in checks if own and own.valid]
        given = Given(plans, [max(0.0, second) for _, second in pairs])
        best = front_by(deadline, instance, "auto", None, _RESOLUTION, options, progress, balance, given)
    else:
        best = _stored_front(instance, balance, bound)
    points, notes = [], []
    for number, (own, pair, as_stated) in enumerate(zip(checks, pairs, stated.points.tolist(), strict=True), start=1):
        point, fault = _point_gap(best, (pair[0], pair[1]), own)
        points.append(point)
        if fault:
            notes.append(f"point {number} {fault}")
        elif own and not all(map(is_same_cost, as_stated, pair)):
            notes.append(f"point {number} is stated as {_pair(as_stated)}, but its plan has {_pair(pair)}")
    return FrontGap(front=tuple(points), best=best, notes=tuple(notes))


def _pair(values: Any) -> str:
    return f"({show(values[0], 4)}, {show(values[1], 4)})"


def _checked(deadline: Deadline, instance: Instance, plan: Any, peak: Peak | None) -> Check:
    """A plan that states no times has those that suit its peak."""
    stated = as_plan(plan, instance)
    verdict = check_read(deadline, instance, stated)
    has_times = any(route.departure is not None or route.starts or route.arrivals for route in stated.routes)
    if peak and verdict.valid and not has_times and (retimed := peak.retimed(verdict)):
        verdict = check_read(deadline, instance, retimed)
    return peak.measured(verdict) if peak else verdict


def _stored_front(instance: Instance, balance: str | None, source: Any) -> Front:
    stored = read_result(source)
    with naming_result(source):
        if not isinstance(stored, Front):
            raise InputError("this is the result for one plan, and a front's bounds come from a result of front")
        require_same_digest(instance, stored)
        if stored.balance != balance:
            raise InputError(f"its second objective is {stored.balance!r}, and that of the front given is {balance!r}")
        if not stored.bound_set:
            raise InputError("this front has no bounds; run front again")
    return stored


def _point_gap(best: Front, pair: tuple[float, float], plan: Check | None) -> tuple[PointGap, str | None]:
    """The point with its bound, and what is wrong with it, if anything."""
    first, second = pair
    if plan and not plan.valid:
        return PointGap(objectives=pair, valid=False), f"has an invalid plan: {plan.violations[0]}"
    by_vehicles = best.most_vehicles is not None
    if plan and plan.vehicles > (best.most_vehicles or math.inf):
        return PointGap(objectives=pair), "has more vehicles than ours, so it is worse whatever it costs"
    # A pair that is beyond the bound as it stands may only have been rounded.
    for rounding in (0.0, STATED_ROUNDING)[: 1 if plan else 2]:
        cap = rounded_up(np.array(second + rounding))
        bound = min((own for own, above in best.bound_set if above < cap), default=math.inf)
        if bound <= first + (0.0 if plan else STATED_ROUNDING) + 10 * proof_tolerance(abs(first)):
            ours = min((own.objectives[0] for own in best.front if own.objectives[1] <= cap), default=None)
            is_closed = bound >= first - proof_tolerance(abs(first))
            return PointGap(objectives=pair, bound=first if is_closed else bound, best_first=ours), None
    if plan:
        raise InputError(f"a checked plan at {_pair(pair)} beats the bounds, so those are not for this instance")
    beyond = "has so small an f2" if bound == math.inf else f"with so small an f2 has an f1 below {show(bound, 4)}"
    if by_vehicles:
        return PointGap(objectives=pair), f"must have more vehicles than ours: of those with as many, none {beyond}"
    return PointGap(objectives=pair, valid=False), f"is that of no valid plan: none {beyond}"
