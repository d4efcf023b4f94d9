"""Heuristic pricing for the route pool: the neighbours of its best routes, judged by reduced cost.

Annealing only meets routes that fit into its current plan. The duals say which others a better plan could use.
"""

from routebound.heuristics.loading.loader import GLANCE, Hold, shed, stow
from routebound.heuristics.search.insertion import best_position, position_in, with_customer
from routebound.heuristics.search.pool import Pool, add_route
from routebound.heuristics.search.routes import ABSENT, Routes, choose_ways, customers_of, refresh
from routebound.heuristics.search.workspace import LOADING_EFFORT_PER_WORK
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import kernel
from routebound.kernels.rng import Rng
from routebound.kernels.rule import Rules
from routebound.models.formulations.columns import Columns


@kernel
def neighbour_columns(
    rules: Rules, hold: Hold, parents: Columns, pool: Pool, child: Routes, most_reduced: float, work: int, rng: Rng
) -> None:
    """Add neighbours of the parents to the pool: at most one customer out, and one in or else another vehicle type.

    An insertion counts only with a reduced cost under `most_reduced`. `child` is scratch with one slot.
    """
    duals = pool.duals
    slot = 0
    stamp = 0  # in `child.slot_of`, it marks the customers of the present child
    loading_before = hold.work[-1]
    for parent in range(len(parents.costs)):
        customers = parents.stops[parents.starts[parent] : parents.starts[parent + 1]]
        kind = parents.kinds[parent]
        rule, network = rules[kind], rules[kind].network
        for left_out in range(len(customers) + 1):
            size = 0
            dual_sum = duals[0] + duals[pool.nodes + kind]
            stamp += 1
            for position, customer in enumerate(customers):
                if position != left_out:
                    size += 1
                    child.visits[slot, size] = customer
                    child.slot_of[customer] = stamp
                    dual_sum += duals[customer]
            child.size[slot] = size
            choose_ways(rule, child, slot)
            refresh(rule, child, slot)
            cost = child.cost[slot]
            if size == 0 or cost >= network.forbidden:
                continue
            add_route(pool, kind, customers_of(child, slot), cost + shed(hold, customers, customers_of(child, slot)))
            for other in range(len(rules)):
                if other != kind and child.load[slot] <= rules[other].network.capacity:
                    retyped = route_cost(rules[other], customers_of(child, slot), child.scratch)
                    work -= 4 * size
                    if retyped < network.forbidden:
                        add_route(pool, other, customers_of(child, slot), retyped)
            for customer in range(1, pool.nodes):
                if len(network.other_stops) and network.other_stops[customer]:  # a shipment's stop cannot come alone
                    continue
                if child.slot_of[customer] == stamp or child.load[slot] + network.demand[customer] > network.capacity:
                    continue
                limit = most_reduced + dual_sum + duals[customer] - cost
                after, added, steps = best_position(rule, child, slot, customer, 0, size, limit, rng)
                work -= steps + 2
                if after != ABSENT and cost + added < network.forbidden / 2:
                    # The more promising a child, the harder we try to load it.
                    effort = GLANCE * 4 ** int(min(4.0, 2 * (limit - added) / (abs(most_reduced) + 1e-300)))
                    route = with_customer(child, slot, customer, position_in(after))
                    add_route(pool, kind, route, cost + added + stow(hold, route, effort))
            if work < (hold.work[-1] - loading_before) // LOADING_EFFORT_PER_WORK:
                return
