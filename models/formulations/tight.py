"""The arc model that several problems share, with time and load as flows.

A *leg* is one way to drive an arc: an edge, and a span [first, last] of departures over which its travel time is
linear. With x (arc), y (leg) binary, `delay` the departure's offset into its leg's span, and `load_on` the load:

    min  sum over legs of  cost * y + cost_slope * delay
    each customer is entered once and left once;   x = the sum of its legs' y
    load in - load out = demand;   demand[j] x <= load_on[i,j] <= (capacity - demand[i]) x
    leave[i] = sum over legs out of i of  first * y + delay;   delay <= (last - first) y
    leave[j] = service[j] + sum over legs into j of  (first + duration) y + (1 + slope) delay

The last is >= where vehicles may wait. An arc with one leg uses x as its y. Only what is infeasible is left out,
never what is merely dominated, so the model stays exact under constraints that a user adds.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple

from pyomo.core import Binary, Constraint, Objective, Var

from routebound.instances.core.bounds import fewest_vehicles
from routebound.instances.core.plan import Plan, Route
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
from routebound.models.formulations.formulation import Formulation, Model, Values, assign, chain_legs, taken

Arc = tuple[int, int]


class Leg(NamedTuple):
    origin: int
    stop: int
    cost: float
    first: float = 0.0
    last: float = 0.0
    duration: float = 0.0
    slope: float = 0.0
    cost_slope: float = 0.0
    edge: int | None = None
    piece: int = 0

    @property
    def arc(self) -> Arc:
        return self.origin, self.stop

    @property
    def key(self) -> tuple[int, ...]:
        return self.arc if self.edge is None else (self.origin, self.stop, self.edge, self.piece)


class Tight(Formulation):
    """A problem supplies its legs."""

    name = "tight"
    measured: ClassVar[tuple[str, ...]] = "load_on", "leave"
    timing = ("span",)
    may_wait: bool

    @property
    @abstractmethod
    def has_clock(self) -> bool: ...

    @abstractmethod
    def _legs(self) -> Iterator[Leg]:
        """Every leg that a valid plan could drive."""

    def _departures(self, route: Route) -> list[float]:
        assert route.departure is not None and route.starts is not None
        return [route.departure, *(route.starts + self.instance.service[list(route.customers)]).tolist()]

    def _declare(self, model: Model, deadline: Deadline) -> None:
        self._by_arc: dict[Arc, list[Leg]] = defaultdict(list)
        for leg in in_time(self._legs(), deadline):
            self._by_arc[leg.arc].append(leg)
        self._into: list[list[Arc]] = [[] for _ in self.instance.nodes]
        self._out_of: list[list[Arc]] = [[] for _ in self.instance.nodes]
        for arc in self._by_arc:
            self._out_of[arc[0]].append(arc)
            self._into[arc[1]].append(arc)
        self._route(model, deadline)
        self._carry(model, deadline)
        if self.has_clock:
            self._keep_time(model, deadline)
        costs = self._terms(model, list(self._by_arc), lambda leg: (leg.cost, leg.cost_slope), deadline)
        fleet = [(self.vehicle_price, model.x[arc]) for arc in self._out_of[0]]
        self._set_objective(model, linear([*costs, *fleet]), deadline)

    def _set_objective(self, model: Model, leg_costs: Any, deadline: Deadline) -> None:
        model.cost = Objective(expr=leg_costs)

    def _waiting(self, model: Model, customer: int) -> Any:
        """For a problem that pays for waiting, and so has a variable for it."""
        return 0

    def _route(self, model: Model, deadline: Deadline) -> None:
        customers, arcs = self.instance.customers, self._by_arc
        x = model.x = Var(list(arcs), domain=Binary)
        choices = {arc: [leg.key for leg in legs] for arc, legs in arcs.items() if legs[0].edge is not None}
        model.y = Var([key for keys in choices.values() for key in keys], domain=Binary)
        model.enter = rows(customers, lambda j: total(x[arc] for arc in self._into[j]) == 1, deadline)
        model.exit = rows(customers, lambda i: total(x[arc] for arc in self._out_of[i]) == 1, deadline)
        model.one_leg = rows(choices, lambda arc: total(model.y[key] for key in choices[arc]) == x[arc], deadline)
        vehicles = total(x[arc] for arc in self._out_of[0])
        model.fewest_vehicles = Constraint(expr=vehicles >= fewest_vehicles(self.instance))
        model.fleet = Constraint(expr=vehicles <= self.instance.max_vehicles)
        two_way = (arc for arc in arcs if 0 < arc[0] < arc[1] and arc[::-1] in arcs)
        model.one_way = rows(two_way, lambda arc: x[arc] + x[arc[::-1]] <= 1, deadline)
        forbid_subtours(model, self._ranked(), x, deadline)

    def _ranked(self) -> Iterable[int]:
        """The customers whom no load keeps off a subtour."""
        return weightless(self.instance)

    def _carry(self, model: Model, deadline: Deadline) -> None:
        demand, x = self.instance.demand.tolist(), model.x
        capacity = usable_capacity(self.instance)
        loaded = [arc for arc in self._by_arc if arc[1]]
        load = model.load_on = Var(loaded, bounds=(0, capacity))

        def unload(customer: int) -> Any:
            brought = total(load[arc] for arc in self._into[customer])
            return brought - total(load[arc] for arc in self._out_of[customer] if arc[1]) == demand[customer]

        model.unload = rows(self.instance.customers, unload, deadline)
        model.least_load = rows(loaded, lambda arc: load[arc] >= demand[arc[1]] * x[arc], deadline)
        model.most_load = rows(loaded, lambda arc: load[arc] <= (capacity - demand[arc[0]]) * x[arc], deadline)

    def _keep_time(self, model: Model, deadline: Deadline) -> None:
        customers, service = self.instance.customers, self.instance.service.tolist()
        spans = {leg.key: leg for legs in self._by_arc.values() for leg in legs if leg.last > leg.first}
        model.delay = Var(list(spans), bounds=lambda _, *key: (0, spans[key].last - spans[key].first))
        latest = [max((self._last(arc) for arc in arcs), default=0.0) for arcs in self._out_of]
        model.leave = Var(customers, bounds=lambda _, customer: (0, latest[customer]))

        def within_span(key: tuple[int, ...]) -> Any:
            return model.delay[key] <= (spans[key].last - spans[key].first) * self._driven(model, spans[key])

        def depart(i: int) -> Any:
            return model.leave[i] == linear(self._terms(model, self._out_of[i], lambda leg: (leg.first, 1), deadline))

        def arrive(j: int) -> Any:
            terms = self._terms(model, self._into[j], lambda leg: (leg.first + leg.duration, 1 + leg.slope), deadline)
            ready = linear(terms) + service[j] + self._waiting(model, j)
            return model.leave[j] >= ready if self.may_wait else model.leave[j] == ready

        model.span = rows(spans, within_span, deadline)
        model.depart = rows(customers, depart, deadline)
        model.arrive = rows(customers, arrive, deadline)

    def _last(self, arc: Arc) -> float:
        return max(leg.last for leg in self._by_arc[arc])

    @staticmethod
    def _driven(model: Model, leg: Leg) -> Any:
        return (model.x if leg.edge is None else model.y)[leg.key]

    def _terms(self, model: Model, arcs: list[Arc], factors: Any, deadline: Deadline) -> Iterator[tuple[float, Any]]:
        """For each leg of some arcs, a multiple of its binary and a multiple of its delay."""
        for arc in in_time(arcs, deadline):
            for leg in self._by_arc[arc]:
                if_driven, per_delay = factors(leg)
                yield if_driven, self._driven(model, leg)
                if leg.last > leg.first:
                    yield per_delay, model.delay[leg.key]

    def write_plan(self, model: Model, plan: Plan) -> None:
        values: dict[str, dict[Any, float]] = defaultdict(dict)
        for route in plan.routes:
            on_board = [*accumulate(self.instance.demand[list(route.customers)][::-1].tolist(), initial=0.0)][::-1]
            for position, (arc, time) in enumerate(zip(route.legs, self._departures(route), strict=True)):
                edge = route.edges and route.edges[position]
                legs = (leg for leg in self._by_arc[arc] if edge in (None, leg.edge))
                leg = min(legs, key=lambda leg: max(leg.first - time, time - leg.last))
                values["x"][arc] = values["y"][leg.key] = 1
                values["load_on"][arc] = on_board[position]
                values["delay"][leg.key] = max(0.0, time - leg.first)
                values["leave"][arc[0]] = time
        for name in ("x", "y", "load_on", *(("delay", "leave") if self.has_clock else ())):
            assign(model.component(name), values[name])
        write_ranks(model, plan)

    def read_plan(self, values: Values) -> Plan:
        edges = {(origin, stop): edge for origin, stop, edge, _ in taken(values, "y")}
        return chain_legs((origin, stop, edges.get((origin, stop))) for origin, stop in taken(values, "x"))
