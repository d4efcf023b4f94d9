"""The arrays that the search's kernels work in."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.loader import Hold
from routebound.heuristics.search.companions import Companions, companions_of, skip_costs_under
from routebound.heuristics.search.granular import GRANULAR_SIZE, granular_neighbours
from routebound.heuristics.search.pool import Pool, add_route, new_pool
from routebound.heuristics.search.routes import Routes, customers_of, empty_routes
from routebound.instances.core.bounds import fewest_vehicles, longest_route
from routebound.instances.core.instance import Instance
from routebound.instances.values.matrices import transposed
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D
from routebound.kernels.jit import inner, natural
from routebound.kernels.neighbours import least_first
from routebound.kernels.rng import Rng, seeded
from routebound.kernels.rule import Network, Rule, Rules, has_trip_rule
from routebound.models.formulations.quotas import Quotas

_NEIGHBOURS = 120  # how far down its list of nearest customers a ruin can reach
LOADING_EFFORT_PER_WORK = 8  # units of a loader's effort that take as long as one of the search's work

# The entries of `Workspace.counters`.
REMOVED = 0  # customers in `removed`
TOUCHED = 1  # slots in `touched`
USED = 2  # routes in the trial plan
SLOTS = 3  # no slot from here on has held a route
MISSING = 4  # customers in `missing`
WORK = 5  # steps taken in this slice: a measure of time that repeats exactly
BEST_ROUTES = 6  # routes in the best plan; 0 until there is one
IMPROVEMENTS = 7  # how often the best plan has changed
REFUSED = 8  # routes that `accept` refused, as the last slice began
CENTRE = 9  # the customer at the centre of the last ruin
WANTED = 10  # routes that are to stay open, even at a loss
_COUNTERS = 11

OFFER_COST, OFFER_SLOT, OFFER_POSITION = range(3)  # the columns of `Workspace.offers`


class Workspace(NamedTuple):
    """The state of one search. A kernel cannot assign to a field, so single numbers are arrays of one entry."""

    current: Routes
    trial: Routes  # equal to `current` between iterations
    best: Ints  # the best valid plan: its routes, each followed by minus its kind
    best_cost: Floats  # one entry; infinite until there is a best plan
    removed: Ints  # customers who are out of the trial plan
    missing: Ints  # customers who must be served, and are out of the current plan for lack of a vehicle
    absences: Floats  # by customer: SISR's absence counter, how often it has been missing
    touched: Ints  # the slots in which the two plans differ
    is_touched: Ints  # by slot
    cut_after: Ints  # for each of `touched` that is ruined: the position after which 2-opt* may cut it
    offer_of: Ints  # by slot: its row in `offers`, unless another slot is there
    neighbours: Ints2D  # [customer, rank]: SISR's adjacency lists, the customer itself first
    granular: Ints2D  # [customer, rank]: see granular.py
    places: Ints2D  # the promising places of one customer
    place_bounds: Floats  # the least that each of those adds
    sort_keys: Floats2D  # [order, customer]: keys to sort the removed customers by
    largest_saving: Floats  # one entry: the most by which an insertion has lowered a route's cost
    pool: Pool
    hold: Hold
    offers: Floats2D  # [offer, column]: insertions that have yet to be loaded
    customers: Ints
    quotas: Quotas
    other_stops: Ints  # as in `Network`. A shipment's pickup stands for both its stops in `removed` and `missing`
    has_prizes: bool
    companions: Companions
    lost_prizes: Floats  # one entry: how much more the trial plan loses in prizes than the current one
    used: Ints  # by kind: routes in the trial plan
    single_costs: Floats2D  # [customer, kind]: the cost of a route for it alone; negative until it is known
    next_sizes: Ints2D  # [kind, (the next smaller kind, the next larger one)]
    penalties: Floats  # by slot: the penalty for a unit of overload
    only_legs_count: bool  # no windows, traffic or loading: the legs say how good a route is, in either direction
    swap_scratch: Floats2D
    counters: Ints
    rng: Rng


def new_workspace(instance: Instance, rules: Rules, hold: Hold, seed: int) -> Workspace:
    """The workspace of a search that has no plan yet."""
    fewest = instance.min_vehicles
    if not instance.is_mixed:  # or else cheap overload would do without a vehicle that every valid plan needs
        fewest = min(fewest_vehicles(instance), instance.max_vehicles)
    quotas = Quotas.of(instance, fewest, instance.max_vehicles)
    quotas = quotas._replace(skip_costs=skip_costs_under(instance, quotas.skip_costs))
    customers = np.array(instance.customers, np.int64)
    nodes = quotas.nodes
    slots = max(1, quotas.most)
    longest = min(len(customers), longest_route(instance) + 2)
    least_cost = reduce(np.minimum, (rule.network.least_cost for rule in rules))
    least_cost_into = transposed(least_cost) if len(rules) > 1 else rules[0].network.least_cost_into

    def ints(size: int) -> Ints:
        return np.zeros(size, np.int64)

    return Workspace(
        current=empty_routes(rules, slots, longest, nodes),
        trial=empty_routes(rules, slots, longest, nodes),
        best=ints(2 * nodes),
        best_cost=np.full(1, np.inf),
        removed=ints(nodes),
        missing=ints(nodes),
        absences=np.ones(nodes),
        touched=ints(slots),
        is_touched=ints(slots),
        cut_after=ints(slots),
        offer_of=ints(slots),
        neighbours=_neighbours(least_cost, least_cost_into, customers),
        granular=granular_neighbours(least_cost, least_cost_into),
        places=np.zeros((GRANULAR_SIZE, 2), np.int64),
        place_bounds=np.zeros(GRANULAR_SIZE),
        sort_keys=_sort_keys(rules[0].network, least_cost[0], quotas.skip_costs),
        largest_saving=np.zeros(1),
        pool=new_pool(nodes, len(rules)),
        hold=hold,
        offers=np.zeros((slots, 3)),
        customers=customers,
        quotas=quotas,
        other_stops=rules[0].network.other_stops,
        has_prizes=bool(np.isfinite(quotas.skip_costs[customers]).any()),
        companions=companions_of(instance.grouping, nodes),
        lost_prizes=np.zeros(1),
        used=ints(len(rules)),
        single_costs=np.full((nodes, len(rules)), -1.0),
        next_sizes=_next_sizes(rules),
        penalties=np.zeros(slots),
        only_legs_count=not (
            has_trip_rule(rules) or hold.binds or rules[0].network.timed or instance.customers_have_windows
        ),
        swap_scratch=np.zeros((3, longest + 2)),
        counters=ints(_COUNTERS),
        rng=seeded(seed),
    )


def _next_sizes(rules: Rules) -> Ints:
    """For each kind, its neighbours in the order of capacity. The smallest and the largest have one neighbour twice."""
    order = np.argsort([rule.network.capacity for rule in rules], kind="stable")
    ranks, beside = np.argsort(order), np.pad(order, 1, mode="reflect")
    return np.column_stack([beside[ranks], beside[ranks + 2]])


def _neighbours(least_cost: Floats, least_cost_into: Floats, customers: Ints) -> Ints:
    """For each node, itself and then its nearest customers."""
    near = np.column_stack(
        [np.arange(len(least_cost)), least_first(least_cost, _NEIGHBOURS, customers, least_cost_into)]
    )
    is_repeated = near == near[:, :1]
    is_repeated[:, 0] = False
    is_repeated[:, -1] |= ~is_repeated.any(axis=1)
    return np.reshape(near[~is_repeated], (len(near), -1))


def _sort_keys(network: Network, from_depot: Floats, skip_costs: Floats) -> Floats:
    """The orders in which removed customers are inserted. Each appears as many times as its weight.

    The first four and their weights are SISR's: random, largest demand, far from the depot, and close to it.
    """
    at_random = np.zeros_like(from_depot)  # the customers are shuffled before they are sorted
    keys = [at_random] * 4 + [-network.demand] * 4 + [-from_depot] * 2 + [from_depot]
    if np.isfinite(network.latest[1:]).any():
        keys += [network.latest - network.earliest, network.earliest, -network.latest] * 2
    elif np.ptp(network.earliest) > 0:
        keys += [network.earliest, -network.earliest] * 2
    if np.any((skip_costs > 0) & (skip_costs < np.inf)):
        keys += [-skip_costs] * 4
    return np.array(keys)


@inner
def offer_to_pool(rule: Rule, space: Workspace, slot: int) -> None:
    """Offer a slot's trial route to the pool. Even one from a trial that fails may be what a recombination lacks."""
    trial, network = space.trial, rule.network
    valid = trial.size[slot] > 0 and trial.load[slot] <= network.capacity and trial.cost[slot] < network.forbidden
    if valid and space.pool.limit[0] > -np.inf:
        add_route(space.pool, trial.kind[slot], customers_of(trial, slot), trial.cost[slot] + trial.loading_cost[slot])


@inner
def count_route(space: Workspace, slot: int, change: int) -> None:
    """Count a route of the slot's kind into the trial plan (`change` is 1) or out of it (-1)."""
    space.counters[USED] += change
    space.used[natural(space.trial.kind[natural(slot)])] += change


@inner
def other_stop_of(space: Workspace, customer: int) -> int:
    """A pickup's delivery, minus a delivery's pickup, and 0 for any other customer."""
    return int(space.other_stops[customer]) if len(space.other_stops) else 0


@inner
def touch(space: Workspace, slot: int) -> None:
    """Note that the trial plan is about to differ from the current one in this slot."""
    if not space.is_touched[slot]:
        space.is_touched[slot] = 1
        space.touched[space.counters[TOUCHED]] = slot
        space.counters[TOUCHED] += 1
