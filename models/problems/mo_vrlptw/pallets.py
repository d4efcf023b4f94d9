"""Constraints (15) to (46) of Song et al. (2019): how many pallets the lines fill, and the floor that they take.

For customer j and product s, by its place in `pallets`: Z is 1 if the line starts on an empty pallet, and B if it goes
wholly onto the last one. Otherwise `top` items top that one up, with B1 or B2 saying that volume or weight would have
allowed more, and `last` items end on the last of its nP new pallets. It touches X pallets. The product's last pallet
holds pW and pV before j is loaded and qW and qV after; `open` is 0 if there is none yet.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core import Binary, NonNegativeIntegers, Var

from routebound.instances.core.plan import Mixed, Route
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.problems.mo_vrlptw.pallets import Line
from routebound.instances.values.numbers import TOLERANCE, grid_of
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import leeway, linear, rows, total
from routebound.models.formulations.formulation import Equations, Model, Values, assign

_MEASURES = {"W": 1, "V": 2}  # places in a Line and in a PalletType
Index = tuple[int, int]

# The paper has rows for each scenario, and ours serve all three. (4) is the only place where it has those for weight.
PALLET_EQUATIONS: Equations = {
    "V_last_pallet_15": [15, 16, 23, 24, 33, 34],
    "items_31": [4, 15, 16, 17, 18, 19, 20, 31, 32],
    "W_last_pallet_15": [17, 18, 25, 26, 33, 34],
    "empty_pallet_19": [19, 20],
    "touched_36": [19, 20, 21, 22, 27, 28, 36, 37],
    "V_carried_23": [23, 24],
    "V_no_line": [23, 24],
    "W_carried_23": [25, 26],
    "W_no_line": [25, 26],
    "whole_top_up_29": [27, 28, 29, 30],
    "nP": [29, 30],
    "whole_top_up_30": [29, 30],
    "V_top_up_is_full_39": [31, 39],
    "V_top_up_fits_32": [32, 38, 43],
    "tops_up_35": [35],
    "new_pallet_35": [35],
    "last_item_35": [35],
    "W_top_up_fits_32": [4, 40, 43],
    "W_top_up_is_full_39": [4, 41],
    "some_limit_binds_42": [42],
    "aboard_44": [44],
    "aboard_45": [45],
    "area_46": [46],
    "frozen_in_rows": [46],
    "has_bulkhead": [46],
}


class Pallets:
    def __init__(self, instance: MoVrlptw, customers: Sequence[int], fill: float) -> None:
        self._instance, self._customers, self._fill = instance, customers, fill
        self._products = list(instance.truck.types)
        self._kinds: list[Any] = list(instance.truck.types.values())
        orders = ((j, s, instance.orders[j].get(name)) for j in customers for s, name in enumerate(self._products))
        self.lines: dict[Index, Line] = {(j, s): line for j, s, line in orders if line}
        self._ordered = sorted({s for _, s in self.lines})
        self._full = {(j, s): max(1, self._kinds[s].takes(line)) for (j, s), line in self.lines.items()}
        self._unmixed = {(j, s): self._kinds[s].needed_for(line) for (j, s), line in self.lines.items()}

    def mixed_orders(self, model: Model) -> Any:
        return len(self.lines) - total(model.Z.values())

    def declare(self, model: Model, arcs: Mapping[Index, Any], deadline: Deadline) -> None:
        """`arcs` is 1 where a vehicle drives to a customer."""
        lines, states = list(self.lines), [(j, s) for j in self._customers for s in self._ordered]
        for name in ("Z", "B", "B1", "B2"):
            model.add_component(name, Var(lines, domain=Binary))
        for name, most in (("top", self._full), ("last", self._full), ("nP", self._unmixed)):
            bounds = {index: (0, limit) for index, limit in most.items()}
            model.add_component(name, Var(lines, domain=NonNegativeIntegers, bounds=bounds))
        model.X = Var(lines, bounds={index: (1, pallets + 1) for index, pallets in self._unmixed.items()})
        model.open = Var(states, bounds=(0, 1))
        self._count(model, deadline)
        for letter in _MEASURES:
            self._weigh(model, letter, states, arcs, deadline)

        def still_closed(index: tuple[int, int, int]) -> Any:
            i, j, s = index
            return model.open[j, s] <= (model.open[i, s] if i else 0) + 1 - arcs[i, j]

        skipped = [(i, j, s) for i, j in arcs for s in self._ordered if (i, s) not in self.lines]
        model.no_pallet_yet = rows(skipped, still_closed, deadline)
        model.first_line_starts = rows(lines, lambda at: model.Z[at] + model.open[at] >= 1, deadline)

    def _count(self, model: Model, deadline: Deadline) -> None:
        z, b, top, last, new, lines = model.Z, model.B, model.top, model.last, model.nP, list(self.lines)
        full, unmixed = self._full, self._unmixed

        def items(at: Index) -> Any:
            return top[at] + full[at] * (new[at] - 1 + b[at]) + last[at] == self.lines[at].items

        families: dict[str, Callable[[Index], Any]] = {
            "one_scenario": lambda at: z[at] + b[at] <= 1,
            "empty_pallet_19": lambda at: top[at] <= full[at] * (1 - z[at]),
            "whole_top_up_29": lambda at: new[at] <= unmixed[at] * (1 - b[at]),
            "whole_top_up_30": lambda at: last[at] <= full[at] * (1 - b[at]),
            "items_31": items,
            "tops_up_35": lambda at: top[at] >= 1 - z[at],
            "new_pallet_35": lambda at: new[at] >= 1 - b[at],
            "last_item_35": lambda at: last[at] >= 1 - b[at],
            "touched_36": lambda at: model.X[at] == new[at] + 1 - z[at],
            "mix_saves_one": lambda at: new[at] >= unmixed[at] - 1 + z[at],
            "some_limit_binds_42": lambda at: model.B1[at] + model.B2[at] <= 1 + z[at] + b[at],
        }
        for name, rule in families.items():
            model.add_component(name, rows(lines, rule, deadline))

    def _weigh(
        self, model: Model, letter: str, states: list[Index], arcs: Mapping[Index, Any], deadline: Deadline
    ) -> None:
        """The rows for weight, or the same ones for volume."""
        field, lines, top, whole = _MEASURES[letter], self.lines, model.top, model.B
        unit = {at: line[field] / line.items for at, line in lines.items()}
        limit, excess = {}, {}
        for s in self._ordered:
            own = [line for (_, product), line in lines.items() if product == s]
            amounts = np.array([self._kinds[s][field], *(line[field] for line in own)], float)
            # A pallet holds parts of at most two lines, so an excess is a multiple of this, if the data are on a grid.
            least = grid_of(amounts) / max(line.items for line in own) ** 2
            limit[s] = amounts[0] + TOLERANCE * (least < 4 * TOLERANCE)
            excess[s] = min(least / 2, 1e-2) if least >= 4 * TOLERANCE else 0.0
        before, after = (Var(states, bounds=lambda _, j, s: (0, limit[s])) for _ in range(2))
        model.add_component(f"p{letter}", before)
        model.add_component(f"q{letter}", after)
        spare = model.B2 if letter == "W" else model.B1

        def carried(index: tuple[int, int, int, int]) -> Any:
            i, j, s, sign = index
            return sign * (before[j, s] - after[i, s]) <= limit[s] * (1 - arcs[i, j])

        def held(index: tuple[int, int, int]) -> Any:
            j, s, row = index
            kept = after[j, s] - unit[j, s] * model.last[j, s]  # of what was there
            if row == 0:
                return kept <= limit[s] * whole[j, s]
            if row == 1:
                return kept >= 0
            sign, most = (1 if row == 2 else -1), limit[s] + lines[j, s][field]
            return sign * (after[j, s] - before[j, s] - lines[j, s][field]) <= most * (1 - whole[j, s])

        def full_up(at: Index) -> Any:
            wanted = limit[at[1]] + excess[at[1]]
            return before[at] + unit[at] * (top[at] + 1) >= wanted * (1 - spare[at])

        legs = [(i, j, s, sign) for i, j in arcs if i for s in self._ordered for sign in (1, -1)]
        families: dict[str, tuple[Iterable[Any], Callable[[Any], Any]]] = {
            "carried_23": (legs, carried),
            "no_line": ([at for at in states if at not in lines], lambda at: after[at] == before[at]),
            "last_pallet_15": ([(*at, row) for at in lines for row in range(4)], held),
            "top_up_fits_32": (lines, lambda at: before[at] + unit[at] * top[at] <= limit[at[1]]),
            "top_up_is_full_39": (lines, full_up),
        }
        for name, (indices, rule) in families.items():
            model.add_component(f"{letter}_{name}", rows(indices, rule, deadline))

    def limit_area(
        self, model: Model, vehicles: Sequence[int], serves: Callable[[int, int], Any], deadline: Deadline
    ) -> None:
        """`serves(j, k)` is 1 if vehicle k serves customer j."""
        truck, unmixed = self._instance.truck, self._unmixed
        indices = [(j, s, k) for j, s in self.lines for k in vehicles]
        pallets = model.nPallet = Var(indices, bounds=lambda _, j, s, k: (0, unmixed[j, s]))
        cold = [at for at in self.lines if self._kinds[at[1]].frozen]
        most_rows = sum(unmixed[at] for at in cold)
        model.frozen_rows = Var(vehicles, domain=NonNegativeIntegers, bounds=(0, most_rows))
        model.bulkhead = Var(vehicles, domain=Binary)
        row_area = (truck.section(1) - truck.bulkhead - truck.handling) * truck.floor.width if cold else 0.0
        usable = self._fill * truck.floor.area
        usable += leeway(np.array([usable, row_area, truck.bulkhead * truck.floor.width, *self._instance.footprints]))

        def area(k: int) -> Any:
            others = ((self._kinds[s].size.area, pallets[j, s, k]) for j, s in self.lines if (j, s) not in cold)
            fixed = (truck.bulkhead + truck.handling) * truck.floor.width
            return linear([*others, (row_area, model.frozen_rows[k]), (fixed, model.bulkhead[k])]) <= usable

        def aboard(index: tuple[int, int, int]) -> Any:
            j, s, k = index
            return pallets[index] >= model.nP[j, s] - unmixed[j, s] * (1 - serves(j, k))

        def enough(index: Index) -> Any:
            (s, k), shares = index, self._instance.pallet_counts[1]
            return sum(pallets[j, s, k] - float(shares[j, s]) * serves(j, k) for j, own in self.lines if own == s) >= 0

        def in_rows(k: int) -> Any:
            return total(pallets[j, s, k] for j, s in cold) <= truck.abreast * model.frozen_rows[k]

        model.aboard_44 = rows(indices, aboard, deadline)
        model.aboard_45 = rows(indices, lambda at: pallets[at] <= model.nP[at[:2]], deadline)
        model.enough_pallets = rows([(s, k) for s in self._ordered for k in vehicles], enough, deadline)
        model.area_46 = rows(vehicles, area, deadline)
        model.frozen_in_rows = rows(vehicles, in_rows, deadline)
        model.has_bulkhead = rows(vehicles, lambda k: model.frozen_rows[k] <= most_rows * model.bulkhead[k], deadline)

    def pin(self, model: Model, pins: Model, arcs: Mapping[Index, Any], serves: Callable[[int, int], Any]) -> None:
        """Nothing is on a pallet before a route's first stop, and no vehicle has pallets or rows to spare."""
        for (i, j), driven in arcs.items():
            for s in self._ordered:
                if i:
                    pins.rows.add(model.open[j, s] >= (1 if (i, s) in self.lines else model.open[i, s]) - 1 + driven)
                for held in () if i else (model.pW[j, s], model.pV[j, s]):
                    pins.rows.add(held <= held.ub * (1 - driven))
        for (j, s, k), pallets in model.nPallet.items():
            pins.rows.add(pallets <= self._unmixed[j, s] * serves(j, k))
        abreast = self._instance.truck.abreast
        for k, frozen_rows in model.frozen_rows.items():
            cold = total(model.nPallet[j, s, k] for j, s in self.lines if self._kinds[s].frozen)
            pins.rows.add(abreast * frozen_rows <= cold + max(0, abreast - 1))
            pins.rows.add(model.bulkhead[k] <= frozen_rows)

    def write(self, model: Model, routes: Mapping[int, Route]) -> None:
        """The routes, by vehicle."""
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        for k, route in routes.items():
            filled, mixed = self._instance.pallets_of(route.customers, route.mixed or ())
            for s in self._ordered:
                own = [pallet for pallet in filled if pallet.product == self._products[s]]
                held, begun = {"W": 0.0, "V": 0.0}, False
                for j in route.customers:
                    at, before = (j, s), held
                    values["open"][at] = begun
                    if line := self.lines.get(at):
                        shares = [items for pallet in own for customer, items in pallet.contents if customer == j]
                        is_mixed, begun = Mixed(j, self._products[s]) in mixed, True
                        top, new = shares[0] * is_mixed, len(shares) - is_mixed
                        values["Z"][at], values["B"][at], values["X"][at] = not is_mixed, not new, len(shares)
                        values["top"][at], values["last"][at] = top, shares[-1] * bool(new)
                        values["nP"][at] = values["nPallet"][j, s, k] = new
                        held = {
                            x: (not new) * before[x] + shares[-1] * line[f] / line.items for x, f in _MEASURES.items()
                        }
                        for name, x in (("B2", "W"), ("B1", "V")):
                            more = before[x] + (top + 1) * line[_MEASURES[x]] / line.items
                            values[name][at] = (
                                not (is_mixed and new) or more <= self._kinds[s][_MEASURES[x]] + TOLERANCE
                            )
                    for x in _MEASURES:
                        values[f"p{x}"][at], values[f"q{x}"][at] = before[x], held[x]
                if self._kinds[s].frozen:
                    values["frozen_rows"][k], values["bulkhead"][k] = (
                        -(-len(own) // self._instance.truck.abreast),
                        begun,
                    )
        counts = "Z", "B", "B1", "B2", "top", "last", "nP", "X", "open", "nPallet", "frozen_rows", "bulkhead"
        for name in (*counts, "pW", "qW", "pV", "qV"):
            assign(model.component(name), {index: float(value) for index, value in values[name].items()})

    def read(self, values: Values, customers: Sequence[int]) -> tuple[Mixed, ...]:
        fresh = values.get("Z", {})
        lines = ((j, s) for j in customers for s in self._ordered if (j, s) in self.lines)
        return tuple(Mixed(j, self._products[s]) for j, s in lines if fresh.get((j, s), 0) < 0.5)
