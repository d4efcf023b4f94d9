"""A plan for any model: a few routes at a time are solved in the user's own model, with the rest held as they are.

Until there is a plan, the user's rows may be broken at a price, and the routes freed are those around a broken one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from routebound.instances.core.checker import Check, check_plan
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.deadline import Deadline
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Outcome
from routebound.proofs.milp import Milp
from routebound.run.ledger import Run
from routebound.run.options import Options

_FIRST_SIZE, _GROWTH = 9.0, 1.25  # customers
_TURN_SHARE, _LEAST_TURN = 0.06, 1.0  # of the time limit; seconds
_IMPROVING_SHARE = 0.6  # of the time that is left once there is a plan: the rest is for the whole model
_DOUBT = 4  # turns without a gain, after which the whole model has one: the rows may allow no plan
_URGENCY = 10.0  # what mending a row is worth, in plans


def repair(run: Run, milp: Milp, plans: Sequence[Check], options: Options) -> None:
    """Leaves its best in `milp`. `plans` are valid, though maybe not in the model; the last is the best guess."""
    tried = [milp.try_plan(plan, run.deadline) for plan in plans]
    if tried and not tried[0].fits:
        run.note(f"{tried[0].complaint}, so a plan was sought near it")
    if plans and not milp.is_settled and any(milp.posed.arcs()):
        _Repair(run, milp, plans[-1], options).work(mends=not tried[-1].fits)


class _Repair:
    def __init__(self, run: Run, milp: Milp, plan: Check, options: Options) -> None:
        self._run, self._milp, self._plan, self._solver = run, milp, plan, options.solver
        self._rng, self._matrix = np.random.default_rng(options.seed), milp.posed.matrix
        self._turn = np.inf if options.iterations else max(_LEAST_TURN, _TURN_SHARE * options.time_limit)
        column_of = {id(variable): column for column, variable in enumerate(self._matrix.variables)}
        arcs = [(i, j, column_of[id(x)]) for i, j, x in milp.posed.arcs() if i != j and id(x) in column_of]
        self._tails, self._heads, self._columns = np.array(arcs, np.int64).reshape(-1, 3).T
        self._size = _FIRST_SIZE

    def work(self, mends: bool) -> None:
        run, milp = self._run, self._milp
        if mends:
            self._mend()
        deadline, customers = run.deadline.part(_IMPROVING_SHARE), run.instance.customers
        while milp.best and not (milp.is_settled or deadline.passed):
            self._plan, before = milp.best.verdict, milp.best
            if (freed := self._around([int(self._rng.choice(customers))])) is None:
                return
            outcome = self._solve(self._matrix, freed, before.values, deadline)
            if outcome.values is not None:
                milp.take(outcome.values)
            self._adapt(outcome, milp.best is not before, len(customers) / self._size)

    def _mend(self) -> None:
        """Until the plan keeps the user's rows."""
        run, milp, count = self._run, self._milp, len(self._matrix.costs)
        elastic, rows = self._matrix.with_slack()
        units = 1 / np.maximum(self._matrix.row_maxima(np.abs(self._matrix.factors)), 1e-9)[rows]
        worth, values = _URGENCY * (1 + abs(self._plan.objective)), None
        elastic = replace(elastic, costs=np.append(self._matrix.costs, worth * units))
        freed: Flags | None = np.zeros(len(run.instance.nodes), bool)
        fruitless = 0
        while freed is not None and not run.deadline.passed:
            outcome = self._solve(elastic, freed, values, run.deadline)
            gains = outcome.values is not None and (
                values is None or elastic.objective(outcome.values) < elastic.objective(values) - 1e-3 * worth
            )
            if freed.any():
                self._adapt(outcome, gains, 1.0)
            fruitless += not gains
            if not gains and fruitless == _DOUBT and self._seems_hopeless():
                return
            if outcome.values is not None and gains:
                values, slack = outcome.values, outcome.values[count:]
                self._plan, is_broken = (
                    check_plan(run.instance, milp.posed.read(values[:count])[0]),
                    slack * units > 1e-7,
                )
                if not is_broken.any():
                    milp.take(values[:count])
                    return
                prices = np.where(is_broken, worth / np.maximum(slack, 1e-300), 0.0)
                upper = np.append(self._matrix.upper, np.where(is_broken, np.inf, 0.0))
                elastic = replace(elastic, costs=np.append(self._matrix.costs, prices), upper=upper)
                values[count:] *= is_broken
            freed = self._around(self._culprits(None if values is None else rows[values[count:] > 0], values))

    def _seems_hopeless(self) -> bool:
        turn = self._run.deadline.within(self._turn if self._turn < np.inf else _LEAST_TURN)
        return solve_matrix(self._matrix, self._solver, None, turn, as_given=True).ending == "infeasible"

    def _culprits(self, rows: Any, values: Floats | None) -> list[int]:
        """One of a broken row. If not even that is known, bounds are to blame, and all who have any."""
        matrix, posed = self._matrix, self._milp.posed
        if values is None:
            return self._customers_in(posed.limited) or [int(self._rng.choice(self._run.instance.customers))]
        row = self._rng.choice(rows)
        columns = matrix.columns[matrix.row_starts[row] : matrix.row_starts[row + 1]]
        used = columns[values[columns] != 0] if self._rng.random() < 0.7 else columns
        named = self._customers_in(matrix.variables[column] for column in self._rng.permutation(used)[:20])
        return [int(self._rng.choice(named or self._run.instance.customers))]

    def _customers_in(self, variables: Iterable[Any]) -> list[int]:
        indices = (index if isinstance(index := entry.index(), tuple) else (index,) for entry in variables)
        numbers = {number for index in indices for number in index[:2] if isinstance(number, int)}
        return sorted(filter(self._run.instance.is_customer, numbers))

    def _around(self, centres: list[int]) -> Flags | None:
        """By node, whole routes near these customers, or the nearest customers of long ones. None if that is all."""
        instance = self._run.instance
        legs = np.minimum(instance.separations[centres], instance.separations[:, centres].T).min(axis=0)
        apart = np.nan_to_num(legs, posinf=1e300) * self._rng.uniform(0.4, 1, len(legs))
        apart[centres] = -1.0
        freed, size = np.zeros(len(legs), bool), self._size * len(centres) ** 0.5
        members = [list(route.customers) for route in self._plan.routes] + [[each] for each in self._plan.unserved]
        for own in sorted(members, key=lambda own: apart[own].min()):
            if freed.sum() < size or apart[own].min() < 0:
                freed[sorted(own, key=apart.__getitem__)[: int(size) + 1]] = True
        return None if freed.sum() >= len(instance.customers) else freed

    def _solve(self, matrix: Matrix, freed: Flags, start: Floats | None, deadline: Deadline) -> Outcome:
        """Only a leg of the plan with a freed end may change. Those left out stay out unless they are freed."""
        nodes = len(freed)
        tails, heads = np.array([leg for route in self._plan.routes for leg in route.legs], np.int64).reshape(-1, 2).T
        may_leave, may_enter, is_loose = freed.copy(), freed.copy(), freed[tails] | freed[heads]
        may_leave[[0, *tails[is_loose]]] = may_enter[[0, *heads[is_loose]]] = True
        is_open = may_leave[self._tails] & may_enter[self._heads]
        is_open |= np.isin(self._tails * nodes + self._heads, tails * nodes + heads)
        zeros = np.zeros(len(matrix.costs), bool)
        zeros[self._columns[~is_open]] = True
        held = np.where(matrix.implied_zeros(zeros & (matrix.lower == 0)), 0.0, np.nan)
        if replace(matrix, constraints=[]).broken(held):
            return Outcome("infeasible")
        self._run.report("repair")
        rest, turn = matrix.restricted(held).without_free_rows(), deadline.within(self._turn)
        start = None if start is None or np.any(np.abs(start[held == 0]) > 1e-6) else start[np.isnan(held)]
        outcome = solve_matrix(rest, self._solver, start, turn, lambda _: self._run.report(), as_given=True)
        if outcome.values is not None:
            held[np.isnan(held)], outcome.values = outcome.values, held
        return outcome

    def _adapt(self, outcome: Outcome, gains: bool, patience: float) -> None:
        """More customers after so many turns without a gain, and fewer after one that the solver could not finish."""
        if outcome.ending == "stopped":
            self._size = max(_FIRST_SIZE / 2, self._size / _GROWTH)
        elif not gains:
            self._size *= _GROWTH ** (1 / max(1.0, patience / 4))
