"""What a plan settles of a model's variables, and what it leaves to be chosen."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, show
from routebound.models.formulations.routes import RouteModel
from routebound.models.formulations.waiting import Waiting
from routebound.models.posing.posed import Posed
from routebound.models.solvers.matrix import Matrix


def states_times(route: Route) -> bool:
    times = route.departure, route.arrivals, route.starts, route.return_time
    return any(time is not None for time in (*times, *(stop.start for stop in route.stops or ())))


class Holding:
    """Every solution that stands for the plan is a solution of `held`, unless `why_no_proof` says otherwise.

    Other solutions may do so too, as where the plan states its edges but not its times. So it is a relaxation.
    """

    def __init__(self, posed: Posed, stated: Sequence[Route], verdict: Check) -> None:
        """`stated` are the routes as the user gave them, in the order of the valid verdict's."""
        self._posed = posed
        self._routes = list(zip(stated, verdict.routes, strict=True))
        self._own = [entry for variable in posed.origin.variables for entry in variable.values()]
        written = self._as_driven = self._written(Plan(verdict.routes))
        self._settled: dict[int, float] = {}  # by a variable's id
        self._sums: list[tuple[list[Any], float]] = []  # binaries, and how many of them are 1
        for binaries in self._alternatives():
            taken = sum(written[id(x)] for x in binaries)
            if taken and len(binaries) > 1:
                self._sums.append((binaries, taken))
            else:
                self._settled.update((id(x), taken) for x in binaries)
        self._presumed: dict[int, float] = {}  # held too, though another solution for the plan may differ
        if not (isinstance(posed.formulation, RouteModel) or any(posed.arcs())):
            # Its binaries say how each leg is driven, and meetings at one place can be numbered in several ways.
            has_meetings = any(stop.action == "transfer" for route in verdict.routes for stop in route.stops or ())
            driven = self._presumed if has_meetings else self._settled
            driven.update((id(x), written[id(x)]) for x in posed.model.x.values())
        self._settled.update((id(x), 0.0) for x in self._of_other_types())
        for own, route in self._routes:
            self._settled.update((id(x), 0.0) for x in posed.formulation.other_ways(posed.model, own, route))
        self._times = {id(entry): written[id(entry)] for entry in self._stated_measures()}
        self._settled.update(self._times)

    def _written(self, plan: Plan) -> dict[int, float]:
        """The plan's values, even of variables that the user has fixed at others."""
        fixed = [(entry, entry.value) for entry in self._own if entry.fixed]
        self._posed.formulation.write_plan(self._posed.model, plan)
        written = {id(entry): float(entry.value or 0.0) for entry in self._own}
        for entry, value in fixed:
            entry.set_value(value, skip_validation=True)
        return written

    def _alternatives(self) -> Iterator[list[Any]]:
        """The binaries of each arc, of which a model may have one for each vehicle or period; and of each route."""
        formulation = self._posed.formulation
        groups = defaultdict[Hashable, list[Any]](list)
        for i, j, x in self._posed.arcs():
            if i != j:
                groups["arc", i, j].append(x)
        if isinstance(formulation, RouteModel) and formulation.can_hold(Plan(tuple(r for _, r in self._routes))):
            for customers, use in zip(formulation.routes, self._posed.model.use.values(), strict=True):
                groups["route", customers].append(use)
        return iter(groups.values())

    def _of_other_types(self) -> Iterator[Any]:
        """The binaries by which another vehicle type than the stated one would serve a customer."""
        formulation = self._posed.formulation
        typed = [route for stated, route in self._routes if stated.vehicle_type is not None]
        kinds = {customer: formulation.instance.kind_of(route) for route in typed for customer in route.customers}
        serving = [(kind, i or j, x) for kind, i, j, x in self._posed.typed_arcs()]
        if isinstance(formulation, RouteModel):
            firsts = (customers[0] for customers in formulation.routes)
            serving += zip(formulation.kinds, firsts, self._posed.model.use.values(), strict=True)
        return (x for kind, customer, x in serving if kinds.get(customer, kind) != kind)

    def _stated_measures(self) -> Iterator[Any]:
        """The variables for times and places that the plan states. A route with any time is taken as it is driven."""
        formulation, model = self._posed.formulation, self._posed.model
        if all(states_times(stated) and (stated.load or not route.load) for stated, route in self._routes):
            yield from (entry for entry in self._own if entry.parent_component().local_name in formulation.measured)
        elif isinstance(formulation, Waiting) and formulation.chosen:
            clock = model.component(formulation.chosen[0]) or {}
            timed = (customer for stated, _ in self._routes if states_times(stated) for customer in stated.customers)
            yield from (clock[customer] for customer in timed if customer in clock)

    def why_no_proof(self) -> str | None:
        """Why `held` may lack a way to drive the plan."""
        if self._times and not self.keeps_own_rows():  # its day may end before they do
            return "the model has no place for the times that the plan states"
        if self._times and self._posed.in_full and self._posed.formulation.ends_early and not self._are_all_timed:
            return "the model's day may end before the other routes can follow the times that the plan states"
        if self._presumed:
            return "its meetings were tried in one numbering only"
        return self._posed.formulation.restriction or self._posed.why_no_bound

    @property
    def _are_all_timed(self) -> bool:
        return all(states_times(stated) for stated, _ in self._routes)

    def keeps_own_rows(self) -> bool:
        """Whether the formulation's rows allow the plan as the checker has driven it."""
        matrix = self._posed.matrix
        values = _by_column(matrix, self._as_driven)
        is_limited = self._are_limited(matrix)
        # A variable that the user has fixed is a constant in those rows, so they cannot be told from the user's.
        has_constants = any(x.fixed and abs(x.value - self._as_driven[id(x)]) > 2 * TOLERANCE for x in self._own)
        own_rows = np.setdiff1d(np.arange(0 if has_constants else len(matrix.row_lower)), matrix.added)
        return not replace(_unbounded(matrix, is_limited), added=own_rows).broken(values, only_added=True)

    def _are_limited(self, matrix: Matrix) -> Flags:
        """The columns whose bounds are the user's."""
        ours = self._as_driven.keys() - set(map(id, self._posed.limited))
        return np.array([id(entry) not in ours for entry in matrix.variables], bool)

    @cached_property
    def additions(self) -> Matrix:
        """Without the formulation's own bounds, which are no rule of the user's."""
        additions = self._posed.additions
        return _unbounded(additions, ~self._are_limited(additions))

    @property
    def is_complete(self) -> bool:
        """Whether it settles each of the formulation's variables in which the user has a say."""
        formulation = self._posed.formulation
        if isinstance(formulation, RouteModel) and not formulation.routes:  # what was said of its routes is lost
            return False
        unsettled = set(map(id, self._own)) - self._settled.keys()
        return unsettled.isdisjoint(map(id, self._posed.steered()))

    def broken(self) -> list[str]:
        """The names of what the settled values break on their own."""
        fixed = (entry for entry in self._own if entry.fixed and id(entry) in self._settled)
        moved = (entry for entry in fixed if abs(entry.value - self._settled[id(entry)]) > 2 * TOLERANCE)
        names = self.additions.broken(_by_column(self.additions, self._settled))
        return [*(f"{entry.name} fixed at {show(entry.value)}" for entry in moved), *names]

    def held(self) -> tuple[Matrix, Floats]:
        """The whole model with rows that hold it to the plan, and the values to hold its columns at."""
        matrix = self._posed.matrix
        column_of = {id(entry): column for column, entry in enumerate(matrix.variables)}
        for binaries, taken in self._sums:
            factors = np.zeros(len(matrix.costs))
            factors[[column_of[id(x)] for x in binaries if id(x) in column_of]] = 1.0
            rest = taken - sum(x.value for x in binaries if x.fixed)
            matrix = matrix.with_row(factors, rest).with_row(-factors, -rest)
        values = _by_column(matrix, self._presumed | self._settled)
        # The checker lets a stated time be off by its tolerance.
        is_time = np.array([id(entry) in self._times for entry in matrix.variables], bool) & ~matrix.integer
        is_time &= values != 0
        lower = np.where(is_time, np.maximum(matrix.lower, values - 2 * TOLERANCE), matrix.lower)
        upper = np.where(is_time, np.minimum(matrix.upper, values + 2 * TOLERANCE), matrix.upper)
        values[is_time] = np.nan
        # Only by our own rows, since the user's may have to be broken to show which are to blame.
        own_rows = matrix.with_entries(~np.isin(matrix.row_of, matrix.added))
        values[own_rows.implied_zeros(values == 0) & np.isnan(values)] = 0.0
        return replace(matrix, lower=np.minimum(lower, upper), upper=upper), values


def _unbounded(matrix: Matrix, columns: Flags) -> Matrix:
    return replace(
        matrix, lower=np.where(columns, -np.inf, matrix.lower), upper=np.where(columns, np.inf, matrix.upper)
    )


def _by_column(matrix: Matrix, values: dict[int, float]) -> Floats:
    """With NaN for the variables that have none."""
    return np.array([values.get(id(entry), np.nan) for entry in matrix.variables], float)
