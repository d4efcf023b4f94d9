"""One slice of the search: iterations of ruin and recreate at one temperature.

A trial plan is accepted if its cost and penalties rise by at most -temperature * ln(U), with U uniform in (0, 1]. That
*allowance* is drawn before the ruin, so that a hopeless recreation can stop early.

While customers are missing for lack of a vehicle, SISR's fleet minimisation decides instead: each customer counts how
often it has been absent, and a plan is accepted if the sum of those counters over its missing customers falls.
"""

import math

import numpy as np

from routebound.heuristics.loading.loader import stow
from routebound.heuristics.search.companions import keeps_groups
from routebound.heuristics.search.greedy_insertion import recreate
from routebound.heuristics.search.routes import ABSENT, Routes, choose_ways, copy_route, customers_of, overload, refresh
from routebound.heuristics.search.string_removal import gather_mates, remove_adjacent_strings
from routebound.heuristics.search.swap_star import swap_star
from routebound.heuristics.search.two_opt_star import two_opt_star
from routebound.heuristics.search.vehicle_types import change_type, routes_lacking, routes_lacking_by_type
from routebound.heuristics.search.workspace import (
    BEST_ROUTES,
    IMPROVEMENTS,
    LOADING_EFFORT_PER_WORK,
    MISSING,
    REFUSED,
    REMOVED,
    SLOTS,
    TOUCHED,
    USED,
    WORK,
    Workspace,
    count_route,
    other_stop_of,
)
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import apart, inner, kernel, natural
from routebound.kernels.rng import uniform
from routebound.kernels.rule import Rules
from routebound.kernels.surcharges import EFFORT, NO, YES, answer

# Kernels read these, so they are constants and no part of `SearchParameters`.
_TWO_OPT_STAR_RATE = 0.4  # of the ruins
_TWO_OPT_STAR_LIMIT = 0.7  # the share of what the ruin has saved that the move may add
_RETYPING_RATE = 0.25  # of the ruins, in a mixed fleet
_SWAP_STAR_RATE = 0.5  # of the iterations, where only the legs count
_SWAP_STAR_LIMIT = 0.6  # the share of the allowance that the move may add
_WORK_OF_AN_ITERATION = 100  # beyond what its moves count


@kernel
def anneal(
    rules: Rules,
    space: Workspace,
    iterations: int,
    work: int,
    temperature: float,
    fleet: int,
    fewest_first: bool,
) -> int:
    """Run until `iterations` or `work` is spent, with at most `fleet` routes. Returns the iterations done."""
    current, trial, counters = space.current, space.trial, space.counters
    cost, overloaded = _adopt_current(rules, space)
    surcharges = rules[0].network.surcharges
    loading_before = space.hold.work[-1]
    counters[WORK] = 0
    surcharges.state[EFFORT] = 0.0
    done = 0
    while done < iterations:
        loading_work = (space.hold.work[-1] - loading_before) // LOADING_EFFORT_PER_WORK
        if counters[WORK] + loading_work + surcharges.state[EFFORT] >= work:
            break
        missing = counters[MISSING]
        lacking = routes_lacking(space)
        space.lost_prizes[0] = 0.0
        for index in range(missing):
            space.removed[index] = space.missing[index]
        counters[REMOVED] = missing
        allowance = -temperature * math.log(1.0 - uniform(space.rng))

        # Ruin, or else SWAP*.
        is_complete = not (missing or lacking)
        tries_swap = space.only_legs_count and is_complete and uniform(space.rng) < _SWAP_STAR_RATE
        if not (tries_swap and swap_star(rules, space, _SWAP_STAR_LIMIT * allowance)):
            remove_adjacent_strings(rules, space)
            if not space.hold.binds and uniform(space.rng) < _TWO_OPT_STAR_RATE:
                change, _, _ = _difference(rules, space)
                two_opt_star(rules, space, -_TWO_OPT_STAR_LIMIT * (change - space.lost_prizes[0]))
            if len(rules) > 1 and counters[TOUCHED] and uniform(space.rng) < _RETYPING_RATE:
                change_type(rules, space)
        if space.companions.bind:
            gather_mates(rules, space)

        # Recreate.
        change, penalty_change, _ = _difference(rules, space)
        most_to_add = allowance - change - penalty_change if is_complete else np.inf
        accepted = recreate(rules, space, fleet, most_to_add)
        if accepted and (space.companions.bind or surcharges.asker):
            for index in range(counters[TOUCHED]):
                slot = space.touched[index]
                accepted &= keeps_groups(space.companions, trial, slot, space.quotas.skip_costs)
                if accepted and surcharges.asker:
                    _is_accepted(rules, trial, slot)  # for the penalty on a refused route

        # Decide.
        change, penalty_change, newly_overloaded = _difference(rules, space)
        if accepted:
            if counters[REMOVED] == 0 and overloaded + newly_overloaded == 0:
                _keep_if_best(rules, space, cost + change, fewest_first)
            # Customers who are often missing weigh more, until leaving out others is the better deal.
            absence_change = float(routes_lacking(space) - lacking)
            for index in range(counters[REMOVED]):
                absence_change += space.absences[space.removed[index]]
            for index in range(missing):
                absence_change -= space.absences[space.missing[index]]
                space.absences[space.missing[index]] += 1
            accepted = absence_change < 0 or (absence_change == 0 and change + penalty_change <= allowance)

        # Make the two plans equal again.
        if accepted:
            source, target = trial, current
            cost += change
            overloaded += newly_overloaded
            missing = counters[MISSING] = counters[REMOVED]
            for index in range(missing):
                space.missing[index] = space.removed[index]
        else:
            source, target = current, trial
            _undo_counts(space)
        for index in range(counters[TOUCHED]):
            space.is_touched[space.touched[index]] = 0
            copy_route(source, target, space.touched[index])
        for index in range(missing):
            trial.slot_of[space.missing[index]] = ABSENT
            trial.slot_of[other_stop_of(space, space.missing[index])] = ABSENT
        counters[TOUCHED] = 0
        counters[WORK] += _WORK_OF_AN_ITERATION
        done += 1
    return done


