"""One slice of the search: iterations at one temperature."""

import math

import numpy as np

from routebound.heuristics.loading.loader import stow
from routebound.heuristics.search.companions import keeps_groups
from routebound.heuristics.search.recreate import recreate
from routebound.heuristics.search.routes import ABSENT, Routes, copy_route, customers_of, overload, refresh
from routebound.heuristics.search.ruin import gather_mates, ruin
from routebound.heuristics.search.swaps import swap_customers
from routebound.heuristics.search.tails import cross_tails
from routebound.heuristics.search.vehicles import change_type, idle_of_types, idle_vehicles
from routebound.heuristics.search.workspace import (
    BEST_ROUTES,
    IMPROVEMENTS,
    MISSING,
    REFUSED,
    REMOVED,
    SLOTS,
    TOUCHED,
    USED,
    WORK,
    Workspace,
    count_route,
)
from routebound.kernels.driving import route_cost
from routebound.kernels.jit import apart, inner, kernel, natural
from routebound.kernels.rng import uniform
from routebound.kernels.rule import Rules
from routebound.kernels.surcharges import EFFORT, NO, YES, answer

_CROSSING_RATE, _CROSSING_LIMIT = 0.4, 0.7  # of the ruins; and of what the ruin has saved
_RETYPING_RATE = 0.25
_SWAPPING_RATE, _SWAPPING_LIMIT = 0.5, 0.6  # of the iterations; and of what one may add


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
    current, trial, tally = space.current, space.trial, space.tally
    cost, overloaded = _adopt_current(rules, space)
    done = tally[WORK] = 0
    loading, surcharges = space.hold.work[-1], rules[0].network.surcharges
    surcharges.dials[EFFORT] = 0.0
    while done < iterations and tally[WORK] + (space.hold.work[-1] - loading) // 8 + surcharges.dials[EFFORT] < work:
        missing, idle, space.forfeit[0] = tally[MISSING], idle_vehicles(space), 0.0
        for index in range(missing):
            space.removed[index] = space.missing[index]
        tally[REMOVED] = missing
        allowance = -temperature * math.log(1.0 - uniform(space.rng))
        swaps = space.is_timeless and not (missing or idle) and uniform(space.rng) < _SWAPPING_RATE
        if not (swaps and swap_customers(rules, space, _SWAPPING_LIMIT * allowance)):
            ruin(rules, space)
            if not space.hold.binds and uniform(space.rng) < _CROSSING_RATE:
                cross_tails(rules, space, -_CROSSING_LIMIT * (_change(rules, space)[0] - space.forfeit[0]))
            if len(rules) > 1 and tally[TOUCHED] and uniform(space.rng) < _RETYPING_RATE:
                change_type(rules, space)
        if space.companions.bind:
            gather_mates(rules, space)
        saved, saved_fines, _ = _change(rules, space)
        room = np.inf if missing or idle else allowance - saved - saved_fines
        accepted = recreate(rules, space, fleet, room)
        if accepted and (space.companions.bind or surcharges.asker):
            for index in range(tally[TOUCHED]):
                slot = space.touched[index]
                accepted &= keeps_groups(space.companions, trial, slot, space.quotas.skip_costs)
                if accepted and surcharges.asker:
                    _is_taken(rules, trial, slot)
        added, added_fines, newly_overloaded = _change(rules, space)
        if accepted:
            if tally[REMOVED] == 0 and overloaded + newly_overloaded == 0:
                _keep_if_best(rules, space, cost + added, fewest_first)
            # Customers who are often left out weigh more, until leaving out others is the better deal.
            weight = float(idle_vehicles(space) - idle)
            for index in range(tally[REMOVED]):
                weight += space.absences[space.removed[index]]
            for index in range(missing):
                weight -= space.absences[space.missing[index]]
                space.absences[space.missing[index]] += 1
            accepted = weight < 0 or (weight == 0 and added + added_fines <= allowance)
        if not accepted:
            _undo_counts(space)
        source, target = (trial, current) if accepted else (current, trial)
        for index in range(tally[TOUCHED]):
            space.is_touched[space.touched[index]] = 0
            copy_route(source, target, space.touched[index])
        if accepted:
            cost, overloaded = cost + added, overloaded + newly_overloaded
            missing = tally[MISSING] = tally[REMOVED]
            for index in range(missing):
                space.missing[index] = space.removed[index]
        for index in range(missing):
            trial.slot_of[space.missing[index]] = ABSENT
        tally[TOUCHED] = 0
        tally[WORK] += 100
        done += 1
    return done


