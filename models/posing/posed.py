"""A model as solvers and files get it, with all that a user has added either honoured or refused."""

import copy
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Block, BooleanVar, Constraint, ConstraintList, Var
from pyomo.repn import generate_standard_repn

from routebound.instances.core.checker import Check
from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, show
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Origin
from routebound.models.formulations.routes import RouteModel
from routebound.models.posing.changes import (
    Changes,
    parts,
    refuse_odd_numbers,
    refuse_odd_variables,
    refuse_the_unknown,
    with_linear_logic,
)
from routebound.models.posing.idling import idling_needed, lengthen_day
from routebound.models.solvers.bridge import complete
from routebound.models.solvers.matrix import Matrix, compile_model, compile_parts, objective_of
from routebound.models.solvers.propagation import cheapest_corner, propagated

COMPLETION_SECONDS = 30.0  # for the values of a user's variables in a start


@dataclass(frozen=True)
class Written:
    """A plan in a model's variables."""

    values: Floats  # by column; NaN where the plan does not say
    broken: list[str]

    @property
    def fits(self) -> bool:
        """Whether the plan is known to satisfy the whole model."""
        return not self.broken and not np.isnan(self.values).any()

    @property
    def names(self) -> str:
        more = f" and {len(self.broken) - 5} more" if len(self.broken) > 5 else ""
        return ", ".join(self.broken[:5]) + more

    @property
    def complaint(self) -> str:
        if self.broken:
            return f"the start breaks {self.names}"
        return "no values were found for the added variables that suit the start"


def write_plan(model: Model, plan: Plan, watched: Iterable[Any] = ()) -> list[str]:
    """Returns those of the `watched` variables that are fixed at another value than the plan gives them."""
    origin = Origin.of(model)
    fixed = [(entry, entry.value) for each in origin.variables for entry in each.values() if entry.fixed]
    origin.formulation.write_plan(model, plan)
    ids = set(map(id, watched))
    moved = [(e, value) for e, value in fixed if id(e) in ids and abs(e.value - value) > 2 * TOLERANCE]
    for entry, value in fixed:
        entry.set_value(value, skip_validation=True)
    return [f"{entry.name} fixed at {show(value)}" for entry, value in moved]


