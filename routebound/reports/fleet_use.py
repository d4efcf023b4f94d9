"""What a checked plan makes of its fleet, in words and tables. The terminal shows these too, so nothing here draws."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from routebound.instances.core.fleet import RATES, VehicleType
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route
from routebound.instances.core.resources import BUILT_IN, Extension, usage_of
from routebound.instances.values.numbers import count, show


def has_fleet_rules(instance: Instance) -> bool:
    """Volumes that nothing limits are no rule, but are still worth showing."""
    return bool(instance.fleet_rules) or any(node.volume for node in instance.nodes)


def has_prizes(instance: Instance) -> bool:
    return "prizes" in instance.fleet_rules


def type_of(instance: Instance, route: Route) -> VehicleType:
    return instance.fleet.kinds[instance.kind_of(route)]


def place_name(instance: Instance, node: int) -> str:
    """Among several depots, the first needs its number too."""
    return (
        "depot 0" if node == 0 and instance.depots[1:] and not instance.nodes[0].name else instance.names.name_of(node)
    )


def ends_of(instance: Instance, own: VehicleType) -> str:
    """Empty for a round trip from the only depot."""
    start = place_name(instance, own.start)
    if own.end is None:
        return f"from {start}, no return" if instance.depots[1:] else "no return"
    if own.end != own.start:
        return f"from {start} to {place_name(instance, own.end)}"
    return f"from {start} and back" if instance.depots[1:] else ""


def vehicles_used(instance: Instance, routes: Sequence[Route]) -> list[str]:
    """By kind, against the number that there is."""
    fleet, used = instance.fleet, Counter(map(instance.kind_of, routes))
    counts = (own.vehicles if instance.is_mixed else fleet.most(own) for own in fleet.kinds)
    return [out_of(used[kind], most) for kind, most in enumerate(counts)]


def out_of(amount: float, limit: float | None) -> str:
    return show(amount, 2) + ("" if limit is None or limit == math.inf else f" of {show(limit, 2)}")


def rules_of(instance: Instance, own: VehicleType) -> dict[str, str]:
    """Each rule that a type can state; empty where it does not."""
    limits = {"capacity": own.capacity}
    limits |= {wording.limit: own.limit_on(name) for name, wording in BUILT_IN.items()}
    limits |= {f"limit on {each.name}": own.limit_on(each.name) for each in instance.declared_resources}
    rules = {name: show(limit, 2) if limit < math.inf else "" for name, limit in limits.items()}
    begins, ends = (instance.show_time(time, 2) for time in own.shift)
    shift = f"{begins} to {ends}" if own.shift[1] < math.inf else f"from {begins}"
    rules["shift"] = "" if own.shift == VehicleType.shift else shift
    rules |= {key.replace("_", " "): "" if (rate := getattr(own, key)) is None else show(rate) for key in RATES}
    fewest = instance.fleet.fewest(own) if instance.is_mixed else instance.min_vehicles
    return rules | {"must use": f"all {fewest}" if fewest else ""}


def loads_of(instance: Instance, route: Route) -> list[float]:
    """On leaving the depot, and then each customer."""
    nodes = [instance.nodes[customer] for customer in route.customers]
    return list(accumulate((node.pickup - node.demand for node in nodes), initial=route.demand or 0.0))


def amounts_of(instance: Instance, route: Route) -> list[str]:
    """The load, and then whatever else the route has or is limited in."""
    return list(_amounts(instance, route, type_of(instance, route)))


def _amounts(instance: Instance, route: Route, own: VehicleType) -> Iterator[str]:
    pickups = math.fsum(instance.nodes[customer].pickup for customer in route.customers)
    yield f"{'peak load' if pickups else 'load'} {out_of(max(loads_of(instance, route)), own.capacity)}"
    if pickups:
        yield f"pickups {show(pickups, 2)}"
    usage = usage_of(instance, route)
    if "volume" not in usage:  # it is no resource, since it has either no limit or no use
        volume = math.fsum(instance.nodes[customer].volume for customer in route.customers)
        if volume or own.volume < math.inf:
            yield f"volume {out_of(volume, own.volume)}"
    for resource in instance.resources:
        use, limit = usage[resource.name], own.limit_on(resource.name)
        is_carried = resource.name == "volume" and use > 0
        if resource.extension is not Extension.PEAK and (limit < math.inf or resource.is_declared or is_carried):
            yield f"{resource.wording.noun} {out_of(use, limit)}"


def _prizes(instance: Instance, unserved: Sequence[int]) -> float:
    return math.fsum(instance.nodes[customer].prize or 0.0 for customer in unserved)


def prizes_of(instance: Instance, unserved: Sequence[int]) -> str:
    return show(_prizes(instance, unserved), 2)


def cost_of_leaving(instance: Instance, unserved: Sequence[int]) -> str:
    if not unserved:
        return "Nobody is left out"
    adds = f"adds {prizes_of(instance, unserved)} to the {instance.objective_names[0]}"
    return f"Leaving out {len(unserved):,} of {count(len(instance.customers), 'customer')} {adds}"


def point_columns(instance: Instance, routes: Sequence[Route], unserved: Sequence[int]) -> list[tuple[str, float]]:
    """What tells the plans of a front or a sweep apart. A type may have any name, so this is no mapping."""
    used = Counter(map(instance.kind_of, routes))
    types = [(own.name or "", used[kind]) for kind, own in enumerate(instance.fleet.kinds) if instance.is_mixed]
    left = [("left out", len(unserved)), ("prizes", _prizes(instance, unserved))] if has_prizes(instance) else []
    return [*types, *left]
