"""A row of the table of problems."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

if TYPE_CHECKING:
    from routebound.heuristics.groups.cutter import Cutter
    from routebound.heuristics.heuristic import Budget, Heuristic, Kit
    from routebound.heuristics.loading.loader import Loader
    from routebound.instances.core.instance import Instance
    from routebound.instances.core.plan import Plan
    from routebound.instances.schema import Schema
    from routebound.models.deadline import Deadline
    from routebound.models.formulations.formulation import Formulation

Own = TypeVar("Own", bound="Instance")  # the problem's class of instances
Timed = TypeVar("Timed", bound="Instance", contravariant=True)


class Structure(Enum):
    """What a plan is made of, which decides how it can be proved."""

    ROUTES = auto()  # independent routes, under a route rule
    TOUR = auto()
    COUPLED = auto()  # routes whose clocks depend on one another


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


@dataclass(frozen=True)
class Kernels(Generic[Own]):
    rule: Callable[[Own], Any]
    loader: Callable[[Own], "Loader"] = _no_loader
    cutter: Callable[[Own, int], "Cutter"] = (
        _route_groups  # for `decompose`, unless the problem has a heuristic of that name
    )
    # Inserts the customers that a start lacks.
    complete: Callable[["Kit", "Plan", "Budget"], "Plan | None"] = _complete_routes


@dataclass(frozen=True)
class Problem(Generic[Own]):
    """Each part is a function that imports it. So a command loads only what it needs, and the wiring has types."""

    schema: Callable[[], "Schema[Own]"]
    kernels: Callable[[], Kernels[Own]]
    heuristics: Callable[[], Mapping[str, type["Heuristic"]]]
    formulations: Callable[[], Mapping[str, type["Formulation"]]] = dict  # the default first
    structure: Structure = Structure.ROUTES
    timetable: Timetable[Own] | None = None
