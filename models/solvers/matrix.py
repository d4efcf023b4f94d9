"""A Pyomo model as arrays: the form in which solvers, PuLP and the check of a start see it.

Pyomo's own compiler cannot be stopped half way, which a time limit and Ctrl-C need.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint, Objective
from pyomo.repn import generate_standard_repn

from routebound.instances.values.errors import InputError
from routebound.instances.values.numbers import TOLERANCE, Flags, Floats, Ints
from routebound.models.deadline import Deadline, in_time


@dataclass(frozen=True)
class Matrix:
    """Minimise costs . x + offset, with rows stored one after another. A maximisation is negated."""

    variables: list[Any]
    constraints: list[Any]
    costs: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    row_lower: Floats
    row_upper: Floats
    row_starts: Ints
    columns: Ints
    factors: Floats
    added: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the rows that are a user's

    @classmethod
    def of_block(
        cls, costs: Floats, upper: Floats, integer: Flags, block: Floats, row_lower: Floats, row_upper: Floats
    ) -> "Matrix":
        """For a solver only, with columns from 0 up. `block` goes by [row, column]."""
        rows, columns = np.nonzero(block)
        starts = rows.searchsorted(np.arange(len(block) + 1))
        limits = 0 * costs, upper, integer, row_lower.astype(float), row_upper.astype(float)
        return cls([], [], costs, 0.0, *limits, starts, columns, block[rows, columns].astype(float))

    @cached_property
    def row_of(self) -> Ints:
        """For each entry."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_starts))

    @property
    def binary(self) -> Flags:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    def row_maxima(self, by_entry: Floats) -> Floats:
        maxima = np.zeros(len(self.row_lower))
        np.maximum.at(maxima, self.row_of, by_entry)
        return maxima

    def values(self) -> Floats:
        """The variables' current values, NaN where there is none."""
        return np.array([variable.value for variable in self.variables], float)

    def store(self, values: Floats) -> None:
        whole = np.where(self.integer, np.rint(values), values)
        for variable, value in zip(self.variables, whole.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def objective(self, values: Floats) -> float:
        return float(self.costs @ np.where(self.costs != 0, values, 0.0) + self.offset)

    def broken(self, values: Floats, only_added: bool = False, precision: float = 1e-13) -> list[str]:
        """The names of the bounds and constraints that `values` break. What involves a NaN is not judged."""
        terms, count = self.factors * values[self.columns], len(self.row_lower)
        activity, sizes = np.bincount(self.row_of, terms, count), np.abs(self.factors)
        # The tolerance is on an amount, whatever its factor. But a user's may be a big M, so there the least counts.
        weights = self.row_maxima(np.where(self.integer[self.columns], np.minimum(sizes, 1.0), sizes))
        if len(self.added):
            weights[self.added] = 1 / np.maximum(self.row_maxima(1 / np.maximum(sizes, 1e-300)), 1e-300)[self.added]
            weights[np.diff(self.row_starts) == 0] = 1.0
        slack = 2 * TOLERANCE * np.where(weights > 0, weights, 1.0)
        slack += precision * np.bincount(self.row_of, np.abs(terms), count)
        rows = (activity < self.row_lower - slack) | (activity > self.row_upper + slack)
        outside = (values < self.lower - 2 * TOLERANCE) | (values > self.upper + 2 * TOLERANCE)
        outside |= self.integer & (np.abs(values - np.rint(values)) > 2 * TOLERANCE)
        names = [f"the bounds of {self.variables[column].name}" for column in np.flatnonzero(outside)]
        return names + [
            self._name(row) for row in (self.added[rows[self.added]] if only_added else np.flatnonzero(rows)).tolist()
        ]

    def _name(self, row: int) -> str:
        return str(self.constraints[row].name) if row < len(self.constraints) else "a cut"

    def row(self, row: int) -> Floats:
        """A row's coefficients by column."""
        row %= len(self.row_lower)
        entries = slice(self.row_starts[row], self.row_starts[row + 1])
        return np.bincount(self.columns[entries], self.factors[entries], len(self.costs)).astype(float)

    def with_row(self, factors: Floats, upper: float) -> "Matrix":
        """For a solver only: the new row has no constraint behind it."""
        columns = np.flatnonzero(factors)
        return replace(
            self,
            row_lower=np.append(self.row_lower, -np.inf),
            row_upper=np.append(self.row_upper, upper),
            row_starts=np.append(self.row_starts, len(self.columns) + len(columns)),
            columns=np.append(self.columns, columns),
            factors=np.append(self.factors, factors[columns]),
        )

    def with_entries(self, kept: Flags) -> "Matrix":
        starts = np.append(0, np.cumsum(np.bincount(self.row_of[kept], minlength=len(self.row_lower))))
        return replace(self, row_starts=starts, columns=self.columns[kept], factors=self.factors[kept])

    def with_slack(self) -> tuple["Matrix", Ints]:
        """With further columns, at no cost yet, by which each side of a user's row may be passed; and their rows."""
        over, under = (self.added[np.isfinite(side[self.added])] for side in (self.row_upper, self.row_lower))
        rows, zeros = np.append(over, under), np.zeros(len(over) + len(under))
        order = np.argsort(all_rows := np.append(self.row_of, rows), kind="stable")
        more = {"costs": zeros, "lower": zeros, "upper": zeros + np.inf, "integer": zeros > 0}
        longer: dict[str, Any] = {name: np.append(getattr(self, name), own) for name, own in more.items()}
        return replace(
            self,
            variables=self.variables + [None] * len(rows),
            row_starts=all_rows[order].searchsorted(np.arange(len(self.row_lower) + 1)),
            columns=np.append(self.columns, len(self.costs) + np.arange(len(rows)))[order],
            factors=np.append(self.factors, np.where(np.arange(len(rows)) < len(over), -1.0, 1.0))[order],
            **longer,
        ), rows

    def implied_zeros(self, zeros: Flags) -> Flags:
        """These columns, and those that a row then holds at 0, as it does the load on an arc that is not driven."""
        zeros, count = zeros.copy(), -1
        while count < (count := int(zeros.sum())):
            for sign, side in ((1, self.row_upper), (-1, self.row_lower)):
                gives = ~zeros[self.columns] & ((sign * self.factors < 0) | (self.lower[self.columns] != 0))
                is_tight = (side == 0) & (np.bincount(self.row_of[gives], minlength=len(side)) == 0)
                zeros[self.columns[is_tight[self.row_of] & (self.factors != 0)]] = True
        return zeros

    def without_free_rows(self) -> "Matrix":
        """For a solver only."""
        binds = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        rest = self.with_entries(binds[self.row_of])
        starts, limits = np.append(0, rest.row_starts[1:][binds]), (self.row_lower[binds], self.row_upper[binds])
        return replace(
            rest, constraints=[], added=self.added[:0], row_starts=starts, row_lower=limits[0], row_upper=limits[1]
        )

    def restricted(self, values: Floats) -> "Matrix":
        """The model in the columns where `values` is NaN, with the others as constants. Rows of constants are freed."""
        free, constants = np.isnan(values), np.nan_to_num(values)
        spent = np.bincount(self.row_of, self.factors * constants[self.columns], len(self.row_lower))
        rest = self.with_entries(free[self.columns])
        sizes = np.minimum(rest.row_maxima(np.abs(rest.factors)), 1.0)  # a solver would drop factors that are all tiny
        binds, sizes = sizes > 0, np.where(sizes > 0, sizes, 1.0)
        return replace(
            rest,
            variables=[self.variables[column] for column in np.flatnonzero(free)],
            offset=self.objective(constants),
            columns=(np.cumsum(free) - 1)[rest.columns],
            factors=rest.factors / sizes[rest.row_of],
            row_lower=np.where(binds, (self.row_lower - spent) / sizes, -np.inf),
            row_upper=np.where(binds, (self.row_upper - spent) / sizes, np.inf),
            **{name: getattr(self, name)[free] for name in ("costs", "lower", "upper", "integer")},
        )

    def signature(self) -> bytes:
        """Equal only for equal models."""
        return hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in self.arrays())).digest()

    def arrays(self) -> tuple[Any, ...]:
        """The arguments of HiGHS's `passModel`."""
        row_wise, minimise = 2, 1
        sizes = len(self.costs), len(self.row_lower), len(self.factors)
        limits = self.lower, self.upper, self.row_lower, self.row_upper
        entries = self.row_starts.astype(np.int32), self.columns.astype(np.int32), self.factors
        return (
            *sizes,
            row_wise,
            minimise,
            self.offset,
            self.costs,
            *limits,
            *entries,
            self.integer.astype(np.int32),
        )


