"""The `2l-tdvrp` instance and its rules."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.bounds import drop_impossible_legs, least_peak
from routebound.instances.core.floors import FloorPlan, Rectangle, Standing, check_floor
from routebound.instances.core.instance import Instance, Measure
from routebound.instances.core.located import Located, matrix_entry, on_road
from routebound.instances.core.plan import Placement, Route, Violation
from routebound.instances.core.route_limits import check_driving
from routebound.instances.core.stated_times import compare_times
from routebound.instances.problems.tdvrp_2l.loads import read_load
from routebound.instances.problems.tdvrp_2l.traffic import Curve
from routebound.instances.schema.records import FieldError
from routebound.instances.values.numbers import TOLERANCE, Floats, common_step, count, frozen, plain, show, times


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tdvrp2l(Located):
    """Vehicles leave at 0 and never wait. The objectives are the driving time and the heaviest load."""

    problem = "2l-tdvrp"
    has_peak = True
    objective_names = "driving time", "heaviest load"

    floor: Rectangle
    items: tuple[tuple[Rectangle, ...], ...]  # by node
    traffic: Curve  # factors on the distances
    arcs: Mapping[tuple[int, int], Curve]  # travel times of their own
    use_all: bool = True
    weights: tuple[float, ...] = (1.0, 0.0)

    def travel(self, origin: int, stop: int) -> Curve:
        return self.arcs.get((origin, stop)) or self.traffic.scaled(on_road(self.distances, origin, stop))

    @cached_property
    def is_static(self) -> bool:
        return self.traffic.is_flat and all(curve.is_flat for curve in self.arcs.values())

    @property
    def speed_changes(self) -> Sequence[float]:
        return () if self.traffic.is_flat else self.traffic.times

    def extreme_times(self, extreme: Any) -> Floats:
        """[i, j]: the `min` or the `max` of the travel time, as a vehicle drives the legs."""
        return self.as_driven(self._extreme_durations(extreme))

    @cached_property
    def durations(self) -> Floats:
        return frozen(self._extreme_durations(min))

    def _extreme_durations(self, extreme: Any) -> Floats:
        trips: Floats = self.distances * extreme(self.traffic.values)
        for arc, curve in self.arcs.items():
            trips[arc] = extreme(curve.values)
        return trips

    @property
    def least_travel_times(self) -> Floats:
        return self.extreme_times(min)

    def validate(self) -> None:
        curves = [(("arcs", number), arc) for number, arc in enumerate(self.arcs)]
        if not self.traffic.is_flat:  # it is steepest on the longest arc that it applies to
            lengths = np.where(self.distances < np.inf, self.distances, 0.0)
            for arc in self.arcs:
                lengths[arc] = 0.0
            curves.append((("traffic",), divmod(int(lengths.argmax()), len(lengths))))  # type: ignore[arg-type]
        for place, (origin, stop) in curves:
            breaks, durations = curve = self.travel(origin, stop)
            if (k := curve.overtaking()) is not None:
                raise FieldError(
                    place,
                    f"breaks FIFO on the arc from {origin} to {stop}, in the interval from {show(breaks[k])} to "
                    f"{show(breaks[k + 1])}: the trip falls from {show(durations[k])} to {show(durations[k + 1])}, "
                    "so leaving later does not mean arriving later (the slope must be above -1)",
                )

    @property
    def min_vehicles(self) -> int:
        return (self.fleet.vehicles or 0) if self.use_all else 0

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        areas = np.array([math.fsum(item.area for item in items) for items in self.items])
        edges = sum(self.floor) + sum(sum(item) for items in self.items for item in items)
        return (*super().measures, Measure("floor area", frozen(areas), self.floor.area + 2 * TOLERANCE * edges))

    def _vehicle_cost(self) -> float:
        return 0.0

    def _least_leg_costs(self) -> Floats:
        return drop_impossible_legs(self, times(self.weights[0], self.least_travel_times))

    def overhead_bound(self) -> float:
        return self.weights[1] * least_peak(self)

    def _most_cost(self) -> float:
        heaviest = min(self.fleet.capacity + TOLERANCE, float(self.demand.sum()))
        return self.weights[0] * self._dearest_legs(self.extreme_times(max)) + self.weights[1] * heaviest

    def _cost_step(self) -> float:
        return common_step(self.least_leg_costs) if self.is_static and not self.weights[1] else 0.0

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        new = {node: number for number, node in enumerate(kept)}
        arcs = {(new[i], new[j]): curve for (i, j), curve in self.arcs.items() if i in new and j in new}
        return super()._fields_of(kept) | {"items": tuple(self.items[node] for node in kept), "arcs": arcs}

    def read_details(self, route: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
        return read_load(route)

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        clock = driving = 0.0
        legs, arrivals = self.legs_of(route), []
        for origin, stop in legs:
            trip = self.travel(origin, stop).at(clock) if origin != stop else 0.0
            driving += trip
            arrivals.append(clock + trip)
            clock += trip + self.nodes[stop].service
        driven = Route(
            route.customers,
            departure=0.0,
            arrivals=tuple(arrivals[: len(route.customers)]),
            starts=tuple(arrivals[: len(route.customers)]),
            return_time=clock,
            cost=self.weights[0] * driving,
            objectives=(driving, math.fsum(self.nodes[customer].demand for customer in route.customers)),
            load=route.load,
        )
        if route.load is None:
            broken = [Violation("no_floor_plan", "no floor plan is given")]
        else:
            broken = list(self._check_load(route.customers, route.load))
        length = math.fsum(on_road(self.distances, *leg) for leg in legs)
        broken += *self.check_roads(legs), *check_driving(self, driven, length, 0.0)
        return driven, [*broken, *compare_times(self, route, driven)]

    def _check_load(self, customers: Sequence[int], load: Sequence[Placement]) -> Iterator[Violation]:
        due = {(customer, number): item for customer in customers for number, item in enumerate(self.items[customer])}
        things = []
        for customer, number, x, y in load:
            if (size := due.pop((customer, number), None)) is None:
                message = f"item {number} of customer {customer} is placed twice, or is no item of this route"
                yield Violation("stray_item", message, customer=customer)
            else:
                things.append(Standing(f"item {number} of {self.names.label(customer)}", customer, x, y, size))
        for customer, number in due:
            yield Violation(
                "unplaced", f"item {number} of {self.names.label(customer)} has no place", customer=customer
            )
        yield from check_floor(self.floor, things)

    def floor_plan(self, route: Route) -> FloorPlan | None:
        known = (at for at in route.load or () if at.customer in route.customers)
        things = [
            (Standing(f"item {item}", customer, x, y, self.items[customer][item]), None, (customer,))
            for customer, item, x, y in known
            if 0 <= item < len(self.items[customer])
        ]
        return None if route.load is None else FloorPlan(self.floor, things)

    def obstacles(self) -> Iterator[str]:
        for customer, items in enumerate(self.items):
            for number, item in enumerate(items):
                if not self.floor.holds(item):
                    turned = "; items are not turned" * self.floor.holds(Rectangle(item.width, item.length))
                    size = f"item {number} of {self.names.label(customer)} is {item}"
                    yield f"{size}, and the floor only {self.floor}{turned}"
        if self.min_vehicles > len(self.customers):
            yield (
                f"all {count(self.min_vehicles, 'vehicle')} must be used, for {count(len(self.customers), 'customer')}"
                "; set fleet.use_all to false to let some stay at home"
            )

    def to_dict(self) -> dict[str, Any]:
        file = Instance.to_dict(self)
        file["fleet"] |= {"floor": self.floor.to_dict(), "use_all": self.use_all}
        if self.traffic.values != (1.0,):
            file["traffic"] = _curve_entry(self.traffic, "factors")
        file["nodes"] = [
            node | ({"items": [item.to_dict() for item in items]} if items else {})
            for node, items in zip(file.pop("nodes"), self.items, strict=True)
        ]
        if self.arcs:
            file["arcs"] = [{"from": i, "to": j, **_curve_entry(own, "durations")} for (i, j), own in self.arcs.items()]
        return file | matrix_entry("distances", self.given_distances)


def _curve_entry(curve: Curve, key: str) -> dict[str, Any]:
    return {"times": [plain(time) for time in curve.times], key: [plain(value) for value in curve.values]}
