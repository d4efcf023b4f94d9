"""The `mo-vrlptw` instance and its rules."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.floors import FloorPlan, Standing
from routebound.instances.core.instance import Measure
from routebound.instances.core.located import on_road
from routebound.instances.core.plan import Mixed, Route, Violation
from routebound.instances.problems.mo_vrlptw.loads import read_load
from routebound.instances.problems.mo_vrlptw.pallets import Filled, Line, fill_pallets
from routebound.instances.problems.mo_vrlptw.truck import Truck
from routebound.instances.problems.vrptw.instance import Vrptw
from routebound.instances.values.numbers import TOLERANCE, Floats, common_step, frozen, plain, show


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MoVrlptw(Vrptw):
    """Hard windows, and a price on each order line that shares a pallet. A node's demand is its order's weight."""

    problem = "mo-vrlptw"

    truck: Truck
    orders: tuple[Mapping[str, Line], ...]  # by node, each in the order of `truck.types`
    cost_per_mix: float = 0.0

    def pallets_of(self, customers: Sequence[int], mixed: Collection[Mixed]) -> tuple[list[Filled], list[Mixed]]:
        return fill_pallets(self.truck.types, ((customer, self.orders[customer]) for customer in customers), mixed)

    @cached_property
    def volumes(self) -> Floats:
        return frozen(np.array([math.fsum(line.volume for line in order.values()) for order in self.orders]))

    @cached_property
    def footprints(self) -> Floats:
        """By product, the least floor that a pallet takes: a frozen one has its share of a row."""
        truck = self.truck
        row = truck.floor.width / truck.abreast
        return np.array([kind.size.length * row if kind.frozen else kind.size.area for kind in truck.types.values()])

    @cached_property
    def pallet_counts(self) -> tuple[Floats, Floats]:
        """[node, product]: the pallets that a line takes unmixed, and a share of pallets that no mixing gets below."""
        types = self.truck.types
        unmixed, by_weight, by_volume = np.zeros((3, len(self.nodes), len(types)))
        for node, order in enumerate(self.orders):
            for product, (name, kind) in enumerate(types.items()):
                if line := order.get(name):
                    unmixed[node, product] = kind.needed_for(line)
                    by_weight[node, product] = line.weight / (kind.weight + 2 * TOLERANCE)
                    by_volume[node, product] = line.volume / (kind.volume + 2 * TOLERANCE)
        # Shares add up only if each product keeps to one of the two.
        shares = np.where(by_weight.sum(axis=0) > by_volume.sum(axis=0), by_weight, by_volume)
        return unmixed, np.minimum(shares, unmixed)

    @cached_property
    def section_shares(self) -> Floats:
        """By node, a share of the floor that bulkhead and handling take. Along no route do they add up to more."""
        truck = self.truck
        cold = np.array([truck.frozen in order for order in self.orders])
        together = np.sum(np.cumsum(np.sort(self.demand[cold])) <= self.fleet.capacity + 2 * TOLERANCE)
        shares: Floats = cold * (truck.bulkhead + truck.handling) * truck.floor.width / max(1, int(together))
        return shares

    @property
    def usable_area(self) -> float:
        return self.truck.max_fill * self.truck.floor.area * (1 + 1e-12) + TOLERANCE

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        areas = frozen(self.pallet_counts[1] @ self.footprints + self.section_shares)
        volume = Measure("volume", self.volumes, self.truck.volume + TOLERANCE)
        return (*super().measures, volume, Measure("floor area", areas, self.usable_area))

    def _most_cost(self) -> float:
        return self._dearest_legs(self.least_leg_costs) + self.cost_per_mix * sum(map(len, self.orders))

    def _cost_step(self) -> float:
        return min(common_step(self.least_leg_costs), common_step(np.array([self.cost_per_mix])))

    def _fields_of(self, kept: list[int]) -> dict[str, Any]:
        return super()._fields_of(kept) | {"orders": tuple(self.orders[node] for node in kept)}

    def read_details(self, route: Mapping[str, Any], plan: Mapping[str, Any]) -> dict[str, Any]:
        return read_load(route)

    def components(self, routes: Sequence[Route]) -> dict[str, float]:
        distance = math.fsum(on_road(self.distances, *leg) for route in routes for leg in self.legs_of(route))
        mixed = sum(len(route.mixed or ()) for route in routes)
        return {"distance": round(distance, 9), "vehicles": len(routes), "mixed_orders": mixed}

    def replay(self, route: Route) -> tuple[Route, list[Violation]]:
        driven, violations = super().replay(route)
        truck, stated = self.truck, dict.fromkeys(route.mixed or ())
        if (volume := math.fsum(self.volumes[list(route.customers)])) > truck.volume + TOLERANCE:
            message = f"carries a volume of {show(volume)}, {show(volume - truck.volume)} over {show(truck.volume)}"
            violations.append(Violation("volume", message, amount=volume - truck.volume))
        violations += (Violation("pallet", why, customer=c) for c in route.customers for why in self._oversize(c))
        pallets, mixed = self.pallets_of(route.customers, stated)
        for customer, product in (line for line in stated if line not in mixed):
            cause = "it is no line of this route, the first of its product, or finds no room for an item"
            message = f"the {product} line of customer {customer} cannot be mixed: {cause}"
            violations.append(Violation("mixing", message, customer=customer))
        load = None
        if route.load is not None or route.mixed is not None:
            violations += truck.check_fill(pallets)
        if route.load is None:
            violations.append(Violation("no_floor_plan", "no floor plan is given"))
        else:
            load, misplaced = truck.place(pallets, route.load)
            violations += misplaced
        cost = (driven.cost or 0.0) + self.cost_per_mix * len(mixed)
        return replace(driven, cost=cost, mixed=tuple(mixed), load=load), violations

    def fields_set_by_loading(self) -> set[str]:
        return {"load", "mixed", "cost"} if self.cost_per_mix else {"load", "mixed"}

    def floor_plan(self, route: Route) -> FloorPlan | None:
        truck, things = self.truck, []
        for product, number, x, y, contents in route.load or ():
            customers = tuple(share.customer for share in contents)
            things.append(
                (Standing(f"{product} {number}", customers[0], x, y, truck.types[product].size), product, customers)
            )
        section = truck.section(sum(pallet.product == truck.frozen for pallet in route.load or ()))
        return None if route.load is None else FloorPlan(truck.floor, things, section, has_door=True)

    def _oversize(self, customer: int) -> Iterator[str]:
        for product, line in self.orders[customer].items():
            if not (kind := self.truck.types[product]).takes(line):
                yield (
                    f"one {product} item of {self.names.label(customer)} is too large for its pallet: "
                    f"it has a weight of {show(line.weight / line.items)} "
                    f"and a volume of {show(line.volume / line.items)}, and the "
                    f"pallet takes {show(kind.weight)} and {show(kind.volume)}"
                )

    def obstacles(self) -> Iterator[str]:
        truck = self.truck
        for customer, order in enumerate(self.orders):
            yield from self._oversize(customer)
            for product in order:
                kind = truck.types[product]
                if not truck.floor.holds(kind.size):
                    needs = f"{self.names.label(customer)} needs a {product} pallet of {kind.size}"
                    yield f"{needs}, on a floor of {truck.floor}"
            too_large = f"the order of {self.names.label(customer)} is too large for a truck"
            if self.volumes[customer] > truck.volume + TOLERANCE:
                yield f"{too_large}: its volume is {show(self.volumes[customer])}, and a truck's {show(truck.volume)}"
            # On a route it may top up other pallets, but those are on the same floor.
            for violation in truck.check_fill(self.pallets_of([customer], ())[0]):
                yield f"{too_large}: alone, it {violation}"
        yield from super().obstacles()

    def to_dict(self) -> dict[str, Any]:
        file, truck = super().to_dict(), self.truck
        file["costs"]["mixed_order"] = plain(self.cost_per_mix)
        file["fleet"] |= {"volume": plain(truck.volume)} if truck.volume < math.inf else {}
        file["fleet"] |= {key: plain(getattr(truck, key)) for key in ("bulkhead", "handling", "max_fill")}
        file["fleet"]["floor"] = truck.floor.to_dict()
        file["pallets"] = {
            product: {**kind.size.to_dict(), "weight": plain(kind.weight), "volume": plain(kind.volume)}
            | ({"frozen": True} if kind.frozen else {})
            for product, kind in truck.types.items()
        }
        for node, order in zip(file["nodes"], self.orders, strict=True):
            node.pop("demand", None)
            for product, line in order.items():
                entry = dict(zip(("count", "weight", "volume"), map(plain, line), strict=True))
                node.setdefault("orders", {})[product] = entry
        return dict(sorted(file.items(), key=lambda entry: entry[0] in ("nodes", "distances", "durations")))
