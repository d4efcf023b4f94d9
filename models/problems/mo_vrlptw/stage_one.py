"""Stage One of Song et al. (2019), (7) to (46): routes and pallets, with the floor known only by its area.

y[i,j,k] is 1 if vehicle k drives from i to j, z[k] if it is used, and service at i starts at t[i].
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pyomo.core import Binary, Constraint, Objective, Var

from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan
from routebound.instances.problems.mo_vrlptw.instance import MoVrlptw
from routebound.instances.values.numbers import show
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import by_vehicle, forbid_subtours, leeway, linear, rows, total, write_ranks
from routebound.models.formulations.formulation import Equations, Model, Values, assign, chain_legs, taken
from routebound.models.formulations.waiting import Waiting
from routebound.models.problems.mo_vrlptw.pallets import PALLET_EQUATIONS, Pallets
from routebound.models.problems.mo_vrlptw.stage_two import StageTwo

_FILL_STEPS = 0.0, 0.05, 0.10


def fills_for(instance: MoVrlptw) -> list[float]:
    return [fill for step in _FILL_STEPS if (fill := instance.truck.max_fill - step) > 0]


class StageOne(Waiting):
    name = "paper"
    instance: MoVrlptw
    chosen, timing = ("t",), ("travel_14",)
    measured = "t", "top", "last", "nP", "X", "open", "pW", "qW", "pV", "qV"
    slack = "nPallet", "frozen_rows", "bulkhead", "open", "pW", "qW", "pV", "qV"
    equations: ClassVar[Equations] = {
        "cost": [7],
        "leave_8": [8],
        "start_9": [9],
        "end_10": [10],
        "flow_11": [11],
        "t": [12, 13],
        "travel_14": [14],
        **PALLET_EQUATIONS,
    }

    def __init__(self, instance: Instance, fill: float | None = None) -> None:
        super().__init__(instance)
        self._fill = fill or self.instance.truck.max_fill

    def rounds(self) -> list["StageOne"]:
        return [StageOne(self.instance, fill) for fill in fills_for(self.instance)]

    def second_stage(self, plan: Plan) -> StageTwo:
        return StageTwo(self.instance, plan)

    def speaks_for_every_plan(self, signature: Any) -> bool:
        return self._fill == self.instance.truck.max_fill

    @property
    def remarks(self) -> list[str]:
        area = f"the pallets take at most {show(self._fill)} of the floor, but may not fit on it"
        return [f"This is Stage One, a relaxation: {area}. Its optimum is a lower bound; Stage Two loads its routes."]

    @cached_property
    def _pallets(self) -> Pallets:
        return Pallets(self.instance, self.instance.customers, self._fill)

    @property
    def _vehicles(self) -> range:
        return range(1, self.instance.max_vehicles + 1)

    def size(self) -> int:
        arcs, vehicles = int(np.isfinite(self.instance.least_leg_costs).sum()), len(self._vehicles)
        return arcs * (5 * len(self.instance.truck.types) + vehicles) + (36 + 3 * vehicles) * len(self._pallets.lines)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        instance, vehicles = self.instance, self._vehicles
        arcs = in_time(np.argwhere(np.isfinite(instance.least_leg_costs)).tolist(), deadline)
        # Vehicles are alike, so they may be numbered by their lowest customers.
        y = model.y = Var([(i, j, k) for i, j in arcs for k in vehicles[: min(i or j, j or i)]], domain=Binary)
        z = model.z = Var(vehicles, domain=Binary)
        into, out_of, along = defaultdict(list), defaultdict(list), defaultdict(list)
        for (i, j, k), variable in in_time(y.items(), deadline):
            into[j, k].append(variable)
            out_of[i, k].append(variable)
            along[i, j].append(variable)
        driven = {arc: total(variables) for arc, variables in along.items()}
        visits = [(j, k) for j in instance.customers for k in vehicles[:j]]
        model.leave_8 = rows(
            instance.customers, lambda i: total(v for k in vehicles for v in out_of[i, k]) == 1, deadline
        )
        model.start_9 = rows(vehicles, lambda k: total(out_of[0, k]) == z[k], deadline)
        model.end_10 = rows(vehicles, lambda k: total(into[0, k]) == z[k], deadline)
        model.flow_11 = rows(visits, lambda at: total(into[at]) - total(out_of[at]) == 0, deadline)
        model.used = rows(visits, lambda at: total(into[at]) <= z[at[1]], deadline)
        model.fewest_vehicles = Constraint(expr=total(z.values()) >= fewest_vehicles(instance))
        self._keep_time(model, driven, deadline)

        def carry(index: tuple[int, int]) -> Any:
            amounts, k = instance.measures[index[0]].amounts, index[1]
            limit = (instance.fleet.capacity, instance.truck.volume)[index[0]]
            limit = min(limit + leeway(np.append(amounts, limit)), float(amounts.sum()))
            return linear((float(amounts[j]), v) for j in instance.customers for v in into[j, k]) <= limit * z[k]

        model.weight_and_volume = rows([(measure, k) for measure in range(2) for k in vehicles], carry, deadline)
        self._pallets.declare(model, {arc: used for arc, used in driven.items() if arc[1]}, deadline)
        self._pallets.limit_area(model, vehicles, lambda j, k: total(into[j, k]), deadline)
        fuel = linear((instance.cost_per_distance * float(instance.distances[i, j]), v) for (i, j, _), v in y.items())
        hire, mixing = instance.cost_per_vehicle * total(z.values()), self._pallets.mixed_orders(model)
        model.cost = Objective(expr=fuel + hire + instance.cost_per_mix * mixing)

    def _keep_time(self, model: Model, driven: dict[tuple[int, int], Any], deadline: Deadline) -> None:
        instance = self.instance
        earliest, horizon = instance.windows.earliest, self.horizon
        latest = np.maximum(self.closing(instance.windows.latest), earliest).tolist()
        t = model.t = Var(instance.customers, bounds=lambda _, i: (float(earliest[i]), latest[i]))  # (12) and (13)

        def travel(arc: tuple[int, int]) -> Any:
            i, j = arc
            step = float(instance.service[i] + instance.durations[arc])
            begin, last_begin = (t[i], latest[i]) if i else (float(earliest[0]),) * 2
            end, first_end = (t[j], float(earliest[j])) if j else (latest[0],) * 2
            return begin + step - end - max(1.0, last_begin + step - first_end) * (1 - driven[arc]) <= 0

        model.travel_14 = rows(driven, travel, deadline)
        forbid_subtours(
            model, (i for i in instance.customers if instance.service[i] < 1e-4 * horizon + 1e-4), driven, deadline
        )

    def arcs(self, model: Model) -> Iterator[tuple[int, int, Any]]:
        return ((i, j, y) for (i, j, _), y in model.y.items())

    def pin(self, model: Model, pins: Model) -> None:
        along, into = defaultdict(list), defaultdict(list)
        for (i, j, k), y in model.y.items():
            along[i, j].append(y)
            into[j, k].append(y)
        arcs = {arc: total(variables) for arc, variables in along.items() if arc[1]}
        self._pallets.pin(model, pins, arcs, lambda j, k: total(into[j, k]))

    def write_plan(self, model: Model, plan: Plan) -> None:
        routes = by_vehicle(plan)
        assign(model.y, {(i, j, k): 1 for k, route in routes.items() for i, j in route.legs})
        assign(model.z, dict.fromkeys(routes, 1))
        assign(
            model.t, {i: t for route in plan.routes for i, t in zip(route.customers, route.starts or (), strict=True)}
        )
        write_ranks(model, plan)
        self._pallets.write(model, routes)

    def read_plan(self, values: Values) -> Plan:
        routes = chain_legs((i, j, None) for i, j, _ in taken(values, "y")).routes
        return Plan(tuple(replace(route, mixed=self._pallets.read(values, route.customers)) for route in routes))

    def read_in_full(self, values: Values) -> Plan:
        return self.timed(self.read_plan(values), lambda i: values.get("t", {}).get(i, 0.0), lambda _: None)
