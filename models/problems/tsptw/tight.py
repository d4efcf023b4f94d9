"""`tsptw` in the shared arc model, with narrowed windows, precedences and subtour cuts.

The legs out of the depot span its window, so the departure is free. The time away is paid on the first and last legs.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from pyomo.core import Var

from routebound.instances.core.plan import Plan
from routebound.instances.problems.tsptw.instance import Tsptw
from routebound.models.deadline import Deadline
from routebound.models.formulations.blocks import rows, total
from routebound.models.formulations.formulation import Model, Values
from routebound.models.formulations.legs import Leg
from routebound.models.formulations.tight import Tight
from routebound.models.formulations.waiting import Waiting
from routebound.models.problems.tsptw.subtours import violated_subtours


class TsptwTight(Tight, Waiting):
    instance: Tsptw
    may_wait = True
    has_clock = True
    chosen = "leave", "delay"
    measured = "rank", *chosen
    slack = ("rank",)

    def _size_of(self, instance: Tsptw) -> float:
        return 5 * int(instance.narrowed.arcs.sum())

    def _legs(self, instance: Tsptw) -> Iterator[Leg]:
        earliest, latest = instance.windows
        latest, price = self.closing(latest), instance.cost_per_time
        for origin, stop in np.argwhere(instance.narrowed.arcs).tolist():
            duration, service = float(instance.durations[origin, stop]), float(instance.service[origin])
            first = float(earliest[origin]) + service
            last = max(first, float(min(latest[origin] + service, latest[stop] - duration)))
            cost = instance.cost_per_distance * float(instance.distances[origin, stop])
            slope = price * ((stop == 0) - (origin == 0))
            yield Leg(
                origin, stop, cost + slope * first + price * duration * (stop == 0), first, last, duration, 0.0, slope
            )

    def _ranked(self) -> Iterable[int]:
        return self.instance.customers  # no load is carried, whatever the demands

    def _carry(self, model: Model, deadline: Deadline) -> None:
        model.load_on = Var([])

    def _declare(self, model: Model, deadline: Deadline) -> None:
        super()._declare(model, deadline)
        _, quickest, before, _, impossible = self.instance.narrowed
        service, leave = self.instance.service, model.leave
        # The other precedences follow from these.
        direct = before & ~(before.astype(np.float32) @ before.astype(np.float32) > 0) & (not impossible)
        pairs = [(i, j) for i, j in np.argwhere(direct).tolist()]
        model.precedes = rows(
            pairs, lambda p: leave[p[1]] - leave[p[0]] >= float(quickest[p] - service[p[0]] + service[p[1]]), deadline
        )
        model.ranked_before = rows(pairs, lambda p: model.rank[p[1]] - model.rank[p[0]] >= 1, deadline)
        sets = violated_subtours(self.instance.least_leg_costs, self.solver, deadline.part(0.25))
        model.subtour = rows(
            range(len(sets)),
            lambda k: total(model.x[arc] for j in sets[k] for arc in self.legs.into[j] if arc[0] not in sets[k]) >= 1,
            deadline,
        )

    def pin(self, model: Model, pins: Model) -> None:
        for rank in model.rank.values():
            pins.rows.add(rank <= len(model.rank) - 1)

    def read_in_full(self, values: Values) -> Plan:
        leave, service = values.get("leave", {}), self.instance.service.tolist()
        later = sum(delay for (origin, _), delay in values.get("delay", {}).items() if origin == 0)
        departure = float(self.instance.windows.earliest[0]) + later
        return self.timed(self.read_plan(values), lambda i: leave.get(i, 0.0) - service[i], lambda _: departure)
