"""The fleet's part of a printed result."""

from collections.abc import Iterator, Sequence
from typing import Any

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.text.files import format_table
from routebound.instances.values.numbers import count, show
from routebound.reports import fleet_use


def fleet_lines(outcome: Any, instance: Instance) -> list[str]:
    """Of a result, a verdict, a gap or a front. A plain fleet has none, and neither has a run without a plan."""
    plan = getattr(outcome, "check", outcome)  # a gap is about its checked plan
    if not fleet_use.has_fleet_rules(instance):
        lines = []
    elif getattr(plan, "objectives", None):
        lines = [*_of_fleet(instance, plan.routes), *_of_routes(instance, plan.routes)]
        lines += [_of_unserved(instance, plan.unserved)] * fleet_use.has_prizes(instance)
    else:
        lines = _of_front(instance, [point for point in getattr(outcome, "front", ()) if hasattr(point, "routes")])
    return [line.replace("\n", " ") for line in lines]  # a name may have a line break


def _of_fleet(instance: Instance, routes: Sequence[Route]) -> Iterator[str]:
    fleet = instance.fleet
    yield f"Fleet: {count(len(routes), 'vehicle')} used" + f", of {fleet.vehicles}" * (fleet.vehicles is not None)
    for kind, (own, used) in enumerate(zip(fleet.kinds, fleet_use.vehicles_used(instance, routes), strict=True)):
        numbers = [str(k) for k, route in enumerate(routes, start=1) if instance.kind_of(route) == kind]
        which = f" (route{'s' * bool(numbers[1:])} {' '.join(numbers)})" * (instance.is_mixed and bool(numbers))
        rules = ", ".join(f"{name} {value}" for name, value in fleet_use.rules_of(instance, own).items() if value)
        if facts := [
            *filter(None, (own.name and f"{own.name}: {used}{which}", fleet_use.ends_of(instance, own), rules))
        ]:
            yield f"  {'; '.join(facts)}"
    idle = set(instance.depots) - {end for route in routes for leg in instance.legs_of(route) for end in leg}
    if idle and instance.depots[1:]:
        yield f"  no route uses {', '.join(fleet_use.place_name(instance, depot) for depot in sorted(idle))}"


def _of_routes(instance: Instance, routes: Sequence[Route]) -> Iterator[str]:
    """Only where there is more to say than the load."""
    amounts = [fleet_use.amounts_of(instance, route) for route in routes]
    for number, own in enumerate(amounts if any(own[1:] for own in amounts) else (), start=1):
        yield f"  route {number}: {', '.join(own)}"


def _of_unserved(instance: Instance, unserved: Sequence[int]) -> str:
    each = (
        f"{instance.names.name_of(customer)} ({fleet_use.prizes_of(instance, [customer])})" for customer in unserved
    )
    return fleet_use.cost_of_leaving(instance, unserved) + f": {', '.join(each)}" * bool(unserved)


def _of_front(instance: Instance, points: Sequence[Any]) -> list[str]:
    columns = [fleet_use.point_columns(instance, point.routes, point.unserved) for point in points]
    if not any(columns):
        return []
    rows = [["f1", "f2", *(name.replace("\n", " ") for name, _ in columns[0])]]
    for point, own in zip(points, columns, strict=True):
        rows.append([*(show(value, 4) for value in point.objectives), *(show(figure, 2) for _, figure in own)])
    return ["Fleet:", *(f"  {line}" for line in format_table(rows).split("\n"))]
