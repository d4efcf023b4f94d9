"""What a checked plan makes of its fleet, in words and tables. The terminal shows these too, so nothing here draws."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from routebound.instances.core.cargo import loads_by_trip
from routebound.instances.core.fleet import ANY_DEPOT, RATES, VehicleType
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


def start_name(instance: Instance, own: VehicleType) -> str:
    return "its first stop" if own.start is None else place_name(instance, own.start)


def end_name(instance: Instance, own: VehicleType) -> str:
    if own.end is None:
        return "its last stop"
    return "any depot" if own.end == ANY_DEPOT else place_name(instance, own.end)


def ends_of(instance: Instance, own: VehicleType) -> str:
    """Empty for a round trip from the only depot."""
    start = start_name(instance, own)
    if own.end is None:
        return f"from {start}, no return" if instance.depots[1:] or own.start is None else "no return"
    if own.end != own.start:
        return f"from {start} to {end_name(instance, own)}"
    return f"from {start} and back" if instance.depots[1:] else ""


def ends_of_route(instance: Instance, route: Route) -> str:
    """With the depot that it has chosen, if it may end at any."""
    return ends_of(instance, replace(type_of(instance, route), end=instance.end_of(route)))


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
    rules["most trips"] = "" if own.max_trips == 1 else str(own.max_trips or "unlimited")
    rules["reload time"] = show(own.reload_time, 2) if own.reload_time and own.max_trips != 1 else ""
    rules["speed factor"] = "" if own.speed_factor == 1 else show(own.speed_factor, 4)
    rules["profile"] = own.profile or ""
    rules |= {key.replace("_", " "): "" if (rate := getattr(own, key)) is None else show(rate) for key in RATES}
    fewest = instance.fleet.fewest(own) if instance.is_mixed else instance.min_vehicles
    return rules | {"must use": f"all {fewest}" if fewest else ""}


def amounts_of(instance: Instance, route: Route) -> list[str]:
    """The load, and then whatever else the route has or is limited in."""
    return list(_amounts(instance, route, type_of(instance, route)))


def _amounts(instance: Instance, route: Route, own: VehicleType) -> Iterator[str]:
    pickups = math.fsum(instance.nodes[customer].pickup for customer in route.customers)
    shipments = sum(shipment.pickup in route.customers for shipment in instance.shipments)
    *earlier, last = map(max, loads_by_trip(instance, route))
    loads = " / ".join([*(show(load, 2) for load in earlier), out_of(last, own.capacity)])
    yield f"{'peak load' if pickups or shipments else 'load'}{'s' * bool(earlier)} {loads}"
    if own.max_trips != 1 or earlier:
        yield f"trips {out_of(len(route.all_trips), own.max_trips)}"
    if pickups:
        yield f"pickups {show(pickups, 2)}"
    if shipments:
        yield f"shipments {shipments}"
    usage, of_a_trip = usage_of(instance, route), " on its fullest trip" * bool(earlier)
    if "volume" not in usage:  # it is no resource, since it has either no limit or no use
        volume = max(math.fsum(instance.nodes[customer].volume for customer in trip) for trip in route.all_trips)
        if volume or own.volume < math.inf:
            yield f"volume {out_of(volume, own.volume)}{of_a_trip}"
    for resource in instance.resources:
        use, limit = usage[resource.name], own.limit_on(resource.name)
        is_carried = resource.name == "volume" and use > 0
        if resource.extension is not Extension.PEAK and (limit < math.inf or resource.is_declared or is_carried):
            yield f"{resource.wording.noun} {out_of(use, limit)}{of_a_trip * resource.per_trip}"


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
