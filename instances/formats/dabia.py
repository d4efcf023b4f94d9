"""The JSON files of Dabia et al. (2013), as Lera-Romero, Miranda-Bront and Soulignac (2020) publish them."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from routebound.instances.schema.draft import Draft
from routebound.instances.schema.records import Amount, FieldError, Place, Positive, Record, validate
from routebound.instances.values.limits import MAX_CUSTOMERS, require_within
from routebound.instances.values.numbers import count, show

_Span = Annotated[list[Amount], Field(min_length=2, max_length=2)]
_BY_NODE = {"demand": "demands", "service": "service_times", "window": "time_windows"}


class _Digraph(Record):
    arcs: list[list[int]]
    # These only count and draw the arcs.
    vertex_count: Any = None
    arc_count: Any = None
    coordinates: Any = None


class _File(Record):
    """Any other key is refused: files in this layout also serve problems with profits, or with shipments."""

    instance_name: str | None = None
    capacity: Positive | None = None
    vehicle_count: int | None = None
    start_depot: int
    end_depot: int
    horizon: _Span
    speed_zones: Annotated[list[_Span], Field(min_length=1)]
    cluster_speeds: list[list[Positive]]
    demands: Annotated[list[Amount], Field(min_length=2)]
    service_times: list[Amount]
    time_windows: list[_Span]
    digraph: _Digraph
    distances: list[list[Amount]]
    clusters: list[list[int]]
    # These only count and describe the others.
    dataset_name: Any = None
    description: Any = None
    comment: Any = None
    notes: Any = None
    remarks: Any = None
    cluster_count: Any = None
    speed_zone_count: Any = None


def recognises(data: dict[str, Any]) -> bool:
    return "nodes" not in data and not {"speed_zones", "cluster_speeds", "digraph"}.isdisjoint(data)


def parse(data: dict[str, Any]) -> Draft:
    """The depot stands first and last in the file, and once in the instance."""
    file = validate(_File, data)
    end, (begins, ends) = len(file.demands) - 1, file.horizon
    require_within(end - 1, MAX_CUSTOMERS, "customers", "demands")
    _check_shapes(file)
    nodes = [
        {"demand": demand, "service": service, "window": window}
        for demand, service, window in zip(file.demands, file.service_times, file.time_windows, strict=True)
    ]
    if (last := nodes.pop()) != nodes[0]:
        key = next(own for key, own in _BY_NODE.items() if last[key] != nodes[0][key])
        raise FieldError((key, end), "the two entries of the depot differ")
    nodes[0]["window"] = [file.time_windows[0][0], min(file.time_windows[0][1], ends)]
    edges = [
        {
            "from": origin,
            "to": target % end,
            "length": file.distances[origin][target],
            "speeds": _speeds(file, origin, target),
        }
        for origin in range(end)
        for target in range(1, end + 1)
        if file.digraph.arcs[origin][target] and origin != target % end
    ]
    instance = {"problem": "tdvrpm", "departure": "free", "start_time": begins, "nodes": nodes, "edges": edges}
    instance["fleet"] = {"vehicles": file.vehicle_count, "capacity": file.capacity, "fixed_cost": 0}
    instance["periods"] = [zone[0] for zone in file.speed_zones]
    places: dict[Place, int | str] = {("fleet", "vehicles"): "vehicle_count", ("periods",): "speed_zones"}
    places |= {("nodes", node, key): f"{own}[{node}]" for node in range(end) for key, own in _BY_NODE.items()}
    return Draft("Dabia", instance | ({"name": file.instance_name} if file.instance_name else {}), places)


def _check_shapes(file: _File) -> None:
    size, zones = len(file.demands), file.speed_zones
    for key, due in (("start_depot", 0), ("end_depot", size - 1)):
        if getattr(file, key) != due:
            raise FieldError((key,), f"with {count(size, 'demand')}, this is {due}")
    matrices: dict[Place, Any] = {(key,): getattr(file, key) for key in ("distances", "clusters")}
    matrices["digraph", "arcs"] = file.digraph.arcs
    lists: dict[Place, Any] = {("service_times",): file.service_times, ("time_windows",): file.time_windows, **matrices}
    lists |= {(*place, number): row for place, rows in matrices.items() for number, row in enumerate(rows)}
    for place, entries in lists.items():
        if len(entries) != size:
            raise FieldError(place, f"its length is {len(entries)}, and that of 'demands' is {size}")
    for number, speeds in enumerate(file.cluster_speeds):
        if len(speeds) != len(zones):
            raise FieldError(
                ("cluster_speeds", number), f"{count(len(speeds), 'speed')} for {count(len(zones), 'zone')}"
            )
    for number, (before, zone) in enumerate(pairwise(zones), start=1):
        if zone[0] != before[1]:
            raise FieldError(
                ("speed_zones", number), f"it begins at {show(zone[0])}, and the one before ends at {show(before[1])}"
            )
    if zones[-1][1] < (last := min(file.horizon[1], file.time_windows[0][1])):
        raise FieldError(
            ("speed_zones", len(zones) - 1), f"it ends at {show(zones[-1][1])}, and routes may last until {show(last)}"
        )


def _speeds(file: _File, origin: int, target: int) -> list[float]:
    if not 0 <= (cluster := file.clusters[origin][target]) < len(file.cluster_speeds):
        raise FieldError(("clusters", origin, target), f"'cluster_speeds' has no row {cluster}")
    return file.cluster_speeds[cluster]