@apart
def _is_accepted(rules: Rules, routes: Routes, slot: int) -> bool:
    """Ask the user's `accept` about a route that is otherwise valid. A refused route's cost gains its penalty."""
    rule = rules[routes.kind[slot]]
    network = rule.network
    if not routes.size[slot] or routes.load[slot] > network.capacity or routes.cost[slot] >= network.forbidden:
        return True
    said = answer(network.surcharges, customers_of(routes, slot), True)
    if said == NO:
        routes.cost[slot] = route_cost(rule, customers_of(routes, slot), routes.scratch)
    return said == YES


@inner
def _undo_counts(space: Workspace) -> None:
    """Take a rejected trial plan out of the counts of routes, before the current routes are copied back."""
    trial, current = space.trial, space.current
    for index in range(space.counters[TOUCHED]):
        slot = natural(space.touched[index])
        if space.has_prizes:  # the current plan may leave these customers out
            for position in range(1, trial.size[slot] + 1):
                trial.slot_of[trial.visits[slot, position]] = ABSENT
        if trial.kind[slot] != current.kind[slot] or not (trial.size[slot] and current.size[slot]):
            if trial.size[slot]:
                count_route(space, slot, -1)
            trial.kind[slot] = current.kind[slot]
            if current.size[slot]:
                count_route(space, slot, 1)


@inner
def _adopt_current(rules: Rules, space: Workspace) -> tuple[float, int]:
    """Work everything out from the current plan's visits, which Python may have changed between slices.

    Returns the plan's cost and its number of overloaded routes.
    """
    current, trial, counters = space.current, space.trial, space.counters
    for node in range(len(trial.slot_of)):
        trial.slot_of[node] = ABSENT
    cost, overloaded = 0.0, 0
    counters[USED] = counters[MISSING] = counters[REFUSED] = 0
    for kind in range(len(rules)):
        space.used[kind] = 0
    for slot in range(counters[SLOTS]):
        rule = rules[current.kind[slot]]
        choose_ways(rule, current, slot)
        refresh(rule, current, slot)
        current.loading_cost[slot] = stow(space.hold, customers_of(current, slot), 0)
        if current.cost[slot] + current.loading_cost[slot] == np.inf:
            current.size[slot] = 0
            current.cost[slot] = current.load[slot] = current.loading_cost[slot] = 0.0
        if rule.network.surcharges.asker and not _is_accepted(rules, current, slot):
            counters[REFUSED] += 1
        copy_route(current, trial, slot)
        cost += current.cost[slot] + current.loading_cost[slot]
        if current.load[slot] > rule.network.capacity:
            overloaded += 1
        if current.size[slot]:
            count_route(space, slot, 1)
    for customer in space.customers:
        if trial.slot_of[customer] == ABSENT and space.quotas.skip_costs[customer] < np.inf:
            cost += space.quotas.skip_costs[customer]
        elif trial.slot_of[customer] == ABSENT and other_stop_of(space, customer) >= 0:
            space.missing[counters[MISSING]] = customer
            counters[MISSING] += 1
    return cost, overloaded


@inner
def _difference(rules: Rules, space: Workspace) -> tuple[float, float, int]:
    """The trial plan less the current one: in cost, in penalties, and in overloaded routes."""
    cost = space.lost_prizes[0]
    penalty, overloaded = 0.0, 0
    for index in range(space.counters[TOUCHED]):
        slot = natural(space.touched[index])
        cost += space.trial.cost[slot] - space.current.cost[slot]
        cost += space.trial.loading_cost[slot] - space.current.loading_cost[slot]
        before = overload(rules[space.current.kind[slot]], space.current.load[slot])
        after = overload(rules[space.trial.kind[slot]], space.trial.load[slot])
        penalty += space.penalties[slot] * (after - before)
        if after > 0:
            overloaded += 1
        if before > 0:
            overloaded -= 1
    return cost, penalty, overloaded


@inner
def _keep_if_best(rules: Rules, space: Workspace, cost: float, fewest_first: bool) -> None:
    """Copy the trial plan, which serves everyone without overload, to `space.best` if it is valid and better."""
    trial, counters = space.trial, space.counters
    better = cost < space.best_cost[0] * (1 - 1e-11)
    if fewest_first and counters[BEST_ROUTES] and counters[USED] != counters[BEST_ROUTES]:
        better = counters[USED] < counters[BEST_ROUTES]
    if not better or cost >= rules[0].network.forbidden / 2:
        return
    if counters[USED] < space.quotas.fewest or routes_lacking_by_type(space):
        return
    if rules[0].network.surcharges.asker:
        for slot in range(counters[SLOTS]):
            if not _is_accepted(rules, trial, slot):
                return
    length = 0
    cost = 0.0  # summed afresh, since the running cost gathers rounding errors
    for slot in range(counters[SLOTS]):
        if trial.size[slot]:
            cost += trial.cost[slot] + trial.loading_cost[slot]
            for position in range(1, trial.size[slot] + 2):
                space.best[length] = trial.visits[slot, position]
                length += 1
            space.best[length - 1] = -trial.kind[slot]
    for customer in space.customers:
        if trial.slot_of[customer] == ABSENT:
            cost += space.quotas.skip_costs[customer]
    space.best_cost[0] = cost
    counters[BEST_ROUTES] = counters[USED]
    counters[IMPROVEMENTS] += 1
