"""The `lfvrptw` instance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.located import matrix_entry
from routebound.instances.core.plan import Route, Stop, Violation, Visit
from routebound.instances.core.variants import Tours
from routebound.instances.core.windows import there_and_back
from routebound.instances.problems.lfvrptw.fleets import TwoFleets
from routebound.instances.problems.lfvrptw.plans import read_stops
from routebound.instances.problems.lfvrptw.replay import replay_fleets
from routebound.instances.problems.tsptw.instance import Tsptw, excerpt
from routebound.instances.values.errors import require_choice
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, frozen, plain, show

RELOADS = "all", "depot", "none"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Lfvrptw(TwoFleets):
    problem = "lfvrptw"

    def restricted(self, reloads: str | None, small_only: bool) -> Self:
        """Small vehicles alone do not reload, unless `reloads` says so."""
        reloads = reloads or ("none" if small_only else self.reloads)
        require_choice("reloads", reloads, RELOADS)
        return replace(self, reloads=reloads, large=self.large._replace(vehicles=0) if small_only else self.large)

    @property
    def has_transfers(self) -> bool:
        """Whether a plan may."""
        has_both = 0 not in (self.small.vehicles, self.large.vehicles) and self.fleet.vehicles != 1
        return self.reloads == "all" and any(self.parking) and has_both

    def day_ends(self, meetings: int) -> float:
        """Even if one thing happens at a time, a plan with so many meetings is over by then, unless it idles."""
        trip = 2 * float(self.distances.max()) / min(kind.speed for kind in self.classes.values())
        work = float(self.service.sum() + 2 * self.handling * self.demand.sum())
        return max(node.window[0] for node in self.nodes) + (len(self.nodes) + meetings) * trip + work + 1

    def can_serve(self, vehicle: str) -> Flags:
        """By node, as far as parking and capacity go."""
        kind = self.classes[vehicle]
        allowed = (self.demand <= kind.capacity + TOLERANCE) & (kind.vehicles != 0)
        allowed[1:] &= np.array(self.parking[1:], bool) | (vehicle == "small")
        return allowed

    def _vehicle_cost(self) -> float:
        return 0.0  # a leg out of the depot may follow a reload, so the fixed cost is part of no leg

    def overhead_bound(self) -> float:
        if not self.customers:
            return 0.0
        return min((kind.fixed_cost for kind in self.classes.values() if kind.vehicles != 0), default=0.0)

    def _least_leg_costs(self) -> Floats:
        """A vehicle may also stop where it serves nobody, so any leg is possible at the lower of the two rates."""
        rates = [
            kind.distance_cost + kind.time_cost / kind.speed for kind in self.classes.values() if kind.vehicles != 0
        ]
        serving = [np.where(self.can_serve(name), kind.time_cost, np.inf) for name, kind in self.classes.items()]
        wages = np.nan_to_num(np.minimum(*serving), posinf=0.0) * self.service
        costs = min(rates, default=0.0) * self.distances
        costs += np.where(self.parking, 0.0, wages)
        np.fill_diagonal(costs, np.inf)
        return frozen(costs)

    def _most_cost(self) -> float:
        return math.inf

    def read_details(self, route: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
        return read_stops(route, plan)

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        return self.replay_all([route])[0][0]

    def replay_all(self, routes: Sequence[Route]) -> tuple[list[tuple[Route, list[Violation]]], list[Violation]]:
        return replay_fleets(self, routes)

    def visits_between(self, route: Route) -> Iterator[Visit]:
        speed, origin, end = self.classes[route.vehicle or "small"].speed, 0, route.departure or 0.0
        for action, place, start, amount, transfer in route.stops or ():
            arrival = end + float(self.distances[origin, place]) / speed
            stay = float(self.service[place]) if action == "serve" else self.handling * (amount or 0.0)
            origin, end = place, (start or 0.0) + stay
            yield Visit(action, place, arrival, start, end, amount, transfer)

    def tour_of(self, route: Route, ends: tuple[int, int] = (0, 0), window: tuple[float, float] | None = None) -> Tsptw:
        kind = self.classes[route.vehicle or "small"]
        costs = kind.distance_cost, kind.time_cost
        return excerpt(self, route.customers, self.distances / kind.speed, costs, ends, window)

    def tours_of(self, route: Route) -> Tours:
        """The stretches between its reloads and transfers, which keep their times."""
        (leaves, closes), origin, customers = self.nodes[0].window, 0, list[int]()
        tours: Tours = []
        for action, place, start, amount, _ in (*(route.stops or ()), Stop("return", 0, closes)):
            if action == "serve":
                customers.append(place)
                continue
            if customers:
                stretch = Route(tuple(customers), vehicle=route.vehicle)
                tours.append(
                    (
                        self.tour_of(stretch, (origin, place), (leaves, (start or 0.0) + TOLERANCE * (place > 0))),
                        customers,
                    )
                )
            leaves, origin, customers = (start or 0.0) + self.handling * (amount or 0.0), place, []
        return tours

    def components(self, routes: Sequence[Route]) -> dict[str, float]:
        figures: dict[str, float] = {}
        for name in self.classes:
            own = [route for route in routes if route.vehicle == name]
            figures[f"{name}_vehicles"] = len(own)
            figures[f"{name}_distance"] = round(math.fsum(self.distances[leg] for r in own for leg in r.legs), 9)
            figures[f"{name}_time"] = round(math.fsum((r.return_time or 0.0) - (r.departure or 0.0) for r in own), 9)
        actions = [stop.action for route in routes if route.vehicle == "small" for stop in route.stops or ()]
        return figures | {"transfers": actions.count("transfer"), "depot_reloads": actions.count("reload")}

    def obstacles(self) -> Iterator[str]:
        opens, closes = np.array([node.window for node in self.nodes], float).T
        there, back = there_and_back(self.distances, np.zeros(len(opens)))
        able = {name: self.can_serve(name) for name in self.classes}
        for customer in self.customers:
            who = self.names.label(customer)
            speed = max((kind.speed for name, kind in self.classes.items() if able[name][customer]), default=0.0)
            if not speed:
                parking = "" if self.parking[customer] else " and has no parking"
                yield f"{who} needs {show(self.demand[customer])}{parking}: no vehicle can serve it"
            elif (start := max(opens[0] + there[customer] / speed, opens[customer])) > closes[customer] + TOLERANCE:
                closing = f"its window closes at {self.show_time(closes[customer])}"
                yield f"{who} cannot be reached before {self.show_time(start)}, and {closing}"
            elif start + self.service[customer] + back[customer] / speed > closes[0] + TOLERANCE:
                yield f"{who} has no way back before the depot closes at {self.show_time(closes[0])}"

    def to_dict(self) -> dict[str, Any]:
        file = Instance.to_dict(self)
        file["fleet"] |= {name: kind.to_dict() for name, kind in self.classes.items()}
        file |= {"handling": plain(self.handling), "reloads": self.reloads}
        nodes = zip(file.pop("nodes"), self.parking, strict=True)
        file["nodes"] = [node | ({"parking": True} if parking else {}) for node, parking in nodes]
        return file | matrix_entry("distances", self.given_distances)
