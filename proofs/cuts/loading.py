"""Loading cuts: vehicles enter a set of customers at least twice if its items do not fit into one vehicle.

They hold only where loading does not depend on the order of the stops.
"""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from routebound.heuristics.loading.loader import LOOK, NO_FIT
from routebound.proofs.cuts.arc_rows import EntryRow
from routebound.proofs.cuts.family import Cut, SeparationProblem
from routebound.proofs.cuts.rows import Row, flags


class LoadingCut(EntryRow, Cut):
    @classmethod
    def against(cls, customers: Iterable[int], nodes: int) -> Self:
        """The cut for customers who do not fit together. If they were entered once, one vehicle would serve them."""
        return cls.of(flags(nodes, customers), 2.0)

    @classmethod
    def separate(cls, problem: SeparationProblem, found: Sequence[Row]) -> list[Self]:
        """Try the customers of each route in use. Enumerated routes that do not fit are simply removed instead."""
        run = problem.run
        if problem.is_enumerated or not run.loader.binds or run.loader.by_order:
            return []
        routes = problem.support.take(problem.support.elementary)
        misfits = routes.take(run.loader.judge(routes, LOOK, run.deadline) == NO_FIT)
        cuts = []
        for customers in {tuple(sorted(route)) for route in misfits.routes()}:
            cut = cls.against(customers, len(problem.flows))
            inflow = problem.flows[np.ix_(cut.tails, cut.heads)].sum()
            if inflow < cut.lower - problem.parameters.loading_violation:
                cuts.append(cut)
        return cuts
