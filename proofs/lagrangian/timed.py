"""Where a leg's cost depends on the clock, its least cost says too little.
The rule's own labelling then solves the subproblem.

Its passes are dear, and see only the best routes that end at each customer. So their routes are kept, and every other
step looks through those alone.
"""

import math
from collections.abc import Generator

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.advice import Advice
from routebound.proofs.labelling.arc_duals import ArcDuals, no_subsets
from routebound.proofs.labelling.pricer import Pricer
from routebound.proofs.lagrangian.driving import feasible, follow
from routebound.proofs.lagrangian.subproblem import (
    EXACT,
    NARROW,
    WIDE,
    SubproblemSolution,
    candidate_arcs,
)

_KEPT, _WITH_ARCS = 100, 30  # routes, for each customer: in all, and those whose arcs a quick pass uses
_NEAREST = 10  # arcs into and out of each customer


class TimedSubproblem:
    def __init__(self, pricer: Pricer, allowed: Flags, weights: Floats, routes: Columns) -> None:
        """`routes` to begin with need not keep the rule."""
        # Multipliers that counted on more than the completion bounds know would make the exact pass hopeless.
        setup = pricer.setup.without_resources()
        self._pricer = type(pricer)(pricer.rule, setup, pricer.memory, pricer.deadline, 2 * pricer.pass_seconds)
        self._allowed, self.weights = allowed, weights
        alone = Columns.of([[customer] for customer in range(1, len(allowed))])
        self._routes = feasible(pricer.rule, setup, alone.join(routes))
        self._passes, self._promising = 0, np.zeros_like(allowed)

    @property
    def ran_out_of_memory(self) -> bool:
        return self._pricer.ran_out_of_memory

    def advice(self, instance: Instance) -> Advice:
        return self._pricer.advice(())

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        yield
        least, self._passes = None, self._passes + 1
        if effort != NARROW or self._passes % 2:
            arc_duals = no_subsets(np.where(self._allowed, -multipliers, np.inf))
            if effort == WIDE or self._passes == 1:
                self._promising = self._promising_arcs(arc_duals)
            if effort == EXACT:
                found, least, _ = self._pricer.price_exactly(arc_duals, for_each=True)
            else:
                found = self._pricer.for_each(arc_duals, self._likely_arcs(multipliers))
            routes = self._routes.join(found).distinct()
            self._routes = routes.take(
                np.argsort(routes.reduced_costs(multipliers), kind="stable")[: _KEPT * len(multipliers)]
            )
        if effort == EXACT and least is None:
            return None
        return SubproblemSolution(self._routes._replace(costs=self._routes.reduced_costs(multipliers)), least)

    def _promising_arcs(self, arc_duals: ArcDuals) -> Flags:
        """By completion bounds, which unlike a leg's least cost know the hour at which it would be driven."""
        pricer, setup, arcs = self._pricer, self._pricer.setup, np.zeros_like(self._allowed)
        finest, setup.table_work = setup.table_work, 2e8
        table, setup.table_work = pricer.completion_bounds(arc_duals, math.inf), finest
        follow(pricer.rule, table, arc_duals.arcs, setup.demand, setup.capacity, np.zeros(len(arcs)), arcs)
        return arcs

    def _likely_arcs(self, multipliers: Floats) -> Flags:
        chosen = candidate_arcs(self._pricer.rule.network.least_cost, multipliers, _NEAREST) | self._promising
        chosen[self._routes.first(_WITH_ARCS * len(multipliers)).legs()] = True
        return chosen & self._allowed

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        """Its routes may go back to any customer."""
