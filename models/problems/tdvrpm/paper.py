"""The formulation (8)-(22) of Setak et al. (2015). docs/tdvrpm.md lists the repairs.

Nodes N+1 to N+K are copies of the depot, at which routes end. x[i,j,m,h] is 1 if a vehicle drives from i to j on
edge m, leaving within the h-th linear piece of that edge's travel time, a + b t. A vehicle leaves node i at t[i]
with w[i] on board. Constraints (18) and (19) hold because their variables are never made, and (20) to (22) are
the variables' domains. Each other family bears its equation's number.
"""

from collections import defaultdict
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np
from pyomo.core import Binary, Constraint, Objective, Var

from routebound.instances.core.plan import Plan
from routebound.instances.core.speeds import Piece
from routebound.instances.problems.tdvrpm.instance import Tdvrpm
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import (
    forbid_subtours,
    linear,
    pin_to_largest,
    rows,
    total,
    usable_capacity,
    weightless,
    write_ranks,
)
from routebound.models.formulations.formulation import Equations, Formulation, Model, Values, assign, chain_legs, taken
from routebound.models.problems.tdvrpm.timing import Timing

Key = tuple[int, int, int, int]


class TdvrpmPaper(Formulation):
    name = "paper"
    instance: Tdvrpm
    measured = "t", "w"
    slack = "x", *measured  # by dawdling, a vehicle could leave in a later piece
    equations: ClassVar[Equations] = {
        "cost": [8],
        "enter_9": [9],
        "exit_10": [10],
        "all_return_11": [11],
        "start_12": [12],
        "travel_13": [7, 13],
        "piece_end_14": [14],
        "piece_start_15": [15],
        "unload_16": [16],
        "capacity_17": [17],
        "x": [18, 19, 20],
        "t": [21],
        "w": [22],
    }

    @property
    def _copies(self) -> range:
        return range(len(self.instance.nodes), len(self.instance.nodes) + self.instance.max_vehicles)

    def size(self) -> int:
        instance = self.instance
        edges = len(instance.lengths) + int((instance.edges.targets == 0).sum()) * (len(self._copies) - 1)
        return 5 * edges * (2 * len(instance.periods) - 1)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        instance, timing = self.instance, Timing(self.instance)
        # The paper's big numbers follow from these limits on t.
        reached, copies = np.isfinite(timing.earliest), len(self._copies)
        self._earliest = np.where(reached, timing.earliest, instance.start_time).tolist() + [0.0] * copies
        self._latest = np.where(reached, timing.latest, instance.start_time).tolist() + [timing.horizon] * copies
        self._pieces: dict[Key, Piece] = {}
        self._by_arc: dict[tuple[int, int], list[Key]] = defaultdict(list)
        ends = zip(instance.edges.origins.tolist(), instance.edges.targets.tolist(), strict=True)
        for m, (i, stop) in in_time(enumerate(ends), deadline):
            for h, piece in enumerate(timing.pieces(m, self._earliest[i], self._latest[i])):
                for j in (stop,) if stop else self._copies:
                    self._pieces[i, j, m, h] = piece
                    self._by_arc[i, j].append((i, j, m, h))
        nodes = range(self._copies.stop)
        self._capacity = usable_capacity(instance)
        model.x = Var(list(self._pieces), domain=Binary)
        model.t = Var(nodes, bounds=lambda _, i: (self._earliest[i], self._latest[i]))
        model.w = Var(nodes, bounds=(0, self._capacity))
        arcs = {arc: total(model.x[key] for key in keys) for arc, keys in in_time(self._by_arc.items(), deadline)}
        self._route(model, deadline)
        self._keep_time(model, deadline)
        self._carry(model, arcs, deadline)
        forbid_subtours(model, weightless(instance), arcs, deadline)
        # (8) sums clock times, so the start time is taken off for each vehicle used.
        per_vehicle = instance.vehicle_cost + self.vehicle_price - instance.time_cost * instance.start_time
        vehicles = [(per_vehicle, model.x[key]) for key in self._pieces if key[1] in self._copies]
        model.cost = Objective(expr=linear([*vehicles, *((instance.time_cost, model.t[j]) for j in self._copies)]))

    def _route(self, model: Model, deadline: Deadline) -> None:
        into, out_of = defaultdict(list), defaultdict(list)
        for (i, j, _, _), variable in model.x.items():
            out_of[i].append(variable)
            into[j].append(variable)
        model.enter_9 = rows(self.instance.customers, lambda j: total(into[j]) == 1, deadline)
        model.exit_10 = rows(self.instance.customers, lambda i: total(out_of[i]) == 1, deadline)
        returns = total(variable for j in self._copies for variable in into[j])
        model.all_return_11 = Constraint(expr=total(out_of[0]) == returns)
        # Not in the paper: two routes could end at one copy, and pay only for the later.
        # Taking the copies in turn allows one route each.
        first = self._copies[0]
        model.one_per_copy = rows(
            self._copies, lambda j: total(into[j]) <= (1 if j == first else total(into[j - 1])), deadline
        )

    def _keep_time(self, model: Model, deadline: Deadline) -> None:
        x, t, pieces, latest = model.x, model.t, self._pieces, self._latest
        service = self.instance.service.tolist() + [0.0] * len(self._copies)

        def travel(key: Key) -> Any:
            i, j, _, _ = key
            b = pieces[key].slope
            a = pieces[key].duration - b * pieces[key].first
            # The least that frees the row when x is 0.
            e2 = max(0.0, a + (1 + b) * latest[i] + service[j] - self._earliest[j])
            return t[j] - (1 + b) * t[i] - e2 * x[key] >= a + service[j] - e2

        def piece_end(key: Key) -> Any:
            e3 = latest[key[0]] - pieces[key].last
            return t[key[0]] + e3 * x[key] <= pieces[key].last + e3

        model.start_12 = Constraint(expr=t[0] == self.instance.start_time)
        model.travel_13 = rows(pieces, travel, deadline)
        model.piece_end_14 = rows(pieces, piece_end, deadline)
        model.piece_start_15 = rows(pieces, lambda k: t[k[0]] - pieces[k].first * x[k] >= 0, deadline)

    def _carry(self, model: Model, arcs: dict[tuple[int, int], Any], deadline: Deadline) -> None:
        w, capacity = model.w, self._capacity
        demand = self.instance.demand.tolist() + [0.0] * len(self._copies)

        def unload(arc: tuple[int, int]) -> Any:
            return w[arc[0]] - w[arc[1]] - capacity * arcs[arc] >= demand[arc[1]] - capacity

        model.unload_16 = rows(arcs, unload, deadline)
        model.capacity_17 = Constraint(expr=w[0] <= capacity)

    def pin(self, model: Model, pins: Model) -> None:
        """(13) and (16) as equations: nobody dawdles, or carries more than is delivered. w[0] is the heaviest load."""
        x, t, w, capacity = model.x, model.t, model.w, self._capacity
        service, demand = (
            a.tolist() + [0.0] * len(self._copies) for a in (self.instance.service, self.instance.demand)
        )
        for key, (first, _, duration, b) in self._pieces.items():
            (i, j, _, _), a = key, duration - b * first
            e2 = max(0.0, self._latest[j] - (1 + b) * self._earliest[i] - a - service[j])
            pins.rows.add(t[j] - (1 + b) * t[i] + e2 * x[key] <= a + service[j] + e2)
        arcs = {arc: total(x[key] for key in keys) for arc, keys in self._by_arc.items()}
        for (i, j), driven in arcs.items():
            if i:
                pins.rows.add(w[i] - w[j] + capacity * driven <= demand[j] + capacity)
        for j in self._copies:
            pins.rows.add(w[j] == 0)
            pins.rows.add(t[j] <= self._latest[j] * sum(driven for (_, end), driven in arcs.items() if end == j))
        pin_to_largest(pins, w[0], [w[j] + demand[j] for j in self.instance.customers])

    def write_plan(self, model: Model, plan: Plan) -> None:
        instance = self.instance
        x: dict[Key, float] = {}
        t, w = {0: instance.start_time}, {0: max(route.demand or 0.0 for route in plan.routes)}
        for copy, route in zip(self._copies, plan.routes, strict=False):
            assert route.edges is not None and route.starts is not None and route.return_time is not None
            customers = list(route.customers)
            t |= dict(zip(customers, (route.starts + instance.service[customers]).tolist(), strict=True))
            t[copy] = route.return_time
            on_board = accumulate(instance.demand[customers[::-1]].tolist(), initial=0.0)
            w |= dict(zip(customers[::-1], on_board, strict=False))
            for i, j, m in zip([0, *customers], [*customers, copy], route.edges, strict=True):
                offsets = {
                    key: max(self._pieces[key].first - t[i], t[i] - self._pieces[key].last)
                    for key in self._by_arc[i, j]
                    if key[2] == m
                }
                x[min(offsets, key=offsets.__getitem__)] = 1
        assign(model.x, x)
        assign(model.t, t)
        assign(model.w, w)
        write_ranks(model, plan)

    def read_plan(self, values: Values) -> Plan:
        """The routes are in the order of their copies."""
        legs = taken(values, "x")
        ends = {i: j for i, j, _, _ in legs}
        plan = chain_legs((i, 0 if j in self._copies else j, m) for i, j, m, _ in legs)
        return Plan(tuple(sorted(plan.routes, key=lambda route: ends.get(route.legs[-1][0], 0))))
