"""A user's groups and rules on arcs, as rows of the master problem.

If the rows are many, they are lazy: the LP starts without them, and gets those that its solutions violate.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.models.formulations.arc_rules import ArcRules
from routebound.proofs.branch_price.master import MasterSolution
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.branch_price.rows import UserVariables
from routebound.proofs.cuts.arc_rows import WeightedRow
from routebound.proofs.cuts.rank_one import SubsetRow
from routebound.proofs.cuts.rows import Row, flags
from routebound.proofs.labelling.subsets import Subset


class GroupRows:
    """No route serves two who are to be apart, or just one of two who are to be together."""

    def __init__(self, instance: Instance, parameters: BranchPriceParameters) -> None:
        self._nodes = len(instance.nodes)
        self._grouping = instance.grouping
        self._at_once = parameters.user_rows_at_once
        self._everywhere = np.ones(self._nodes, bool)
        self._mates = [pair for party in self._grouping.parties for pair in pairwise(party)]
        self._is_lazy = len(self._grouping.apart) + len(self._mates) > parameters.most_first_group_rows
        self._made: dict[tuple[tuple[int, ...], bool], Row] = {}

    @property
    def initial(self) -> list[Row]:
        if self._is_lazy:
            return []
        apart = [self._row(members, are_mates=False) for members in dict.fromkeys(self._grouping.apart)]
        return apart + [self._row(pair, are_mates=True) for pair in self._mates]

    def violated_by(self, solution: MasterSolution, present: Sequence[Row]) -> list[Row]:
        """Return violated rows that are not `present`, each for a pair of customers."""
        if not self._is_lazy:
            return []
        rivals = self._grouping.rivals(self._nodes)
        mates = np.array(self._mates, np.int64).reshape(-1, 2)
        rows: list[Row] = []
        for route in solution.support.routes():
            served = np.unique(route)
            visits = np.bincount(route, minlength=self._nodes)
            meeting = served[np.argwhere(np.triu(rivals[np.ix_(served, served)]))]
            parted = mates[visits[mates].sum(axis=1) % 2 == 1]
            for pairs, are_mates in ((meeting, False), (parted, True)):
                rows += [self._row(tuple(pair), are_mates) for pair in pairs[: self._at_once].tolist()]
        known = set(present)
        return [row for row in dict.fromkeys(rows) if row not in known][: self._at_once]

    def _row(self, members: tuple[int, ...], are_mates: bool) -> Row:
        if (members, are_mates) not in self._made:
            numerators = flags(self._nodes, members).astype(np.int64)
            subset = Subset(numerators, 2, self._everywhere, counts_odd=are_mates)
            self._made[members, are_mates] = SubsetRow(subset=subset, upper=0.0)
        return self._made[members, are_mates]


class RuleRows:
    """The rows of a user's `ArcRules`, and the variables in them."""

    def __init__(self, rules: ArcRules, parameters: BranchPriceParameters) -> None:
        self._rules = rules
        self._at_once = parameters.user_rows_at_once
        self.variables = UserVariables(rules.costs, rules.finite_upper, rules.integer, np.isinf(rules.variable_upper))
        order = np.argsort(rules.rows, kind="stable")
        entries_by_row = np.split(order, rules.rows[order].searchsorted(np.arange(1, len(rules.upper))))
        self._rows: list[Row] = []
        for entries, user_weights, upper in zip(
            entries_by_row, rules.variable_coefficients, rules.upper.tolist(), strict=False
        ):
            arcs, weights = rules.arcs[entries], rules.coefficients[entries]
            self._rows.append(WeightedRow(arcs=arcs, weights=weights, user_weights=user_weights, upper=upper))

    @property
    def initial(self) -> list[Row]:
        """The variables' bounds are rows too, so that the master's artificial plan is a solution by itself."""
        rules = self._rules
        bounds: list[Row] = []
        for variable in np.flatnonzero(rules.variable_upper < np.inf).tolist():
            upper = float(rules.variable_upper[variable])
            bounds.append(WeightedRow.on_user_variable(len(rules.costs), variable, upper=upper))
        rows = [row for row, only_forbids in zip(self._rows, rules.only_forbids, strict=True) if not only_forbids]
        return bounds + rows if len(rows) <= self._at_once else bounds

    def violated_by(self, solution: MasterSolution, present: Sequence[Row]) -> list[Row]:
        """Return the most violated rows that are not `present`."""
        rules, known = self._rules, set(present)
        excess = rules.excess(solution.support, solution.weights) + rules.variable_coefficients @ solution.user_values
        worst = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 1e-7)]
        return [self._rows[row] for row in worst if self._rows[row] not in known][: self._at_once]
