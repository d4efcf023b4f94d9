"""A model as solvers and files get it, with all that a user has added either honoured or refused."""

from dataclasses import dataclass, replace

import numpy as np
from pyomo.core import Block, BooleanVar, ConstraintList, Var

from routebound.instances.core.plan import Plan
from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, show
from routebound.models.deadline import Deadline
from routebound.models.formulations.formulation import Model, Origin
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
from routebound.models.solvers.matrix import compile_model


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


class Posed:
    """`model` is the user's own, or a copy where logic has to become rows, slack be pinned or the day be longer."""

    def __init__(self, model: Model, deadline: Deadline) -> None:
        """Raises OutOfTimeError."""
        self.model, self.origin, self.changes = model, Origin.of(model), Changes(model)
        self.formulation = self.origin.formulation
        self.doubt: str | None = None  # why the model may lack the best plan
        self.in_full = False  # whether the user has a say in what the routes leave open
        self._twins: list[tuple[Model, Model]] = []
        if self.origin.as_built:
            refuse_the_unknown(model, logic_too=False)
            for deleted in (variable for variable in self.origin.variables if variable.parent_block() is not model):
                raise InputError(f"{deleted.local_name} has been deleted, and plans are written into it; put it back")
        own_rows = self._adapt(deadline) if self.changes else set()
        self.matrix = compile_model(self.model, deadline)
        if self.changes:
            measured = {id(self.model.component(name)) for name in self.formulation.measured}
            self._measured: Flags = np.array(
                [id(v.parent_component()) in measured for v in self.matrix.variables], bool
            )
            added = np.flatnonzero([id(row) not in own_rows for row in self.matrix.constraints])
            self.matrix = replace(self.matrix, added=added)

    def _adapt(self, deadline: Deadline) -> set[int]:
        """Returns the ids of the rows that are not the user's."""
        model, changes, formulation = self.model, self.changes, self.formulation
        refuse_odd_variables(model, variables := list(changes.variables()))
        refuse_odd_numbers(model, changes)
        own = {id(variable): variable.local_name for variable in self.origin.variables}
        touched = {own.get(id(entry.parent_component())) for entry in variables}
        self.in_full, pins, idle = (
            not touched.isdisjoint(formulation.chosen),
            not touched.isdisjoint(formulation.slack),
            0.0,
        )
        if self.in_full and formulation.ends_early:
            idle, culprit = idling_needed(model, changes)
            self.doubt = culprit and (
                f"{culprit} could make vehicles wait for longer than the model's day lasts, so the model's bound "
                "may not hold; close the depot's window sooner"
            )
        if not (pins or idle or changes.has_logic):
            return changes.own_rows
        self.model = twin = model.clone()
        self._twins = list(zip(*(parts(each, (Var, BooleanVar), active=None) for each in (model, twin)), strict=True))
        self.origin, changes = Origin.of(twin), Changes(twin)
        deadline.check()
        if idle:
            self.formulation = lengthen_day(twin, changes, idle, deadline)
        if pins:
            twin.add_component("routebound_pins", block := Block())
            block.rows = ConstraintList()
            self.formulation.pin(twin, block)
            changes.own_rows.update(map(id, block.rows.values()))
        if changes.has_logic:
            with_linear_logic(twin)
            refuse_the_unknown(twin, logic_too=True)
        return changes.own_rows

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
        return [formulation.read_plan(named), *([formulation.read_in_full(named)] if self.in_full else [])]

    def write(self, plan: Plan) -> Written:
        """A checked plan, with the variables that are not the formulation's left open."""
        own = [entry for variable in self.origin.variables for entry in variable.values()]
        moved = self._write(plan, own)
        is_own = set(map(id, own))
        values = np.where([id(entry) in is_own for entry in self.matrix.variables], self.matrix.values(), np.nan)
        return Written(values, moved or self.matrix.broken(values))

    def _write(self, plan: Plan, watched: list[Model]) -> list[str]:
        """Returns those of the `watched` variables that are fixed at another value than the plan gives them."""
        fixed = [(entry, entry.value) for each in self.origin.variables for entry in each.values() if entry.fixed]
        self.formulation.write_plan(self.model, plan)
        ids = set(map(id, watched))
        moved = [(e, value) for e, value in fixed if id(e) in ids and abs(e.value - value) > 2 * TOLERANCE]
        for entry, value in fixed:
            entry.set_value(value, skip_validation=True)
        return [f"{entry.name} fixed at {show(value)}" for entry, value in moved]

    def as_start(self, plan: Plan, solver: str, deadline: Deadline) -> Written:
        """`write`, with values for the other variables if a solver finds some."""
        start, matrix = self.write(plan), self.matrix
        if start.fits or start.broken:
            return start
        any_values = replace(matrix, costs=0 * matrix.costs)
        found = complete(any_values, start.values, ~np.isnan(start.values), solver, deadline, as_given=True).values
        if found is not None:  # once more as an LP, which takes out what the integers' tolerance let through
            found = complete(any_values, found, ~np.isnan(start.values) | matrix.integer, solver, deadline).values
        return start if found is None or matrix.broken(found) else Written(found, [])

    def replay(self, plan: Plan, solved: Floats, precision: float = 1e-13) -> Written:
        """The last guard: a solution with its checked plan's true times and loads, held against the user's rows."""
        measured = [
            e for each in self.origin.variables if each.local_name in self.formulation.measured for e in each.values()
        ]
        moved = self._write(plan, measured)
        values = np.where(self._measured, self.matrix.values(), np.where(self.matrix.integer, np.rint(solved), solved))
        return Written(values, moved or self.matrix.broken(values, True, precision))
