"""Routes, plans, and what can be wrong with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple


class Placement(NamedTuple):
    """Where one of a customer's items stands: its corner nearest the origin, with x along the floor's length."""

    customer: int
    item: int
    x: float
    y: float


class Mixed(NamedTuple):
    """An order line that first tops up its product's last pallet."""

    customer: int
    product: str


class Share(NamedTuple):
    customer: int
    items: int


class Pallet(NamedTuple):
    """Where a pallet stands, like a `Placement`. A product's pallets are numbered in the order filled."""

    product: str
    pallet: int
    x: float
    y: float
    contents: tuple[Share, ...] | None = None


class Stop(NamedTuple):
    """Where vehicles reload: a service, a reload at the depot, or one side of a transfer between two vehicles."""

    action: str  # "serve", "reload" or "transfer"
    place: int
    start: float | None = None
    amount: float | None = None
    transfer: int | None = None  # its place in the plan's list

    def to_dict(self) -> dict[str, Any]:
        if self.action == "transfer":  # the rest stands once, in that list
            return {"transfer": self.transfer}
        return ({"customer": self.place} if self.action == "serve" else {"reload": self.amount}) | {"start": self.start}


class Visit(NamedTuple):
    """A stop of a checked route with all its times. At the ends, the action is "leave" or "return"."""

    action: str
    place: int
    arrival: float | None
    start: float | None
    end: float | None
    amount: float | None = None
    transfer: int | None = None


@dataclass(frozen=True)
class Route:
    """What one vehicle drives. Only `customers` is needed; the checker works out the rest."""

    customers: tuple[int, ...]
    edges: tuple[int, ...] | None = None  # one a leg, as places in the instance's `edges`
    departure: float | None = None
    arrivals: tuple[float, ...] | None = None
    starts: tuple[float, ...] | None = None  # of service
    return_time: float | None = None
    demand: float | None = None
    cost: float | None = None
    objectives: tuple[float, ...] | None = None  # where there are several
    load: tuple[Any, ...] | None = None  # the floor plan, of Placements or of Pallets
    mixed: tuple[Mixed, ...] | None = None
    vehicle: str | None = None  # its class, where there are two
    first_load: float | None = None
    stops: tuple[Stop, ...] | None = None
    names: tuple[str, ...] | None = None  # of the customers, where the instance has any
    vehicle_type: str | None = None  # where the fleet has types
    distance: float | None = None  # as driven, where the instance has lengths
    # The customers trip by trip, where a vehicle may reload. If this is left open, the checker takes the best.
    trips: tuple[tuple[int, ...], ...] | None = None
    end: int | None = None  # the last depot, where its type may end at any

    @property
    def all_trips(self) -> tuple[tuple[int, ...], ...]:
        return self.trips or (self.customers,)

    @property
    def legs(self) -> list[tuple[int, int]]:
        """With 0 for whichever depots it has at its ends. A reload between two trips is a part of a leg."""
        places = self.customers if self.stops is None else [stop.place for stop in self.stops]
        return list(zip((0, *places), (*places, 0), strict=True))

    @property
    def has_reloads(self) -> bool:
        return any(stop.action != "serve" for stop in self.stops or ())

    def reordered(self, customers: Sequence[int]) -> "Route":
        """With these customers in place of its own, its other stops as they are, and nothing else stated."""
        turns = iter(customers)
        stops = self.stops and tuple(Stop("serve", next(turns)) if s.action == "serve" else s for s in self.stops)
        return Route(tuple(customers), vehicle=self.vehicle, stops=stops, vehicle_type=self.vehicle_type)

    def renumbered(self, new: Mapping[int, int] | Sequence[int]) -> "Route":
        """The route in an instance where node k is `new[k]`. Times, edges and pallets' contents are left out."""
        load = self.load and tuple(
            thing._replace(contents=None) if isinstance(thing, Pallet) else thing._replace(customer=new[thing.customer])
            for thing in self.load
        )
        mixed = self.mixed and tuple(line._replace(customer=new[line.customer]) for line in self.mixed)
        customers = tuple(new[customer] for customer in self.customers)
        stops = self.stops and tuple(stop._replace(place=new[stop.place], start=None) for stop in self.stops)
        trips = self.trips and tuple(tuple(new[customer] for customer in trip) for trip in self.trips)
        kept = Route(customers, load=load, mixed=mixed, stops=stops, trips=trips)
        return replace(kept, vehicle=self.vehicle, vehicle_type=self.vehicle_type)

    @property
    def bare(self) -> "Route":
        """Without its edges, its times, and its choice of reloads and of a last depot."""
        return Route(self.customers, load=self.load, mixed=self.mixed, vehicle_type=self.vehicle_type)

    def to_dict(self) -> dict[str, Any]:
        stated = {key: value for key, value in vars(self).items() if value is not None}
        return {key: _as_json(value) for key, value in stated.items()}


def _as_json(value: Any) -> Any:
    if isinstance(value, Stop):
        return value.to_dict()
    if hasattr(value, "_asdict"):
        return {key: _as_json(entry) for key, entry in value._asdict().items()}
    return [_as_json(entry) for entry in value] if isinstance(value, tuple) else value


def transfers_of(routes: Sequence[Route]) -> list[dict[str, Any]]:
    """Each transfer with its place, time and amount, and its two routes, counted from 1."""
    found: dict[int, dict[str, Any]] = {}
    for number, route in enumerate(routes, start=1):
        for _, place, time, amount, transfer in route.stops or ():
            if transfer is not None:
                entry = found.setdefault(transfer, {"place": place, "time": time, "amount": amount})
                entry[route.vehicle or "small"] = number
    return [found.get(transfer, {}) for transfer in range(max(found, default=-1) + 1)]


def plan_entries(routes: Sequence[Route]) -> dict[str, Any]:
    """The keys that a plan adds to a JSON object."""
    transfers = {"transfers": transfers_of(routes)} if any(route.vehicle for route in routes) else {}
    return {"routes": [route.to_dict() for route in routes], **transfers}


@dataclass(frozen=True)
class Plan:
    routes: tuple[Route, ...]
    stated_cost: float | None = None  # what its file claims
    notes: tuple[str, ...] = ()  # from its reader

    def at_its_best(self) -> "Plan":
        """Without the edges and times that it states, which may be slower than need be."""
        return Plan(tuple(route.bare for route in self.routes))

    @classmethod
    def of(cls, routes: Iterable[Sequence[int]]) -> "Plan":
        return cls(tuple(Route(tuple(int(customer) for customer in route)) for route in routes))


@dataclass(frozen=True)
class Violation:
    """One broken rule. `route` counts from 1; `amount` is by how much a limit is passed."""

    kind: str
    message: str
    route: int | None = None
    customer: int | None = None
    amount: float | None = None

    def __str__(self) -> str:
        return self.message

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
