"""What a report is about: a plan, checked again, and those claims of its result that can be believed."""

import math
import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import Field

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import FORMAT_VERSION, Instance
from routebound.instances.core.plan import Route
from routebound.instances.formats.plan_files import plan_data
from routebound.instances.schema.records import OpenRecord, validate
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import is_frame
from routebound.instances.values.errors import InputError, require_whole
from routebound.problems.checking import check
from routebound.problems.reading import InstanceLike, as_instance

_Figure = Annotated[float, Field(ge=0, le=1e100)]
_FOREIGN = "the result is for another instance, or for other options; its status and its bound are left out"


class Moment(OpenRecord):
    seconds: _Figure
    objective: _Figure | None
    bound: _Figure | None
    vehicles: int | None


class Point(OpenRecord):
    objectives: Annotated[list[_Figure], Field(min_length=2, max_length=2)]
    proved: bool = False
    routes: list[Any]


class Claims(OpenRecord):
    """The keys of a result or a front that are more than its plans."""

    problem: str
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    rounding: str
    method: str
    seconds: _Figure
    digest: str | None = None
    reason: str | None = None
    objective: _Figure | None = None
    bound: _Figure | None = None
    vehicles: int | None = None
    vehicles_bound: int | None = None
    weights: list[_Figure] | None = None
    notes: list[str] = Field(default_factory=list)
    history: list[Moment] = Field(default_factory=list)
    complete: bool = False
    front: list[Point] | None = None


@dataclass(frozen=True)
class Subject:
    instance: Instance
    plan: Check | None
    claims: Claims | None  # None if there are none, or they are about something else
    front: Sequence[Point] = ()
    point: int | None = None  # the place in the front of the plan shown
    notes: tuple[str, ...] = ()
    plans: Sequence[Check] = ()  # of the front's points

    @property
    def routes(self) -> tuple[Route, ...]:
        return self.plan.routes if self.plan else ()

    @property
    def unserved(self) -> tuple[int, ...]:
        return self.plan.unserved if self.plan else ()

    @property
    def status(self) -> str:
        if self.plan and not self.plan.valid:
            return "invalid"
        if self.claims:
            return self.claims.status
        return "feasible" if self.plan else "unknown"


def data_of(result: Any, instance: Instance | None) -> tuple[Any, list[str]]:
    """A file or an object in the JSON format, and its reader's notes."""
    if isinstance(result, str | os.PathLike):
        return plan_data(result, instance)
    return result.to_dict() if hasattr(result, "to_dict") and not is_frame(result) else result, []


def naming_result(result: Any) -> Any:
    return naming(result) if isinstance(result, str | os.PathLike) else nullcontext()


def claims_in(data: Any) -> Claims | None:
    """Other tools' files have none."""
    if not isinstance(data, dict) or data.get("version") != FORMAT_VERSION:
        return None
    if "results" in data:
        raise InputError("this is a sweep, where one result is expected; take one entry of 'results'")
    own = data.get("best") or data  # a gap keeps its bound there
    return validate(Claims, own) if isinstance(own, dict) and {"status", "method", "rounding"} <= own.keys() else None


def subject_of(source: InstanceLike, result: Any, point: int | None = None) -> Subject:
    instance = as_instance(source)
    with naming_result(result):
        data, notes = data_of(result, instance)
        claims = claims_in(data)
        if claims and claims.problem != instance.problem:
            raise InputError(f"this result is for {claims.problem[:40]}, and the instance is {instance.problem}")
        instance = instance.weighted(claims.weights if claims and instance.weights[1:] else None)
        if claims and claims.front is not None:
            subject = _of_front(instance, claims, point)
        elif point is not None:
            raise InputError("a point is one plan of a front, and this is no front")
        else:
            subject = _of_plan(instance, data, claims)
    believed = subject.claims.notes if subject.claims else []
    own = subject.plan.notes if subject.plan else instance.notes
    return replace(subject, notes=tuple(dict.fromkeys([*subject.notes, *notes, *own, *believed])))


def _is_about(claims: Claims, instance: Instance) -> bool:
    return claims.rounding == instance.rounding and claims.digest in (None, instance.digest)


def _same(stated: float | None, actual: float, rounding: float = 1e-6) -> bool:
    return stated is not None and math.isclose(stated, actual, rel_tol=1e-9, abs_tol=rounding)


def _doubts(claims: Claims) -> tuple[str, ...]:
    return () if claims.digest else ("the result has no digest: its status and its bound are shown as it states them",)


def _of_plan(instance: Instance, data: Any, claims: Claims | None) -> Subject:
    plan = None if claims and claims.objective is None and not data.get("routes") else check(instance, data)
    if claims is None:
        return Subject(instance, plan, None)
    is_gap = "best" in data
    stated = data.get("objective") if is_gap else claims.objective
    holds = plan is None or (plan.valid and isinstance(stated, int | float) and _same(stated, plan.objective))
    if not (holds and _is_about(claims, instance)):
        return Subject(instance, plan, None, notes=(_FOREIGN,))
    if plan and is_gap:  # the status is that of our best plan
        comparable = not instance.fewest_vehicles_first or plan.vehicles == claims.vehicles
        is_best = comparable and _same(claims.objective, plan.objective, rounding=0)
        own = {"status": claims.status if is_best else "feasible", "bound": claims.bound if comparable else None}
        claims = claims.model_copy(update=own)
    return Subject(instance, plan, claims, notes=_doubts(claims))


def _of_front(instance: Instance, claims: Claims, point: int | None) -> Subject:
    """Every point is checked again. By default, the plan shown is the best by the instance's weights."""
    stated = claims.front or []
    plans = [check(instance, each.routes) for each in stated]
    if point is not None:
        require_whole("the point", point, 1, len(plans))
    shown = min(range(len(plans)), key=lambda k: plans[k].objective, default=None) if point is None else point - 1
    plan = None if shown is None else plans[shown]
    pairs = list(zip(stated, plans, strict=True))
    if all(own.valid and all(map(_same, each.objectives, own.objectives)) for each, own in pairs) and _is_about(
        claims, instance
    ):
        return Subject(instance, plan, claims, stated, shown, _doubts(claims), plans)
    valid = [own for own in plans if own.valid]
    points = [Point(objectives=list(own.objectives), routes=list(own.routes)) for own in valid]
    place = next((k for k, own in enumerate(valid) if own is plan), None)
    return Subject(instance, plan, None, points, place, (_FOREIGN,), valid)
