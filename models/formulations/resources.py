"""Resources in the arc model. Each is a flow that grows along a route, and is capped on every arc.

With g the flow, u what a leg uses together with the stop at its end, and G the limit of the leg's vehicle type:

    g[0, j] = the sum over its legs of  u y
    g out of j - g into j = the sum over legs out of j of  u y
    g[i, j] <= the sum over its legs of  G y

Where the travel time depends on the clock, u has a term in the leg's `delay` too. A total that starts again at
each reload is the same flow on the graph of trips, in which a reload between i and j drives (i, 0) and (0, j).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, assert_never

import numpy as np
from pyomo.core import Var

from routebound.instances.core.instance import Instance
from routebound.instances.core.resources import Extension, Resource
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import leeway, linear, rows, total
from routebound.models.formulations.formulation import Model, assign
from routebound.models.formulations.legs import Arc, Factors, Leg, Legs

# The built-in resources that add up have variables of their own. The declared ones share `used`.
_VARIABLES = {"max_distance": "length_by", "max_stops": "stops_by", "volume": "volume_by"}
FLOWS = *_VARIABLES.values(), "used", "picked_on", "left_at", "trips_by"
_NO_TIME = 1e-12  # a travel time below this is rounding, on an edge of no length

Drives = Sequence[Sequence[tuple[Leg, float]]]  # for each route, its legs with their delays


class Flow(NamedTuple):
    """One total that grows along the routes."""

    label: tuple[str, ...]  # what stands before the arc in the variable's index: a resource's name, or nothing
    growth: Factors
    limits: list[float]  # by kind, all finite
    per_trip: bool = False


def declare_flows(
    model: Model, name: str, flows: Sequence[Flow], legs: Legs, driving: Model, deadline: Deadline
) -> None:
    """Add the variable `name` and its rows. `driving` has the variables `x`, `y` and `delay` by which it grows."""
    by_label = {flow.label: flow for flow in flows}
    graphs = {flow.label: legs.of_trips if flow.per_trip else legs for flow in flows}
    on_arcs = {(*flow.label, *arc): (flow, arc) for flow in flows for arc in graphs[flow.label].by_arc}
    variable = Var(list(on_arcs), bounds=lambda _, *index: (0, max(by_label[index[:-2]].limits)))
    model.add_component(name, variable)

    def carried(flow: Flow, arcs: list[Arc]) -> Any:
        return total(variable[*flow.label, *arc] for arc in arcs)

    def before(flow: Flow, arcs: list[Arc]) -> Any:
        return carried(flow, arcs) - linear(graphs[flow.label].terms(driving, arcs, flow.growth, deadline))

    def begins(index: tuple[Any, ...]) -> Any:
        flow, arc = on_arcs[index]
        return before(flow, [arc]) == 0

    def goes_on(index: Any) -> Any:
        flow, stop = at_stops[index]
        return before(flow, graphs[flow.label].out_of[stop]) == carried(flow, graphs[flow.label].into[stop])

    def within_limit(index: tuple[Any, ...]) -> Any:
        flow, arc = on_arcs[index]
        return variable[index] <= graphs[flow.label].by_type(driving, arc, flow.limits)

    stops = [stop for stop in range(1, len(legs.into)) if legs.into[stop] or legs.out_of[stop]]
    at_stops = {(*flow.label, stop) if flow.label else stop: (flow, stop) for flow in flows for stop in stops}
    first_arcs = [(*flow.label, *arc) for flow in flows for arc in graphs[flow.label].out_of[0]]
    model.add_component(f"{name}_begins", rows(first_arcs, begins, deadline))
    model.add_component(f"{name}_goes_on", rows(at_stops, goes_on, deadline))
    model.add_component(f"{name}_limit", rows(on_arcs, within_limit, deadline))


def write_flows(variable: Any, flows: Sequence[Flow], drives: Drives) -> None:
    values: dict[tuple[Any, ...], float] = defaultdict(float)
    for flow in flows:
        for route in drives:
            so_far = 0.0
            for leg, delay in route:
                for part in leg.parts() if flow.per_trip else [leg]:
                    if_driven, per_delay = flow.growth(part)
                    so_far = (so_far if part.origin else 0.0) + (if_driven + per_delay * delay)
                    values[*flow.label, *part.arc] = so_far
    assign(variable, values)


def _capped_legs(view: Instance, resource: Resource) -> Callable[[Leg], float]:
    """What a leg uses, for one vehicle type. An entry far over the limit is lowered, and still rules its leg out.

    Beside a huge factor, a solver's tolerance would hide what the other legs use.
    """
    assert resource.legs is not None
    stated, as_driven, most = resource.legs, view.as_driven(resource.legs), 2 * view.vehicle.limit_on(resource.name) + 1
    return lambda leg: min(most, as_driven.item(leg.arc) if leg.depot is None else stated.item(leg.origin, leg.depot))


def summed_flow(instance: Instance, resource: Resource, legs: Legs) -> tuple[Flow, bool]:
    """The flow of a resource that adds up, and whether some route might pass one of its limits."""
    by_stop, legs = resource.by_stop.tolist(), legs.of_trips if resource.per_trip else legs
    by_leg = None if resource.legs is None else [_capped_legs(view, resource) for view in instance.by_type]

    def growth(leg: Leg) -> tuple[float, float]:
        if leg.hops:
            return sum(growth(hop)[0] for hop in leg.parts()), 0.0
        duration, slope = leg.travel or (leg.duration, leg.slope)
        if duration < _NO_TIME:
            duration = 0.0
        use = by_stop[leg.stop] + resource.per_distance * leg.length + resource.per_driving_time * duration
        if by_leg:
            use += by_leg[leg.kind or 0](leg)
        return use, resource.per_driving_time * slope

    def extremes(leg: Leg) -> Iterator[float]:
        use, per_delay = growth(leg)
        yield use
        yield use + per_delay * (leg.last - leg.first)

    uses_into = [[use for leg in legs.on(arcs) for use in extremes(leg)] for arcs in legs.into]
    most = sum(max(uses, default=0.0) for uses in uses_into)  # a route enters each node once at most
    all_uses = np.concatenate(uses_into)
    varies = any(growth(leg)[1] for leg in legs.on(legs.by_arc))
    limits = []
    for vehicle in instance.fleet.kinds:
        limit = vehicle.limit_on(resource.name)
        limits.append(limit + (TOLERANCE if varies else leeway(np.append(all_uses, limit))))
    label = (resource.name,) if resource.is_declared else ()
    return Flow(label, growth, [min(limit, most) for limit in limits], resource.per_trip), min(limits) < most


class ResourceFlows:
    """The flows of one model. On the arc (i, j), a total includes j, and `picked_on` does not."""

    def __init__(self, instance: Instance, legs: Legs) -> None:
        self._instance, self._legs = instance, legs
        self._flows: dict[str, list[Flow]] = {}  # by the name of their variable

    def declare(self, model: Model, deadline: Deadline) -> None:
        """Every resource but the duration, which `keep_hours` follows."""
        declared = []
        for resource in self._instance.resources:
            deadline.check()
            if resource.extension is Extension.PEAK:
                self._limit_peak(model, resource, deadline)
            elif resource.extension is Extension.SUM:
                flow, may_bind = summed_flow(self._instance, resource, self._legs)
                if resource.is_declared:  # even without a limit, for a user's own rows
                    declared.append(flow)
                elif may_bind:
                    self.add(model, _VARIABLES[resource.name], [flow], deadline)
            elif resource.extension is not Extension.DURATION:
                assert_never(resource.extension)
        if declared:
            self.add(model, "used", declared, deadline)

    def _limit_peak(self, model: Model, resource: Resource, deadline: Deadline) -> None:
        """`picked_on` has the pickups for the depot, and the shipments between their two stops."""
        shipped = np.zeros(len(resource.by_stop)) if resource.shipped is None else resource.shipped
        pickups, trips = (resource.additive_amounts + shipped).tolist(), self._legs.of_trips
        amounts = np.concatenate([resource.by_stop, resource.additive_amounts, shipped[shipped > 0]])
        everything = float(amounts.sum())
        limits = [vehicle.limit_on(resource.name) for vehicle in self._instance.fleet.kinds]
        limits = [min(limit + leeway(np.append(amounts, limit)), everything) for limit in limits]
        if min(limits) == everything:
            return

        def within_capacity(arc: Arc) -> Any:
            return model.load_on[arc] + model.picked_on[arc] <= trips.by_type(model, arc, limits)

        self.add(model, "picked_on", [Flow((), lambda leg: (pickups[leg.origin], 0), limits, per_trip=True)], deadline)
        model.peak_load = rows(model.load_on, within_capacity, deadline)

    def keep_hours(self, model: Model, allowed: Sequence[float], from_departure: bool, deadline: Deadline) -> None:
        """By kind, the time `allowed` until a route ends: on the clock, or `from_departure`.

        The flow `left_at` carries a route's departure to its last arc.
        """
        legs = self._legs
        if min(allowed) == math.inf:
            return
        if from_departure:
            last = max((leg.last for leg in legs.on(legs.out_of[0])), default=0.0)
            departure = Flow((), lambda leg: (0, 0) if leg.origin else leg.departure(), [last])
            self.add(model, "left_at", [departure], deadline)

        def overtime(leg: Leg) -> tuple[float, float]:
            arrives, per_delay = leg.arrival()
            last_arrival = arrives + per_delay * (leg.last - leg.first)
            return arrives - min(allowed[leg.kind or 0], last_arrival + 1), per_delay

        def in_time(arc: Arc) -> Any:
            return linear(legs.terms(model, [arc], overtime, deadline)) <= (model.left_at[arc] if from_departure else 0)

        model.in_time = rows(legs.into[0], in_time, deadline)

    def add(self, model: Model, name: str, flows: list[Flow], deadline: Deadline) -> None:
        """Declare a variable with these flows, which `write` then fills."""
        self._flows[name] = flows
        declare_flows(model, name, flows, self._legs, model, deadline)

    def write(self, model: Model, drives: Drives) -> None:
        for name, flows in self._flows.items():
            write_flows(model.component(name), flows, drives)
