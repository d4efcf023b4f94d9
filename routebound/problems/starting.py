"""The plan from which a run starts. One that was made before the stops changed is adapted to them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from routebound.heuristics.heuristic import Budget, Kit
from routebound.instances.core.causes import why_infeasible
from routebound.instances.core.checker import Check
from routebound.instances.core.instance import Instance
from routebound.instances.core.peak import with_capacity
from routebound.instances.core.plan import Plan
from routebound.instances.formats.plan_files import plan_from_data, read_plan
from routebound.instances.schema.changed_stops import ChangedStops
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import count
from routebound.kernels.watch import while_compiling
from routebound.models.deadline import Deadline
from routebound.problems.checking import PlanLike, check_by, check_completed, timed
from routebound.problems.table import PROBLEMS
from routebound.problems.trimming import trimmed

if TYPE_CHECKING:
    from routebound.heuristics.loading.loader import Loader

_MAX_NAMED = 5  # stops in a note, for each kind of change


@dataclass(frozen=True, kw_only=True)
class StartParameters:
    """The budget for inserting the stops that a start lacks."""

    insertion_share: float = 0.3
    """The most that it has of the time that is left."""
    insertion_effort: int = 2000
    """Its most iterations, for each customer."""


PARAMETERS = StartParameters()


class Start(NamedTuple):
    """A user's start, as a run gets it."""

    plan: Plan | None  # checked and valid; None if no valid plan was found near the one given
    notes: tuple[str, ...] = ()  # what was done to it


def valid_start(instance: Instance, start: PlanLike, deadline: Deadline | None = None) -> Plan:
    """The plan as it is, for a verb that must not change it."""
    verdict = check_by(deadline or Deadline(), instance, start)
    if not verdict.valid:
        raise _refusal(start, f"is not a valid plan: {verdict.violations[0]}")
    return Plan(verdict.routes)


def adapted_start(instance: Instance, start: PlanLike, deadline: Deadline) -> Start:
    """The plan without the stops that are gone and with the new ones. A valid plan is taken as it is."""
    with while_compiling(deadline.paused):
        return _Adaptation(instance, start, deadline).start()


def _refusal(start: PlanLike, cause: str) -> InputError:
    file = f"{start}: " if isinstance(start, str | os.PathLike) else ""
    return InputError(f"{file}the start {cause}")


class _Adaptation:
    """Adapts one plan to the stops that an instance has now."""

    def __init__(self, instance: Instance, source: PlanLike, deadline: Deadline) -> None:
        self._instance = instance
        self._source = source
        self._deadline = deadline
        self._changes = ChangedStops()
        read = read_plan if isinstance(source, str | os.PathLike) else plan_from_data
        self._given = read(source, instance, self._changes)
        stops = dict.fromkeys(customer for route in self._given.routes for customer in route.customers)
        self._known = set(filter(instance.is_customer, stops))
        self._gone = [stop for stop in stops if stop not in self._known]
        self._new = [each for each in instance.customers if each not in self._known and instance.required[each]]

    def start(self) -> Start:
        if not self._changes.are_named or not (self._gone or self._new):
            verdict = self._check(self._given)
            if verdict.valid:
                return Start(Plan(verdict.routes))
            if not (self._changes.are_named or self._numbers_still_hold(verdict)):
                raise _refusal(self._source, f"is not a valid plan: {verdict.violations[0]}")
        self._require_shared_stops()
        if why_infeasible(self._instance):
            return Start(None, ("the start is not used, since the instance has no valid plan",))
        kept = trimmed(self._instance, self._given, self._quick_check)
        mended = self._check(Plan(kept.routes)) if kept.valid else self._completed(Plan(kept.routes))
        if mended is None or not mended.valid:
            return Start(None, ("the start no longer fits, and no valid plan was found near it, so it is not used",))
        return Start(Plan(mended.routes), self._notes(kept, mended))

    def _numbers_still_hold(self, verdict: Check) -> bool:
        """Numbers alone may have come to mean other stops. They are trusted only if the plan has most customers,
        and nothing is wrong with it but the stops that it lacks or has too many."""
        has_most = 2 * len(self._known) > len(self._known) + max(len(self._new), len(self._gone))
        has_depots = any(stop < len(self._instance.nodes) for stop in self._gone)
        kinds = {violation.kind for violation in verdict.violations}
        return has_most and not has_depots and kinds <= {"unserved", "unknown_customer"}

    def _require_shared_stops(self) -> None:
        """At least half of the plan's stops must still be there, unless they are half of the instance's."""
        stated = len(self._known) + len(self._gone)
        if 2 * len(self._known) < min(stated, len(self._instance.customers)):
            shared = f"{self._instance.name} has {len(self._known):,} of its {count(stated, 'stop')}"
            raise _refusal(self._source, f"belongs to another instance: {shared}, and lacks {self._names(self._gone)}")

    @cached_property
    def _loader(self) -> "Loader":
        return PROBLEMS[self._instance.problem].kernels().loader(self._instance)

    def _check(self, plan: Plan) -> Check:
        plan = timed(self._instance, plan, Deadline())
        return check_completed(self._instance, plan, lambda: self._loader, self._deadline)

    def _quick_check(self, plan: Plan) -> Check:
        """A check that spends no time on a shared timetable, or on a floor plan that is hard to find."""
        return check_completed(self._instance, plan, lambda: self._loader, self._deadline.within(0))

    def _completed(self, partial: Plan) -> Check | None:
        """The verdict on the plan with its missing customers inserted, or None if they found no place."""
        from routebound.kernels.rule import rules_of

        instance, kernels = self._instance, PROBLEMS[self._instance.problem].kernels()
        if instance.has_peak:  # the search's cost is a sum over routes
            instance = with_capacity(instance, instance.fleet.capacity)
        kit = Kit(instance, rules_of(instance, kernels.rule), self._loader)
        iterations = PARAMETERS.insertion_effort * len(instance.customers)
        budget = Budget(self._deadline.part(PARAMETERS.insertion_share), iterations, repeatable=True)
        plan = kernels.complete(kit, partial, budget)
        return None if plan is None else self._check(plan)

    def _notes(self, kept: Check, verdict: Check) -> tuple[str, ...]:
        displaced = sorted(self._known.difference(*(route.customers for route in kept.routes)))
        left_out = set(verdict.unserved)
        changes = {
            "dropped {} that the instance no longer has": self._gone,
            "inserted {} that it lacked": self._new,
            "found a new place for {} that no longer fitted": [each for each in displaced if each not in left_out],
            "left out {} that no longer fitted": [each for each in displaced if each in left_out],
        }
        done = [
            f"{change.format(count(len(stops), 'stop'))} ({self._names(stops)})"
            for change, stops in changes.items()
            if stops
        ]
        if not done:
            return ("the start's times, loads or vehicle types no longer held, and were worked out again",)
        if not self._changes.are_named:
            done.append("it names no stops, so each number was taken to mean the same stop as before")
        return (f"the start was adapted: {'; '.join(done)}",)

    def _names(self, stops: Sequence[int]) -> str:
        names = [self._name(stop) for stop in stops[:_MAX_NAMED]]
        if len(stops) > _MAX_NAMED:
            names.append(f"and {len(stops) - _MAX_NAMED:,} more")
        return ", ".join(names)

    def _name(self, stop: int) -> str:
        if self._instance.is_customer(stop):
            return self._instance.names.name_of(stop)
        return self._changes.gone.get(stop, str(stop))[:60]
