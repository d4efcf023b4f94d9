"""What a report is about: a plan, checked again, and those claims of its result that can be believed."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from routebound.instances.core.balance import objective_names, peak_of
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.formats.plan_files import plan_data
from routebound.instances.text.files import naming
from routebound.instances.text.sheet import is_frame
from routebound.instances.values.errors import InputError, require_whole
from routebound.problems.checking import check
from routebound.problems.reading import InstanceLike, as_instance
from routebound.reports.claims import Claims, Point, borne_out, claims_in, front_borne_out, is_same

_FOREIGN = "the result is for another instance, or for other options; its status and its bound are left out"


@dataclass(frozen=True)
class Subject:
    instance: Instance
    plan: Check | None
    claims: Claims | None  # None if there are none, or they are about something else
    front: Sequence[Point] = ()
    point: int | None = None  # the place in the front of the plan shown
    notes: tuple[str, ...] = ()
    plans: Sequence[Check] = ()  # of the front's points
    balance: str | None = None  # the front's second objective

    @property
    def objective_names(self) -> tuple[str, ...]:
        return objective_names(self.instance, self.balance)

    @property
    def routes(self) -> tuple[Route, ...]:
        return self.plan.routes if self.plan else ()

    @property
    def unserved(self) -> tuple[int, ...]:
        return self.plan.unserved if self.plan else ()

    @property
    def is_quoted(self) -> bool:
        """Whether the status and the bound are only what a stored result says."""
        return self.claims is not None and self.claims.are_quoted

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


def subject_of(source: InstanceLike, result: Any, point: int | None = None) -> Subject:
    instance = as_instance(source)
    with naming_result(result):
        data, notes = data_of(result, instance)
        claims = claims_in(data, result)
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


def _doubts(claims: Claims) -> tuple[str, ...]:
    return () if claims.digest else ("the result has no digest, so it may be for another instance of this name",)


def _of_plan(instance: Instance, data: Any, claims: Claims | None) -> Subject:
    plan = None if claims and claims.objective is None and not data.get("routes") else check(instance, data)
    if claims is None:
        return Subject(instance, plan, None)
    is_gap = "best" in data
    stated = data.get("objective") if is_gap else claims.objective
    holds = plan is None or (plan.valid and isinstance(stated, int | float) and is_same(stated, plan.objective))
    if not (holds and claims.are_about(instance)):
        return Subject(instance, plan, None, notes=(_FOREIGN,))
    if plan and is_gap:
        claims = _for_given_plan(claims, plan, instance)
    claims, contradictions = borne_out(claims, plan, instance)
    return Subject(instance, plan, claims, notes=(*contradictions, *_doubts(claims)))


def _for_given_plan(claims: Claims, plan: Check, instance: Instance) -> Claims:
    """The claims of a gap are those of our best plan, and the report is about the plan that was given."""
    if instance.fewest_vehicles_first and plan.vehicles != claims.vehicles:
        return claims.but(status="feasible", bound=None)
    if is_same(claims.objective, plan.objective, rounding=0):
        return claims
    return claims.but(status="feasible")


def _of_front(instance: Instance, claims: Claims, point: int | None) -> Subject:
    """Every point is checked again. By default, the plan shown is the best by the instance's weights."""
    stated = claims.front or []
    plans = [check(instance, each.routes) for each in stated]
    if claims.balance:
        peak = peak_of(instance, claims.balance)
        plans = [peak.measured(plan) for plan in plans] if peak else plans
    if point is not None:
        require_whole("the point", point, 1, len(plans))
    shown = min(range(len(plans)), key=lambda k: plans[k].objective, default=None) if point is None else point - 1
    plan = None if shown is None else plans[shown]
    pairs = zip(stated, plans, strict=True)
    holds = all(own.valid and all(map(is_same, each.objectives, own.objectives)) for each, own in pairs)
    if holds and claims.are_about(instance):
        claims, contradictions = front_borne_out(claims)
        notes = *contradictions, *_doubts(claims)
        return Subject(instance, plan, claims, claims.front or [], shown, notes, plans, claims.balance)
    valid = [own for own in plans if own.valid]
    points = [Point(objectives=list(own.objectives), routes=list(own.routes)) for own in valid]
    place = next((k for k, own in enumerate(valid) if own is plan), None)
    return Subject(instance, plan, None, points, place, (_FOREIGN,), valid, claims.balance)
