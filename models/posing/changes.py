"""What a user has changed in a model, and whether it is understood."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any

from pyomo.core import Block, BooleanVar, Constraint, ConstraintList, Expression, Objective, Var
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import TOLERANCE
from routebound.models.formulations.formulation import Model, Origin

_LOGIC = {"Disjunct", "Disjunction", "LogicalConstraint", "BooleanVar"}
_UNDERSTOOD = {"Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "RangeSet", "SetOf", "Suffix"}
_UNDERSTOOD |= {"BuildAction", "BuildCheck"}
_ADVICE = {
    "SOSConstraint": "a special ordered set; write it with binary variables",
    "Complementarity": "a complementarity; write it as a Disjunction",
    "Disjunct": "a disjunct in no active Disjunction; put it in one, or deactivate it",
}


class AsBuilt:
    """A model's parts when the user got it. It lives on the model, so that a clone has its own."""

    def __init__(self, model: Model) -> None:
        self.rows = [(row, row.expr) for row in model.component_data_objects(Constraint)]
        self.limits = [(entry, limits_of(entry)) for entry in model.component_data_objects(Var)]
        self.sums = [(part, part.expr) for part in model.component_data_objects((Objective, Expression))]


def limits_of(entry: Any) -> tuple[Any, ...]:
    return *entry.bounds, entry.domain.name, entry.is_integer(), entry.fixed


def parts(model: Model, kind: Any, active: bool | None = True) -> Iterator[Any]:
    """The active components' entries, those in disjuncts too."""
    blocks = (Block, *(each for each in model.collect_ctypes() if each.__name__ == "Disjunct"))
    return model.component_data_objects(kind, active=active, descend_into=blocks)  # type: ignore[no-any-return]


class Changes:
    def __init__(self, model: Model) -> None:
        origin = Origin.of(model)
        built: AsBuilt | None = origin.as_built
        self.own_rows: set[int] = set()  # the ids of those that are as they were built
        self.rows: list[Any] = []  # the user's
        self.limited: list[Any] = []  # the formulation's variables whose bounds, domain or value the user has set
        self.objective: Any = None  # the user's
        self.is_looser = self.has_logic = False
        self._built = built
        if built is None:
            return
        intact = {id(row) for row, relation in built.rows if row.expr is relation}
        for row in parts(model, Constraint):
            self.own_rows.add(id(row)) if id(row) in intact else self.rows.append(row)
        self.limited = [entry for entry, limits in built.limits if limits_of(entry) != limits]
        relaxed = any(is_integer and not entry.is_integer() for entry, (*_, is_integer, _) in built.limits)
        self.is_looser = relaxed or len(self.own_rows) < len(built.rows)  # so that it allows what is no plan
        self._booleans = list(parts(model, BooleanVar))
        objective: Any = next(parts(model, Objective), None)
        own = all(part.expr is expression for part, expression in built.sums)
        if not (own and any(objective is part for part, _ in built.sums) and objective.is_minimizing()):
            self.objective = objective
        self.has_logic = any(kind.__name__ in _LOGIC for kind in model.collect_ctypes(active=True))

    def __bool__(self) -> bool:
        return bool(self.rows or self.limited or self.objective is not None or self.is_looser or self.has_logic)

    @property
    def built_cost(self) -> Any:
        """The objective's expression when the user got the model."""
        assert self._built
        return next(expression for part, expression in self._built.sums if part.ctype is Objective)

    @property
    def has_built_cost(self) -> bool:
        """Whether `built_cost` still is the plan's cost. It is not once a named expression in it has been changed."""
        assert self._built
        return all(part.expr is expression for part, expression in self._built.sums if part.ctype is not Objective)

    @property
    def adds_to_cost(self) -> bool:
        """Whether the objective can be read as the plan's cost plus further terms."""
        return self.has_built_cost and (self.objective is None or bool(self.objective.is_minimizing()))

    @cached_property
    def added_cost(self) -> Any:
        """Those further terms as a linear form, if that is the simpler reading of the objective; otherwise None."""
        if self.objective is None or not self.adds_to_cost:
            return None
        whole = generate_standard_repn(self.objective.expr, quadratic=False)
        added = generate_standard_repn(self.objective.expr - self.built_cost, quadratic=False)
        return added if whole.is_linear() and len(added.linear_vars) <= len(whole.linear_vars) else None

    @property
    def wish(self) -> Any:
        """What the user wants minimised beyond the plan's own cost; None if nothing."""
        if self.added_cost is not None:
            return self.added_cost.to_expression()
        return None if self.objective is None else int(self.objective.sense) * self.objective.expr

    @cached_property
    def constrained(self) -> list[Any]:
        """The variables that the user's rows, bounds and logic bear on."""
        in_rows = (entry for row in self.rows for entry in identify_variables(row.expr))
        binaries = (boolean.get_associated_binary() for boolean in self._booleans)
        entries = chain(self.limited, in_rows, (binary for binary in binaries if binary is not None))
        return list({id(entry): entry for entry in entries}.values())

    def variables(self) -> list[Any]:
        """All that the changes name."""
        return [*self.constrained, *(() if self.objective is None else identify_variables(self.objective.expr))]

    def steered(self) -> list[Any]:
        """Those in which the user has a say. The terms of the plan's own cost give none."""
        return [*self.constrained, *(() if self.objective is None else identify_variables(self.wish))]


