"""Choosing a plan from a list of routes: by a MILP solver for a proof, or by a quick search for a better plan."""

import math
from collections.abc import Sequence

import numpy as np

from routebound.heuristics.loading.loader import LOOK
from routebound.heuristics.search.cover import cheapest_cover, price_customers
from routebound.instances.core.instance import Instance
from routebound.instances.values.numbers import TOLERANCE, Floats
from routebound.models.formulations.columns import Columns
from routebound.models.formulations.quotas import Quotas
from routebound.models.formulations.routes import Cut, RouteModel
from routebound.models.posing.posed import Posed
from routebound.proofs.branch_price.loading import loadable
from routebound.proofs.branch_price.rows import Row, factors
from routebound.proofs.ledger import Ledger
from routebound.proofs.milp import Milp

_COVER_WORK, _SOLVER_SECONDS, _SOLVER_ROUTES = 20_000_000, 1.0, 20  # the last for each customer


def solve_listed(run: Ledger, solver: str, listed: Columns, cuts: Sequence[Row], vehicles: tuple[int, int]) -> float:
    """A bound on the plans that these routes make with this many vehicles. Better plans go to the run."""
    start = run.best if run.best and vehicles[0] <= run.best.vehicles <= vehicles[1] else None
    columns = listed.including(run.instance, run.plan) if start else listed
    block = factors(cuts, columns, len(run.instance.nodes))
    rows = [Cut(row_factors, row.lower, row.upper) for row_factors, row in zip(block, cuts, strict=True)]
    formulation = RouteModel(run.instance, columns, cuts=rows, vehicles=vehicles)
    return Milp(run, Posed(formulation.build(run.deadline), run.deadline), solver).solve(start)


def _mean_leg(columns: Columns, instance: Instance) -> float:
    return abs(float((columns.costs - instance.vehicle_cost).sum() / (columns.sizes + 1).sum())) or 1.0


def price_pool(instance: Instance, pool: Columns, plan: Columns, fleet: int) -> Floats:
    """Prices, with rents, that rank the routes of a pool. A plan's routes, which are among them, set the scale."""
    return price_customers(pool, Quotas.of(instance, instance.min_vehicles, fleet), _mean_leg(plan, instance))


def look_for_plan(run: Ledger, columns: Columns, quotas: Quotas, fixed: Columns | None = None) -> None:
    """Offer the run a better plan, if a short search finds one among these routes and all of the `fixed` ones.

    The likeliest stand first. A user's rows take a solver, which is much slower, and so gets only those.
    """
    instance, best, fleet = run.instance, run.best, quotas.most
    if run.arc_rules:
        columns = columns.first(_SOLVER_ROUTES * len(np.unique(columns.stops)))
    cost = best.objective if best and best.vehicles <= fleet else instance.most_cost + 1
    columns, quotas = loadable(run, columns, LOOK)[0], quotas._replace(fewest=instance.min_vehicles)
    columns = (
        columns.including(instance, run.plan) if fixed is None else columns.join(fixed.take(~fixed.among(columns)))
    )
    if fleet > 1:  # a route must carry what the rest of the fleet cannot
        least_load = instance.demand[instance.required].sum() - (fleet - 1) * (instance.fleet.capacity + 2 * TOLERANCE)
        columns = columns.take(columns.sums(instance.demand) >= least_load)
    if not len(columns.costs) or np.delete(instance.required, columns.stops).any():
        return
    if run.arc_rules:
        cover = run.arc_rules.best_choice(columns, quotas, run.deadline.within(_SOLVER_SECONDS))
    elif math.isfinite((prices := price_customers(columns, quotas, _mean_leg(columns, instance))).sum()):
        cover = cheapest_cover(columns, prices, quotas, cost, _COVER_WORK)
    else:
        return
    if cover:
        run.offer(cover.plan(instance))
