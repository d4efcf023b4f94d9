"""The legs of the arc model. A *leg* is one way to drive an arc: a vehicle type, an edge, and a span [first, last] of
departures over which the travel time is linear."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import linear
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

    @property
    def arc(self) -> Arc:
        return self.origin, self.stop

    @property
    def key(self) -> tuple[int, ...]:
        if self.kind is not None:
            return self.origin, self.stop, self.edge or 0, self.piece, self.kind
        return self.arc if self.edge is None else (self.origin, self.stop, self.edge, self.piece)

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
            return (amounts[0] - less) * model.x[arc]
        return linear((amounts[leg.kind or 0] - less, driven(model, leg)) for leg in self.by_arc[arc])


def driven(model: Model, leg: Leg) -> Any:
    return (model.x if leg.edge is None and leg.kind is None else model.y)[leg.key]
