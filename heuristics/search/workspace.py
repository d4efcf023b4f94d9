"""The arrays that the search's kernels work in."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import Hold
from routebound.heuristics.search.companions import Companions, companions_of, skip_costs_under
from routebound.heuristics.search.leads import LEADS, first_leads
from routebound.heuristics.search.pool import Pool, new_pool, record
from routebound.heuristics.search.routes import Routes, customers_of, empty_routes
from routebound.instances.core.bounds import fewest_vehicles, longest_route
from routebound.instances.core.instance import Instance
from routebound.instances.values.matrices import transposed
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, natural
from routebound.kernels.neighbours import least_first
from routebound.kernels.rng import Rng, seeded
from routebound.kernels.rule import Network, Rule, Rules
from routebound.models.formulations.quotas import Quotas

_NEIGHBOURS = 120

# The entries of `Workspace.tally`.
REMOVED = 0  # customers in `removed`
TOUCHED = 1  # slots in `touched`
USED = 2  # routes in the trial plan
SLOTS = 3  # no slot from here on has held a route
MISSING = 4  # customers in `missing`
WORK = 5  # steps taken: a measure of time that repeats exactly
BEST_ROUTES = 6
IMPROVEMENTS = 7
REFUSED = 8  # routes that `accept` did not take, as the last slice began
CENTRE = 9  # of the last ruin
WANTED = 10  # routes that are to stay open, even at a loss


class Workspace(NamedTuple):
    current: Routes
    trial: Routes  # equal to `current` between iterations
    best: Ints  # the best valid plan: its routes, each followed by minus its kind
    best_cost: Floats  # infinite until there is one
    removed: Ints  # out of the trial plan
    missing: Ints  # out of the current plan, for lack of a vehicle, though they must be served
    absences: Floats  # by customer: how often it has been missing
    touched: Ints  # the slots in which the two plans differ
    is_touched: Ints
    cuts: Ints  # for each of `touched` that is ruined: the position before its string
    offer_of: Ints  # by slot: its place in `offers`, unless another slot is there
    neighbours: Ints2D  # [customer, rank], the customer itself first
    leads: Ints2D
    places: Ints2D  # where the leads of one customer point
    bounds: Floats  # the least that each of those adds
    orders: Floats2D  # [order, customer]: keys to sort removed customers by
    shortcut: Floats  # the most by which an insertion has ever lowered a route's cost
    pool: Pool
    hold: Hold
    offers: Floats2D  # [offer, (what it adds, slot, position)]: insertions that have yet to be loaded
    customers: Ints
    quotas: Quotas
    has_prizes: bool
    companions: Companions
    forfeit: Floats  # one entry: how much more the trial plan pays in prizes than the current one
    used: Ints  # by kind, routes in the trial plan
    alone: Floats2D  # [customer, kind]: the cost of a route of its own; negative until it is known
    next_sizes: Ints2D  # [kind, (a smaller, a larger one)]
    penalties: Floats  # by slot: the price of a unit of overload
    is_timeless: bool  # whether a route's legs alone say much of how good it is, in either direction
    moves: Floats2D  # room for `swap_customers`
    tally: Ints
    rng: Rng


def new_workspace(instance: Instance, rules: Rules, hold: Hold, seed: int) -> Workspace:
    # Or else cheap overload would do without a vehicle that every valid plan needs.
    fewest = instance.min_vehicles if instance.is_mixed else min(fewest_vehicles(instance), instance.max_vehicles)
    quotas, customers = Quotas.of(instance, fewest, instance.max_vehicles), np.array(instance.customers, np.int64)
    quotas = quotas._replace(skip_costs=skip_costs_under(instance.grouping, quotas.skip_costs))
    nodes, slots, longest = quotas.nodes, max(1, quotas.most), min(len(customers), longest_route(instance) + 2)
    floor = reduce(np.minimum, (rule.network.least_cost for rule in rules))
    least_cost_into = transposed(floor) if rules[1:] else rules[0].network.least_cost_into

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int64)

    return Workspace(
        current=empty_routes(slots, longest, nodes),
        trial=empty_routes(slots, longest, nodes),
        best=ints(2 * nodes),
        best_cost=np.full(1, np.inf),
        removed=ints(nodes),
        missing=ints(nodes),
        absences=np.ones(nodes),
        touched=ints(slots),
        is_touched=ints(slots),
        cuts=ints(slots),
        offer_of=ints(slots),
        neighbours=_neighbours(floor, least_cost_into, customers),
        leads=first_leads(floor, least_cost_into),
        places=np.zeros((LEADS, 2), np.int64),
        bounds=np.zeros(LEADS),
        orders=_orders(rules[0].network, floor[0], quotas.skip_costs),
        shortcut=np.zeros(1),
        pool=new_pool(nodes, len(rules)),
        hold=hold,
        offers=np.zeros((slots, 3)),
        customers=customers,
        quotas=quotas,
        has_prizes=bool(np.isfinite(quotas.skip_costs[customers]).any()),
        companions=companions_of(instance.grouping, nodes),
        forfeit=np.zeros(1),
        used=ints(len(rules)),
        alone=np.full((nodes, len(rules)), -1.0),
        next_sizes=_next_sizes(rules),
        penalties=np.zeros(slots),
        is_timeless=not (hold.binds or rules[0].network.timed or instance.customers_have_windows),
        moves=np.zeros((3, longest + 2)),
        tally=ints(WANTED + 1),
        rng=seeded(seed),
    )


def _next_sizes(rules: Rules) -> Ints:
    order = np.argsort([rule.network.capacity for rule in rules], kind="stable")
    ranks, beside = np.argsort(order), np.pad(order, 1, mode="reflect")
    return np.column_stack([beside[ranks], beside[ranks + 2]])


def _neighbours(floor: Floats, least_cost_into: Floats, customers: Ints) -> Ints:
    near = np.column_stack([np.arange(len(floor)), least_first(floor, _NEIGHBOURS, customers, least_cost_into)])
    is_repeated = near == near[:, :1]
    is_repeated[:, 0] = False
    is_repeated[:, -1] |= ~is_repeated.any(axis=1)
    return np.reshape(near[~is_repeated], (len(near), -1))


def _orders(network: Network, away: Floats, skip_costs: Floats) -> Floats:
    """An order appears as many times as its weight. Removed customers are shuffled first, so zeros are random."""
    orders = [*[np.zeros_like(away)] * 4, *[-network.demand] * 4, -away, -away, away]
    if np.isfinite(network.latest[1:]).any():
        orders += [network.latest - network.earliest, network.earliest, -network.latest] * 2
    elif np.ptp(network.earliest) > 0:
        orders += [network.earliest, -network.earliest] * 2
    if np.any((skip_costs > 0) & (skip_costs < np.inf)):
        orders += [-skip_costs] * 4
    return np.array(orders)


@inner
def offer_to_pool(rule: Rule, space: Workspace, slot: int) -> None:
    """Even a route half way through a trial that fails may be just what a recombination lacks."""
    trial, network = space.trial, rule.network
    valid = trial.size[slot] > 0 and trial.load[slot] <= network.capacity and trial.cost[slot] < network.forbidden
    if valid and space.pool.limit[0] > -np.inf:
        record(space.pool, trial.kind[slot], customers_of(trial, slot), trial.cost[slot] + trial.stowage[slot])


@inner
def count_route(space: Workspace, slot: int, change: int) -> None:
    space.tally[USED] += change
    space.used[natural(space.trial.kind[natural(slot)])] += change


@inner
def touch(space: Workspace, slot: int) -> None:
    if not space.is_touched[slot]:
        space.is_touched[slot] = 1
        space.touched[space.tally[TOUCHED]] = slot
        space.tally[TOUCHED] += 1
