"""New routes for the pool: the neighbours of its best ones, judged by reduced cost.

Annealing only meets routes that fit into its current plan. The prices say which others a better plan could use.
"""

import numpy as np

from routebound.heuristics.loading.loader import GLANCE, Hold, shed, stow
from routebound.heuristics.search.insertion import best_position, with_customer
from routebound.heuristics.search.pool import Pool, record
from routebound.heuristics.search.routes import ABSENT, Routes, customers_of, refresh
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import kernel
from routebound.kernels.rng import Rng
from routebound.kernels.rule import Rules
from routebound.models.formulations.columns import Columns


@kernel
def breed(
    rules: Rules, hold: Hold, parents: Columns, pool: Pool, scratch: Routes, reach: float, work: int, rng: Rng
) -> None:
    """Take at most one customer out of each parent and put at most one in, or else give it another type."""
    prices, slot, stamp = pool.prices, 0, 0
    loading = hold.work[-1]
    for parent in range(len(parents.costs)):
        customers = parents.stops[parents.starts[parent] : parents.starts[parent + 1]]
        kind = parents.kinds[parent]
        rule, network = rules[kind], rules[kind].network
        for left_out in range(len(customers) + 1):
            size, earned, stamp = 0, prices[0] + prices[pool.nodes + kind], stamp + 1
            for position, customer in enumerate(customers):
                if position != left_out:
                    size += 1
                    scratch.visits[slot, size], scratch.slot_of[customer] = customer, stamp
                    earned += prices[customer]
            scratch.size[slot] = size
            refresh(rule, scratch, slot)
            cost = scratch.cost[slot]
            if size == 0 or cost >= network.forbidden:
                continue
            record(pool, kind, customers_of(scratch, slot), cost + shed(hold, customers, customers_of(scratch, slot)))
            for other in range(len(rules)):
                if other != kind and scratch.load[slot] <= rules[other].network.capacity:
                    retyped, work = (
                        route_cost(rules[other], customers_of(scratch, slot), scratch.scratch),
                        work - 4 * size,
                    )
                    record(pool, other, customers_of(scratch, slot), retyped if retyped < network.forbidden else np.inf)
            for customer in range(1, pool.nodes):
                if (
                    scratch.slot_of[customer] == stamp
                    or scratch.load[slot] + network.demand[customer] > network.capacity
                ):
                    continue
                limit = reach + earned + prices[customer] - cost
                after, added, steps = best_position(rule, scratch, slot, customer, slot, size, limit, rng)
                work -= steps + 2
                if after != ABSENT and cost + added < network.forbidden / 2:
                    # The more promising a child, the harder we try to load it.
                    effort = GLANCE * 4 ** int(min(4.0, 2 * (limit - added) / (abs(reach) + 1e-300)))
                    route = with_customer(scratch, slot, customer, after)
                    record(pool, kind, route, cost + added + stow(hold, route, effort))
            if work < (hold.work[-1] - loading) // 8:
                return
