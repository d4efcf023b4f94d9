"""The formulation (4)-(11) of Brandstätter (2019). docs/tsptw.md lists the repairs.

The tour runs from node 0 to node n + 1, a copy of the depot. x[i,j] is 1 if it drives from i to j, and service at i
starts at t[i].
"""

from typing import Any, ClassVar

import numpy as np
from pyomo.core import Binary, Objective, Var

from routebound.instances.core.plan import Plan
from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import forbid_subtours, linear, rows, total, write_ranks
from routebound.models.formulations.formulation import Equations, Model, Values, assign, chain_legs, taken
from routebound.models.formulations.waiting import Waiting

Arc = tuple[int, int]


class TsptwPaper(Waiting):
    name = "paper"
    instance: Tsptw
    measured = chosen = slack = ("t",)
    timing = ("travel_7",)
    equations: ClassVar[Equations] = {
        "cost": [4],
        "leave_5": [5],
        "flow_6": [6],
        "travel_7": [7, 11],
        "t": [8, 9],
        "x": [10],
    }

    def size(self) -> int:
        return 2 * len(self.instance.nodes) ** 2

    def _declare(self, model: Model, deadline: Deadline) -> None:
        instance, end = self.instance, len(self.instance.nodes)
        windows = np.array([node.window for node in (*instance.nodes, instance.nodes[0])])
        opens, closes = windows[:, 0].tolist(), self.closing(windows[:, 1]).tolist()
        tails, heads = range(end), range(1, end + 1)
        x = model.x = Var([(i, j) for i in tails for j in heads if i != j % end], domain=Binary)
        t = model.t = Var(range(end + 1), bounds=lambda _, i: (opens[i], closes[i]))  # (8) and (9)

        def leaving(i: int) -> Any:
            return total(x[i, j] for j in heads if (i, j) in x)

        def travel(arc: Arc) -> Any:
            (i, j), step = arc, float(instance.steps[arc[0], arc[1] % end])
            return t[i] + step - max(0.0, closes[i] + step - opens[j]) * (1 - x[arc]) <= t[j]

        model.leave_5 = rows(tails, lambda i: leaving(i) == 1, deadline)
        model.flow_6 = rows(
            instance.customers, lambda h: total(x[i, h] for i in tails if i != h) == leaving(h), deadline
        )
        model.travel_7 = rows(list(x), travel, deadline)
        gaps = np.where(np.eye(end, dtype=bool), np.inf, instance.steps)[:, 1:].min(axis=1)
        forbid_subtours(model, (i for i in instance.customers if gaps[i] < 1e-5 * max(closes)), x, deadline)
        fuel = linear((instance.cost_per_distance * float(instance.distances[i, j % end]), x[i, j]) for i, j in x)
        model.cost = Objective(expr=fuel + instance.cost_per_time * (t[end] - t[0]))

    def pin(self, model: Model, pins: Model) -> None:
        """The vehicle is back as soon as it arrives."""
        instance, t, end = self.instance, model.t, len(self.instance.nodes)
        for i in instance.customers:
            pins.rows.add(t[end] <= t[i] + float(instance.steps[i, 0]) + self.horizon * (1 - model.x[i, end]))

    def write_plan(self, model: Model, plan: Plan) -> None:
        route, end = plan.routes[0], len(self.instance.nodes)
        assign(model.x, {(i, j or end): 1 for i, j in route.legs})
        times = route.departure, *(route.starts or ()), route.return_time
        assign(model.t, dict(zip((0, *route.customers, end), times, strict=True)))  # type: ignore[arg-type]
        write_ranks(model, plan)

    def read_plan(self, values: Values) -> Plan:
        return chain_legs((i, j % len(self.instance.nodes), None) for i, j in taken(values, "x"))

    def read_in_full(self, values: Values) -> Plan:
        t = values.get("t", {})
        return self.timed(self.read_plan(values), lambda i: t.get(i, 0.0), lambda _: t.get(0, 0.0))
