"""Why an instance has no plan, where a simple count or a single trip shows it."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from routebound.instances.core.bounds import fewest_bins, fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.resources import least_uses, limited_resources
from routebound.instances.core.windows import there_and_back
from routebound.instances.values.numbers import TOLERANCE, Floats, count, show

_MOST_TYPES_SHOWN = 4


@runtime_checkable
class HasHindrances(Protocol):
    def hindrances(self) -> Iterator[tuple[int, str]]:
        """The customers whom no route of the only vehicle type can serve, for causes particular to the problem."""


@runtime_checkable
class HasObstacles(Protocol):
    def obstacles(self) -> Iterator[str]:
        """The problem's other simple causes that prove that no plan exists."""


def why_infeasible(instance: Instance) -> str | None:
    """A simple cause that proves that no plan exists. None proves nothing."""
    return next(_causes(instance), None)


def _causes(instance: Instance) -> Iterator[str]:
    if instance.is_mixed:
        yield from _beyond_every_type(instance)
    else:
        yield from (cause for customer, cause in _plain_hindrances(instance) if instance.required[customer])
        if isinstance(instance, HasObstacles):
            yield from instance.obstacles()
        yield from (cause for customer, cause in _other_hindrances(instance) if instance.required[customer])
    yield from _impossible_groups(instance)
    yield from _too_many_vehicles(instance)
    yield from _too_few_vehicles(instance)


def _beyond_every_type(instance: Instance) -> Iterator[str]:
    causes = [dict([*_plain_hindrances(view), *_other_hindrances(view)][::-1]) for view in instance.by_type]
    for customer in np.flatnonzero(instance.required).tolist():
        if all(customer in own for own in causes):
            each = [f"{own.name}: {why[customer]}" for own, why in zip(instance.fleet.kinds, causes, strict=True)]
            more = f"; and {len(each) - _MOST_TYPES_SHOWN} more" * (len(each) > _MOST_TYPES_SHOWN)
            shown = "; ".join(each[:_MOST_TYPES_SHOWN])
            yield f"no vehicle type can serve {instance.names.label(customer)} ({shown}{more})"
    for own, why in zip(instance.fleet.kinds, causes, strict=True):
        if (fewest := instance.fleet.fewest(own)) > (open_to := sum(c not in why for c in instance.customers)):
            yield f"all {fewest} of the type {own.name} must be used, and it can serve {count(open_to, 'customer')}"


def _plain_hindrances(instance: Instance) -> Iterator[tuple[int, str]]:
    """The customers whom the only type cannot serve, each with a cause."""
    own, label = instance.vehicle, instance.names.label
    for customer in instance.customers:
        node = instance.nodes[customer]
        if instance.fleet.most(own) == 0:
            yield customer, "it has no vehicles"
        if not node.admits(own):
            yield customer, f"{label(customer)} takes only {', '.join(node.vehicle_types or ())}"
        if node.demand > own.capacity + TOLERANCE:
            yield customer, f"{label(customer)} needs {show(node.demand)}, a vehicle carries {show(own.capacity)}"
    if instance.lacks_roads:
        for customer, length in _round_trips(instance, instance.leg_lengths, np.zeros(len(instance.nodes))):
            if length == np.inf:
                yield customer, f"no roads lead to {label(customer)} and on to the end of a route"
    if isinstance(instance, HasHindrances):
        yield from instance.hindrances()


def _other_hindrances(instance: Instance) -> Iterator[tuple[int, str]]:
    own, hours, label = instance.vehicle, instance.hours, instance.names.label
    for name, amounts, limit in instance.measures[1:]:
        for customer in np.flatnonzero(amounts > limit).tolist():
            needs = f"a {name} of at least {show(amounts[customer], 2)}"
            yield customer, f"{label(customer)} needs {needs}, and a vehicle has {show(limit, 2)}"
    for resource, limit in limited_resources(instance):
        # With reloads, the least uses of legs say nothing of a matrix of the user's, or of one trip.
        may_differ = own.max_trips != 1 and (
            resource.per_trip or resource.legs is not None or resource.per_driving_time
        )
        if resource.is_used_on_legs and not may_differ:
            limited_by = "limit" if resource.is_declared else resource.name
            yield from _beyond_limit(
                instance, *least_uses(instance, resource), resource.wording.amount, limited_by, limit
            )
    if own.shift[1] < np.inf:
        trips = instance.least_travel_times
        assert trips is not None
        yield from _beyond_limit(
            instance, trips, instance.service, "duration", "shift", own.shift[1] - hours.first_departure
        )
    possible = np.isfinite(instance.least_leg_costs)
    for axis, way in ((0, "to"), (1, "on from")):
        for customer in (np.flatnonzero(~np.asarray(possible.any(axis=axis))[1:]) + 1).tolist():
            yield customer, f"no vehicle can drive {way} {label(customer)} without breaking a limit"