def with_linear_logic(model: Model) -> None:
    """Turn disjunctions and logical constraints into rows, in place."""
    import pyomo.environ

    model.add_component("routebound_fixed", fixed := ConstraintList())
    for boolean in parts(model, BooleanVar):  # Pyomo passes a value on only where a logical constraint has it
        if boolean.fixed and (binary := boolean.get_associated_binary()) is not None and not binary.fixed:
            fixed.add(binary == int(boolean.value))
    try:
        for name in ("contrib.logical_to_disjunctive", "gdp.bigm"):
            pyomo.environ.TransformationFactory(name).apply_to(model)
    except Exception as error:  # Pyomo raises many kinds here
        cause = " ".join(str(error).split())
        raise InputError(f"Pyomo could not turn the model's disjunctions and logic into rows: {cause}") from None


def refuse_the_unknown(model: Model, logic_too: bool) -> None:
    known = _UNDERSTOOD | (_LOGIC if not logic_too else {"BooleanVar"})
    for kind in model.collect_ctypes(active=True):
        for part in () if kind.__name__ in known else parts(model, kind):
            what = _ADVICE.get(kind.__name__, f"a {kind.__name__}, which routebound cannot honour; use linear rows")
            raise InputError(f"{part.name} is {what}")


def refuse_odd_variables(model: Model, variables: list[Any]) -> None:
    for entry in variables:
        if entry.model() is not model:
            raise InputError(f"{entry.name} is a variable of another model, or has been deleted from this one")
        domain = entry.domain
        first, _, step = domain.get_interval() or (None, None, None)
        if not (step == 0 or (step == 1 and entry.is_integer() and float(first or 0).is_integer())):
            raise InputError(
                f"{entry.name} has the domain {domain.name}, which is no range of real or whole numbers; "
                "give each of its values a binary variable"
            )


def refuse_odd_numbers(model: Model, changes: Changes) -> None:
    """An integer that is fixed within the tolerance of a whole number, as solvers return them, is rounded."""
    as_built = {id(entry): limits[:2] for entry, limits in Origin.of(model).as_built.limits}
    for entry in (entry for entry in changes.variables() if entry.fixed):
        if entry.value is None or not math.isfinite(entry.value):
            raise InputError(f"{entry.name} is fixed, but at no number")
        if entry.is_integer() and abs(entry.value - round(entry.value)) > 10 * TOLERANCE:
            raise InputError(f"{entry.name} is an integer, and is fixed at {entry.value}")
        entry.set_value(round(entry.value) if entry.is_integer() else entry.value, skip_validation=True)
        lower, upper = entry.bounds
        outside = (lower is not None and entry.value < lower - TOLERANCE) or (
            upper is not None and entry.value > upper + TOLERANCE
        )
        if outside and entry.bounds != as_built.get(id(entry)):  # our own bounds are also rows
            raise InputError(f"{entry.name} is fixed at {entry.value}, outside its bounds")
    for part in (*changes.rows, *(() if changes.objective is None else [changes.objective])):
        try:
            is_row = part.ctype is Constraint
            lower, body, upper = part.to_bounded_expression(evaluate_bounds=True) if is_row else (0, part.expr, 0)
            form = generate_standard_repn(body, quadratic=False)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{part.name} cannot be worked out: {' '.join(str(error).split())}") from None
        if not all(map(math.isfinite, (*form.linear_coefs, form.constant, lower or 0, upper or 0))):
            raise InputError(f"{part.name} has a number that is not finite")
