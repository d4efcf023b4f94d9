"""The trips that a plan states: as lists of customers, or by the depot's number inside a route."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby, islice
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.route_choices import HasTrips
from routebound.instances.schema.records import FieldError, Place

Trips = tuple[tuple[int, ...], ...]


def cut_like(trips: Sequence[Sequence[Any]], stops: Sequence[Any]) -> list[list[Any]]:
    """The stops in lists as long as these."""
    rest = iter(stops)
    return [list(islice(rest, len(trip))) for trip in trips]


def _cut(lists: Iterable[Sequence[int]], is_kept: Callable[[int], bool]) -> Trips:
    """Each list is cut further wherever it has a node that is not kept."""
    return tuple(tuple(run) for nodes in lists for keeps, run in groupby(nodes, is_kept) if keeps)


def require_trips_to_agree(customers: tuple[int, ...], trips: Trips | None, instance: Instance, place: Place) -> None:
    """With the route's `customers`, and with any reloads among those."""
    if trips is None:
        return
    stated, listed = (_cut(lists, lambda node: node not in instance.depots) for lists in (trips, [customers]))
    if stated[1:] and not isinstance(instance, HasTrips):
        raise FieldError(place, f"{instance.problem} has no trips; vrptw does")
    if sum(stated, ()) != sum(listed, ()):
        raise FieldError(place, "these are not the route's 'customers' in their order; change both, or delete one")
    if listed[1:] and listed != stated and sum(trips, ()) != customers:
        raise FieldError(place, "the route's 'customers' has its reloads elsewhere; change both, or delete one")


def with_trips(route: Route, instance: Instance) -> Route:
    """For a route without the depots at its ends. One that names no reload makes one trip."""
    if not (instance.has_trips or route.all_trips[1:]):
        return replace(route, trips=None)
    served = set(route.customers).difference(instance.depots)
    trips = _cut(route.all_trips, served.__contains__)

    def of_customers(values: tuple[Any, ...] | None) -> Any:
        """Times may be listed for the reloads too. Those follow from the customers'."""
        if values is None or len(values) != len(route.customers):
            return values
        return tuple(value for value, node in zip(values, route.customers, strict=True) if node in served)

    by_stop = {key: of_customers(getattr(route, key)) for key in ("customers", "arrivals", "starts")}
    return replace(route, trips=trips or None, **by_stop)
