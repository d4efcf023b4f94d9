"""Whether a set of customers' items fit on the floor: from memory if possible, or else the cheapest test first."""

from typing import NamedTuple

import numpy as np

from routebound.heuristics.loading.bounds import breaks_dual_bound, enlarge, has_conflict, is_too_large
from routebound.heuristics.loading.cargo import COUNT, WORK, Cargo
from routebound.heuristics.loading.corners import pack_by_any_rule
from routebound.heuristics.loading.exact import Tree, grow, plant
from routebound.heuristics.loading.loader import FITS, GLANCE, NO_FIT, UNKNOWN, shed, stow
from routebound.heuristics.loading.skyline import pack_on_skyline
from routebound.instances.values.numbers import Floats, Floats2D, Floats3D, Ints
from routebound.kernels.jit import apart, implements, inner, kernel
from routebound.kernels.memo import ASKED, PLAN, SPENT, VERDICT, Memo, entry_for, place_of, reserve
from routebound.kernels.rng import Rng, below
from routebound.models.formulations.columns import Columns

_BOUNDS_FROM = 3 * GLANCE  # the effort on a load from which the bounds and the exact search are tried
_CORNERS_FROM = 20 * GLANCE  # and from which the paper's packers are tried, once
_LONGEST_ATTEMPT = 3_000_000  # the most effort at a time, where the search asks
_GIVE_UP = 30_000_000  # and the most in all
_FEWEST_PASSES = 6  # of the skyline packer
_MOST_EXACT = 60  # items: beyond this, one step of the other tests would take too long
_LEARNT = 1 << 60  # the effort put down for a floor plan that was handed to us


class FloorHold(NamedTuple):
    """All that the kernels need to load a floor: the items, the answers so far, and scratch."""

    binds: bool
    work: Ints
    # The instance. Its items are numbered from the largest area down, and their sizes are in the packers' units.
    sizes: Floats2D  # [axis, item]
    first: Ints  # customer c has the items owned[first[c]:first[c + 1]]
    owned: Ints
    areas: Floats  # by customer, as shares of the floor
    codes: Ints  # by customer, random and even; a load's code is 1 plus their sum
    memo: Memo
    # Scratch.
    cargo: Cargo
    tree: Tree
    shares: Floats3D
    rng: Rng


@inner
def code_of(hold: FloorHold, customers: Ints) -> int:
    """The key of a set of customers in the memo; 0 if their items are too large by area."""
    code, area = 1, 0.0
    for customer in customers:
        code += hold.codes[customer]
        area += hold.areas[customer]
    return code if area <= 1 + 1e-9 else 0


@inner
def gather(hold: FloorHold, customers: Ints) -> None:
    """Put the customers' items into the cargo, in an order that does not depend on theirs."""
    cargo, count = hold.cargo, 0
    for customer in customers:
        for number in hold.owned[hold.first[customer] : hold.first[customer + 1]]:
            place = count
            count += 1
            while place and cargo.numbers[place - 1] > number:
                cargo.numbers[place] = cargo.numbers[place - 1]
                place -= 1
            cargo.numbers[place] = number
    for item in range(count):
        number = cargo.numbers[item]
        cargo.sizes[0, item] = hold.sizes[0, number]
        cargo.sizes[1, item] = hold.sizes[1, number]
    cargo.tally[COUNT] = count
    cargo.tally[WORK] += count * (count + 10)


@apart
def pack_as_published(hold: FloorHold, customers: Ints, by_visits: bool) -> bool:
    """The paper's five packers on a gathered load, with the items by area, or else the last customer's first."""
    cargo, count = hold.cargo, 0
    for item in range(cargo.tally[COUNT]):
        cargo.order[item] = item
    if by_visits:
        for customer in customers[::-1]:
            for number in hold.owned[hold.first[customer] : hold.first[customer + 1]]:
                item = 0
                while cargo.numbers[item] != number:
                    item += 1
                cargo.order[count] = item
                count += 1
    return pack_by_any_rule(cargo)