def compile_model(model: Any, deadline: Deadline) -> Matrix:
    """Raises OutOfTimeError."""
    objective = objective_of(model)
    constraints = list(model.component_data_objects(Constraint, active=True))
    return compile_parts(constraints, objective, objective.expr, deadline)


def objective_of(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
    return objectives[0]


def compile_parts(
    constraints: list[Any], objective: Any, terms: Any, deadline: Deadline, columns_for: Sequence[Any] = ()
) -> Matrix:
    """With `terms` in place of the objective's own, and with some variables even if nothing has them."""
    variables = list(columns_for)
    place = {id(variable): column for column, variable in enumerate(variables)}

    def linear_form(owner: Any, expression: Any) -> tuple[list[int], tuple[float, ...], float]:
        form = generate_standard_repn(expression, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(f"{owner.name} is not linear; HiGHS and CBC solve linear models only")
        for variable in form.linear_vars:
            if id(variable) not in place:
                place[id(variable)] = len(variables)
                variables.append(variable)
        return [place[id(variable)] for variable in form.linear_vars], form.linear_coefs, form.constant

    with PauseGC():
        starts, columns, limits = [0], [], []
        factors: list[float] = []
        for constraint in in_time(constraints, deadline):
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            row_columns, row_factors, constant = linear_form(constraint, body)
            columns += row_columns
            factors += row_factors
            starts.append(len(columns))
            limits.append((lower, upper, constant))
        cost_columns, cost_factors, offset = linear_form(objective, terms)
        domains = [(*variable.bounds, variable.is_integer()) for variable in in_time(variables, deadline)]
    sense = int(objective.sense)
    costs = np.zeros(len(variables))
    costs[cost_columns] = cost_factors
    lower, upper, integer = np.array(domains, float).reshape(-1, 3).T
    row_lower, row_upper, constants = np.array(limits, float).reshape(-1, 3).T
    return Matrix(
        variables=variables,
        constraints=constraints,
        costs=sense * costs,
        offset=float(sense * offset),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=integer > 0,
        row_lower=np.where(np.isnan(row_lower), -np.inf, row_lower - constants),
        row_upper=np.where(np.isnan(row_upper), np.inf, row_upper - constants),
        row_starts=np.array(starts, np.int64),
        columns=np.array(columns, np.int64),
        factors=np.array(factors, float),
    )
