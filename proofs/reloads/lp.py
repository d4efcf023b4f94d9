"""Column generation over a Lagrangian subproblem. It reaches the bound that subgradient steps only come near."""

import math
from collections.abc import Callable, Iterator

from routebound.instances.values.numbers import Floats
from routebound.models.deadline import Deadline
from routebound.models.formulations.quotas import Quotas
from routebound.proofs.branch_price.master import Master, Snapshot
from routebound.proofs.lagrangian.bound import lagrangian_bound
from routebound.proofs.lagrangian.subproblem import EXACT, FleetSubproblem


def solve_lp(
    subproblem: FleetSubproblem,
    quotas: Quotas,
    multipliers: Floats,
    ceiling: float,
    solver: str,
    deadline: Deadline,
    raise_bound: Callable[[float], None],
) -> Iterator[None]:
    """Begin at these multipliers, and tell `raise_bound` of each pass's bound. The LP's value is at most `ceiling`."""
    snapshot = Snapshot.initial(quotas)
    master = Master(quotas, solver, ceiling, snapshot, deadline)
    objective = math.inf
    while found := (yield from subproblem.solve(multipliers, EXACT)):
        assert found.least_reduced_costs is not None
        bound = lagrangian_bound(multipliers, found.least_reduced_costs, quotas)
        raise_bound(bound)
        routes = found.routes
        costs = routes.costs + routes.sums(multipliers) + multipliers[quotas.nodes + routes.kinds]
        if bound >= objective - 1e-8 * ceiling or not master.add_columns(routes._replace(costs=costs)):
            return
        solution = yield from master.solve()
        objective = solution.objective
        multipliers = quotas.with_type_duals(solution.duals.customers)
        for place, rows in zip((0, *range(quotas.nodes, len(multipliers))), snapshot.fleet, strict=False):
            multipliers[place] = sum(solution.duals.rows.get(row, 0.0) for row in rows)
