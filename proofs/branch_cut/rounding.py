"""The rounding heuristic: a plan from a fractional solution, improved by 2-opt and Or-opt moves.

On long routes the LP knows the overall shape better than the search does.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from routebound.instances.core.instance import Instance
from routebound.instances.core.plan import Plan, Route
from routebound.instances.values.numbers import Floats, Ints
from routebound.proofs.branch_cut.flows import Flows
from routebound.proofs.branch_cut.parameters import BranchCutParameters


class _Moves(NamedTuple):
    """Moves on one route, by place. Each takes out the segment from `first` to `last`, and puts it behind `after`."""

    first: Ints
    last: Ints
    after: Ints


def rounded(instance: Instance, flows: Flows, parameters: BranchCutParameters) -> Generator[None, None, Plan]:
    """Return a plan that keeps the capacity. It knows nothing of windows, so the checker may well reject it.

    Each customer goes to the vehicle type that visits it most, unless it is mostly left out.
    """
    kinds = np.where(flows.skips > 0.5, -1, flows.visits.argmax(axis=0))
    routes = []
    for kind in flows.used_kinds:
        view = instance.by_type[kind]
        leg_costs = np.where(np.isfinite(view.least_leg_costs), view.least_leg_costs, instance.most_cost + 1)
        customers = [customer for customer in instance.customers if kinds[customer] == kind]
        for path in _greedy_paths(view, customers, flows.by_kind[kind], leg_costs, flows.directed):
            stops = np.array([0, *path, 0])
            yield from _descend(stops, leg_costs, parameters)
            routes.append(Route(tuple(stops[1:-1].tolist()), vehicle_type=view.vehicle.name))
    return Plan(tuple(routes))


def _greedy_paths(
    instance: Instance, customers: list[int], flows: Floats, leg_costs: Floats, directed: bool
) -> list[list[int]]:
    """Join customers along the greatest flows, and then the loose ends by cost, until the LP's vehicles suffice."""
    if not customers:
        return []
    path_by_end = {customer: [customer] for customer in customers}
    depot_flows = flows[0] + flows[:, 0]
    vehicles = int(np.ceil(depot_flows.sum() / 2 - 0.01))
    joins_left = len(path_by_end) - vehicles

    def fits(path: list[int]) -> bool:
        return all(each.limit == np.inf or each.amounts[path].sum() <= each.limit for each in instance.measures)

    def join(tails: Ints, heads: Ints, ranks: Floats) -> None:
        nonlocal joins_left
        for tail, head in np.column_stack([tails, heads])[np.argsort(ranks, kind="stable")].tolist():
            first, second = path_by_end.get(tail), path_by_end.get(head)
            if not (joins_left and first and second) or first is second:
                continue
            if directed and (first[-1], second[0]) != (tail, head):
                continue
            if first[-1] != tail:
                first = first[::-1]
            if second[0] != head:
                second = second[::-1]
            path = first + second
            if fits(path):
                del path_by_end[tail], path_by_end[head]
                path_by_end[path[0]] = path_by_end[path[-1]] = path
                joins_left -= 1

    tails, heads = np.nonzero(flows)
    join(tails, heads, -flows[tails, heads])
    tails, heads = (ends.ravel() for ends in np.meshgrid(list(path_by_end), list(path_by_end)))
    # Ends that the LP ties to the depot are joined last.
    depot_costs = depot_flows[tails] * leg_costs[tails, 0] + depot_flows[heads] * leg_costs[0, heads]
    join(tails, heads, leg_costs[tails, heads] + depot_costs)
    return [path for end, path in path_by_end.items() if end == path[0]]


def _descend(stops: Ints, leg_costs: Floats, parameters: BranchCutParameters) -> Iterator[None]:
    """Improve a route in place, by the best move that brings two near stops together, while there is one."""
    members = stops[:-1].copy()
    legs = len(members)
    nearest = np.argsort(leg_costs[np.ix_(members, members)], axis=1)[:, : parameters.rounding_neighbours]
    neighbours = members[nearest]
    place_of = np.zeros(len(leg_costs), np.int64)
    for _ in range(legs):
        yield
        place_of[stops[:-1]] = np.arange(legs)
        here = np.repeat(place_of[members], neighbours.shape[1])
        moves = _moves(here, place_of[neighbours].ravel(), legs, parameters.longest_moved_segment)
        changes = _cost_changes(stops, leg_costs, moves)
        if changes.min(initial=0.0) >= -1e-9 * leg_costs[stops[:-1], stops[1:]].sum():
            return
        is_reversed, best = divmod(int(changes.argmin()), len(moves.first))
        segment = np.arange(moves.first[best], moves.last[best] + 1)
        place = moves.after[best] + 1
        if moves.after[best] > moves.last[best]:
            place -= len(segment)
        moved = stops[segment[::-1]] if is_reversed else stops[segment]
        stops[:] = np.insert(np.delete(stops, segment), place, moved)


def _moves(here: Ints, there: Ints, legs: int, longest_segment: int) -> _Moves:
    """The moves that make neighbours of the stops at these pairs of places."""
    low, high = np.minimum(here, there), np.maximum(here, there)
    moves = [_Moves(low + 1, high, low), _Moves(low, high - 1, low - 1)]  # 2-opt: the segment is reversed where it is
    for further_stops in range(longest_segment):  # Or-opt
        for start in (here, here - further_stops):
            moves.append(_Moves(start, start + further_stops, there % legs))
            moves.append(_Moves(start, start + further_stops, (there - 1) % legs))
    first, last, after = map(np.concatenate, zip(*moves, strict=True))
    is_valid = (first > 0) & (first <= last) & (last < legs) & ((after < first) | (after > last))
    return _Moves(first[is_valid], last[is_valid], after[is_valid])


def _cost_changes(stops: Ints, costs: Floats, moves: _Moves) -> Floats:
    """[whether the segment is reversed, move]: what each move adds to the route's cost."""
    first, last, after = moves
    # By place: what it adds to drive the route up to there backwards.
    reversal = np.append(0.0, np.cumsum(costs[stops[1:], stops[:-1]] - costs[stops[:-1], stops[1:]]))
    before, start, end, behind = stops[first - 1], stops[first], stops[last], stops[last + 1]
    left = stops[after]
    right = np.where(after == first - 1, behind, stops[after + 1])
    removal = costs[before, behind] - costs[before, start] - costs[end, behind] - costs[left, right]
    forwards = costs[left, start] + costs[end, right]
    backwards = costs[left, end] + costs[start, right] + reversal[last] - reversal[first]
    changes: Floats = removal + np.array([forwards, backwards])
    return changes
