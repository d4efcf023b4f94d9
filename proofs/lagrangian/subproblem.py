"""The Lagrangian subproblem: under given multipliers, find the route of least reduced cost through each customer.

Solving it once is a *pass*. Most passes are heuristic, and only steer the multipliers.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns

# The *effort* of a pass. Only the last gives a bound.
NARROW = 0  # over a few arcs of each node, dropping labels that are nearly dominated
WIDE = 1  # the same over more arcs
FINE = 2  # over a few arcs, dropping only labels that are dominated
EXACT = 3  # over all arcs, dropping only labels that are dominated


class SubproblemSolution(NamedTuple):
    """What a pass has found."""

    routes: Columns  # their `costs` are reduced costs
    # By node, and only from an exact pass. Every route has a customer whose entry is at most its reduced cost.
    least_reduced_costs: Floats | None = None


class LagrangianSubproblem(Protocol):
    """The subproblem of one vehicle type. It may admit more routes than the instance does, but never fewer."""

    weights: Floats  # by node, and positive: a route's reduced cost is shared among its customers in this proportion

    @property
    def ran_out_of_memory(self) -> bool: ...

    def solve(self, multipliers: Floats, effort: int, /) -> Generator[None, None, SubproblemSolution | None]:
        """Make one pass, yielding often. Returns None if it ran out of memory or time.

        The multipliers are by node, with that of a vehicle in the depot's place.
        """

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        """Forbid some of the cycles in these routes. `stage` is the round of the ascent: later ones forbid more."""


class FleetSubproblem:
    """The subproblems of all vehicle types as one. Its multipliers include those of the types, as in `Quotas`."""

    def __init__(self, by_kind: Sequence[LagrangianSubproblem]) -> None:
        self.by_kind = by_kind
        self.weights = by_kind[0].weights

    @property
    def ran_out_of_memory(self) -> bool:
        return any(subproblem.ran_out_of_memory for subproblem in self.by_kind)

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        nodes = len(self.weights)
        routes = []
        least_by_kind = []
        for subproblem, type_multiplier in zip(self.by_kind, multipliers[nodes:], strict=True):
            by_node = np.append(multipliers[0] + type_multiplier, multipliers[1:nodes])
            solution = yield from subproblem.solve(by_node, effort)
            if solution is None:
                return None
            routes.append(solution.routes)
            if solution.least_reduced_costs is not None:
                least_by_kind.append(solution.least_reduced_costs)
        if len(least_by_kind) < len(self.by_kind):
            return SubproblemSolution(Columns.by_kind(routes))
        return SubproblemSolution(Columns.by_kind(routes), np.min(least_by_kind, axis=0))

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        for kind, subproblem in enumerate(self.by_kind):
            subproblem.forbid_cycles(routes.of_kind(kind), stage)

    def take_step(self, routes: Columns, values: Floats, is_settled: bool) -> None:
        """Move any multipliers of its own, given the routes in use after the last pass. This class has none."""


def candidate_arcs(costs: Floats, multipliers: Floats, most: int) -> Flags:
    """The arcs for a heuristic pass: the depot's, and the `most` of least reduced cost into and out of each customer.

    Some of them may be impossible.
    """
    reduced_costs = costs - (multipliers[:, None] + multipliers) / 2
    reduced_costs[0] = np.inf
    reduced_costs[:, 0] = np.inf
    count = min(most, len(multipliers) - 1)
    chosen = np.zeros(costs.shape, bool)
    for rows, chosen_in_rows in ((reduced_costs, chosen), (reduced_costs.T, chosen.T)):
        cheapest = np.argpartition(rows, count - 1, axis=1)[:, :count]
        np.put_along_axis(chosen_in_rows, cheapest, True, axis=1)
    chosen[0] = True
    chosen[:, 0] = True
    return chosen


def split_arc_duals(arc_duals: Floats) -> tuple[Floats, Floats]:
    """Duals on arcs as a multiplier for each customer, by which passes scale their shortcuts, and the rest."""
    multipliers = -np.nan_to_num(arc_duals[1:].min(axis=0), posinf=0.0)
    multipliers[0] = 0.0
    return multipliers, arc_duals + multipliers
