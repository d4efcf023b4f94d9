"""What a result says beyond its plans, and how much of that its checked plans allow.

A status and a bound cannot be checked again. They are proved only in a result that a run has just returned; in a
stored one they are quoted. Either way, what the numbers contradict is left out.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from routebound.instances.core.checker import Check
from routebound.instances.core.instance import FORMAT_VERSION, Instance, instance_of
from routebound.instances.schema.records import OpenRecord, validate
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import model_gap

_Figure = Annotated[float, Field(ge=0, le=1e100)]
_Signed = Annotated[float, Field(ge=-1e100, le=1e100)]
_Pair = Annotated[list[_Figure], Field(min_length=2, max_length=2)]

_BEATEN = "the result states a bound that a checked plan beats, so its status and its bound are left out"
_UNSUPPORTED = "the result states a status that its own figures do not bear out, so that status is left out"


class Moment(OpenRecord):
    seconds: _Figure
    objective: _Figure | None
    bound: _Figure | None
    vehicles: int | None


class Point(OpenRecord):
    objectives: _Pair
    proved: bool = False
    bound: _Figure | None = None
    routes: list[Any]


class Claims(OpenRecord):
    """The keys of a result or a front that are more than its plans."""

    problem: str
    instance: str | None = None
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    rounding: str
    method: str
    seconds: _Figure
    digest: str | None = None
    reason: str | None = None
    objective: _Figure | None = None
    bound: _Figure | None = None
    model_objective: _Signed | None = None
    model_bound: _Signed | None = None
    vehicles: int | None = None
    vehicles_bound: int | None = None
    weights: list[_Figure] | None = None
    notes: list[str] = Field(default_factory=list)
    history: list[Moment] = Field(default_factory=list)
    complete: bool = False
    front: list[Point] | None = None
    balance: Literal["load", "duration", "distance"] | None = None
    bound_set: list[_Pair] = Field(default_factory=list)
    given: list[Annotated[list[_Signed], Field(min_length=2, max_length=2)]] = Field(default_factory=list)  # to `gap`
    are_quoted: bool = True  # `claims_in` sets this, whatever a file says

    def but(self, **changes: object) -> "Claims":
        return self.model_copy(update=changes)

    def are_about(self, instance: Instance) -> bool:
        if self.rounding != instance.rounding:
            return False
        if self.digest is None:
            return self.instance in (None, instance.name)
        return self.digest == instance.digest

    @property
    def model_gap(self) -> float | None:
        """The model's objective may be minimised or maximised, and may be negative."""
        if self.model_objective is None or self.model_bound is None:
            return None
        if is_same(self.model_bound, self.model_objective, rounding=0):
            return 0.0
        return model_gap(self.model_objective, self.model_bound)


def claims_in(data: Any, source: object) -> Claims | None:
    """The claims in `data`, which is `source` in the JSON format. Other tools' files have none."""
    if not isinstance(data, dict) or data.get("version") != FORMAT_VERSION:
        return None
    if "results" in data:
        raise InputError("this is a sweep, where one result is expected; take one entry of 'results'")
    own = data.get("best") or data  # a gap keeps its bound there
    if not isinstance(own, dict) or not {"status", "method", "rounding"} <= own.keys():
        return None
    is_from_a_run = instance_of(getattr(source, "best", source)) is not None
    points = data.get("front") if own is not data and isinstance(data.get("front"), list) else None
    given = [point.get("objectives") for point in points or () if isinstance(point, dict)]
    return validate(Claims, own | {"given": given}).but(are_quoted=not is_from_a_run)


def are_under_own_rules(notes: Sequence[str]) -> bool:
    """Whether a run's notes say that it had a user's model or `accept`. Its bound then holds only under those."""
    return any(note.startswith("the status and the bound are those of") for note in notes)


def is_same(stated: float | None, actual: float, rounding: float = 1e-6) -> bool:
    return stated is not None and math.isclose(stated, actual, rel_tol=1e-9, abs_tol=rounding)


def _is_above(bound: float | None, cost: float | None) -> bool:
    return bound is not None and cost is not None and bound > cost and not is_same(bound, cost)


def has_beaten_bound(claims: Claims, cost: float | None, vehicles: int | None) -> bool:
    """Whether a plan of this cost and with these vehicles disproves the bound, or one in the history.

    Where the fewest vehicles come first, a bound holds only for plans with as many as the incumbent had then.
    """
    bounds = [moment.bound for moment in claims.history if moment.vehicles == vehicles]
    if claims.vehicles_bound is not None and vehicles is not None and claims.vehicles_bound > vehicles:
        return True
    return any(_is_above(bound, cost) for bound in [claims.bound, *bounds])


def without_bounds(claims: Claims) -> Claims:
    history = [moment.model_copy(update={"bound": None}) for moment in claims.history]
    return claims.but(status="feasible", bound=None, vehicles_bound=None, model_bound=None, history=history)


def borne_out(claims: Claims, plan: Check | None, instance: Instance) -> tuple[Claims, tuple[str, ...]]:
    """The claims of a result with the status that their numbers support, and notes. `plan` is checked and valid."""
    if plan is None:
        if claims.status in ("infeasible", "unknown"):
            return claims, ()
        return claims.but(status="unknown"), (_UNSUPPORTED,)
    if has_beaten_bound(claims, plan.objective, plan.vehicles):
        return without_bounds(claims), (_BEATEN,)
    if claims.model_objective is not None:  # in older results, the status is about the cost all the same
        return claims.but(status="optimal" if claims.model_gap == 0 else "feasible"), ()
    has_fewest = not instance.fewest_vehicles_first or claims.vehicles_bound == plan.vehicles
    is_closed = has_fewest and is_same(claims.bound, plan.objective)
    if claims.status == "feasible" or (claims.status == "optimal" and is_closed):
        return claims, ()
    return claims.but(status="feasible", reason=None), (_UNSUPPORTED,)


def front_borne_out(claims: Claims) -> tuple[Claims, tuple[str, ...]]:
    """The same for a front, whose points have the objectives that they state."""
    points, note = claims.front or [], None
    if any(point.proved and _is_dominated(point, points) for point in points):
        note = "the result calls a point proved that another of its points beats, so none is shown as proved"
    elif any(_beats_a_bound(point, claims) for point in points):
        note = _BEATEN
    if note:
        unproved = [point.model_copy(update={"proved": False, "bound": None}) for point in points]
        return claims.but(status="feasible", complete=False, front=unproved, bound_set=[]), (note,)
    if not points:
        supported = ["infeasible", "unknown"]
    elif claims.complete and all(point.proved for point in points):
        supported = ["optimal", "feasible"]
    else:
        supported = ["feasible"]
    if claims.status in supported:
        return claims, ()
    return claims.but(status=supported[-1], reason=None), (_UNSUPPORTED,)


def _beats_a_bound(point: Point, claims: Claims) -> bool:
    """Whether it disproves the bound set, or the bound of any point whose f2 is no less than its own."""
    first, second = point.objectives
    if any(other.objectives[1] >= second and _is_above(other.bound, first) for other in claims.front or ()):
        return True
    beyond = (_is_above(own, first) or _is_above(above, second) for own, above in claims.bound_set)
    return bool(claims.bound_set) and all(beyond)


def _is_dominated(point: Point, points: Sequence[Point]) -> bool:
    for other in points:
        pairs = list(zip(point.objectives, other.objectives, strict=True))
        if all(rival <= own for own, rival in pairs) and any(_is_above(own, rival) for own, rival in pairs):
            return True
    return False
