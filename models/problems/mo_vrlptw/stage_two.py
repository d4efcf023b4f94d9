"""Stage Two of Song et al. (2019), (47) to (64): floor plans for given routes and mixed orders.

Pallet p of vehicle k, in the order filled and with the frozen ones left out, has its corner at (XP[k,p], YP[k,p]).
`front[k,p,q]` is 1 if it stands wholly in front of q, and `above[k,p,q]` if wholly above. All end by maxL[k].
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, ClassVar

import numpy as np
from pyomo.core import Binary, Objective, Var

from routebound.instances.core.floors import Rectangle
from routebound.instances.core.plan import Pallet, Plan
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import GIVE, TOLERANCE
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import leeway, pin_to_largest, rows, total
from routebound.models.formulations.formulation import Equations, Formulation, Model, Values, assign, taken

Pair = tuple[int, int, int]


class StageTwo(Formulation):
    name = "paper"
    instance: MoVrlptw
    given: Plan
    chosen = "XP", "YP"
    measured = "maxL", *chosen
    slack = ("maxL",)
    equations: ClassVar[Equations] = {
        "cost": [47],
        "within_width_48": [48],
        "YP": [49],
        "reach_50": [50, 51, 53],
        "maxL": [51, 53],
        "XP": [52],
        "behind_frozen_54": [54, 55, 56],  # frozen pallets have no variables: their rows set its right side
        "in_front_57": [57, 61],
        "above_58": [58, 62],
        "apart_59": [59, 63],
        "door_edge_60": [60, 64],
    }

    def __init__(self, instance: MoVrlptw, plan: Plan) -> None:
        super().__init__(instance)
        truck, self.given = instance.truck, plan
        self.incumbent = plan if all(route.load is not None for route in plan.routes) else None
        filled = [instance.pallets_of(route.customers, route.mixed or ())[0] for route in plan.routes]
        self._sections = [truck.section_for(pallets) for pallets in filled]
        self._pallets = [[pallet for pallet in pallets if pallet.product != truck.frozen] for pallets in filled]
        give = GIVE * bool(leeway(np.array([truck.floor, *(kind.size for kind in truck.types.values())])))
        self._sizes = {
            (k, p): Rectangle(*(side - give for side in truck.types[pallet.product].size))
            for k, pallets in enumerate(self._pallets)
            for p, pallet in enumerate(pallets)
        }
        self._ordered: list[Pair] = []  # p is unloaded before q
        self._free: list[Pair] = []
        for k, pallets in enumerate(self._pallets):
            for (p, one), (q, other) in combinations(enumerate(pallets), 2):
                is_ordered = one.stop < other.stop or one.product == other.product
                (self._ordered if is_ordered else self._free).append((k, p, q))
        self._ways = [(k, q, p) for k, p, q in self._ordered + self._free] + self._free

    def speaks_for_every_plan(self, signature: Any) -> bool:
        return False

    @property
    def remarks(self) -> list[str]:
        fixed = "the routes and the mixed orders of one plan are fixed"
        return [f"This is Stage Two, a restriction: {fixed}. Its objective is the length of floor used, and no cost."]

    def size(self) -> int:
        return 4 * len(self._sizes) + 5 * len(self._ways) + 1

    def _declare(self, model: Model, deadline: Deadline) -> None:
        (length, width), size, sections = self.instance.truck.floor, self._sizes, self._sections
        x, y = model.XP, model.YP = Var(list(size), bounds=(0, length)), Var(list(size), bounds=(0, width))
        front, above = model.front, model.above = Var(self._ways, domain=Binary), Var(self._ways, domain=Binary)
        reach = model.maxL = Var(range(len(sections)), bounds=(0, length + GIVE * bool(leeway(np.array(sections)))))

        def in_front(way: Pair) -> Any:
            k, p, q = way
            return x[k, p] + size[k, p].length <= x[k, q] + length * (1 - front[way])

        def higher(way: Pair) -> Any:
            k, p, q = way
            return y[k, q] + size[k, q].width <= y[k, p] + width * (1 - above[way])

        def door_edge(pair: Pair) -> Any:
            k, p, q = pair
            return x[k, q] + size[k, q].length <= x[k, p] + size[k, p].length

        def one_way(pair: Pair) -> Any:
            k, p, q = pair
            return total(v[way] for v in (front, above) for way in ((k, q, p), pair) if way in front) == 1

        model.within_width_48 = rows(size, lambda at: y[at] + size[at].width <= width, deadline)
        model.reach_50 = rows(size, lambda at: x[at] + size[at].length <= reach[at[0]], deadline)
        model.behind_frozen_54 = rows(size, lambda at: x[at] >= sections[at[0]], deadline)
        model.in_front_57, model.above_58 = rows(self._ways, in_front, deadline), rows(self._ways, higher, deadline)
        model.apart_59 = rows(self._ordered + self._free, one_way, deadline)
        model.door_edge_60 = rows(self._ordered, door_edge, deadline)
        model.cost = Objective(expr=total(reach.values()))

    def arcs(self, model: Model) -> Iterator[tuple[int, int, Any]]:
        return iter(())

    def pin(self, model: Model, pins: Model) -> None:
        for k, reach in model.maxL.items():
            ends = [model.XP[at] + size.length for at, size in self._sizes.items() if at[0] == k]
            pin_to_largest(pins, reach, [0.0, *ends])

    def write_plan(self, model: Model, plan: Plan) -> None:
        """A route that is not one of the given ones leaves its rows broken."""
        values: dict[str, dict[Any, float]] = {name: {} for name in ("XP", "YP", "front", "above", "maxL")}
        loads = {(route.customers, frozenset(route.mixed or ())): route.load for route in plan.routes}
        x, y, size = values["XP"], values["YP"], self._sizes
        for k, route in enumerate(self.given.routes):
            spots = {at[:2]: at[2:4] for at in loads.get((route.customers, frozenset(route.mixed or ()))) or ()}
            for p, pallet in enumerate(self._pallets[k]):
                x[k, p], y[k, p] = spots.get((pallet.product, pallet.number), (0.0, 0.0))
                values["maxL"][k] = max(values["maxL"].get(k, 0.0), x[k, p] + size[k, p].length)
        for k, p, q in self._ordered + self._free:
            ways = [(q, p)] if (k, p, q) not in model.front else [(q, p), (p, q)]
            holding = [("front", a, b) for a, b in ways if x[k, a] + size[k, a].length <= x[k, b] + TOLERANCE]
            holding += [("above", a, b) for a, b in ways if y[k, b] + size[k, b].width <= y[k, a] + TOLERANCE]
            for name, a, b in holding[:1]:
                values[name][k, a, b] = 1
        for name, own in values.items():
            assign(model.component(name), own)

    def read_plan(self, values: Values) -> Plan:
        """From the binaries alone, with every pallet as far forward and as low as they allow."""
        return self.read_in_full({name: values.get(name, {}) for name in ("front", "above")})

    def read_in_full(self, values: Values) -> Plan:
        size = self._sizes
        x = {at: max(self._sections[at[0]], values.get("XP", {}).get(at, 0.0)) for at in size}
        y = {at: max(0.0, values.get("YP", {}).get(at, 0.0)) for at in size}
        fronts, aboves = (set(taken(values, name)).intersection(self._ways) for name in ("front", "above"))
        for _ in range(max(map(len, self._pallets), default=0)):
            for k, p, q in fronts:
                x[k, q] = max(x[k, q], x[k, p] + size[k, p].length)
            for k, p, q in self._ordered:
                x[k, p] = max(x[k, p], x[k, q] + size[k, q].length - size[k, p].length)
            for k, p, q in aboves:
                y[k, p] = max(y[k, p], y[k, q] + size[k, q].width)
        loads = (
            tuple(
                Pallet(own.product, own.number, round(x[k, p], 12), round(y[k, p], 12)) for p, own in enumerate(pallets)
            )
            for k, pallets in enumerate(self._pallets)
        )
        return Plan(tuple(replace(route, load=load) for route, load in zip(self.given.routes, loads, strict=True)))
