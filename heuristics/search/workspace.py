"""The arrays that the search's kernels work in."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.jit import inner
from routebound.heuristics.kernels.neighbours import least_first
from routebound.heuristics.kernels.rng import Rng, seeded
from routebound.heuristics.kernels.rule import Network, Rule
from routebound.heuristics.loading.loader import Hold
from routebound.heuristics.search.leads import LEADS, first_leads
from routebound.heuristics.search.pool import Pool, new_pool, record
from routebound.heuristics.search.routes import Routes, customers_of, empty_routes
from routebound.instances.values.numbers import Floats, Floats2D, Ints, Ints2D

_NEIGHBOURS = 120

# The entries of `Workspace.tally`.
REMOVED = 0  # customers in `removed`
TOUCHED = 1  # slots in `touched`
USED = 2  # routes in the trial plan
SLOTS = 3  # no slot from here on has held a route
MISSING = 4  # customers in `missing`
WORK = 5  # steps taken: a measure of time that repeats exactly
BEST_ROUTES = 6  # 0 until there is a valid plan
IMPROVEMENTS = 7


class Workspace(NamedTuple):
    current: Routes
    trial: Routes  # equal to `current` between iterations
    best: Ints  # the best valid plan: its routes, each followed by a 0
    best_cost: Floats
    removed: Ints  # out of the trial plan
    missing: Ints  # out of the current plan, for lack of a vehicle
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
    candidate: Ints  # a route to be loaded
    fewest: int  # routes, where all vehicles must be used
    tally: Ints
    rng: Rng


def new_workspace(network: Network, hold: Hold, fewest: int, slots: int, longest: int, seed: int) -> Workspace:
    nodes = len(network.demand)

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
        neighbours=_neighbours(network),
        leads=first_leads(network),
        places=np.zeros((LEADS, 2), np.int64),
        bounds=np.zeros(LEADS),
        orders=_orders(network),
        shortcut=np.zeros(1),
        pool=new_pool(nodes),
        hold=hold,
        offers=np.zeros((slots, 3)),
        candidate=ints(nodes + 1),
        fewest=fewest,
        tally=ints(IMPROVEMENTS + 1),
        rng=seeded(seed),
    )


def _neighbours(network: Network) -> Ints:
    apart = np.minimum(network.floor, network.floor_into)
    np.fill_diagonal(apart, -1.0)
    return least_first(apart[:, 1:], _NEIGHBOURS) + 1


def _orders(network: Network) -> Floats:
    """An order appears as many times as its weight. Removed customers are shuffled first, so zeros are random."""
    away = network.floor[0]
    orders = [*[np.zeros_like(away)] * 4, *[-network.demand] * 4, -away, -away, away]
    if np.isfinite(network.latest[1:]).any():
        orders += [network.latest - network.earliest, network.earliest, -network.latest] * 2
    elif np.ptp(network.earliest) > 0:
        orders += [network.earliest, -network.earliest] * 2
    return np.array(orders)


@inner
def offer_to_pool(rule: Rule, space: Workspace, slot: int) -> None:
    """Even a route half way through a trial that fails may be just what a recombination lacks."""
    trial, network = space.trial, rule.network
    valid = trial.size[slot] > 0 and trial.load[slot] <= network.capacity and trial.cost[slot] < network.forbidden
    if valid and space.pool.limit[0] > -np.inf:
        record(space.pool, customers_of(trial, slot), trial.cost[slot] + trial.stowage[slot])


@inner
def touch(space: Workspace, slot: int) -> None:
    if not space.is_touched[slot]:
        space.is_touched[slot] = 1
        space.touched[space.tally[TOUCHED]] = slot
        space.tally[TOUCHED] += 1
