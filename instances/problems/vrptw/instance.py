"""The `vrptw` instance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.hard_windows import HardWindows
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Route, Violation, Visit
from routebound.instances.core.resources import limited_resources
from routebound.instances.core.variants import Tours
from routebound.instances.core.windows import Windows, there_and_back
from routebound.instances.problems.tsptw.instance import excerpt
from routebound.instances.problems.vrptw import reloading
from routebound.instances.values.errors import InputError
from routebound.instances.values.matrices import greatest_finite
from routebound.instances.values.numbers import TOLERANCE, Floats, common_step, frozen, show, times

_MOST_NODES_FOR_PATHS = 400  # up to which shipments' windows are narrowed by the quickest paths


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Vrptw(HardWindows):
    """Where a vehicle may reload, the least length, time and cost of a leg allow for going by way of its depot."""

    problem = "vrptw"
    takes_balance = True

    ranks_by_vehicles: bool = False

    @property
    def fewest_vehicles_first(self) -> bool:
        return self.ranks_by_vehicles

    def ranked_by_cost(self, vehicles: int) -> Instance:
        return replace(self, ranks_by_vehicles=False, fleet=replace(self.fleet, vehicles=vehicles))

    def tours_of(self, route: Route) -> Tours:
        if rules := self.fleet_rules:
            raise InputError(f"{self.name}: a route is solved as a tsptw, which cannot take {', '.join(rules)}")
        return [(excerpt(self, route.customers, self.durations, (self.cost_per_distance, 0.0)), route.customers)]

    def to_dict(self) -> dict[str, Any]:
        file = super().to_dict()
        if self.ranks_by_vehicles:
            file["costs"]["fewest_vehicles_first"] = True
        return file

    # For the checker.

    def drive(self, route: Route) -> tuple[Route, list[Violation]]:
        if route.all_trips[1:] or self.releases[list(route.customers)].any():
            return reloading.drive_trips(self, route)
        return super().drive(route)

    def best_trips(self, customers: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
        return reloading.best_trips(self, customers)

    def visits_between(self, route: Route) -> Iterator[Visit]:
        return reloading.visits_with_reloads(self.by_type[self.kind_of(route)], route)

    # What follows is asked only of an instance with one vehicle type.

    @cached_property
    def has_choice_of_ends(self) -> bool:
        """Whether the best depot to end at depends on more than the last customer."""
        if self.vehicle.end != ANY_DEPOT:
            return False
        matrices = [self._on_roads(self.distances), self._on_roads(self.durations)]
        matrices += [resource.legs for resource, _ in limited_resources(self) if resource.legs is not None]
        last_legs = np.array([matrix[np.ix_(self.customers, self.depots)] for matrix in matrices])
        is_best = (last_legs == last_legs.min(axis=2, keepdims=True)).all(axis=0)
        return len({self.nodes[depot].window for depot in self.depots}) > 1 or not is_best.any(axis=1).all()

    @property
    def needs_trip_rule(self) -> bool:
        return self.has_trip_rules or self.has_choice_of_ends

    def direct(self, matrix: Floats) -> Floats:
        """The distances or the durations as the vehicle drives them, with no reload on the way."""
        return self.as_driven(self._on_roads(matrix))

    def to_depot(self, matrix: Floats, depot: int) -> Floats:
        """By node, the distance or the duration from there to this depot."""
        return self._on_roads(matrix)[:, depot]

    def _least_with_reloads(self, matrix: Floats, at_depot: float) -> Floats:
        legs, depot = self.direct(matrix), self.vehicle.start
        if self.vehicle.max_trips == 1 or depot is None:
            return frozen(legs)
        legs = legs.copy()
        by_depot = self.to_depot(matrix, depot)[1:, None] + at_depot + legs[0, 1:]
        np.minimum(legs[1:, 1:], by_depot, out=legs[1:, 1:])
        return frozen(legs)

    @cached_property
    def leg_lengths(self) -> Floats:
        return self._least_with_reloads(self.distances, 0.0)

    @cached_property
    def least_travel_times(self) -> Floats:
        return self._least_with_reloads(self.durations, self.vehicle.reload_time)

    @cached_property
    def quickest_paths(self) -> Floats:
        """[i, j]: the least time from leaving i to leaving j, by any customers. For many nodes it is a weaker bound."""
        steps = self.least_travel_times + self.service
        if len(steps) > _MOST_NODES_FOR_PATHS:
            others = np.where(np.eye(len(steps), dtype=bool), np.inf, steps)[1:, 1:]
            least_out, least_in = np.append(0.0, others.min(axis=1)), np.append(0.0, others.min(axis=0))
            return frozen(np.minimum(steps, least_out[:, None] + least_in))
        for customer in self.customers:
            np.minimum(steps, steps[:, customer, None] + steps[customer], out=steps)
        return frozen(steps)

    def stated_windows(self) -> Windows:
        """With what follows from the release times and from the order of a shipment's stops."""
        opens, closes = super().stated_windows()
        if self.releases.any():
            there, _ = there_and_back(self.least_travel_times, self.service)
            is_released = (self.releases > 0) & np.isfinite(there)
            opens[is_released] = np.maximum(opens, self.releases + there)[is_released]
        for pickup, delivery, _ in self.shipments if self.has_deadlines else ():
            between = self.quickest_paths[pickup, delivery] + self.service[pickup] - self.service[delivery]
            if between < np.inf:
                opens[delivery] = max(opens[delivery], opens[pickup] + between)
                closes[pickup] = min(closes[pickup], closes[delivery] - between)
        return Windows(opens, closes)

    @property
    def settles_at(self) -> float:
        return max(super().settles_at, float(self.releases.max()))

    @property
    def longest_travel_times(self) -> Floats:
        longest = super().longest_travel_times
        if self.vehicle.max_trips == 1:
            return longest
        return longest + self.vehicle.reload_time + float(longest[self.vehicle.start or 0])

    def _least_leg_costs(self) -> Floats:
        costs = super()._least_leg_costs()
        for pickup, delivery, _ in self.shipments:
            costs[0, delivery] = costs[pickup, 0] = costs[delivery, pickup] = np.inf
        if self.shipments or self.releases.any():  # those can leave a window empty that the legs reach in time
            never = np.flatnonzero(self.windows.earliest[1:] > self.windows.latest[1:] + TOLERANCE) + 1
            costs[never] = costs[:, never] = np.inf
        return costs

    @property
    def _has_ways(self) -> bool:
        return self.vehicle.max_trips != 1 or self.vehicle.end == ANY_DEPOT  # a user's rows may rule out the best

    def _most_cost(self) -> float:
        fixed, per_length, per_time = self.rates
        for_releases = per_time * self.max_vehicles * float(self.releases.max())
        if not self._has_ways:
            return super()._most_cost() + for_releases
        # Each customer may have a trip of its own.
        dearest_leg = (
            per_length * greatest_finite(self.distances).max() + per_time * greatest_finite(self.durations).max()
        )
        for_each = 2 * dearest_leg + per_time * (self.vehicle.reload_time + self.service.max())
        return float(len(self.customers) * for_each + self.max_vehicles * (fixed + per_time * self.settles_at))

    def _cost_step(self) -> float:
        fixed, per_length, per_time = self.rates
        if per_time or not self._has_ways:
            return super()._cost_step()
        return common_step(np.append(times(per_length, self.distances), fixed))

    def hindrances(self) -> Iterator[tuple[int, str]]:
        label, capacity, last_departure = self.names.label, self.vehicle.capacity, self.hours.last_departure
        for pickup, delivery, amount in self.shipments:
            if amount > capacity + TOLERANCE:
                yield (
                    pickup,
                    f"{label(pickup)} ships {show(amount)} to {label(delivery)}, a vehicle carries {show(capacity)}",
                )
        for customer in np.flatnonzero(self.releases > last_departure + TOLERANCE).tolist():
            released = f"are released at {self.show_time(self.releases[customer])}"
            yield (
                customer,
                f"the goods for {label(customer)} {released}, and the depot closes at {self.show_time(last_departure)}",
            )
        yield from super().hindrances()