def _beyond_limit(
    instance: Instance, legs: Floats, stops: Floats, amount: str, limited_by: str, limit: float
) -> Iterator[tuple[int, str]]:
    """The customers through whom every route adds up to more than a limit, each with a cause."""
    for customer, least in _round_trips(instance, legs, stops):
        if least > limit + 2 * TOLERANCE:
            has = f"a route to {instance.names.label(customer)} has a {amount} of at least {show(least)}"
            yield customer, f"{has}, and the {limited_by} allows {show(max(0.0, limit))}"


def _round_trips(instance: Instance, legs: Floats, stops: Floats) -> Iterator[tuple[int, float]]:
    """The least that a route through each customer adds up to."""
    least = np.add(*there_and_back(legs, stops)) + stops
    return ((customer, float(least[customer])) for customer in instance.customers)


def _impossible_groups(instance: Instance) -> Iterator[str]:
    label, required = instance.names.label, instance.required
    for party in (list(party) for party in instance.grouping.parties if required[list(party)].any()):
        who = f"{label(party[0])} and {count(len(party) - 1, 'other')} must share a route"
        for clash in instance.grouping.check(party, label):
            yield f"{clash}, and by 'together' they must"
        for name, amounts, limit in (each for each in instance.measures if each.amounts[party].sum() > each.limit):
            yield f"{who}, whose {name} is then {show(amounts[party].sum(), 2)}; a vehicle has {show(limit, 2)}"
        if not any(all(instance.nodes[member].admits(own) for member in party) for own in instance.fleet.kinds):
            yield f"{who}, and no vehicle type may serve them all"
    vehicles = instance.max_vehicles
    for members in instance.grouping.apart:
        if len(members) > vehicles and (needed := int(required[list(members)].sum())) > vehicles:
            who = f"{label(members[0])} and those kept apart from it"
            yield f"{who} need {count(needed, 'vehicle')}, and the fleet has {vehicles}"


def _too_many_vehicles(instance: Instance) -> Iterator[str]:
    must = f"all {count(instance.min_vehicles, 'vehicle')} must be used"
    if instance.min_vehicles > len(instance.customers):
        yield f"{must}, for {count(len(instance.customers), 'customer')}"
    if instance.min_vehicles > instance.max_vehicles:
        yield f"{must}, and fleet.vehicles allows {instance.max_vehicles}"


def _too_few_vehicles(instance: Instance) -> Iterator[str]:
    fleet, needed, required = instance.max_vehicles, fewest_vehicles(instance), instance.required
    if needed <= fleet:
        return
    total, capacity = float(instance.demand[required].sum()), instance.fleet.route_capacity
    sizes = sorted(
        (view.fleet.route_capacity for view in instance.by_type for _ in range(view.max_vehicles)), reverse=True
    )
    if total > sum(sizes[:fleet]) + fleet * TOLERANCE:
        cause = f"the customers need {show(total)} in all, and it carries {show(sum(sizes[:fleet]))}"
    else:
        cause = f"the demands do not pack into fewer than {needed} loads of {show(capacity)}"
    tightest = max(instance.measures, key=lambda measure: fewest_bins(measure, required))
    if tightest is not instance.measures[0] and fewest_bins(tightest, required) == needed:
        cause = f"the {tightest.name} that the customers need takes at least {needed}"
    yield f"the fleet of {count(fleet, 'vehicle')} is too small: {cause}"
