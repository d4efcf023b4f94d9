"""A user's groups and rules on arcs, as rows of the master problem."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.models.formulations.arc_rules import ArcRules
from routebound.proofs.routes.master import Relaxed
from routebound.proofs.routes.rows import Row, SubsetRow, SumRow, flags

_AT_ONCE = 100  # rows. Of more, the LP gets only those that it breaks
_MOST_FIRST_GROUP_ROWS = 500  # if the groups need more, the LP starts with none of theirs


class GroupRows:
    """No route serves two who are to be apart, or just one of two who are to be together."""

    def __init__(self, instance: Instance) -> None:
        self._nodes, self._grouping = len(instance.nodes), instance.grouping
        self._everywhere = np.ones(self._nodes, bool)
        self._mates = [pair for party in self._grouping.parties for pair in pairwise(party)]
        self._is_lazy = len(self._grouping.apart) + len(self._mates) > _MOST_FIRST_GROUP_ROWS
        self._made: dict[tuple[tuple[int, ...], bool], Row] = {}

    @property
    def first(self) -> list[Row]:
        if self._is_lazy:
            return []
        apart = [self._row(members, are_mates=False) for members in dict.fromkeys(self._grouping.apart)]
        return apart + [self._row(pair, are_mates=True) for pair in self._mates]

    def broken_by(self, relaxed: Relaxed, present: Sequence[Row]) -> list[Row]:
        """Rows that `first` left out, each for a pair of customers."""
        if not self._is_lazy:
            return []
        known, rivals, rows = set(present), self._grouping.rivals(self._nodes), list[Row]()
        mates = np.array(self._mates, np.int64).reshape(-1, 2)
        for route in relaxed.support.routes():
            served, visits = np.unique(route), np.bincount(route, minlength=self._nodes)
            meeting = served[np.argwhere(np.triu(rivals[np.ix_(served, served)]))]
            parted = mates[visits[mates].sum(axis=1) % 2 == 1]
            for pairs, are_mates in ((meeting, False), (parted, True)):
                rows += [self._row(tuple(pair), are_mates) for pair in pairs[:_AT_ONCE].tolist()]
        return [row for row in dict.fromkeys(rows) if row not in known][:_AT_ONCE]

    def _row(self, members: tuple[int, ...], are_mates: bool) -> Row:
        if (members, are_mates) not in self._made:
            self._made[members, are_mates] = SubsetRow(
                members=flags(self._nodes, members),
                memory=self._everywhere,
                counts_odd=are_mates,
                upper=0.0,
                is_cut=False,
            )
        return self._made[members, are_mates]


class RuleRows:
    def __init__(self, rules: ArcRules) -> None:
        self._rules, order = rules, np.argsort(rules.rows, kind="stable")
        parts = np.split(order, rules.rows[order].searchsorted(np.arange(1, len(rules.upper))))
        self._rows = [
            SumRow(arcs=rules.arcs[entries], weights=rules.factors[entries], own=own, upper=float(upper))
            for entries, own, upper in zip(parts, rules.own, rules.upper, strict=False)
        ]

    @property
    def first(self) -> list[Row]:
        """Bounds are rows too, so that the master's column for no plan is a solution by itself."""
        rules = self._rules
        bounded = np.flatnonzero(rules.most < np.inf).tolist()
        rows = [row for row, closes in zip(self._rows, rules.closing, strict=True) if not closes]
        bounds = [SumRow.on_own(len(rules.most), k, upper=float(rules.most[k])) for k in bounded]
        return [*bounds, *(rows if len(rows) <= _AT_ONCE else ())]

    def broken_by(self, relaxed: Relaxed, present: Sequence[Row]) -> list[Row]:
        rules, known = self._rules, set(present)
        excess = rules.excess(relaxed.support, relaxed.weights) + rules.own @ relaxed.own
        worst = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 1e-7)]
        return [self._rows[row] for row in worst if self._rows[row] not in known][:_AT_ONCE]
