"""Fix and optimise: a few routes at a time are solved in the user's own model, with the rest held as they are.

Until there is a plan, the user's rows are elastic: they may be broken at a penalty, and the routes that are freed are
those around a broken row.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from routebound.instances.core.checker import Check, check_plan
from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.deadline import Deadline
from routebound.models.solvers.bridge import solve_matrix
from routebound.models.solvers.matrix import Matrix
from routebound.models.solvers.outcome import Outcome
from routebound.proofs.milp import Milp
from routebound.run.ledger import Run
from routebound.run.options import Options


@dataclass(frozen=True, kw_only=True)
class RepairParameters:
    """The constants of the repair. A *turn* frees some customers and solves the model for them."""

    first_size: float = 9.0
    """The customers that the first turn frees. No turn aims at less than half of that."""
    size_growth: float = 1.25
    """The factor by which that number grows after turns without a gain, and shrinks after an unfinished one."""
    turn_share: float = 0.06
    """A turn's part of the time limit."""
    min_turn_seconds: float = 1.0
    fruitless_turns: int = 4
    """After this many turns without a gain, the whole model has one, since the rows may allow no plan."""
    row_penalty: float = 10.0
    """The penalty for a broken row, in multiples of the plan's cost."""
    nonzero_chance: float = 0.7
    """How often the customer to free is sought only among the variables of a broken row that are not 0."""


PARAMETERS = RepairParameters()


def mend(run: Run, milp: Milp, plan: Check, options: Options, deadline: Deadline) -> None:
    """Seek a solution for `milp` near a plan that is valid, but does not fit the model."""
    if not (milp.is_settled or deadline.passed) and any(milp.posed.arcs()):
        _Repair(run, milp, plan, options).mend(deadline)


def improve(run: Run, milp: Milp, options: Options, deadline: Deadline) -> None:
    """Seek better solutions near the best one of `milp`."""
    if milp.best and not milp.is_settled and any(milp.posed.arcs()):
        _Repair(run, milp, milp.best.verdict, options).improve(deadline)