@apart
def _attempt(hold: FloorHold, customers: Ints, code: int, spent: int, effort: int) -> int:
    """Try to decide a load with about `effort` more than has been `spent`: FITS, NO_FIT or UNKNOWN.

    The outcome follows from the arguments, so a first attempt can be repeated.
    """
    cargo = hold.cargo
    gather(hold, customers)
    count = cargo.tally[COUNT]
    hold.rng[0] = code + spent
    if is_too_large(cargo):
        return NO_FIT
    if count == 0 or pack_on_skyline(cargo, _FEWEST_PASSES + effort // (8 * count * count + 100), hold.rng):
        return FITS
    for customer in customers:
        if hold.memo.table[place_of(hold.memo, code - hold.codes[customer]), VERDICT] == NO_FIT:
            return NO_FIT
    if spent + effort < _BOUNDS_FROM or count > _MOST_EXACT:
        return UNKNOWN
    if has_conflict(cargo):
        return NO_FIT
    tries_corners = spent < _CORNERS_FROM <= spent + effort
    if tries_corners and (pack_as_published(hold, customers, False) or pack_as_published(hold, customers, True)):
        return FITS
    enlarge(cargo)
    if is_too_large(cargo) or breaks_dual_bound(cargo, hold.shares):
        return NO_FIT
    plant(cargo, hold.tree, below(hold.rng, 2))
    return grow(cargo, hold.tree, effort)


@inner
def _store(hold: FloorHold, place: int) -> bool:
    """Keep the cargo's floor plan for an entry, as each item's number, x and y. Returns False if the store is full."""
    cargo, memo = hold.cargo, hold.memo
    begin = memo.table[place, PLAN] = reserve(memo, 3 * cargo.tally[COUNT])
    if not begin:
        return False
    for item in range(cargo.tally[COUNT]):
        at = begin + 3 * item
        memo.store[at] = cargo.numbers[item]
        memo.store[at + 1] = cargo.spots[0, item]
        memo.store[at + 2] = cargo.spots[1, item]
    return True


@apart
def _ask(hold: FloorHold, customers: Ints, effort: int, at_once: bool) -> int:
    """The verdict on a load, from the memo or from further attempts.

    If `at_once`, up to `effort` is spent on the load in all. Otherwise the efforts of all questions add up, and an
    attempt is made only once they have doubled what was spent.
    """
    code = code_of(hold, customers)
    hold.work[-1] += 10 * len(customers)
    if not code:
        return NO_FIT
    place = entry_for(hold.memo, code)
    if place < 0:
        return UNKNOWN
    entry = hold.memo.table[place]
    hold.work[-1] += 100
    entry[ASKED] = max(entry[ASKED], effort) if at_once else entry[ASKED] + effort
    while entry[VERDICT] == UNKNOWN:
        spent, more = entry[SPENT], GLANCE
        if spent and at_once:
            more = min(max(10 * spent, 10 * GLANCE), effort) if spent < effort else 0
        elif spent:
            more = min(entry[ASKED] - spent, _LONGEST_ATTEMPT)
            if more < min(spent, _LONGEST_ATTEMPT) or spent >= _GIVE_UP:
                break
        if more <= 0:
            break
        verdict = _attempt(hold, customers, code, spent, more)
        entry[SPENT] = spent + more
        # What the first attempt finds is not stored, since it can be found again.
        if verdict == FITS and spent and not _store(hold, place):
            verdict = UNKNOWN
        entry[VERDICT] = verdict
    return int(entry[VERDICT])


@apart
def _plan_of(hold: FloorHold, customers: Ints) -> int:
    """Where the floor plan of a load begins in the store, or 0 if none is known."""
    code = code_of(hold, customers)
    place = place_of(hold.memo, code)
    entry = hold.memo.table[place]
    if code and entry[VERDICT] == FITS and not entry[PLAN]:
        _attempt(hold, customers, code, 0, GLANCE)
        _store(hold, place)
    return int(entry[PLAN]) if code else 0


@implements(stow, FloorHold)
def _stow(hold: FloorHold, customers: Ints, effort: int) -> float:
    return 0.0 if not hold.binds or _ask(hold, customers, effort, False) == FITS else np.inf


@implements(shed, FloorHold)
def _shed(hold: FloorHold, before: Ints, after: Ints) -> float:
    """A subset of a load that fits can stand as it did."""
    if stow(hold, after, 0) == 0:
        return 0.0
    begin = _plan_of(hold, before)
    place = entry_for(hold.memo, code_of(hold, after))
    if not begin or place < 0:
        return np.inf
    hold.memo.table[place, VERDICT], hold.memo.table[place, PLAN] = FITS, begin
    return 0.0


@kernel
def judge(hold: FloorHold, columns: Columns, effort: int, route: int, work: int, verdicts: Ints, plans: Ints) -> int:
    """Judge the routes from `route` on, for about `work`, and return the next route.

    `plans`, unless it is empty, gets the place of each floor plan in the store.
    """
    until = hold.work[-1] + work
    while route < len(verdicts) and hold.work[-1] < until:
        customers = columns.stops[columns.starts[route] : columns.starts[route + 1]]
        verdicts[route] = _ask(hold, customers, effort, True)
        if len(plans):
            plans[route] = _plan_of(hold, customers)
        route += 1
    return route


@kernel
def search_exactly(hold: FloorHold, customers: Ints, axis: int, work: int) -> int:
    """Go on with the exact search for about `work`. Given an axis, and not -1, begin it anew along that axis."""
    if axis >= 0:
        gather(hold, customers)
        enlarge(hold.cargo)
        plant(hold.cargo, hold.tree, axis)
    return grow(hold.cargo, hold.tree, work)


@kernel
def put_down(hold: FloorHold, customers: Ints, verdict: int) -> None:
    """Remember an answer from elsewhere. If the load fits, its floor plan is in the cargo."""
    code = code_of(hold, customers)
    place = entry_for(hold.memo, code) if code else -1
    if place < 0 or hold.memo.table[place, VERDICT] == FITS:
        return
    if verdict != FITS or _store(hold, place):
        hold.memo.table[place, VERDICT] = verdict
        hold.memo.table[place, SPENT] = _LEARNT


@kernel
def try_packers(hold: FloorHold, customers: Ints, turn: int, effort: int) -> bool:
    """Whether one more attempt, unlike those of other turns, loads the items."""
    return _attempt(hold, customers, code_of(hold, customers), _LEARNT + turn, effort) == FITS
