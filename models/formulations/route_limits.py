"""A vehicle type's limits in the arc model. Each is a flow that grows along a route, and is capped on every arc."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Var

from routebound.instances.core.instance import Instance
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import leeway, linear, rows, total
from routebound.models.formulations.formulation import Model, assign
from routebound.models.formulations.legs import Arc, Factors, Leg, Legs

FLOWS = "length_by", "stops_by", "volume_by", "picked_on", "left_at"


class RouteLimits:
    """On the arc (i, j), a flow named `_by` includes j, and `picked_on` does not. `left_at` is the departure."""

    def __init__(self, instance: Instance, legs: Legs) -> None:
        self._instance, self._legs, self._flows = instance, legs, dict[str, Factors]()

    def declare(self, model: Model, deadline: Deadline) -> None:
        instance, legs, nodes = self._instance, self._legs, self._instance.nodes
        kinds, longest = instance.fleet.kinds, [max((leg.length for leg in legs.on(a)), default=0.0) for a in legs.into]
        lengths = np.array([leg.length for leg in legs.on(legs.by_arc)])
        volumes, pickups = np.array([(node.volume, node.pickup) for node in nodes]).T
        limited: dict[str, tuple[Factors, list[float], float]] = {
            "length_by": (
                lambda leg: (leg.length, 0),
                [own.max_distance + leeway(np.append(lengths, own.max_distance)) for own in kinds],
                sum(longest),
            ),
            "stops_by": (lambda leg: (leg.stop > 0, 0), [own.max_stops or math.inf for own in kinds], len(nodes) - 1),
            "volume_by": (
                lambda leg: (nodes[leg.stop].volume, 0),
                [own.volume + leeway(np.append(volumes, own.volume)) for own in kinds],
                float(volumes.sum()),
            ),
        }
        for name, (factors, limits, most) in limited.items():
            if min(limits) < most:
                self._flow(model, name, factors, np.minimum(limits, most).tolist(), deadline)
        amounts = np.append(instance.demand, pickups)
        rooms = [min(own.capacity + leeway(np.append(amounts, own.capacity)), float(amounts.sum())) for own in kinds]
        if pickups.any() and min(rooms) < amounts.sum():
            self._flow(model, "picked_on", lambda leg: (nodes[leg.origin].pickup, 0), rooms, deadline)
            model.peak_load = rows(
                model.load_on,
                lambda arc: model.load_on[arc] + model.picked_on[arc] <= legs.by_type(model, arc, rooms),
                deadline,
            )

    def keep_hours(self, model: Model, allowed: Sequence[float], from_departure: bool, deadline: Deadline) -> None:
        """By kind, the time `allowed` until a route ends: on the clock, or `from_departure`."""
        legs = self._legs
        if min(allowed) == math.inf:
            return
        if from_departure:
            last = max((leg.last for leg in legs.on(legs.out_of[0])), default=0.0)
            self._flow(model, "left_at", lambda leg: (0, 0) if leg.origin else leg.departure(), [last], deadline)

        def overtime(leg: Leg) -> tuple[float, float]:
            arrives, per_delay = leg.arrival()
            return arrives - min(allowed[leg.kind or 0], arrives + _spread(leg) + 1), per_delay

        def in_time(arc: Arc) -> Any:
            return linear(legs.terms(model, [arc], overtime, deadline)) <= (model.left_at[arc] if from_departure else 0)

        model.in_time = rows(legs.into[0], in_time, deadline)

    def _flow(self, model: Model, name: str, factors: Factors, limits: list[float], deadline: Deadline) -> None:
        legs, self._flows[name] = self._legs, factors
        model.add_component(name, flow := Var(list(legs.by_arc), bounds=(0, max(limits))))

        def grown(arcs: list[Arc]) -> Any:
            return total(flow[arc] for arc in arcs) - linear(legs.terms(model, arcs, factors, deadline))

        families = {
            "begins": rows(legs.out_of[0], lambda arc: grown([arc]) == 0, deadline),
            "goes_on": rows(
                self._instance.customers,
                lambda j: grown(legs.out_of[j]) == total(flow[arc] for arc in legs.into[j]),
                deadline,
            ),
            "limit": rows(legs.by_arc, lambda arc: flow[arc] <= legs.by_type(model, arc, limits), deadline),
        }
        for family, constraints in families.items():
            model.add_component(f"{name}_{family}", constraints)

    def write(self, model: Model, routes: list[list[tuple[Leg, float]]]) -> None:
        """From each route's legs with their delays."""
        for name, factors in self._flows.items():
            values: dict[Arc, float] = defaultdict(float)
            for route in routes:
                so_far = 0.0
                for leg, delay in route:
                    if_driven, per_delay = factors(leg)
                    so_far = values[leg.arc] = so_far + if_driven + per_delay * delay
            assign(model.component(name), values)


def _spread(leg: Leg) -> float:
    """From its first arrival to its last."""
    return (1 + leg.slope) * (leg.last - leg.first)