class _Repair:
    """The state of one repair: the current plan, and how many customers a turn frees."""

    def __init__(self, run: Run, milp: Milp, plan: Check, options: Options) -> None:
        self._run = run
        self._milp = milp
        self._plan = plan
        self._solver = options.solver
        self._rng = np.random.default_rng(options.seed)
        self._matrix = milp.posed.matrix
        self._size = PARAMETERS.first_size
        self._turn_seconds = np.inf
        if not options.iterations:
            self._turn_seconds = max(PARAMETERS.min_turn_seconds, PARAMETERS.turn_share * options.time_limit)
        column_of = {id(variable): column for column, variable in enumerate(self._matrix.variables)}
        arcs = [(i, j, column_of[id(x)]) for i, j, x in milp.posed.arcs() if i != j and id(x) in column_of]
        self._tails, self._heads, self._columns = np.array(arcs, np.int64).reshape(-1, 3).T

    def improve(self, deadline: Deadline) -> None:
        """Free the routes around one random customer after another, as long as that is not the whole plan."""
        run, milp = self._run, self._milp
        customers = run.instance.customers
        while milp.best and not (milp.is_settled or deadline.passed):
            before = milp.best
            self._plan = before.verdict
            freed = self._free_around([int(self._rng.choice(customers))])
            if freed is None:
                return
            outcome = self._solve(self._matrix, freed, before.values, deadline)
            if outcome.values is not None:
                milp.take(outcome.values)
            self._adapt(outcome, milp.best is not before, len(customers) / self._size)

    def mend(self, deadline: Deadline) -> None:
        """Lower the penalties for broken rows, until the plan keeps them all."""
        run, milp = self._run, self._milp
        variables = len(self._matrix.costs)  # the slack variables come after these
        elastic, slack_rows = self._matrix.with_slack()
        slack_scales = 1 / np.maximum(self._matrix.row_maxima(np.abs(self._matrix.factors)), 1e-9)[slack_rows]
        penalty = PARAMETERS.row_penalty * (1 + abs(self._plan.objective))
        elastic = replace(elastic, costs=np.append(self._matrix.costs, penalty * slack_scales))
        values: Floats | None = None
        freed: Flags | None = np.zeros(len(run.instance.nodes), bool)
        fruitless = 0
        while freed is not None and not deadline.passed:
            outcome = self._solve(elastic, freed, values, deadline)
            to_beat = np.inf if values is None else elastic.objective(values) - 1e-3 * penalty
            gains = outcome.values is not None and elastic.objective(outcome.values) < to_beat
            if freed.any():
                self._adapt(outcome, gains, 1.0)
            if outcome.values is not None and gains:
                values = outcome.values
                slack = values[variables:]
                self._plan = check_plan(run.instance, milp.posed.read(values[:variables])[0])
                is_broken = slack * slack_scales > 1e-7
                if not is_broken.any():
                    milp.take(values[:variables])
                    return
                # From now on each broken row costs one whole penalty, and the others must stay as they are.
                costs = np.append(self._matrix.costs, np.where(is_broken, penalty / np.maximum(slack, 1e-300), 0.0))
                upper = np.append(self._matrix.upper, np.where(is_broken, np.inf, 0.0))
                elastic = replace(elastic, costs=costs, upper=upper)
                slack[~is_broken] = 0.0
            else:
                fruitless += 1
                if fruitless == PARAMETERS.fruitless_turns and self._is_infeasible(deadline):
                    return
            if values is None:  # not even the elastic model has a solution, so bounds on variables are to blame
                centres = self._customers_in(milp.posed.limited) or [int(self._rng.choice(run.instance.customers))]
            else:
                centres = [self._customer_in_one_of(slack_rows[values[variables:] > 0], values)]
            freed = self._free_around(centres)

    def _is_infeasible(self, deadline: Deadline) -> bool:
        """Whether the solver finds, in one turn, that the whole model has no solution."""
        seconds = self._turn_seconds if self._turn_seconds < np.inf else PARAMETERS.min_turn_seconds
        turn = deadline.within(seconds)
        return solve_matrix(self._matrix, self._solver, None, turn, as_given=True).ending == "infeasible"

    def _customer_in_one_of(self, rows: Ints, values: Floats) -> int:
        """A random customer that the variables of one of these rows name, or else any."""
        matrix = self._matrix
        row = self._rng.choice(rows)
        columns = matrix.columns[matrix.row_starts[row] : matrix.row_starts[row + 1]]
        if self._rng.random() < PARAMETERS.nonzero_chance:
            columns = columns[values[columns] != 0]
        named = self._customers_in(matrix.variables[column] for column in self._rng.permutation(columns)[:20])
        return int(self._rng.choice(named or self._run.instance.customers))

    def _customers_in(self, variables: Iterable[Any]) -> list[int]:
        """The customers among the first two indices of these variables."""
        numbers: set[int] = set()
        for variable in variables:
            index = variable.index()
            leading = index[:2] if isinstance(index, tuple) else (index,)
            numbers.update(number for number in leading if isinstance(number, int))
        return sorted(filter(self._run.instance.is_customer, numbers))

    def _free_around(self, centres: list[int]) -> Flags | None:
        """By node, whole routes near these customers, or the nearest customers of long ones. None if that is all."""
        instance = self._run.instance
        legs = np.minimum(instance.separations[centres], instance.separations[:, centres].T).min(axis=0)
        distances = np.nan_to_num(legs, posinf=1e300) * self._rng.uniform(0.4, 1, len(legs))
        distances[centres] = -1.0
        freed = np.zeros(len(legs), bool)
        size = self._size * len(centres) ** 0.5
        routes = [list(route.customers) for route in self._plan.routes] + [[each] for each in self._plan.unserved]
        for route in sorted(routes, key=lambda route: distances[route].min()):
            has_centre = distances[route].min() < 0
            if freed.sum() < size or has_centre:
                nearest_first = sorted(route, key=lambda customer: distances[customer])
                freed[nearest_first[: int(size) + 1]] = True
        return None if freed.sum() >= len(instance.customers) else freed

    def _solve(self, matrix: Matrix, freed: Flags, start: Floats | None, deadline: Deadline) -> Outcome:
        """Solve the model with only those legs of the plan open to change that have a freed end."""
        zeros = np.zeros(len(matrix.costs), bool)
        zeros[self._columns[~self._open_arcs(freed)]] = True
        held = np.where(matrix.implied_zeros(zeros & (matrix.lower == 0)), 0.0, np.nan)  # NaN is free
        if replace(matrix, constraints=[]).broken(held):
            return Outcome("infeasible")
        self._run.report("repair")
        is_free = np.isnan(held)
        free_start = None
        if start is not None and not np.any(np.abs(start[~is_free]) > 1e-6):
            free_start = start[is_free]
        rest = matrix.restricted(held).without_free_rows()
        turn = deadline.within(self._turn_seconds)
        outcome = solve_matrix(rest, self._solver, free_start, turn, lambda _: self._run.report(), as_given=True)
        if outcome.values is not None:
            held[is_free] = outcome.values
            outcome.values = held
        return outcome

    def _open_arcs(self, freed: Flags) -> Flags:
        """For each arc variable, whether it may be used: it is a leg of the plan, or it joins two loose ends."""
        nodes = len(freed)
        tails, heads = np.array([leg for route in self._plan.routes for leg in route.legs], np.int64).reshape(-1, 2).T
        is_loose = freed[tails] | freed[heads]
        may_leave = freed.copy()
        may_leave[[0, *tails[is_loose]]] = True
        may_enter = freed.copy()
        may_enter[[0, *heads[is_loose]]] = True
        is_in_plan = np.isin(self._tails * nodes + self._heads, tails * nodes + heads)
        is_open: Flags = is_in_plan | (may_leave[self._tails] & may_enter[self._heads])
        return is_open

    def _adapt(self, outcome: Outcome, gains: bool, turns_to_cover: float) -> None:
        """Free fewer customers after a turn that the solver could not finish, and more after one without a gain.

        The more turns it takes to cover all customers, the slower the size grows.
        """
        if outcome.ending == "stopped":
            self._size = max(PARAMETERS.first_size / 2, self._size / PARAMETERS.size_growth)
        elif not gains:
            self._size *= PARAMETERS.size_growth ** (1 / max(1.0, turns_to_cover / 4))
