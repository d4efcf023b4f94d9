"""The stops and transfers in an `lfvrptw` plan's file."""

from collections.abc import Mapping
from typing import Any, Literal

from routebound.instances.core.plan import Stop
from routebound.instances.schema.records import Amount, FieldError, Number, OpenRecord, validate


class _Stop(OpenRecord):
    customer: int | None = None
    reload: Amount | None = None
    transfer: int | None = None
    start: Number | None = None


class _Route(OpenRecord):
    vehicle: Literal["small", "large"] = "small"
    first_load: Amount | None = None
    stops: list[_Stop] | None = None


class _Transfer(OpenRecord):
    place: int
    amount: Amount
    time: Number | None = None
    small: int | None = None
    large: int | None = None


def read_stops(route: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
    stated, stops = validate(_Route, route), []
    for position, stop in enumerate(stated.stops or ()):
        if [stop.customer, stop.reload, stop.transfer].count(None) != 2:
            raise FieldError(("stops", position), "a stop has one of the keys 'customer', 'reload' and 'transfer'")
        if stop.transfer is not None:
            stops.append(_transfer(stop, ("stops", position), route, stated.vehicle, plan))
        elif stop.customer is not None:
            stops.append(Stop("serve", stop.customer, stop.start))
        else:
            stops.append(Stop("reload", 0, stop.start, stop.reload))
    if isinstance(plan.get("transfers"), list) and route is plan["routes"][-1]:
        _require_all_used(plan)
    return {
        "vehicle": stated.vehicle,
        "first_load": stated.first_load,
        "stops": None if stated.stops is None else tuple(stops),
    }


def _require_all_used(plan: Mapping[str, Any]) -> None:
    """The routes' stops have been validated."""
    stops = (stop for route in plan["routes"] if isinstance(route, dict) for stop in route.get("stops") or ())
    if unused := set(range(len(plan["transfers"]))) - {stop.get("transfer") for stop in stops}:
        raise FieldError((), f"no route up to this last one has a stop for transfers[{min(unused)}]")


def _transfer(stop: _Stop, place: tuple[str, int], route: object, vehicle: str, plan: Mapping[str, Any]) -> Stop:
    listed, number = plan.get("transfers"), stop.transfer or 0
    if not isinstance(listed, list) or not 0 <= number < len(listed):
        raise FieldError(place, f"the plan's 'transfers' has no entry {number}; they count from 0")
    try:
        transfer = validate(_Transfer, listed[number])
    except FieldError as error:
        raise FieldError(place, f"transfers[{number}]: {error.with_flags}") from None
    named = getattr(transfer, vehicle)
    if named is not None and not (1 <= named <= len(plan["routes"]) and plan["routes"][named - 1] is route):
        raise FieldError(place, f"transfers[{number}] names route {named} as its {vehicle} vehicle, and not this one")
    return Stop(
        "transfer", transfer.place, transfer.time if stop.start is None else stop.start, transfer.amount, number
    )
