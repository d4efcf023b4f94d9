"""What every problem's instances have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from routebound.instances.core.acceptance import Acceptance
from routebound.instances.core.account import Account
from routebound.instances.core.constructors import Constructors
from routebound.instances.core.digest import digest_of
from routebound.instances.core.fleet import ANY_DEPOT, RATES, Fleet, Hours, VehicleType
from routebound.instances.core.floors import FloorPlan
from routebound.instances.core.grouping import Grouping
from routebound.instances.core.names import Names
from routebound.instances.core.nodes import Node
from routebound.instances.core.plan import Route, Violation
from routebound.instances.core.resources import Declaration, Resource, resources_of
from routebound.instances.core.shipments import Shipment, shipments_among
from routebound.instances.values.clock import show_clock
from routebound.instances.values.errors import InputError, require_whole
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, common_step, frozen, plain, show

FORMAT_VERSION = 1


class Measure(NamedTuple):
    """Something of which no route can have more than `limit`, which includes the tolerance."""

    name: str
    amounts: Floats  # by node
    limit: float

    @property
    def loads(self) -> float:
        """How many vehicles all the customers would fill."""
        return float(self.amounts.sum() / self.limit)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Instance(Constructors, ABC):
    """A routing problem's data. Node 0 is a depot.

    The checker follows the nodes as they are. Searches and models see one vehicle type at a time (`by_type`), and
    legs on which node 0 stands for that type's start and end. To them, a further depot is a customer that no vehicle
    can serve, and that is left out for nothing.
    """

    problem: ClassVar[str]
    has_peak: ClassVar[bool] = False  # whether the second objective is the heaviest load, and so no sum over routes
    takes_balance: ClassVar[bool] = False  # whether a peak may be a second objective: see balance.py
    objective_names: ClassVar[tuple[str, ...]] = ("cost",)
    _shared: ClassVar[tuple[str, ...]] = "demand", "service"  # what is worked out once for all vehicle types

    name: str
    nodes: tuple[Node, ...]
    fleet: Fleet
    rounding: str = "exact"
    weights: tuple[float, ...] = (1.0,)  # one for each objective: a plan's cost is their weighted sum
    clock: float | None = None  # the time of day at time 0, in minutes. None: times are no times of day
    coordinates: str = "plane"  # or "degrees", with the longitude as x
    notes: tuple[str, ...] = ()  # what its reader assumed or passed over
    reading: Account | None = None  # how its tables were read, if it came from any
    grouping: Grouping = field(default_factory=Grouping)
    declared_resources: tuple[Declaration, ...] = ()
    shipments: tuple[Shipment, ...] = ()
    accept: Acceptance | None = None  # only during a call that was given one

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name!r}, {len(self.customers)} customers>"

    def __deepcopy__(self, memo: object) -> Self:
        return self  # frozen, and cloning a Pyomo model would otherwise copy every matrix

    @cached_property
    def customers(self) -> Sequence[int]:
        numbers = range(1, len(self.nodes))
        return tuple(filter(self.is_customer, numbers)) if self.depots[1:] else numbers

    @cached_property
    def depots(self) -> tuple[int, ...]:
        return (0, *(number for number, node in enumerate(self.nodes) if node.depot))

    def is_customer(self, node: int) -> bool:
        return 0 < node < len(self.nodes) and not self.nodes[node].depot

    @property
    def is_mixed(self) -> bool:
        return len(self.fleet.types) > 1

    @property
    def by_type(self) -> tuple[Self, ...]:
        """The instance with each of its vehicle types alone."""
        return self._by_type if self.is_mixed else (self,)

    @cached_property
    def _by_type(self) -> tuple[Self, ...]:
        views = tuple(self.with_fleet(self.fleet.of_one(vehicle)).at_own_speed() for vehicle in self.fleet.kinds)
        for view in views:
            vars(view)["resources"] = self.resources
        return views

    def with_fleet(self, fleet: Fleet) -> Self:
        """The same instance with another fleet. The two share their matrices, if the fleets drive alike."""
        other = replace(self, fleet=fleet)
        shared = self._shared if other._ways_of_driving == self._ways_of_driving else Instance._shared
        vars(other).update({name: getattr(self, name) for name in shared})
        return other

    @property
    def _ways_of_driving(self) -> set[tuple[str | None, float]]:
        return {(vehicle.profile, vehicle.speed_factor) for vehicle in self.fleet.kinds}

    @property
    def drives_alike(self) -> bool:
        """Whether all its vehicle types have the same distances and travel times."""
        return len(self._ways_of_driving) == 1

    def at_own_speed(self) -> Self:
        """Where a problem has speeds of its own: with the only type's `speed_factor` worked into those."""
        return self

    def ending_at(self, depot: int) -> Self:
        """For the only vehicle type, which may end at any depot: the instance in which it ends at this one."""
        if depot not in self._by_end:
            self._by_end[depot] = self.with_fleet(self.fleet.of_one(replace(self.vehicle, end=depot)))
            vars(self._by_end[depot])["resources"] = self.resources
        return self._by_end[depot]

    @cached_property
    def _by_end(self) -> dict[int, Self]:
        return {}

    @cached_property
    def resources(self) -> tuple[Resource, ...]:
        """What a route uses up beside its capacity and its time. Every view of `by_type` has the same ones."""
        return resources_of(self.nodes, self.fleet, self.declared_resources, self.shipments)

    @property
    def vehicle(self) -> VehicleType:
        """The vehicle type of an instance that has only one."""
        (vehicle,) = self.fleet.kinds
        return vehicle

    def kind_of(self, route: Route) -> int:
        """The index of a checked route's vehicle type."""
        return [vehicle.name for vehicle in self.fleet.kinds].index(route.vehicle_type) if self.is_mixed else 0

    def view_of(self, route: Route) -> Self:
        """The instance with a route's vehicle type alone, and with the last depot that the route has chosen, if any."""
        view = self.by_type[self.kind_of(route)]
        return view.ending_at(route.end) if view.vehicle.end == ANY_DEPOT and route.end is not None else view

    def legs_of(self, route: Route) -> list[tuple[int, int]]:
        """A checked route's legs by the nodes' real numbers, with those to and from each reload.

        With no start, the first leg is from the first customer to itself. With no end, there is no last leg.
        """
        vehicle = self.fleet.kinds[self.kind_of(route)]
        stops = [stop for _, stop in route.legs[:-1]]
        if route.all_trips[1:]:
            stops = [stop for trip in route.all_trips for stop in (vehicle.start or 0, *trip)][1:]
        start = stops[:1] if vehicle.start is None else [vehicle.start]
        end = self.end_of(route)
        return list(pairwise([*start, *stops, *([] if end is None else [end])]))

    def end_of(self, route: Route) -> int | None:
        """The depot at which a checked route ends, if any."""
        end = self.fleet.kinds[self.kind_of(route)].end
        return route.end if end == ANY_DEPOT else end

    def length_of(self, route: Route) -> float:
        """The length of a checked route. A leg with no road counts for nothing."""
        lengths = (self if self.drives_alike else self.by_type[self.kind_of(route)]).separations
        return math.fsum(lengths[leg] for leg in self.legs_of(route) if lengths[leg] < math.inf)

    def driving_time_of(self, route: Route) -> float:
        """The time that a checked route spends on its legs. This holds where no vehicle waits at its last depot."""
        leaving = [route.departure or 0.0, *(np.add(route.starts or (), self.service[list(route.customers)]))]
        arriving = [*(route.arrivals or ()), route.return_time or 0.0]
        return math.fsum(arrives - leaves for leaves, arrives in zip(leaving, arriving, strict=True))

    @cached_property
    def hours(self) -> Hours:
        """The hours of the only vehicle type. By default, its vehicles leave as soon as they may."""
        leaves = self.vehicle.shift[0]
        return Hours(leaves, leaves, 0.0, min(self.vehicle.shift[1], leaves + self.vehicle.max_duration))

    @cached_property
    def fleet_rules(self) -> tuple[str, ...]:
        """The rules that it has beyond a plain fleet, by name."""
        types = self.fleet.types
        keys: tuple[str, ...] = ("volume", *RATES, "shift", "max_duration", "max_distance", "max_stops", "use_all")
        keys += "max_trips", "speed_factor", "profile"
        found = {
            "vehicle types": any(vehicle.name for vehicle in types),
            "several depots": bool(self.depots[1:]),
            "open routes": any(vehicle.end is None for vehicle in types),
            "routes with no start": any(vehicle.start is None for vehicle in types),
            "routes that end at any depot": any(vehicle.end == ANY_DEPOT for vehicle in types),
            **{
                f"fleet.{key}": any(getattr(vehicle, key) != getattr(VehicleType, key) for vehicle in types)
                for key in keys
            },
            "pickups": any(node.pickup for node in self.nodes),
            "prizes": any(node.prize is not None for node in self.nodes),
            "release times": bool(self.releases.any()),
            "shipments": bool(self.shipments),
            "legs with no road": self.lacks_roads,
            **{f"the resource {each.name!r}": True for each in self.declared_resources},
        }
        return tuple(name for name, is_there in found.items() if is_there)

    @property
    def added_rules(self) -> tuple[str, ...]:
        """The rules that it has beyond the problem of its paper, by name."""
        return *self.fleet_rules, *(f"groups ({key})" for key in self.grouping.to_dict())

    @property
    def has_trips(self) -> bool:
        """Whether any vehicle type may reload."""
        return any(vehicle.max_trips != 1 for vehicle in self.fleet.kinds)

    @property
    def has_trip_rules(self) -> bool:
        """Whether it has trips, release times or shipments. Part of a valid route may then be invalid, or dearer."""
        return self.has_trips or bool(self.shipments or self.releases.any())

    @property
    def customers_have_windows(self) -> bool:
        return any(self.nodes[customer].window != Node.window for customer in self.customers)

    @property
    def lacks_roads(self) -> bool:
        """Whether a matrix says of some leg that it cannot be driven."""
        return False

    @property
    def max_vehicles(self) -> int:
        """The most routes that a plan can have."""
        counts = [self.fleet.most(vehicle) for vehicle in self.fleet.kinds]
        most = sum(len(self.customers) if each is None else each for each in counts)
        return min(most, len(self.customers), most if self.fleet.vehicles is None else self.fleet.vehicles)

    @property
    def min_vehicles(self) -> int:
        """How many vehicles must be used, even if fewer would do."""
        return sum(map(self.fleet.fewest, self.fleet.types))

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        """The demand, and whatever else adds up along a route. Each limit is the most of any type, in all its trips."""
        measures = [Measure("demand", self.demand, self.fleet.route_capacity + TOLERANCE)]
        for resource in self.resources:
            limit = max(resource.limit_on_route(vehicle) for vehicle in self.fleet.kinds)
            if limit < math.inf and resource.additive_amounts.any():
                measures.append(Measure(resource.wording.amount, resource.additive_amounts, limit + TOLERANCE))
        return tuple(measures)

    @cached_property
    def skip_costs(self) -> Floats:
        """By node, what leaving it out adds to the cost; infinite if it must be served."""
        prizes = (0.0 if node.depot else node.prize for node in self.nodes)
        return frozen(np.array([math.inf if prize is None else self.weights[0] * prize for prize in prizes]))

    @cached_property
    def required(self) -> Flags:
        return np.isinf(self.skip_costs) & (np.arange(len(self.nodes)) > 0)

    @cached_property
    def demand(self) -> Floats:
        return frozen(np.array([node.demand for node in self.nodes], float))

    @cached_property
    def releases(self) -> Floats:
        return frozen(np.array([node.release for node in self.nodes], float))

    @cached_property
    def service(self) -> Floats:
        return frozen(np.array([node.service for node in self.nodes], float))

    @cached_property
    def distances(self) -> Floats:
        """[i, j]: the length of each leg, after rounding. It is infinite where there is no road."""
        return frozen(self.separations)

    @cached_property
    def durations(self) -> Floats:
        """[i, j]: the travel time of each leg, without service; its least, if it depends on the hour or the vehicle."""
        return self.distances

    def _least_durations(self) -> Floats:
        """Where the types do not drive alike."""
        return frozen(reduce(np.minimum, (view.durations for view in self.by_type)))

    def weighted(self, weights: Sequence[float] | None) -> Self:
        """The same instance with its objectives weighted in another way."""
        if weights is None:
            return self
        if len(self.weights) == 1:
            raise InputError(f"{self.problem} has one objective, so there is nothing to weight")
        given = tuple(weights) if isinstance(weights, Iterable) else ()
        numbers = all(isinstance(weight, Real) and 0 <= float(weight) <= 1e9 for weight in given)
        if len(given) != len(self.weights) or not numbers or not any(given):
            raise InputError(f"the weights must be two numbers from 0 to 1e9, not both 0; not {weights!r}")
        return replace(self, weights=tuple(map(float, given)))

    def part(self, customers: Sequence[int], vehicles: int | None, by_kind: Sequence[int | None] | None = None) -> Self:
        """The instance of only these customers: its customer k is `customers[k - 1]`. Further depots come last."""
        kept = [0, *customers, *self.depots[1:]]
        fleet, grouping = self.fleet.part(vehicles, by_kind, kept), self.grouping.part(kept)
        return replace(self, fleet=fleet, grouping=grouping, accept=None, **self._fields_of(kept))

    def first(self, customers: int) -> Self:
        """With only its first customers, and the whole fleet."""
        require_whole("first", customers, 1, len(self.customers))
        kept = set(self.customers[:customers])
        for pickup, delivery, _ in self.shipments:  # a shipment goes with its pickup
            kept = kept | {delivery} if pickup in kept else kept - {delivery}
        return self.part(sorted(kept), self.fleet.vehicles)

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        """The fields that go by node, for the nodes kept."""
        declared = tuple(each.part(kept) for each in self.declared_resources)
        rules = {"declared_resources": declared, "shipments": shipments_among(self.shipments, kept)}
        return {"nodes": tuple(self.nodes[node] for node in kept), **rules}

    def validate(self) -> None:
        """Refuse what only shows once the rounding is known."""

    @cached_property
    def names(self) -> Names:
        return Names(self.nodes)

    def show_time(self, time: float, decimals: int = 6) -> str:
        if self.clock is None or not math.isfinite(time):
            return show(time, decimals)
        return show_clock(self.clock + time, seconds=decimals > 2)

    @property
    def speed_changes(self) -> Sequence[float]:
        """The times at which travel becomes quicker or slower."""
        return ()

    @property
    @abstractmethod
    def separations(self) -> Floats:
        """[i, j]: the length of the direct trip, for drawing a map without coordinates. Infinite if there is none."""

    def floor_plan(self, route: Route) -> FloorPlan | None:
        """What stands where in a checked route's vehicle."""
        return None

    @cached_property
    def digest(self) -> str:
        """Tells whether a stored result, with its status and its bound, is about this instance."""
        return digest_of(self)

    def to_dict(self) -> dict[str, Any]:
        """The instance in the JSON format."""
        head = {"problem": self.problem, "version": FORMAT_VERSION, "name": self.name}
        rounding = {} if self.rounding == "exact" else {"rounding": self.rounding}
        units: dict[str, Any] = {} if self.clock is None else {"clock": plain(self.clock)}
        units |= {} if self.coordinates == "plane" else {"coordinates": self.coordinates}
        nodes = [node.to_dict() for node in self.nodes]
        rules: dict[str, Any] = {"fleet": self.fleet.to_dict(), **self.grouping.to_dict()}
        if self.declared_resources:
            rules["resources"] = [each.to_dict() for each in self.declared_resources]
        if self.shipments:
            rules["shipments"] = [each.to_dict() for each in self.shipments]
        return {**head, **rounding, **units, **rules, "nodes": nodes}

    @property
    def fewest_vehicles_first(self) -> bool:
        """Whether a plan with more vehicles is worse whatever it costs."""
        return False

    def ranked_by_cost(self, vehicles: int) -> "Instance":
        """Where the fewest vehicles come first: the instance with at most so many, in which only the cost counts."""
        raise NotImplementedError

    @cached_property
    def cost_step(self) -> float:
        """A number of which every plan's cost is a multiple, or 0. Bounds round up to it."""
        return min(common_step(self.skip_costs), *(view._cost_step() for view in self.by_type))

    @property
    def vehicle_cost(self) -> float:
        """The least that each route adds to the objective."""
        return min(view._vehicle_cost() for view in self.by_type)

    @cached_property
    def least_leg_costs(self) -> Floats:
        """The least that each leg can add to the objective; infinite where no valid plan can take it.

        Legs out of the depot include the vehicle's cost.
        """
        if self.is_mixed:
            return frozen(reduce(np.minimum, (view.least_leg_costs for view in self.by_type)))
        return frozen(self._least_leg_costs())

    @cached_property
    def most_cost(self) -> float:
        """No plan costs more than this, so a bound above it proves that there is none."""
        prizes = float(self.skip_costs[np.isfinite(self.skip_costs)].sum())
        return prizes + sum(view._most_cost() for view in self.by_type)

    # What follows is asked only of an instance with one vehicle type.

    def _cost_step(self) -> float:
        return 0.0

    @abstractmethod
    def _vehicle_cost(self) -> float: ...

    @abstractmethod
    def _least_leg_costs(self) -> Floats: ...

    @abstractmethod
    def _most_cost(self) -> float: ...

    @property
    def leg_lengths(self) -> Floats:
        """[i, j]: the shortest way to drive each leg; infinite if there is none."""
        return self.as_driven(self.separations)

    def as_driven(self, matrix: Floats) -> Floats:
        """With node 0 for the type's start and its end. With no start or no end, that is wherever the vehicle is.

        A route that may end at any depot has the least entry of any.
        """
        vehicle = self.vehicle
        if vehicle.start == vehicle.end == 0:
            return matrix
        legs = matrix.copy()
        legs[0] = 0.0 if vehicle.start is None else matrix[vehicle.start]
        ends = self.depots if vehicle.end == ANY_DEPOT else [vehicle.end]
        legs[:, 0] = 0.0 if vehicle.end is None else matrix[:, np.array(ends)].min(axis=1)
        legs[0, 0] = 0.0
        return legs

    @abstractmethod
    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        """Drive one route for the checker: the route with its times and cost, and the rules it breaks."""

    @property
    def least_travel_times(self) -> Floats | None:
        """[i, j]: the least time that each leg takes, if the problem has route limits."""
        return None


def instance_of(outcome: object) -> Instance | None:
    """The instance that a result keeps, if it is one that does."""
    return getattr(outcome, "_instance", None)
