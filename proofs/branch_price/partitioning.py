"""Set partitioning over a list of routes: by a MILP solver for a proof, or by a quick search for a better plan."""

import math
from collections.abc import Sequence

import numpy as np

from routebound.heuristics.loading.loader import LOOK
from routebound.heuristics.search.set_partitioning import approximate_duals, cheapest_cover
from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.formulations.routes import Cut, RouteModel
from routebound.models.posing.posed import Posed
from routebound.proofs.branch_price.loading import loadable
from routebound.proofs.branch_price.parameters import BranchPriceParameters
from routebound.proofs.cuts.rows import Row, coefficients
from routebound.proofs.ledger import Ledger
from routebound.proofs.milp import Milp


def solve_as_milp(run: Ledger, solver: str, routes: Columns, cuts: Sequence[Row], vehicles: tuple[int, int]) -> float:
    """Return a bound on the plans that these routes make with so many vehicles. Better plans go to the run."""
    fewest, most = vehicles
    start = None
    if run.best and fewest <= run.best.vehicles <= most:
        start = run.best
        routes = routes.including(run.instance, run.plan)
    block = coefficients(cuts, routes, len(run.instance.nodes))
    rows = [Cut(of_routes, cut.lower, cut.upper) for of_routes, cut in zip(block, cuts, strict=True)]
    formulation = RouteModel(run.instance, routes, cuts=rows, vehicles=vehicles)
    return Milp(run, Posed(formulation.build(run.deadline), run.deadline), solver).solve(start)


def _mean_leg_cost(columns: Columns, instance: Instance) -> float:
    """The scale of the multipliers, which is never 0."""
    return abs(float((columns.costs - instance.vehicle_cost).sum() / (columns.sizes + 1).sum())) or 1.0


def pool_multipliers(instance: Instance, pool: Columns, plan: Columns, fleet: int) -> Floats:
    """Multipliers, laid out as in `Quotas`, that rank a pool's routes. Those of a plan in the pool set the scale."""
    return approximate_duals(pool, Quotas.of(instance, instance.min_vehicles, fleet), _mean_leg_cost(plan, instance))


def look_for_plan(
    run: Ledger, columns: Columns, quotas: Quotas, parameters: BranchPriceParameters, fixed: Columns | None = None
) -> None:
    """Offer the run a better plan, if a short search finds one among these routes and the `fixed` ones.

    The likeliest routes stand first. A user's rows take a solver, which is much slower, and so gets only those.
    """
    instance, best, fleet = run.instance, run.best, quotas.most
    quotas = quotas._replace(fewest=instance.min_vehicles)
    cutoff = best.objective if best and best.vehicles <= fleet else instance.most_cost + 1
    if run.arc_rules:
        columns = columns.first(parameters.heuristic_milp_routes_per_customer * len(np.unique(columns.stops)))
    columns, _ = loadable(run, columns, LOOK)
    if fixed is None:
        columns = columns.including(instance, run.plan)
    else:
        columns = columns.join(fixed.take(~fixed.among(columns)))
    if fleet > 1:  # a route must carry what the rest of the fleet cannot
        capacity = instance.fleet.route_capacity + 2 * TOLERANCE
        least_load = instance.demand[instance.required].sum() - (fleet - 1) * capacity
        columns = columns.take(columns.sums(instance.demand) >= least_load)
    misses_a_customer = np.delete(instance.required, columns.stops).any()
    if not len(columns.costs) or misses_a_customer:
        return
    if run.arc_rules:
        chosen = run.arc_rules.best_choice(columns, quotas, run.deadline.within(parameters.heuristic_milp_seconds))
    else:
        multipliers = approximate_duals(columns, quotas, _mean_leg_cost(columns, instance))
        if not math.isfinite(multipliers.sum()):
            return
        chosen = cheapest_cover(columns, multipliers, quotas, cutoff, parameters.partitioning_work)
    if chosen:
        run.offer(chosen.plan(instance))
