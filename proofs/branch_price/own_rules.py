"""A user's groups and rules on arcs, as rows of the master problem."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.models.formulations.arc_rules import ArcRules
from routebound.proofs.branch_price.master import Relaxed
from routebound.proofs.branch_price.rows import Row, SubsetRow, SumRow, flags

_AT_ONCE = 100  # rows. Of more, the LP gets only those that it breaks


def group_rows(instance: Instance) -> list[Row]:
    """No route serves two who are to be apart, or just one of two who are to be together."""
    nodes, grouping = len(instance.nodes), instance.grouping
    lists = [(members, False) for members in grouping.apart]
    lists += [(pair, True) for party in grouping.parties for pair in pairwise(party)]
    everywhere = np.ones(nodes, bool)
    return [
        SubsetRow(members=flags(nodes, members), memory=everywhere, counts_odd=odd, upper=0.0, is_cut=False)
        for members, odd in lists
    ]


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
