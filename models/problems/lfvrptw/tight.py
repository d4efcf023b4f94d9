"""Our model of `lfvrptw`, with up to `meetings` transfers at each place. docs/lfvrptw.md has its rows.

Its nodes are the depot, the services, and the meetings: the k-th at the place p is node p + k x (the number of nodes).
An arc (i, j, mode) is driven by a small vehicle, by one that reloads at the depot on the way, or by a large one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from pyomo.core import Binary, Objective, Var

from routebound.instances.core.plan import Plan, Route, Stop
from routebound.instances.problems.lfvrptw.instance import Lfvrptw
from routebound.instances.values.parameters import Parameter
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import leeway, linear, rows, total
from routebound.models.formulations.formulation import Formulation, Model, Values, assign, taken
from routebound.models.formulations.waiting import LEEWAY
from routebound.models.problems.lfvrptw.timetable import with_best_times

SMALL, BY_DEPOT, LARGE = range(3)
_VEHICLES = "small", "small", "large"  # by mode
Arc = tuple[int, int, int]


class LfvrptwTight(Formulation):
    name = "tight"
    instance: Lfvrptw
    parameters: ClassVar = {"meetings": Parameter(2, 0, 100)}
    measured = chosen = "start", "amount", "refill", "leave_on", "load_on"
    timing = ("latest",)

    @cached_property
    def _meetings(self) -> list[int]:
        instance, copies = self.instance, range(1, int(self.settings["meetings"]) + 1)
        places = np.flatnonzero(instance.parking).tolist() if instance.has_transfers else []
        return [place + copy * len(instance.nodes) for place in places for copy in copies]

    @property
    def restriction(self) -> str | None:
        if not self.instance.has_transfers:
            return None
        meetings = int(self.settings["meetings"])
        return f"the model has only the plans with up to {meetings} meetings at a place, so it gives no bound"

    @property
    def ends_early(self) -> bool:
        return self.instance.nodes[0].window[1] > self._horizon

    @property
    def _horizon(self) -> float:
        return self.instance.day_ends(len(self._meetings)) + self.idle

    def size(self) -> int:
        return 8 * 3 * (len(self.instance.nodes) + len(self._meetings)) ** 2

    def arcs(self, model: Model) -> Iterator[tuple[int, int, Any]]:
        """None, since which stop follows which does not settle a plan."""
        return iter(())

    def _place(self, node: int) -> int:
        return node % len(self.instance.nodes)

    def _length(self, arc: Arc) -> float:
        origin, stop, distances = self._place(arc[0]), self._place(arc[1]), self.instance.distances
        return float(distances[origin, 0] + distances[0, stop] if arc[2] == BY_DEPOT else distances[origin, stop])

    def _trip(self, arc: Arc) -> float:
        return self._length(arc) / self.instance.classes[_VEHICLES[arc[2]]].speed

    def _starts(self) -> dict[int, tuple[float, float]]:
        """By node, the first and the last start. The depot's are for the whole day."""
        nodes = self.instance.nodes
        opens, closes = nodes[0].window[0], min(nodes[0].window[1] + LEEWAY, self._horizon)
        own = {k: (max(opens, n.window[0]), min(closes, n.window[1] + LEEWAY)) for k, n in enumerate(nodes)}
        return own | dict.fromkeys(self._meetings, (opens, closes))

    def _stay(self, node: int) -> float:
        """Apart from the handling of a transfer."""
        return float(self.instance.service[node]) if node < len(self.instance.nodes) else 0.0

    def _possible(self, starts: dict[int, tuple[float, float]], deadline: Deadline) -> Iterator[Arc]:
        instance = self.instance
        for mode in (SMALL, BY_DEPOT, LARGE) if instance.reloads != "none" else (SMALL, LARGE):
            vehicle = _VEHICLES[mode]
            served = np.flatnonzero(instance.can_serve(vehicle)[1:]) + 1
            nodes = [0, *served.tolist(), *self._meetings] if instance.classes[vehicle].vehicles != 0 else []
            nodes = [node for node in nodes if starts[node][0] <= starts[node][1]]
            for origin in in_time(nodes, deadline):
                arcs = ((origin, stop, mode) for stop in nodes if stop != origin)
                yield from (
                    a for a in arcs if starts[origin][0] + self._stay(origin) + self._trip(a) <= starts[a[1]][1]
                )

    def _declare(self, model: Model, deadline: Deadline) -> None:
        arcs = list(self._possible(starts := self._starts(), deadline))
        self._into, self._out_of = (defaultdict[tuple[int, str], list[Arc]](list) for _ in range(2))
        for arc in arcs:
            self._out_of[arc[0], _VEHICLES[arc[2]]].append(arc)
            self._into[arc[1], _VEHICLES[arc[2]]].append(arc)
        self._visits = [(node, vehicle) for node in starts if node for vehicle in self.instance.classes]
        model.x, model.meets = Var(arcs, domain=Binary), Var(self._meetings, domain=Binary)
        self._route(model, deadline)
        self._carry(model, deadline)
        self._keep_time(model, starts, deadline)
        self._rank(model, starts[0][1] - starts[0][0], deadline)
        terms = []
        for arc in arcs:
            kind, ends = self.instance.classes[_VEHICLES[arc[2]]], (arc[1] == 0) - (arc[0] == 0)
            terms.append((kind.distance_cost * self._length(arc) + kind.fixed_cost * (arc[0] == 0), model.x[arc]))
            times = self._arrival(model, arc) if ends > 0 else [(1.0, model.leave_on[arc])]
            terms += [(ends * kind.time_cost * factor, variable) for factor, variable in times]
        model.cost = Objective(expr=linear(terms))

    def _entered(self, model: Model, node: int, *vehicles: str) -> Any:
        return total(model.x[arc] for vehicle in vehicles for arc in self._into[node, vehicle])

    def _route(self, model: Model, deadline: Deadline) -> None:
        instance, x, nodes = self.instance, model.x, len(self.instance.nodes)
        model.serve = rows(instance.customers, lambda j: self._entered(model, j, "small", "large") == 1, deadline)
        model.go_on = rows(
            self._visits, lambda at: self._entered(model, *at) == total(x[arc] for arc in self._out_of[at]), deadline
        )
        met = (at for at in self._visits if at[0] >= nodes)
        model.both_come = rows(met, lambda at: self._entered(model, *at) == model.meets[at[0]], deadline)
        later = [node for node in self._meetings if node >= 2 * nodes]
        model.meet_in_turn = rows(later, lambda node: model.meets[node] <= model.meets[node - nodes], deadline)
        limits = {name: kind.vehicles for name, kind in instance.classes.items()} | {"all": instance.fleet.vehicles}
        model.fleet = rows(
            (name for name, most in limits.items() if most),
            lambda name: self._entered(model, 0, *(instance.classes if name == "all" else [name])) <= limits[name],
            deadline,
        )

    def _carry(self, model: Model, deadline: Deadline) -> None:
        """`load_on` is the load on arriving, and so includes the arc's `refill`."""
        instance, nodes = self.instance, len(self.instance.nodes)
        limits = {name: kind.capacity for name, kind in instance.classes.items()}
        slack = leeway(np.append(instance.demand, [most for most in limits.values() if most < math.inf]))
        room = {name: min(most + slack, float(instance.demand.sum())) for name, most in limits.items()}
        load = model.load_on = Var(list(model.x), bounds=lambda _, *arc: (0, room[_VEHICLES[arc[2]]]))
        refill = model.refill = Var([arc for arc in model.x if arc[2] == BY_DEPOT], bounds=(0, room["small"]))
        model.amount = Var(self._meetings, bounds=(0, room["small"]))

        def unload(at: tuple[int, str]) -> Any:
            kept = total(load[arc] for arc in self._out_of[at]) - total(
                refill[a] for a in self._out_of[at] if a in refill
            )
            if at[0] < nodes:
                given = instance.nodes[at[0]].demand * self._entered(model, *at)
            else:
                given = model.amount[at[0]] * (1 if at[1] == "large" else -1)
            return total(load[arc] for arc in self._into[at]) - kept == given

        model.unload = rows(self._visits, unload, deadline)
        model.most_load = rows(load, lambda arc: load[arc] <= room[_VEHICLES[arc[2]]] * model.x[arc], deadline)
        model.most_refill = rows(refill, lambda arc: refill[arc] <= load[arc], deadline)
        needed = (arc for arc in load if 0 < arc[1] < nodes)
        model.least_load = rows(needed, lambda arc: load[arc] >= instance.nodes[arc[1]].demand * model.x[arc], deadline)

    def _arrival(self, model: Model, arc: Arc) -> list[tuple[float, Any]]:
        refill = [(self.instance.handling, model.refill[arc])] if arc[2] == BY_DEPOT else []
        return [(1.0, model.leave_on[arc]), (self._trip(arc), model.x[arc]), *refill]

    def _keep_time(self, model: Model, starts: dict[int, tuple[float, float]], deadline: Deadline) -> None:
        """`leave_on` is the time of setting out on an arc, or 0 if it is not driven."""
        instance, nodes, x, closes = self.instance, len(self.instance.nodes), model.x, starts[0][1]
        leave = model.leave_on = Var(list(x), bounds=(0, closes))
        model.start = Var([node for node in starts if node], bounds=(0, closes))

        def begun(at: tuple[int, str]) -> Any:
            """When this class starts there, or 0."""
            left = total(leave[arc] for arc in self._out_of[at])
            if at[0] < nodes:
                return left - self._stay(at[0]) * self._entered(model, *at)
            return left - instance.handling * model.amount[at[0]]

        def last(arc: Arc) -> float:
            own = starts[arc[0]][1] + self._stay(arc[0])
            return max(0.0, min(own, starts[arc[1]][1] - self._trip(arc)))

        def arrive(at: tuple[int, str]) -> Any:
            return begun(at) >= linear(term for arc in self._into[at] for term in self._arrival(model, arc))

        def in_time(arc: Arc) -> Any:
            return leave[arc] <= last(arc) * x[arc] if arc[1] else linear(self._arrival(model, arc)) <= closes * x[arc]

        model.earliest = rows(x, lambda arc: leave[arc] >= (starts[arc[0]][0] + self._stay(arc[0])) * x[arc], deadline)
        model.latest = rows(x, in_time, deadline)
        model.arrive = rows(self._visits, arrive, deadline)
        model.closes = rows(
            (at for at in self._visits if at[0] < nodes and instance.nodes[at[0]].window[1] < math.inf),
            lambda at: begun(at) <= (instance.nodes[at[0]].window[1] + LEEWAY) * self._entered(model, *at),
            deadline,
        )
        model.begin = rows(
            instance.customers, lambda j: model.start[j] == begun((j, "small")) + begun((j, "large")), deadline
        )
        met = (at for at in self._visits if at[0] >= nodes)
        model.together = rows(met, lambda at: model.start[at[0]] == begun(at), deadline)

    def _rank(self, model: Model, day: float, deadline: Deadline) -> None:
        """Where no time passes, the clock does not keep vehicles from circling, or from waiting for one another."""
        brief = [a for a in model.x if a[0] and a[1] and self._stay(a[0]) + self._trip(a) < 1e-4 * max(1.0, day)]
        count = len(model.start)
        rank = model.rank = Var(sorted({node for arc in brief for node in arc[:2]}), bounds=(0, count))
        model.no_circle = rows(brief, lambda a: rank[a[0]] - rank[a[1]] + (count + 1) * model.x[a] <= count, deadline)

    def write_plan(self, model: Model, plan: Plan) -> None:
        """A meeting that the model lacks is left out, so that the plan breaks its rows."""
        values, nodes = defaultdict[str, dict[Any, float]](dict), len(self.instance.nodes)
        numbers, copies = dict[int | None, int](), defaultdict[int, int](int)
        transfers = {stop for route in plan.routes for stop in route.stops or () if stop.action == "transfer"}
        for stop in sorted(transfers, key=lambda stop: (stop.start, stop.transfer)):
            copies[stop.place] += 1
            node = numbers[stop.transfer] = stop.place + copies[stop.place] * nodes
            values["meets"][node], values["amount"][node] = 1, stop.amount or 0.0
        paths = [self._write_route(values, route, numbers) for route in plan.routes]
        values["rank"] = _ranks(paths)
        for name in ("x", "meets", "rank", *self.measured):
            assign(model.component(name), values[name])

    def _write_route(
        self, values: dict[str, dict[Any, float]], route: Route, numbers: dict[int | None, int]
    ) -> list[int]:
        """Returns its nodes."""
        is_large, path, refill = route.vehicle == "large", [0], None
        clock, load = route.departure or 0.0, route.first_load or 0.0
        for action, place, start, amount, transfer in (*(route.stops or ()), Stop("return", 0, route.return_time)):
            if action == "reload":
                refill = (refill or 0.0) + (amount or 0.0)
                continue
            node, load = numbers.get(transfer, place), load + (refill or 0.0)
            arc = path[-1], node, LARGE if is_large else SMALL if refill is None else BY_DEPOT
            values["x"][arc], values["leave_on"][arc], values["start"][node] = 1, clock, start or 0.0
            values["load_on"][arc], values["refill"][arc], refill = load, refill or 0.0, None
            clock = (start or 0.0) + (
                self._stay(node) if action == "serve" else self.instance.handling * (amount or 0.0)
            )
            load += (amount or 0.0) * (1 if action == "transfer" and not is_large else -1)
            path.append(node)
        return path[1:-1]

    def read_plan(self, values: Values) -> Plan:
        """The timetable's LP takes out what a solver's tolerance let through."""
        plan = self.read_in_full(values)
        return with_best_times(self.instance, plan, "highs", Deadline(), afresh=True) if plan.routes else plan

    def read_in_full(self, values: Values) -> Plan:
        def value(name: str, index: Any) -> float:
            return max(0.0, values.get(name, {}).get(index, 0.0))

        arcs, nodes = taken(values, "x"), len(self.instance.nodes)
        onward = {(arc[0], _VEHICLES[arc[2]]): arc for arc in arcs if arc[0]}
        numbers = {node: number for number, node in enumerate(sorted({arc[1] for arc in arcs if arc[1] >= nodes}))}
        routes = []
        for first in (arc for arc in arcs if not arc[0]):
            vehicle, stops, arc = _VEHICLES[first[2]], list[Stop](), first
            while True:
                if arc[2] == BY_DEPOT:
                    there = value("leave_on", arc) + self._trip((arc[0], 0, SMALL))
                    stops.append(Stop("reload", 0, there, value("refill", arc)))
                if not (node := arc[1]) or (node, vehicle) not in onward:
                    break
                meeting = Stop(
                    "transfer", self._place(node), value("start", node), value("amount", node), numbers.get(node)
                )
                stops.append(meeting if node >= nodes else Stop("serve", node, meeting.start))
                arc = onward.pop((node, vehicle))
            customers = tuple(stop.place for stop in stops if stop.action == "serve")
            stated = {
                "departure": value("leave_on", first),
                "first_load": value("load_on", first) - value("refill", first),
            }
            routes.append(Route(customers, vehicle=vehicle, stops=tuple(stops), **stated))  # type: ignore[arg-type]
        return Plan(tuple(routes))


def _ranks(paths: list[list[int]]) -> dict[int, float]:
    """Each node after all that come before it on any route."""
    order = TopologicalSorter[int]({node: () for path in paths for node in path})
    for before, after in (leg for path in paths for leg in pairwise(path)):
        order.add(after, before)
    return {node: rank for rank, node in enumerate(order.static_order())}
