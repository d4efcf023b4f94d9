"""The profiles repeat day after day, for as long as a route may be on the road."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

from routebound.instances.values.limits import MAX_PERIODS, require_within

_DAY = 1440.0  # minutes

Data = dict[str, Any]  # a `tdvrpm` instance in the JSON format


def periods_ahead(data: Data, periods: list[float], leaves: float) -> list[int]:
    """The periods in which to look for paths: from that of the first departure to the end of the profiles.

    The earlier ones follow if some window or shift reaches into the next round of the profiles.
    """
    cycle = _cycle(periods)
    rounds, since_start = divmod(leaves - periods[0], cycle)
    first = bisect_right(periods, periods[0] + since_start) - 1
    ahead = list(range(first, len(periods)))
    if max(_stated_times(data, 0) + _stated_times(data, 1), default=0) > periods[0] + (rounds + 1) * cycle:
        ahead += range(first)
    return ahead


def repeat_profiles(data: Data) -> None:
    """Add the periods of later days that a route can meet, with their speeds on every edge."""
    periods, edges = data["periods"], data["edges"]
    if all(len(set(edge["speeds"])) == 1 for edge in edges):
        return
    cycle, horizon = _cycle(periods), _horizon(data)
    rounds = math.floor((horizon - periods[0]) / cycle)
    require_within(rounds * len(periods), MAX_PERIODS, "periods, as the profiles repeat until the last window")
    later = [(start + cycle * k, period) for k in range(1, rounds + 1) for period, start in enumerate(periods)]
    later = [(start, period) for start, period in later if start < horizon]
    if all(edge["speeds"][0] == edge["speeds"][-1] for edge in edges):  # the night's speeds simply go on
        later = [(start, period) for start, period in later if period != 0]
    data["periods"] = periods + [start for start, _ in later]
    for edge in edges if later else ():
        edge["speeds"] += [edge["speeds"][period] for _, period in later]


def _cycle(periods: list[float]) -> float:
    """The whole days that the profiles span, in minutes."""
    return _DAY * (1 + (periods[-1] - periods[0]) // _DAY)


def _stated_times(data: Data, end: int) -> list[float]:
    """When the windows and shifts open (`end` 0) or close (1), as far as they do."""
    fleet = data.get("fleet", {})
    spans = [node.get("window") for node in data["nodes"]]
    spans += [vehicles.get("shift") for vehicles in (fleet, *fleet.get("types", ()))]
    return [span[end] for span in spans if span and span[end] is not None]


def _horizon(data: Data) -> float:
    """A time by which any route has ended, if it waits no longer than it must."""
    nodes = data["nodes"]
    slowest_arrival = [0.0] * len(nodes)
    for edge in data["edges"]:
        minutes = edge["length"] / min(edge["speeds"])
        slowest_arrival[edge["to"]] = max(slowest_arrival[edge["to"]], minutes)
    visits = [leg + node.get("service", 0) for leg, node in zip(slowest_arrival, nodes, strict=True)]
    last_opening = max([data["start_time"], *_stated_times(data, 0)])
    if data.get("departure") == "free":  # a vehicle may also wait for a quicker period
        last_departure = max([data["periods"][-1], *_stated_times(data, 1)])
        last_opening = max(last_opening, min(last_departure, last_opening + _cycle(data["periods"])))
    horizon: float = last_opening + sum(visits)

    depots = [node for number, node in enumerate(nodes) if number == 0 or node.get("depot")]
    customers = [node for node in nodes[1:] if not node.get("depot")]
    last_leg = max(slowest_arrival)
    horizon = min(horizon, max((_closing(node) + node.get("service", 0) for node in customers), default=0) + last_leg)
    fleet = data.get("fleet", {})
    has_open_routes = any(vehicles.get("end", 0) is None for vehicles in (fleet, *fleet.get("types", ())))
    return horizon if has_open_routes else min(horizon, max(map(_closing, depots)))


def _closing(node: Mapping[str, Any]) -> float:
    closes: float | None = (node.get("window") or (None, None))[1]
    return math.inf if closes is None else closes
