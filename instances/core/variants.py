"""Other instances that follow from one, for particular methods and options."""

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.errors import InputError

AnyInstance = TypeVar("AnyInstance", bound=Instance)
Tours = list[tuple[Instance, Sequence[int]]]  # `tsptw` instances, each with the customers that it stands for


class Relaxation(NamedTuple):
    """Another instance. Each plan of ours gives one of its plans, which costs less by `cost_beside` or more."""

    name: str  # as the source of a bound
    easing: str  # what it allows, as the end of the sentence "there is no plan even ..."
    instance: Instance
    plan_there: Callable[[Plan], Plan]
    plan_back: Callable[[Plan], Plan | None]  # a plan of ours that is like a checked one of its, and may be invalid
    cost_beside: float = 0.0


def surcharged(instance: AnyInstance, most: float) -> AnyInstance:
    """The instance for a run whose plans cost anything up to `most` more than their routes."""
    twin = copy.copy(instance)
    vars(twin).update(cost_step=0.0, most_cost=instance.most_cost + most)
    return twin


@runtime_checkable
class HasReloads(Protocol):
    """A problem whose vehicles reload from one another."""

    def restricted(self, reloads: str | None, small_only: bool) -> Instance: ...


def restricted(instance: Instance, reloads: str | None, small_only: bool) -> Instance:
    """One of the simpler problems, with fewer ways to reload or with the small vehicles alone."""
    if not isinstance(instance, HasReloads):
        raise InputError(
            f"{instance.problem} has one class of vehicles and no reloads, so there is nothing to restrict"
        )
    return instance.restricted(reloads, small_only)


@runtime_checkable
class HasTours(Protocol):
    """A problem whose routes can each be solved again as tours with time windows."""

    def tours_of(self, route: Route) -> Tours: ...


def tours_of(instance: Instance, route: Route) -> Tours | None:
    """A checked route as tours; None if the problem's routes are no such tours."""
    return instance.tours_of(route) if isinstance(instance, HasTours) else None
