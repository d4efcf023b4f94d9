"""The formulation (1)-(10) of Zhao et al. (2019), linearised. docs/td-bo-vrptw.md lists the repairs.

x[i,j,k] is 1 if vehicle k drives from i to j, where node N+1 is the depot on return. y[i] is when service at i ends,
and z[i,j,h] is 1 if the trip from i to j begins within the h-th linear piece of its travel time. Constraint (6)
holds because its variables are never made, and (9) and (10) are the variables' domains.
"""

from collections import defaultdict
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

from pyomo.core import Binary, Var

from routebound.instances.core.plan import Plan
from routebound.instances.problems.td_bo_vrptw.instance import TdBoVrptw
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import (
    by_vehicle,
    forbid_subtours,
    linear,
    rows,
    total,
    usable_capacity,
    write_ranks,
)
from routebound.models.formulations.formulation import Equations, Formulation, Model, Values, assign, chain_legs, taken
from routebound.models.problems.td_bo_vrptw.soft_windows import SoftWindows

Key = tuple[int, int, int]


class TdBoVrptwPaper(Formulation):
    name = "paper"
    instance: TdBoVrptw
    measured = "y", "wait", "late"
    slack = ("late",)
    equations: ClassVar[Equations] = {
        "cost": [1, 2],
        "f1": [1],
        "f2": [2],
        "not_before_opening": [2],
        "at_opening_if_early": [2],
        "wait_only_if_early": [2],
        "lateness": [2],
        "capacity_3": [3],
        "serve_4": [4],
        "flow_5": [5],
        "return_7": [7],
        "once_7": [7],
        "one_piece_8": [8],
        "piece_start_8": [8],
        "piece_end_8": [8],
        "no_sooner_8": [8],
        "no_later_8": [8],
        "x": [6, 9],
        "y": [10],
    }

    @cached_property
    def _windows(self) -> SoftWindows:
        return SoftWindows(self.instance)

    def size(self) -> int:
        instance = self.instance
        return len(instance.customers) ** 2 * (instance.max_vehicles // 2 + 6 * len(instance.periods))

    def _declare(self, model: Model, deadline: Deadline) -> None:
        instance, windows, end = self.instance, self._windows, len(self.instance.nodes)
        arcs = [(i, j) for i, j in product(range(end), range(1, end + 1)) if i != j and (i, j) != (0, end)]
        # Vehicles are alike, so routes are numbered by their lowest customers: customer i needs only vehicles 1 to i.
        drivers = {(i, j): range(1, min(i or end, j, instance.max_vehicles) + 1) for i, j in arcs}
        model.x = Var([(*arc, k) for arc in in_time(arcs, deadline) for k in drivers[arc]], domain=Binary)
        model.y = Var(range(end), bounds=lambda _, i: (windows.earliest[i], windows.latest[i]))
        windows.declare_variables(model)
        driven = {arc: total(model.x[*arc, k] for k in drivers[arc]) for arc in in_time(arcs, deadline)}
        self._route(model, deadline)
        self._keep_time(model, {arc: value for arc, value in driven.items() if arc[1] < end}, deadline)
        brief = 1e-4 * max(1.0, *windows.latest)  # a service that a solver's tolerance could hide
        forbid_subtours(model, [i for i in instance.customers if instance.service[i] < brief], driven, deadline)
        costs = instance.transport_costs().tolist()
        transport = linear((costs[i][j % end], variable) for (i, j, _), variable in model.x.items())
        windows.declare_penalties(model, model.y, transport, deadline)

    def _route(self, model: Model, deadline: Deadline) -> None:
        instance, end = self.instance, len(self.instance.nodes)
        customers, fleet = instance.customers, range(1, instance.max_vehicles + 1)
        out_of, into = defaultdict(list), defaultdict(list)
        for (i, j, k), variable in model.x.items():
            out_of[i, k].append(variable)
            into[j, k].append(variable)
        demand, capacity = instance.demand.tolist(), usable_capacity(instance)

        def carry(k: int) -> Any:
            return linear((demand[i], variable) for i in customers for variable in out_of[i, k]) <= capacity

        visits = [(i, k) for i in customers for k in fleet[:i]]
        model.capacity_3 = rows(fleet, carry, deadline)
        model.serve_4 = rows(customers, lambda i: total(v for k in fleet for v in out_of[i, k]) == 1, deadline)
        model.flow_5 = rows(visits, lambda visit: total(into[visit]) == total(out_of[visit]), deadline)
        model.return_7 = rows(fleet, lambda k: total(out_of[0, k]) == total(into[end, k]), deadline)
        model.once_7 = rows(fleet, lambda k: total(out_of[0, k]) <= 1, deadline)

    def _keep_time(self, model: Model, driven: dict[tuple[int, int], Any], deadline: Deadline) -> None:
        """(8), as an equation."""
        y, earliest, latest = model.y, self._windows.earliest, self._windows.latest
        service = self.instance.service.tolist()
        self._pieces = {arc: self._windows.pieces(*arc) for arc in in_time(driven, deadline)}
        pieces = {(*arc, h): piece for arc, found in self._pieces.items() for h, piece in enumerate(found)}
        z = model.z = Var(list(pieces), domain=Binary)

        def trip(key: Key, late: bool) -> Any:
            (i, j, _), piece = key, pieces[key]

            def reached(departure: Any) -> Any:
                return departure + piece.duration + piece.slope * (departure - piece.first)

            surplus = y[j] - service[j] - model.wait[j] - reached(y[i])  # of the arrival over this trip's end
            if late:
                return surplus <= max(0.0, latest[j] - service[j] - reached(earliest[i])) * (1 - z[key])
            return surplus >= -max(0.0, reached(latest[i])) * (1 - z[key])

        def one_piece(arc: tuple[int, int]) -> Any:
            return total(z[*arc, h] for h in range(len(self._pieces[arc]))) == driven[arc]

        def piece_end(key: Key) -> Any:
            return y[key[0]] + (latest[key[0]] - pieces[key].last) * z[key] <= latest[key[0]]

        model.one_piece_8 = rows(driven, one_piece, deadline)
        model.piece_start_8 = rows(pieces, lambda key: y[key[0]] >= pieces[key].first * z[key], deadline)
        model.piece_end_8 = rows(pieces, piece_end, deadline)
        model.no_sooner_8 = rows(pieces, lambda key: trip(key, late=False), deadline)
        model.no_later_8 = rows(pieces, lambda key: trip(key, late=True), deadline)

    def pin(self, model: Model, pins: Model) -> None:
        self._windows.pin(model, pins, model.y)

    def write_plan(self, model: Model, plan: Plan) -> None:
        end, y = len(self.instance.nodes), {0: 0.0}
        x: dict[Key, float] = {}
        z: dict[Key, float] = {}
        for k, route in by_vehicle(plan).items():
            for (i, j), start in zip(route.legs, route.starts or (), strict=False):
                offsets = [max(piece.first - y[i], y[i] - piece.last) for piece in self._pieces[i, j]]
                x[i, j, k] = z[i, j, offsets.index(min(offsets))] = 1
                y[j] = start + self.instance.nodes[j].service
            x[route.customers[-1], end, k] = 1
        assign(model.x, x)
        assign(model.y, y)
        assign(model.z, z)
        self._windows.write_plan(model, plan)
        write_ranks(model, plan)

    def read_plan(self, values: Values) -> Plan:
        return chain_legs((i, j % len(self.instance.nodes), None) for i, j, _ in taken(values, "x"))
