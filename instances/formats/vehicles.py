"""Files that list their vehicles one by one, and the numbers by which a solution file refers to those.

A type is named after its vehicles, as in "vehicles 1-3, 7". So their order outlasts a conversion to JSON.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from routebound.instances.core.fleet import Fleet
from routebound.instances.core.plan import Route
from routebound.instances.schema.draft import Draft
from routebound.instances.values.errors import InputError

MAX_LISTED = 100_000
_RUN = re.compile(r"(\d{1,9})(?:-(\d{1,9})(?: by ([1-9]\d{0,8}))?)?", re.A)


class Vehicle(NamedTuple):
    keys: dict[str, tuple[Any, int]]  # of a type: each one's value, and its line
    allowed: frozenset[int] | None = None  # the customers that it may serve, if not all


def put_vehicles(draft: Draft, vehicles: Sequence[Vehicle], line: int) -> None:
    """Alike vehicles become one type, and what all have in common stands in the fleet itself."""
    alike: dict[object, list[int]] = {}
    for number, own in enumerate(vehicles, start=1):
        values = frozenset((key, value) for key, (value, _) in own.keys.items())
        alike.setdefault((values, own.allowed), []).append(number)
    types = [vehicles[numbers[0] - 1] for numbers in alike.values()]
    fleet, names = draft.data.setdefault("fleet", {}), list(map(_name_of, alike.values()))
    draft.lines |= {("fleet", "types"): line, ("fleet", "vehicles"): line}
    if types[1:]:
        fleet.pop("vehicles", None)
        fleet["types"] = [{"name": name, "vehicles": len(own)} for name, own in zip(names, alike.values(), strict=True)]
    else:
        fleet["vehicles"] = len(vehicles)
    for kind, own in enumerate(types):
        for key, (value, place) in own.keys.items():
            if all(key in other.keys and other.keys[key][0] == value for other in types):
                fleet[key], draft.lines["fleet", key] = value, place
            else:
                fleet["types"][kind][key], draft.lines["fleet", "types", kind, key] = value, place
    for number, node in enumerate(draft.data["nodes"]):
        taken = [name for name, own in zip(names, types, strict=True) if own.allowed is None or number in own.allowed]
        if number and not node.get("depot") and len(taken) < len(names):
            if not taken:
                raise InputError(f"line {line}: no vehicle is allowed to serve customer {number}")
            node["vehicle_types"] = taken


def _name_of(numbers: list[int]) -> str:
    return f"vehicle{'s' * bool(numbers[1:])} {', '.join(_runs(numbers))}"


def _runs(numbers: list[int]) -> Iterator[str]:
    first = 0
    while first < len(numbers):
        last = min(first + 1, len(numbers) - 1)
        step = numbers[last] - numbers[first]
        while last + 1 < len(numbers) and numbers[last + 1] - numbers[last] == step:
            last += 1
        is_run = step == 1 or last - first > 2
        yield f"{numbers[first]}-{numbers[last]}" + f" by {step}" * (step > 1) if is_run else str(numbers[first])
        first = last + 1 if is_run else first + 1


def _numbers_in(name: str) -> Iterator[int]:
    found = [_RUN.fullmatch(run) for run in re.sub("^vehicles? ", "", name).split(", ") if name.startswith("vehicle")]
    runs = (range(int(run[1]), int(run[2] or run[1]) + 1, int(run[3] or 1)) for run in found if run)
    return islice(chain.from_iterable(runs), MAX_LISTED + 1)


def listed_order(fleet: Fleet) -> list[str] | None:
    """Each vehicle's type, if the types are named after their vehicles."""
    numbers = {own.name or "": list(_numbers_in(own.name or "")) for own in fleet.kinds}
    order = sorted((number, name) for name, own in numbers.items() for number in own)
    are_whole = all(len(numbers[own.name or ""]) == own.vehicles for own in fleet.kinds)
    return [name for _, name in order] if are_whole and [k for k, _ in order] == [*range(1, len(order) + 1)] else None


def by_vehicle(routes: Sequence[Route]) -> list[Route] | None:
    """Route k is vehicle k's, so some are empty. None unless each route's type names a vehicle for it."""
    free = {name: _numbers_in(name or "") for name in {route.vehicle_type for route in routes}}
    placed = {next(free[route.vehicle_type], 0): route for route in routes}
    if not routes or len(placed) < len(routes) or not 0 < min(placed) <= max(placed) <= MAX_LISTED:
        return None
    return [placed.get(number, Route(())) for number in range(1, max(placed) + 1)]
