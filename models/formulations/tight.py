"""The arc model that several problems share, with time and load as flows.

With x (arc), y (leg) binary, `delay` the departure's offset into its leg's span, and `load_on` the load:

    min  sum over legs of  cost * y + cost_slope * delay
    each customer is entered once and left once;   x = the sum of its legs' y
    load in - load out = demand;   demand[j] x <= load_on[i,j] <= (capacity - demand[i]) x
    leave[i] = sum over legs out of i of  first * y + delay;   delay <= (last - first) y
    leave[j] = service[j] + sum over legs into j of  (first + duration) y + (1 + slope) delay

The last is >= where vehicles may wait. An arc with one leg uses x as its y. Only what is infeasible is left out,
never what is merely dominated, so the model stays exact under constraints that a user adds.

A customer with a prize may have `skip` in place of its visit. With several vehicle types, a customer is left by the
type that entered it, and the capacity is that of the leg's type. `type_rows.py` strengthens the LP of a fleet.

A type that may end at any depot has a last leg to each, whose edge is that depot's place among the depots. Where
vehicles reload, the load is a flow on the graph of trips: see `legs.py`.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, Objective, Var

from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.fleet import ANY_DEPOT
from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.deadline import Deadline, in_time
from routebound.models.formulations.blocks import (
    forbid_subtours,
    linear,
    rows,
    total,
    usable_capacity,
    weightless,
    write_ranks,
)
from routebound.models.formulations.fleets import declare_skips, if_served, prizes_lost, write_skips
from routebound.models.formulations.formulation import Formulation, Model, Values, assign, chain_legs, taken
from routebound.models.formulations.groups import keep_groups, write_groups
from routebound.models.formulations.legs import Leg, Legs, driven
from routebound.models.formulations.resources import FLOWS, ResourceFlows
from routebound.models.formulations.type_rows import declare_type_rows, write_vehicles


class Tight(Formulation):
    """A problem supplies its legs."""

    name = "tight"
    takes_fleets = True
    measured: tuple[str, ...] = "load_on", "leave", "vehicles_of", *FLOWS
    timing = "span", "in_time", "left_at_limit"
    may_wait: bool

    @property
    @abstractmethod
    def has_clock(self) -> bool: ...

    @abstractmethod
    def _legs(self, instance: Any) -> Iterator[Leg]:
        """Every leg that a valid plan could drive, in the instance with one vehicle type alone."""

    @abstractmethod
    def _size_of(self, instance: Any) -> float:
        """`size`, for one type."""

    def size(self) -> int:
        size = sum(map(self._size_of, self.instance.by_type)) * (2 if self.instance.added_rules else 1)
        if declared := len(self.instance.declared_resources):  # each has a variable and a row for every arc
            size += 2 * declared * np.isfinite(self.instance.least_leg_costs).sum()
        return int(size)

    def _departures(self, route: Route) -> list[float]:
        assert route.departure is not None and route.starts is not None
        return [route.departure, *(route.starts + self.instance.service[list(route.customers)]).tolist()]

    def _all_legs(self) -> Iterator[Leg]:
        for kind, view in enumerate(self.instance.by_type):
            legs = self._legs_to_any_depot(view) if view.vehicle.end == ANY_DEPOT else self._legs(view)
            yield from (leg._replace(kind=kind) for leg in legs) if self.instance.is_mixed else legs

    def _legs_to_any_depot(self, view: Instance) -> Iterator[Leg]:
        yield from (leg._replace(edge=leg.edge or 0) for leg in self._legs(view) if leg.stop)
        for edge, depot in enumerate(view.depots):
            last_legs = (leg for leg in self._legs(view.ending_at(depot)) if not leg.stop)
            yield from (leg._replace(edge=edge, depot=depot) for leg in last_legs)

    def _declare(self, model: Model, deadline: Deadline) -> None:
        legs = self.legs = Legs(in_time(self._all_legs(), deadline), len(self.instance.nodes))
        self._flows = ResourceFlows(self.instance, legs)
        self._route(model, deadline)
        self._carry(model, deadline)
        if self.has_clock:
            self._keep_time(model, deadline)
        if self.instance.fleet_rules:
            self._flows.declare(model, deadline)
            self._keep_hours(model, deadline)
            declare_type_rows(model, self.instance, legs, deadline)
        if self.instance.grouping:
            keep_groups(model, self.instance, deadline)
        costs = legs.terms(model, list(legs.by_arc), lambda leg: (leg.cost, leg.cost_slope), deadline)
        fleet = [(self.vehicle_price, model.x[arc]) for arc in legs.out_of[0]]
        self._set_objective(model, linear([*costs, *fleet, *prizes_lost(model, self.instance)]), deadline)

    def _set_objective(self, model: Model, leg_costs: Any, deadline: Deadline) -> None:
        model.cost = Objective(expr=leg_costs)

    def _waiting(self, model: Model, customer: int) -> Any:
        """For a problem that pays for waiting, and so has a variable for it."""
        return 0

    def _keep_hours(self, model: Model, deadline: Deadline) -> None:
        ends = [view.hours.last_return + TOLERANCE for view in self.instance.by_type]
        self._flows.keep_hours(model, ends, False, deadline)

    def _route(self, model: Model, deadline: Deadline) -> None:
        customers, arcs, into, out_of = self.instance.customers, self.legs.by_arc, self.legs.into, self.legs.out_of
        x = model.x = Var(list(arcs), domain=Binary)
        choices = {arc: [leg.key for leg in legs] for arc, legs in arcs.items() if legs[0].key != arc}
        model.y = Var([key for keys in choices.values() for key in keys], domain=Binary)
        skipped = declare_skips(model, self.instance)
        model.enter = rows(customers, lambda j: total([*(x[arc] for arc in into[j]), *skipped[j]]) == 1, deadline)
        model.exit = rows(customers, lambda i: total([*(x[arc] for arc in out_of[i]), *skipped[i]]) == 1, deadline)
        model.one_leg = rows(choices, lambda arc: total(model.y[key] for key in choices[arc]) == x[arc], deadline)
        vehicles = total(x[arc] for arc in out_of[0])
        model.fewest_vehicles = Constraint(expr=vehicles >= fewest_vehicles(self.instance))
        model.fleet = Constraint(expr=vehicles <= self.instance.max_vehicles)
        two_way = (arc for arc in arcs if 0 < arc[0] < arc[1] and arc[::-1] in arcs)
        model.one_way = rows(two_way, lambda arc: x[arc] + x[arc[::-1]] <= 1, deadline)
        forbid_subtours(model, self._ranked(), x, deadline)
        if self.instance.is_mixed:
            self._keep_types(model, deadline)

    def _keep_types(self, model: Model, deadline: Deadline) -> None:
        legs, passing = self.legs, defaultdict[tuple[int, int], list[tuple[float, Any]]](list)
        for leg in legs.on(legs.by_arc):
            passing[leg.stop, leg.kind or 0].append((1, driven(model, leg)))
            passing[leg.origin, leg.kind or 0].append((-1, driven(model, leg)))
        model.same_type = rows((key for key in passing if key[0]), lambda key: linear(passing[key]) == 0, deadline)

    def typed_arcs(self, model: Model) -> Iterator[tuple[int, int, int, Any]]:
        if not self.instance.is_mixed:
            return super().typed_arcs(model)
        return ((leg.kind or 0, *leg.arc, driven(model, leg)) for leg in self.legs.on(self.legs.by_arc))

    def _ranked(self) -> Iterable[int]:
        """The customers whom no load keeps off a subtour."""
        return weightless(self.instance)

    def _carry(self, model: Model, deadline: Deadline) -> None:
        demand, legs = self.instance.demand.tolist(), self.legs.of_trips
        rooms = [usable_capacity(view) for view in self.instance.by_type]
        loaded = [arc for arc in legs.by_arc if arc[1]]
        load = model.load_on = Var(loaded, bounds=(0, max(rooms)))

        def unload(j: int) -> Any:
            brought, kept = total(load[arc] for arc in legs.into[j]), total(load[a] for a in legs.out_of[j] if a[1])
            return brought - kept == if_served(model, j, demand[j])

        model.unload = rows(self.instance.customers, unload, deadline)
        model.least_load = rows(loaded, lambda arc: load[arc] >= demand[arc[1]] * legs.driving(model, arc), deadline)
        model.most_load = rows(
            loaded, lambda arc: load[arc] <= legs.by_type(model, arc, rooms, demand[arc[0]]), deadline
        )

    def _keep_time(self, model: Model, deadline: Deadline) -> None:
        customers, service, legs = self.instance.customers, self.instance.service.tolist(), self.legs
        spans = {leg.key: leg for leg in legs.on(legs.by_arc) if leg.last > leg.first}
        model.delay = Var(list(spans), bounds=lambda _, *key: (0, spans[key].last - spans[key].first))
        latest = [max((leg.last for leg in legs.on(arcs)), default=0.0) for arcs in legs.out_of]
        model.leave = Var(customers, bounds=lambda _, customer: (0, latest[customer]))

        def within_span(key: tuple[int, ...]) -> Any:
            return model.delay[key] <= (spans[key].last - spans[key].first) * driven(model, spans[key])

        def depart(i: int) -> Any:
            return model.leave[i] == linear(legs.terms(model, legs.out_of[i], Leg.departure, deadline))

        def arrive(j: int) -> Any:
            arrival = linear(legs.terms(model, legs.into[j], Leg.arrival, deadline))
            ready = arrival + if_served(model, j, service[j]) + self._waiting(model, j)
            return model.leave[j] >= ready if self.may_wait else model.leave[j] == ready

        model.span = rows(spans, within_span, deadline)
        model.depart = rows(customers, depart, deadline)
        model.arrive = rows(customers, arrive, deadline)

    def _edges_of(self, route: Route) -> list[int | None]:
        """For each leg of a checked route, its edge in the model; None where the arc has only one."""
        last = None if route.end is None else self.instance.depots.index(route.end)
        return [*[None] * len(route.customers), last]

    def _as_legs(self, model: Model, route: Route) -> Iterator[tuple[Leg, float]]:
        """With their delays. Of two pieces that meet at a time, the one that the model now drives is taken."""
        kind = self.instance.kind_of(route)
        for arc, edge, time in zip(route.legs, self._edges_of(route), self._departures(route), strict=True):
            legs = [leg for leg in self.legs.by_arc[arc] if edge in (None, leg.edge) and leg.kind in (None, kind)]
            holding = (leg for leg in legs if leg.first - TOLERANCE <= time <= leg.last + TOLERANCE)
            nearest = min(legs, key=lambda leg: max(leg.first - time, time - leg.last))
            leg = next((leg for leg in holding if (driven(model, leg).value or 0.0) > 0.5), nearest)
            yield leg, max(0.0, time - leg.first) if leg.last > leg.first else 0.0

    def write_plan(self, model: Model, plan: Plan) -> None:
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        as_legs = [list(self._as_legs(model, route)) for route in plan.routes]
        for route, legs in zip(plan.routes, as_legs, strict=True):
            for trip in route.all_trips:
                on_board = [*accumulate(self.instance.demand[list(trip)][::-1].tolist(), initial=0.0)][::-1]
                values["load_on"].update(zip(pairwise((0, *trip, 0)), on_board, strict=True))
            for (leg, delay), time in zip(legs, self._departures(route), strict=True):
                values["x"][leg.arc] = values["y"][leg.key] = 1
                values["delay"][leg.key], values["leave"][leg.origin] = delay, time
        for name in ("x", "y", "load_on", *(("delay", "leave") if self.has_clock else ())):
            assign(model.component(name), values[name])
        write_ranks(model, plan)
        write_skips(model, plan)
        self._flows.write(model, as_legs)
        if self.instance.fleet_rules:
            write_vehicles(model, self.instance, plan)
        if self.instance.grouping:
            write_groups(model, self.instance, plan)

    def other_ways(self, model: Model, stated: Route, route: Route) -> Iterator[Any]:
        for arc, edge in zip(route.legs, self._edges_of(route), strict=True):
            if edge is not None and (stated.trips if arc[1] else stated.end) is not None:
                yield from (driven(model, leg) for leg in self.legs.by_arc[arc] if (leg.edge or 0) != edge)

    def _on_edges(self, route: Route, edges: list[int | None]) -> Route:
        """The reverse of `_edges_of`, for a route that has only its customers and its type."""
        last, depots = edges[-1], self.instance.depots
        has_choice = self.instance.fleet.kinds[self.instance.kind_of(route)].end == ANY_DEPOT
        return replace(route, end=depots[last]) if has_choice and last is not None else route

    def read_plan(self, values: Values) -> Plan:
        edges = {key[:2]: key[2] for key in taken(values, "y")}
        kinds = {key[1]: key[4] for key in taken(values, "y") if key[4:] and not key[0]}
        routes = chain_legs((origin, stop, None) for origin, stop in taken(values, "x")).routes
        types = self.instance.fleet.kinds
        typed = (replace(route, vehicle_type=types[kinds.get(route.customers[0], 0)].name) for route in routes)
        return Plan(tuple(self._on_edges(route, [edges.get(arc) for arc in route.legs]) for route in typed))
