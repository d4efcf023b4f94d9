"""The formulation (1)-(26) of Alinaghian et al. (2017), linearised. docs/2l-tdvrp.md lists the repairs.

x[i,j,k,m] is 1 if vehicle k drives from i to j, leaving within the m-th interval of that arc's travel time, and
tx[i,j,k,m] is then t[i], the time at which it leaves. theta[i,j] is the trip's time, z[i,k] and phi[a,k] say who
serves customer i and carries item a, u[i,k] numbers the stops, and Bl is the heaviest load. Each family of
constraints bears its equation's number; (21) and (22) stand for (2) and (4).
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from pyomo.core import Binary, Constraint, Expression, Objective, Var

from routebound.instances.core.bounds import longest_route
from routebound.instances.core.plan import Placement, Plan
from routebound.instances.core.speeds import Piece
from routebound.instances.problems.tdvrp_2l.instance import Tdvrp2l
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import by_vehicle, linear, pin_to_largest, rows, total, usable_capacity
from routebound.models.formulations.formulation import Equations, Formulation, Model, Values, assign, chain_legs, taken
from routebound.models.problems.tdvrp_2l.floor import Floor

Arc = tuple[int, int]
Key = tuple[int, int, int, int]


class Tdvrp2lPaper(Formulation):
    name = "paper"
    instance: Tdvrp2l
    chosen = "xw", "yh"
    measured = "t", "theta", "Bl", "l", "b", *chosen
    slack = "Bl", "u", "l", "b"
    equations: ClassVar[Equations] = {
        **{name: [1] for name in ("cost", "f1", "f2")},
        **{name: [20] for name in ("x", "z", "phi", "l", "b", "theta", "t", "u", "xw", "yh")},
        "start_3": [3],
        "interval_end_5": [5],
        "interval_start_6": [6],
        "serve_7": [7],
        "leave_depot_8": [8],
        "flow_9": [9],
        "no_subtour_10": [10],
        "visit_11": [11],
        "item_12": [12],
        "capacity_13": [13],
        "within_width_14": [14],
        "within_length_15": [15],
        "apart_16": [16],
        "left_17": [17],
        "below_18": [18],
        "heaviest_19": [19],
        "trip_21": [2, 21],
        "departure_22": [4, 22],
        "product_23": [23],
        "product_24": [24],
        "product_25": [25],
        "product_26": [26],
    }

    @cached_property
    def _items(self) -> list[tuple[int, int]]:
        """Each item's customer, and its number there."""
        return [(i, number) for i, items in enumerate(self.instance.items) for number in range(len(items))]

    @cached_property
    def _floor(self) -> Floor:
        return Floor(self.instance.floor, [item for items in self.instance.items for item in items])

    @property
    def _vehicles(self) -> range:
        return range(1, self.instance.max_vehicles + 1)

    @cached_property
    def _horizon(self) -> float:
        """No customer is left later than this."""
        steps = (self.instance.extreme_times(max).max(axis=0) + self.instance.service)[1:]
        return float(np.sort(steps)[::-1][: max(1, longest_route(self.instance))].sum())

    def _intervals(self, i: int, j: int) -> list[Piece]:
        curve, end = self.instance.travel(i, j), self._horizon if i else 0.0
        breaks = [0.0, *(time for time in curve.times if 0 < time < end and not curve.is_flat), end]
        return [Piece(a, b, curve.at(a), (curve.at(b) - curve.at(a)) / (b - a or 1.0)) for a, b in pairwise(breaks)]

    def size(self) -> int:
        instance, vehicles = self.instance, len(self._vehicles)
        intervals = max(len(curve.times) for curve in (instance.traffic, *instance.arcs.values()))
        return len(instance.nodes) ** 2 * intervals * (4 * vehicles + 2) + len(self._items) ** 2 * (4 + vehicles // 2)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        instance, nodes = self.instance, range(len(self.instance.nodes))
        arcs = in_time(((i, j) for i in nodes for j in nodes if i != j), deadline)
        self._pieces = {arc: self._intervals(*arc) for arc in arcs}
        # Vehicles are alike, so they may be numbered by their lowest customers.
        self._keys: dict[Arc, list[Key]] = {
            (i, j): [(i, j, k, m) for k in self._vehicles[: min(i or j, j or i)] for m in range(len(pieces))]
            for (i, j), pieces in in_time(self._pieces.items(), deadline)
        }
        keys = [key for keys in self._keys.values() for key in keys]
        model.x = Var(keys, domain=Binary)
        model.z = Var(nodes, self._vehicles, domain=Binary)
        self._route(model, deadline)
        self._keep_time(model, keys, deadline)
        self._carry(model, deadline)
        model.f1, model.f2 = Expression(expr=total(model.theta.values())), Expression(expr=model.Bl[0])
        model.cost = Objective(expr=instance.weights[0] * model.f1 + instance.weights[1] * model.f2)

    def _route(self, model: Model, deadline: Deadline) -> None:
        instance, vehicles, n = self.instance, self._vehicles, len(self.instance.customers)
        into, out_of, along = defaultdict(list), defaultdict(list), defaultdict(list)
        for (i, j, k, _), variable in in_time(model.x.items(), deadline):
            into[j, k].append(variable)
            out_of[i, k].append(variable)
            along[i, j, k].append(variable)
        u = model.u = Var(range(n + 1), vehicles, bounds=(0, n))

        def leave_depot(k: int) -> Any:
            return total(out_of[0, k]) == 1 if instance.use_all else total(out_of[0, k]) <= 1

        def no_subtour(index: tuple[int, int, int]) -> Any:
            i, j, k = index
            return u[i, k] - u[j, k] + n * total(along[index]) <= n - 1

        model.serve_7 = rows(
            instance.customers, lambda j: total(x for k in vehicles for x in into[j, k]) == 1, deadline
        )
        model.leave_depot_8 = rows(vehicles, leave_depot, deadline)
        model.flow_9 = rows(list(out_of), lambda at: total(into[at]) == total(out_of[at]), deadline)
        model.no_subtour_10 = rows([index for index in along if index[1]], no_subtour, deadline)
        model.visit_11 = rows(list(model.z), lambda at: total(out_of[at]) == model.z[at], deadline)
        if instance.min_vehicles > len(vehicles):
            model.idle_vehicles = Constraint(expr=total(model.z[0, k] for k in vehicles) >= instance.min_vehicles)

    def _keep_time(self, model: Model, keys: list[Key], deadline: Deadline) -> None:
        instance, horizon, x = self.instance, self._horizon, model.x
        t = model.t = Var(range(len(instance.nodes)), bounds=(0, horizon))
        tx = model.tx = Var(keys, bounds=(0, horizon))
        slowest = instance.extreme_times(max)
        theta = model.theta = Var(list(self._keys), bounds=lambda _, i, j: (0, float(slowest[i, j])))
        intervals = [(i, j, m) for (i, j), pieces in self._pieces.items() for m in range(len(pieces))]

        def piece(key: tuple[int, ...]) -> Piece:
            return self._pieces[key[0], key[1]][key[-1]]

        def driven(index: tuple[int, int, int]) -> Any:
            return total(x[key] for key in self._keys[index[:2]] if key[3] == index[2])

        def trip(arc: Arc) -> Any:
            terms = []
            for key in self._keys[arc]:
                first, _, duration, slope = piece(key)
                terms += [(duration - slope * first, x[key]), (slope, tx[key])]
            return theta[arc] == linear(terms)

        def departure(j: int) -> Any:
            arcs = [(i, j) for i in range(len(instance.nodes)) if i != j]
            left = total(tx[key] for arc in arcs for key in self._keys[arc])
            return t[j] == left + total(theta[arc] for arc in arcs) + float(instance.service[j])

        model.start_3 = Constraint(expr=t[0] == 0)
        model.interval_end_5 = rows(
            intervals, lambda at: t[at[0]] + (horizon - piece(at).last) * driven(at) <= horizon, deadline
        )
        model.interval_start_6 = rows(intervals, lambda at: t[at[0]] - piece(at).first * driven(at) >= 0, deadline)
        model.trip_21 = rows(self._keys, trip, deadline)
        model.departure_22 = rows(instance.customers, departure, deadline)
        model.product_23 = rows(keys, lambda key: tx[key] <= t[key[0]], deadline)
        model.product_24 = rows(keys, lambda key: tx[key] >= t[key[0]] - horizon * (1 - x[key]), deadline)
        model.product_25 = rows(keys, lambda key: tx[key] <= piece(key).last * x[key], deadline)
        model.product_26 = rows(keys, lambda key: tx[key] >= piece(key).first * x[key], deadline)

    def _carry(self, model: Model, deadline: Deadline) -> None:
        vehicles, capacity = self._vehicles, usable_capacity(self.instance)
        model.phi = Var(range(len(self._items)), vehicles, domain=Binary)
        model.Bl = Var([0], bounds=(0, capacity))

        model.item_12 = rows(
            list(model.phi), lambda at: model.phi[at] == model.z[self._items[at[0]][0], at[1]], deadline
        )
        model.capacity_13 = rows(vehicles, lambda k: self._load(model, k) <= capacity, deadline)
        self._floor.declare(model, vehicles, lambda item, k: model.phi[item, k], deadline)
        model.heaviest_19 = rows(vehicles, lambda k: self._load(model, k) <= model.Bl[0], deadline)

    def _load(self, model: Model, k: int) -> Any:
        return linear((float(self.instance.demand[i]), model.z[i, k]) for i in self.instance.customers)

    def pin(self, model: Model, pins: Model) -> None:
        pin_to_largest(pins, model.Bl[0], [self._load(model, k) for k in self._vehicles])
        n, u = len(self.instance.customers), model.u
        for (i, j, k, _), x in model.x.items():
            if j:
                pins.rows.add(u[j, k] <= (u[i, k] if i else 0) + 1 + n * (1 - x))
        self._floor.pin(model, pins, self._vehicles, lambda item, k: model.phi[item, k])

    def write_plan(self, model: Model, plan: Plan) -> None:
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        values["u"] = {(i, k): 1 for i in self.instance.customers for k in self._vehicles}
        numbers, loads = {item: number for number, item in enumerate(self._items)}, []
        for k, route in by_vehicle(plan).items():
            assert route.arrivals is not None and route.return_time is not None and route.load is not None
            time = 0.0
            for place, ((i, j), arrival) in enumerate(
                zip(route.legs, (*route.arrivals, route.return_time), strict=True)
            ):
                key = i, j, k, sum(piece.first <= time for piece in self._pieces[i, j]) - 1
                values["x"][key] = values["z"][i, k] = 1
                values["t"][i] = values["tx"][key] = time
                values["theta"][i, j], values["u"][i, k] = arrival - time, place
                time = arrival + self.instance.nodes[j].service
            loads.append({numbers[customer, item]: (x, y) for customer, item, x, y in route.load})
            values["phi"] |= {(item, k): 1 for item in loads[-1]}
        values["Bl"][0] = max(route.demand or 0.0 for route in plan.routes)
        for name in ("x", "z", "u", "t", "tx", "theta", "phi", "Bl"):
            assign(model.component(name), values[name])
        self._floor.write(model, loads)

    def read_plan(self, values: Values) -> Plan:
        return self.read_in_full({name: values.get(name, {}) for name in ("x", "l", "b")})

    def read_in_full(self, values: Values) -> Plan:
        routes = []
        for route in chain_legs((i, j, None) for i, j, _, _ in taken(values, "x")).routes:
            spots = self._floor.read(values, (a for a, (i, _) in enumerate(self._items) if i in route.customers))
            routes.append(replace(route, load=tuple(Placement(*self._items[a], *spot) for a, spot in spots.items())))
        return Plan(tuple(routes))
