"""Why an instance has no plan, where a simple count or a single trip shows it."""

from collections.abc import Iterator

import numpy as np

from routebound.instances.core.bounds import fewest_bins, fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.windows import there_and_back
from routebound.instances.values.numbers import TOLERANCE, Floats, count, show

_MOST_TYPES_SHOWN = 4


def why_infeasible(instance: Instance) -> str | None:
    """A simple cause that proves that no plan exists. None proves nothing."""
    return next(_causes(instance), None)


def _causes(instance: Instance) -> Iterator[str]:
    if instance.is_mixed:
        yield from _beyond_every_type(instance)
    else:
        yield from (cause for customer, cause in _plain_hindrances(instance) if instance.required[customer])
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
            yield f"no vehicle type can serve {instance.label(customer)} ({'; '.join(each[:_MOST_TYPES_SHOWN])}{more})"
    for own, why in zip(instance.fleet.kinds, causes, strict=True):
        if (fewest := instance.fleet.fewest(own)) > (open_to := sum(c not in why for c in instance.customers)):
            yield f"all {fewest} of the type {own.name} must be used, and it can serve {count(open_to, 'customer')}"


def _plain_hindrances(instance: Instance) -> Iterator[tuple[int, str]]:
    """The customers whom the only type cannot serve, each with a cause."""
    own, label = instance.vehicle, instance.label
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
    yield from instance.hindrances()


def _other_hindrances(instance: Instance) -> Iterator[tuple[int, str]]:
    own, hours, label = instance.vehicle, instance.hours, instance.label
    for name, amounts, limit in instance.measures[1:]:
        for customer in np.flatnonzero(amounts > limit).tolist():
            needs = f"a {name} of at least {show(amounts[customer], 2)}"
            yield customer, f"{label(customer)} needs {needs}, and a vehicle has {show(limit, 2)}"
    limits = [
        ("a distance", "max_distance", own.max_distance),
        ("a duration", "max_duration", own.max_duration),
        ("a duration", "shift", own.shift[1] - hours.first_departure),
    ]
    for needs, key, limit in (each for each in limits if each[2] < np.inf):
        legs = instance.leg_lengths if key == "max_distance" else instance.least_trips
        assert legs is not None
        for customer, least in _round_trips(instance, legs, instance.service * (key != "max_distance")):
            if least > limit + 2 * TOLERANCE:
                allows = f"the {key} allows {show(max(0.0, limit))}"
                yield customer, f"a route to {label(customer)} has {needs} of at least {show(least)}, and {allows}"
    possible = np.isfinite(instance.least_leg_costs)
    for axis, way in ((0, "to"), (1, "on from")):
        for customer in (np.flatnonzero(~np.asarray(possible.any(axis=axis))[1:]) + 1).tolist():
            yield customer, f"no vehicle can drive {way} {label(customer)} without breaking a limit"


def _round_trips(instance: Instance, legs: Floats, stops: Floats) -> Iterator[tuple[int, float]]:
    """The least that a route through each customer adds up to."""
    least = np.add(*there_and_back(legs, stops)) + stops
    return ((customer, float(least[customer])) for customer in instance.customers)


def _impossible_groups(instance: Instance) -> Iterator[str]:
    label, required = instance.label, instance.required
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
    total, capacity = float(instance.demand[required].sum()), instance.fleet.capacity
    sizes = sorted((view.fleet.capacity for view in instance.by_type for _ in range(view.max_vehicles)), reverse=True)
    if total > sum(sizes[:fleet]) + fleet * TOLERANCE:
        cause = f"the customers need {show(total)} in all, and it carries {show(sum(sizes[:fleet]))}"
    else:
        cause = f"the demands do not pack into fewer than {needed} loads of {show(capacity)}"
    tightest = max(instance.measures, key=lambda measure: fewest_bins(measure, required))
    if tightest is not instance.measures[0] and fewest_bins(tightest, required) == needed:
        cause = f"the {tightest.name} that the customers need takes at least {needed}"
    yield f"the fleet of {count(fleet, 'vehicle')} is too small: {cause}"