class Posed:
    """`model` is the user's own, or a copy where logic has to become rows, slack be pinned or the day be longer."""

    def __init__(self, model: Model, deadline: Deadline) -> None:
        """Raises OutOfTimeError."""
        self.model, self.origin, self.changes = model, Origin.of(model), Changes(model)
        self.formulation = self.origin.formulation
        self.why_no_bound: str | None = None  # why the model may lack the best plan
        self.in_full = False  # whether the user has a say in what the routes leave open
        self._reads_departures = False  # and in when vehicles leave their depots
        self._twins: list[tuple[Model, Model]] = []
        if self.origin.as_built:
            refuse_the_unknown(model, logic_too=False)
            for deleted in (variable for variable in self.origin.variables if variable.parent_block() is not model):
                raise InputError(f"{deleted.local_name} has been deleted, and plans are written into it; put it back")
        self.deadline, self._touched, self.left_out = deadline, set[str | None](), set[int]()
        self._changes = self._adapt(deadline) if self.changes else self.changes  # those of `model`
        objective_of(self.model)
        spare = [name for name in self.formulation.spare if self.model.component(name) is not None]
        self._spare = [self.model.component(name) for name in spare if self._touched.isdisjoint(spare)]
        self.left_out |= {id(entry) for part in self._spare if part.ctype is Var for entry in part.values()}

    @cached_property
    def matrix(self) -> Matrix:
        """Raises OutOfTimeError."""
        with self.trimmed():
            return self._with_added(compile_model(self.model, self.deadline))

    def compile(self, deadline: Deadline, left_out: Iterable[Any]) -> None:
        """Again, now that these variables have been fixed at 0."""
        self.deadline, self.left_out = deadline, self.left_out | set(map(id, left_out))
        del self.matrix

    def _with_added(self, matrix: Matrix) -> Matrix:
        own_rows = self._changes.own_rows
        added = np.flatnonzero([id(row) not in own_rows for row in matrix.constraints] if self.changes else [])
        return replace(matrix, added=added)

    @contextmanager
    def trimmed(self) -> Iterator[None]:
        """Meanwhile the model is without what it offers only for additions that it does not have."""
        rows = [row for part in self._spare if part.ctype is Constraint for row in part.values() if row.active]
        for row in rows:
            row.deactivate()
        try:
            yield
        finally:
            for row in rows:
                row.activate()

    @property
    def limited(self) -> list[Any]:
        return self._changes.limited

    def steered(self) -> list[Any]:
        """The variables of `model` in which the user has a say."""
        additions = self.additions  # its rows include those that logic has become
        return [*self._changes.steered(), *(additions.variables[column] for column in np.unique(additions.columns))]

    def with_least_cost(self, least: float) -> Matrix:
        """`matrix`, with the row that the objective as it was built is at least this, if that can be stated."""
        matrix = self.matrix
        if least == -math.inf or not self._changes.has_built_cost:
            return matrix
        cost = generate_standard_repn(self._changes.built_cost, quadratic=False)
        column_of = {id(variable): column for column, variable in enumerate(matrix.variables)}
        if not all(id(variable) in column_of for variable in cost.linear_vars):
            return matrix
        factors = np.zeros(len(matrix.costs))
        factors[[column_of[id(variable)] for variable in cost.linear_vars]] = cost.linear_coefs
        return matrix.with_row(-factors, float(cost.constant) - least)

    @property
    def adds_to_cost(self) -> bool:
        """Whether the objective is the plan's cost and the terms of `additions`."""
        return self._changes.adds_to_cost

    @cached_property
    def additions(self) -> Matrix:
        """The user's rows, bounds and terms alone, which are far quicker to compile than the whole model."""
        own_rows, objective = self._changes.own_rows, objective_of(self.model)
        rows = [row for row in self.model.component_data_objects(Constraint, active=True) if id(row) not in own_rows]
        terms = 0 if self.changes.objective is None else objective.expr - self._changes.built_cost
        free = [entry for entry in self.limited if not entry.fixed]
        return self._with_added(compile_parts(rows, objective, terms, self.deadline, free))

    def only_additions(self) -> "Posed":
        """For plans, which keep the model's own rows anyway."""
        part = copy.copy(self)
        part.matrix = self.additions
        return part

    def arcs(self) -> Iterator[tuple[int, int, Any]]:
        return (arc for arc in self.formulation.arcs(self.model) if id(arc[2]) not in self.left_out)

    def typed_arcs(self) -> Iterator[tuple[int, int, int, Any]]:
        return (arc for arc in self.formulation.typed_arcs(self.model) if id(arc[3]) not in self.left_out)

    def _adapt(self, deadline: Deadline) -> Changes:
        model, changes, formulation = self.model, self.changes, self.formulation
        refuse_odd_variables(model, changes.variables())
        refuse_odd_numbers(model, changes)
        own = {id(variable): variable.local_name for variable in self.origin.variables}
        self._touched = {own.get(id(entry.parent_component())) for entry in changes.variables()}
        steered = {own.get(id(entry.parent_component())) for entry in changes.steered()}
        self._reads_departures = not steered.isdisjoint(formulation.pieces)
        self.in_full = self._reads_departures or not steered.isdisjoint(formulation.chosen)
        pins, idle = not steered.isdisjoint(formulation.slack), 0.0
        if self.in_full and formulation.ends_early:
            idle, culprit = idling_needed(model, changes)
            self.why_no_bound = culprit and (
                f"{culprit} could make vehicles wait for longer than the model's day lasts, so the model's bound "
                "may not hold; close the depot's window sooner"
            )
        reprices = self.in_full and bool(formulation.vehicle_price) and changes.objective is None
        if not (pins or idle or reprices or changes.has_logic):
            return changes
        self.model = twin = model.clone()
        self._twins = list(zip(*(parts(each, (Var, BooleanVar), active=None) for each in (model, twin)), strict=True))
        self.origin, changes = Origin.of(twin), Changes(twin)
        deadline.check()
        if idle:
            self.formulation = lengthen_day(twin, changes, idle, deadline)
        if reprices:
            self.formulation = self.origin.formulation = copy.copy(self.formulation)
            self.formulation.price_idling(twin)
        if pins:
            twin.add_component("routebound_pins", block := Block())
            block.rows = ConstraintList()
            self.formulation.pin(twin, block)
            changes.own_rows.update(map(id, block.rows.values()))
        if changes.has_logic:
            with_linear_logic(twin)
            refuse_the_unknown(twin, logic_too=True)
        return changes

    def store(self, values: Floats) -> None:
        """Put a solution into the model, and into the user's own if this is a copy."""
        self.matrix.store(values)
        for given, twin in self._twins:
            if given.ctype is Var and not given.fixed:
                given.set_value(twin.value, skip_validation=True)
        for given, twin in self._twins:
            binary = twin.get_associated_binary() if given.ctype is BooleanVar and not given.fixed else None
            if binary is not None and binary.value is not None:
                given.set_value(binary.value > 0.5)

    def read(self, values: Floats) -> list[Plan]:
        """What a solution may stand for, the plainest first. None of it has been checked."""
        self.matrix.store(values)
        named, formulation = self.origin.values(), self.formulation
        plans = [formulation.read_plan(named)]
        if self._reads_departures:
            plans.append(formulation.read_with_departures(named))
        elif self.in_full:
            plans.append(formulation.read_in_full(named))
        return plans

    def write(self, plan: Plan) -> Written:
        """A checked plan, with the variables that are not the formulation's left open."""
        own = [entry for variable in self.origin.variables for entry in variable.values()]
        moved = write_plan(self.model, plan, own)
        is_own = set(map(id, own))
        values = np.where([id(entry) in is_own for entry in self.matrix.variables], self.matrix.values(), np.nan)
        return Written(values, moved or self.matrix.broken(values))

    def as_start(self, plan: Plan, solver: str, deadline: Deadline) -> Written:
        """`write`, with values for the other variables if some are found."""
        start, matrix = self.write(plan), self.matrix
        if start.fits or start.broken:
            return start
        is_open = np.isnan(start.values)
        rest = matrix.restricted(start.values)
        lower, upper = propagated(rest)
        fitting = []
        for guess in (matrix.values()[is_open], cheapest_corner(rest.costs, lower, upper)):
            values = start.values.copy()
            values[is_open] = np.where(rest.integer, np.rint(guess), guess)  # a big M would magnify a fraction
            if not (np.isnan(values).any() or matrix.broken(values)):
                fitting.append(values)
        if fitting:
            return Written(min(fitting, key=matrix.objective), [])
        values = start.values.copy()
        values[is_open] = np.where(rest.integer & (lower == upper), lower, np.nan)
        return self._completed(values, is_open, solver, deadline) or start

    def _completed(self, values: Floats, is_open: Flags, solver: str, deadline: Deadline) -> Written | None:
        """With any values that a solver finds in place of the NaNs."""
        matrix = self.matrix
        any_values = replace(matrix, costs=0 * matrix.costs)
        found = complete(any_values, values, ~np.isnan(values), solver, deadline, as_given=True).values
        if found is None:
            return None
        # Once more as an LP, which lowers the cost and takes out what the integers' tolerance let through.
        polished = complete(matrix, found, ~is_open | matrix.integer, solver, deadline).values
        for solution in (polished, np.where(matrix.integer, np.rint(found), found)):
            if solution is not None and not matrix.broken(solution):
                return Written(solution, [])
        return None

    def objective_at(self, verdict: Check, values: Floats) -> float:
        """The objective of a checked plan with these values, as one to be minimised. Where it is the plan's cost plus
        further terms, the checker has the last word on that cost."""
        added = self._changes.added_cost
        if added is None or self.formulation.given:
            return self.matrix.objective(values)
        column_of = {id(variable): column for column, variable in enumerate(self.matrix.variables)}
        terms = zip(added.linear_coefs, added.linear_vars, strict=True)
        # A variable has no column if the user has taken its cost away, and no row has it.
        paid = math.fsum(c * (values[column_of[id(v)]] if id(v) in column_of else v.value or 0.0) for c, v in terms)
        return verdict.objective + self.formulation.vehicle_price * verdict.vehicles + paid + float(added.constant)

    def stored_objective(self, verdict: Check) -> float:
        """`objective_at` the values that the variables hold. It serves `only_additions` too."""
        if self._changes.added_cost is not None:
            return self.objective_at(verdict, self.matrix.values())
        return float(int(self.changes.objective.sense) * self.changes.objective())

    def refuse_unknown_cost(self, verdict: Check) -> None:
        """A user's coefficient on a column may or may not stand for its cost. That matters if `accept` raises it."""
        for number, customers in self.underpriced(verdict):
            raise InputError(
                f"accept takes the route {customers} only at more than its cost in the "
                f"routes model, and the objective has a changed coefficient on use[{number}], so its value is "
                "unknown; only add terms to the cost, or build the model 'tight', whose objective follows the times"
            )

    def underpriced(self, verdict: Check) -> list[tuple[int, list[int]]]:
        """The columns, with their customers, that the user has reweighted and that the plan drives at a higher cost."""
        formulation = self.formulation
        if self._changes.objective is None or not isinstance(formulation, RouteModel):
            return []
        if not (dearer := formulation.dearer_than_columns(Plan(verdict.routes))):
            return []
        reweighted = set(map(id, generate_standard_repn(self._changes.wish, quadratic=False).linear_vars))
        return [(k, list(formulation.routes[k])) for k in dearer if id(self.model.use[k]) in reweighted]

    def replay(self, plan: Plan, solved: Floats, precision: float = 1e-13) -> Written:
        """The last guard: a solution with its checked plan's true times and loads, held against the user's rows."""
        measured = [
            e for each in self.origin.variables if each.local_name in self.formulation.measured for e in each.values()
        ]
        self.matrix.store(solved)  # where a time lies between two pieces, the solution's own is kept
        moved = write_plan(self.model, plan, measured)
        ids = set(map(id, measured))
        is_measured = np.array([id(entry) in ids for entry in self.matrix.variables], bool)
        values = np.where(is_measured, self.matrix.values(), np.where(self.matrix.integer, np.rint(solved), solved))
        return Written(values, moved or self.matrix.broken(values, True, precision))
