"""A row of the table of problems."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from routebound.problems.scheduling import ScheduleParameters

if TYPE_CHECKING:
    from routebound.heuristics.groups.cutter import Cutter
    from routebound.heuristics.heuristic import Budget, Heuristic, Kit
    from routebound.heuristics.loading.loader import Loader
    from routebound.instances.core.instance import Instance
    from routebound.instances.core.plan import Plan
    from routebound.instances.schema import Schema
    from routebound.models.deadline import Deadline
    from routebound.models.formulations.formulation import Formulation
    from routebound.proofs.ledger import Ledger, ProverOptions
    from routebound.proofs.prover import Prover

InstanceT = TypeVar("InstanceT", bound="Instance")  # the problem's class of instances
Timed = TypeVar("Timed", bound="Instance", contravariant=True)


@dataclass(frozen=True)
class ProverEntry:
    """A prover in a problem's row, with what the schedule and the other methods need to know about it.

    The schedule makes a step of each entry, and gives them their opening turns in the order of the row.
    """

    build: Callable[["Ledger", "ProverOptions"], "Prover"]
    """The prover's class, or a function that makes it."""
    follows: bool = False
    """Whether it waits until the prover before it has ended, and then goes on as the same step."""
    time_share: float = 1.0
    """It is ended after this share of the time that is left at its first turn, whoever has used that time."""
    max_customers: float = math.inf
    """It is skipped on larger instances."""
    needs_plan: bool = False
    """Whether it is skipped if the run has no plan by the time that it would begin."""
    solves_tiny: bool = False
    """Whether it, with those that follow it, settles a tiny instance faster than a search could start."""
    prices_routes: bool = False
    """Whether it prices the problem's own routes, under its route rule. See `Problem.has_route_model`."""
    usual_kernels: tuple[str, ...] = ()
    """Modules of `proofs` with the kernels that most runs call. A first run compiles those ahead."""
    other_kernels: tuple[str, ...] = ()
    """Modules of `proofs` with further kernels, for `compile`. It finds those of the module of `build` by itself."""

    def takes(self, run: "Ledger") -> bool:
        """Whether the instance is small enough. Only the route model keeps the derivations of a certificate."""
        return len(run.instance.customers) <= self.max_customers and (self.prices_routes or run.derivations is None)


@dataclass(frozen=True)
class Equivalent:
    """An instance of another problem that has the same plans at the same costs, and how to translate them."""

    instance: "Instance"
    plan_there: Callable[["Plan"], "Plan"]
    plan_back: Callable[["Plan"], "Plan"]


class Timetable(Protocol[Timed]):
    """Works out the best times of coupled routes."""

    def __call__(
        self, instance: Timed, plan: "Plan", solver: str, deadline: "Deadline", afresh: bool = False
    ) -> "Plan": ...


def _no_loader(instance: "Instance") -> "Loader":
    from routebound.heuristics.loading.loader import Loader

    return Loader(instance)


def _route_groups(instance: "Instance", seed: int) -> "Cutter":
    from routebound.heuristics.groups.cutter import RouteGroups

    return RouteGroups(instance, seed)


def _complete_routes(kit: "Kit", partial: "Plan", budget: "Budget") -> "Plan | None":
    from routebound.heuristics.search.completion import Completion

    return Completion(kit).complete(partial, budget)


def _no_equivalent(instance: "Instance") -> None:
    return None


@dataclass(frozen=True)
class Kernels(Generic[InstanceT]):
    """The compiled parts of a problem."""

    rule: Callable[[InstanceT], Any]
    """Makes the route rule, or whatever else the problem's search works on."""
    loader: Callable[[InstanceT], "Loader"] = _no_loader
    cutter: Callable[[InstanceT, int], "Cutter"] = _route_groups
    """Cuts out the groups of `decompose`, unless the problem has a heuristic of that name."""
    complete: Callable[["Kit", "Plan", "Budget"], "Plan | None"] = _complete_routes
    """Inserts the customers that a start lacks."""
    other_rules: tuple[type, ...] = ()
    """The classes of route rule that only some instances need. Each has its own compiled kernels."""


@dataclass(frozen=True)
class Problem(Generic[InstanceT]):
    """A problem's parts. Most are functions that import them, so a command loads only what it needs."""

    schema: Callable[[], "Schema[InstanceT]"]
    kernels: Callable[[], Kernels[InstanceT]]
    heuristics: Callable[[], Mapping[str, type["Heuristic"]]]
    formulations: Callable[[], Mapping[str, type["Formulation"]]] = dict
    """The default comes first."""
    provers: Callable[[], Sequence[ProverEntry]] = tuple
    """What `auto` bounds with."""
    schedule: ScheduleParameters = field(default_factory=ScheduleParameters)
    timetable: Timetable[InstanceT] | None = None
    equivalent: Callable[[InstanceT], Equivalent | None] = _no_equivalent
    """For an instance that is really one of another problem, that one. `auto` then solves it instead."""
    retimes_start: bool = False
    """Whether `auto` also tries a start without the times that it states, since the search would keep their cost."""

    @property
    def has_route_model(self) -> bool:
        """Whether a plan is a set of independent routes that pricing can find.

        `accept`, `reduce`, pricing under a user's rows, and the bound of `decompose` all need that.
        """
        return any(entry.prices_routes for entry in self.provers())