@apart
def _is_taken(rules: Rules, routes: Routes, slot: int) -> bool:
    """Ask `accept` about a route that is otherwise valid. A refused one gets its fine."""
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
    """Before the current routes are copied back."""
    trial = space.trial
    for index in range(space.tally[TOUCHED]):
        slot = natural(space.touched[index])
        for position in range(1, trial.size[slot] + 1 if space.has_prizes else 0):
            trial.slot_of[trial.visits[slot, position]] = ABSENT
        if trial.kind[slot] != space.current.kind[slot] or not (trial.size[slot] and space.current.size[slot]):
            count_route(space, slot, -int(trial.size[slot] > 0))
            trial.kind[slot] = space.current.kind[slot]
            count_route(space, slot, int(space.current.size[slot] > 0))


@inner
def _adopt_current(rules: Rules, space: Workspace) -> tuple[float, int]:
    """Work everything out from the current plan's visits, which Python may have changed between slices."""
    current, trial, tally = space.current, space.trial, space.tally
    for node in range(len(trial.slot_of)):
        trial.slot_of[node] = ABSENT
    cost, overloaded = 0.0, 0
    tally[USED] = tally[MISSING] = tally[REFUSED] = 0
    for kind in range(len(rules)):
        space.used[kind] = 0
    for slot in range(tally[SLOTS]):
        rule = rules[current.kind[slot]]
        refresh(rule, current, slot)
        current.stowage[slot] = stow(space.hold, customers_of(current, slot), 0)
        if current.cost[slot] + current.stowage[slot] == np.inf:
            current.size[slot], current.cost[slot], current.load[slot], current.stowage[slot] = 0, 0.0, 0.0, 0.0
        if rule.network.surcharges.asker:
            tally[REFUSED] += not _is_taken(rules, current, slot)
        copy_route(current, trial, slot)
        cost += current.cost[slot] + current.stowage[slot]
        overloaded += current.load[slot] > rule.network.capacity
        count_route(space, slot, int(current.size[slot] > 0))
    for customer in space.customers:
        if trial.slot_of[customer] == ABSENT and space.quotas.skip_costs[customer] < np.inf:
            cost += space.quotas.skip_costs[customer]
        elif trial.slot_of[customer] == ABSENT:
            space.missing[tally[MISSING]] = customer
            tally[MISSING] += 1
    return cost, overloaded


@inner
def _change(rules: Rules, space: Workspace) -> tuple[float, float, int]:
    """The trial plan less the current one: in cost, in penalties, and in overloaded routes."""
    cost, excess, routes = space.forfeit[0], 0.0, 0
    for index in range(space.tally[TOUCHED]):
        slot = natural(space.touched[index])
        cost += space.trial.cost[slot] - space.current.cost[slot]
        cost += space.trial.stowage[slot] - space.current.stowage[slot]
        before = overload(rules[space.current.kind[slot]], space.current.load[slot])
        after = overload(rules[space.trial.kind[slot]], space.trial.load[slot])
        excess += space.penalties[slot] * (after - before)
        routes += int(after > 0) - int(before > 0)
    return cost, excess, routes


@inner
def _keep_if_best(rules: Rules, space: Workspace, cost: float, fewest_first: bool) -> None:
    trial, tally = space.trial, space.tally
    better = cost < space.best_cost[0] * (1 - 1e-11)
    if fewest_first and tally[BEST_ROUTES] and tally[USED] != tally[BEST_ROUTES]:
        better = tally[USED] < tally[BEST_ROUTES]
    if not better or cost >= rules[0].network.forbidden / 2:
        return
    if tally[USED] < space.quotas.fewest or idle_of_types(space):
        return
    for slot in range(tally[SLOTS] if rules[0].network.surcharges.asker else 0):
        if not _is_taken(rules, trial, slot):
            return
    length, cost = 0, 0.0
    for slot in range(tally[SLOTS]):
        if trial.size[slot]:
            cost += trial.cost[slot] + trial.stowage[slot]
            for position in range(1, trial.size[slot] + 2):
                space.best[length] = trial.visits[slot, position]
                length += 1
            space.best[length - 1] = -trial.kind[slot]
    for customer in space.customers:
        cost += space.quotas.skip_costs[customer] if trial.slot_of[customer] == ABSENT else 0.0
    space.best_cost[0], tally[BEST_ROUTES] = cost, tally[USED]
    tally[IMPROVEMENTS] += 1
