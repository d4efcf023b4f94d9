"""The legs of the arc model. A *leg* is one way to drive an arc: a vehicle type, an edge, and a span [first, last] of
departures over which the travel time is linear.

A leg between two customers may go by way of the depot, to reload. Its two *hops* are its drives there and onward.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import linear, total
from routebound.models.formulations.formulation import Model

Arc = tuple[int, int]


class Leg(NamedTuple):
    origin: int
    stop: int
    cost: float
    first: float = 0.0
    last: float = 0.0
    duration: float = 0.0
    slope: float = 0.0
    cost_slope: float = 0.0
    edge: int | None = None
    piece: int = 0
    length: float = 0.0
    kind: int | None = None  # where there are several
    travel: tuple[float, float] | None = None  # the duration and slope of the driving, where those above hold a wait
    depot: int | None = None  # the node that a `stop` of 0 stands for, if the vehicle type does not settle that
    hops: tuple["Leg", ...] = ()  # where it reloads
    part_of: tuple[int, ...] | None = None  # for a hop, the key of its leg

    @property
    def arc(self) -> Arc:
        return self.origin, self.stop

    @property
    def key(self) -> tuple[int, ...]:
        if self.part_of:
            return self.part_of
        if self.kind is not None:
            return self.origin, self.stop, self.edge or 0, self.piece, self.kind
        return self.arc if self.edge is None else (self.origin, self.stop, self.edge, self.piece)

    def parts(self) -> list["Leg"]:
        """Its hops, which share its binary; or itself."""
        return [hop._replace(edge=self.edge, kind=self.kind, part_of=self.key) for hop in self.hops] or [self]

    def departure(self) -> tuple[float, float]:
        """As `Factors`."""
        return self.first, 1.0

    def arrival(self) -> tuple[float, float]:
        return self.first + self.duration, 1 + self.slope


Factors = Callable[[Leg], tuple[float, float]]  # of its binary, and of its delay


class Legs:
    def __init__(self, legs: Iterable[Leg], nodes: int) -> None:
        self.by_arc: dict[Arc, list[Leg]] = defaultdict(list)
        for leg in legs:
            self.by_arc[leg.arc].append(leg)
        self.into: list[list[Arc]] = [[] for _ in range(nodes)]
        self.out_of: list[list[Arc]] = [[] for _ in range(nodes)]
        for arc in self.by_arc:
            self.out_of[arc[0]].append(arc)
            self.into[arc[1]].append(arc)

    @cached_property
    def of_trips(self) -> "Legs":
        """The graph in which each trip is a route of its own, from node 0 to node 0."""
        if not any(leg.hops for leg in self.on(self.by_arc)):
            return self
        return _TripLegs((part for leg in self.on(self.by_arc) for part in leg.parts()), len(self.into))

    def driving(self, model: Model, arc: Arc) -> Any:
        """1 if the arc is driven."""
        return model.x[arc]

    def on(self, arcs: Iterable[Arc]) -> Iterator[Leg]:
        return (leg for arc in arcs for leg in self.by_arc[arc])

    def terms(self, model: Model, arcs: list[Arc], factors: Factors, deadline: Deadline) -> Iterator[tuple[float, Any]]:
        for leg in self.on(in_time(arcs, deadline)):
            if_driven, per_delay = factors(leg)
            yield if_driven, driven(model, leg)
            if leg.last > leg.first:
                yield per_delay, model.delay[leg.key]

    def by_type(self, model: Model, arc: Arc, amounts: list[float], less: float = 0.0) -> Any:
        """The amount of the type that drives the arc, if any does."""
        if len(amounts) == 1:
            return (amounts[0] - less) * self.driving(model, arc)
        return linear((amounts[leg.kind or 0] - less, driven(model, leg)) for leg in self.by_arc[arc])


class _TripLegs(Legs):
    def driving(self, model: Model, arc: Arc) -> Any:
        return total(driven(model, leg) for leg in self.by_arc[arc])


def driven(model: Model, leg: Leg) -> Any:
    return (model.x if leg.edge is None and leg.kind is None else model.y)[leg.key]
