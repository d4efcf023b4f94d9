"""The Lagrangian subproblem of one class: ng-routes that keep the clock and the load, reload, and pay for waiting."""

import sys
from collections.abc import Generator

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.proofs.lagrangian.joining import grow_ng_sets
from routebound.proofs.lagrangian.labels import NgSets
from routebound.proofs.lagrangian.subproblem import (
    EXACT,
    FINE,
    NARROW,
    WIDE,
    SubproblemSolution,
    candidate_arcs,
)
from routebound.proofs.reloads.labels import (
    BYTES_A_LABEL,
    DONE,
    FULL,
    WORK,
    Arcs,
    Labels,
    Stops,
    join_labels,
    least_by_last_node,
    new_labels,
    settle_labels,
    trace_routes,
)
from routebound.proofs.reloads.parameters import ReloadParameters
from routebound.proofs.reloads.relaxation import STRAIGHT, RelaxedClass

BYTES_A_PAIR = 300  # of nodes: the legs by each way, the arcs of an exact pass, and what it takes to make them
_SLICE = 2_000_000  # the work between two yields, in units of a few nanoseconds
_FIRST_CAPACITY = 1 << 14  # labels
_FORWARD, _BACKWARD = range(2)


def empty_ng_sets(rows: int, most_members: int) -> NgSets:
    return NgSets(np.zeros(rows, np.int64), np.zeros((rows, most_members), np.int64), np.zeros((rows, rows), np.int16))


class ReloadSubproblem:
    """A pass labels forwards and backwards, and joins the labels into the best route through each node.

    Its multipliers, routes and ng-sets go by the rows: the customers, and then the gates.
    """

    def __init__(
        self, relaxed: RelaxedClass, ng_sets: NgSets, follows_waiting: bool, memory: float, parameters: ReloadParameters
    ) -> None:
        """`ng_sets` grow in place, so that the next case can begin with them. `memory` is for the labels, in bytes.

        Unless it `follows_waiting`, each leg pays only for its forced waiting, and far fewer labels are needed.
        """
        self.weights = np.ones(len(ng_sets.sizes))
        self.ran_out_of_memory = False
        self._parameters = parameters
        self._ng_sets = ng_sets
        self._first_stage = 0 if relaxed.is_small else parameters.large_stage
        self._rows = relaxed.rows
        self._most_labels = int(memory / BYTES_A_LABEL / 3)  # both directions, and a copy while one grows
        self._capacity = _FIRST_CAPACITY

        self._times, self._costs = relaxed.legs()
        with_forced_waiting = self._costs + relaxed.forced_waiting(self._times)
        self._least_costs = with_forced_waiting.min(axis=0)
        if not follows_waiting:
            self._costs = with_forced_waiting
        uses, opens, closes, *_ = relaxed.clock(self._times, parameters.levels)
        # A cycle of legs that take no level could be driven for ever. So each takes one, and the limits rise to match.
        has_free_leg = (uses[:, 1:] == 0).any(axis=(0, 1))
        has_free_leg[0] = False
        self._uses = np.maximum(uses, has_free_leg)
        demand = relaxed.demand if relaxed.load_binds(parameters.stops_a_load) else np.zeros(len(opens))
        wage = float(relaxed.waiting_wage) if follows_waiting else 0.0
        self._stops = _stops_by_direction(relaxed, demand, wage, opens, closes + has_free_leg.sum())

        self._pass_number = parameters.ascent.arc_lifetime  # so that an arc which was never used is too old
        self._used_in_pass = np.zeros(self._least_costs.shape, np.int32)
        self._arcs: dict[tuple[int, int], Arcs] = {}  # by effort and direction

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        ascent = self._parameters.ascent
        stage = min(self._first_stage + stage, len(ascent.ng_sizes) - 1)
        scratch = np.zeros(len(self.weights), np.int64)
        most_legs, most_members = ascent.cycle_legs[stage], ascent.ng_sizes[stage]
        grow_ng_sets(self._ng_sets, routes.starts, routes.stops, most_legs, most_members, scratch)

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        """The bound counts each route at its last stop, so only the forward half of an exact pass has all arcs."""
        by_node = multipliers[self._rows]
        tolerance = 0.0
        if effort in (NARROW, WIDE):
            tolerance = self._parameters.tolerance * float(np.abs(multipliers[1:]).mean())
        forward_effort = NARROW if effort == FINE else effort
        backward_effort = WIDE if effort == WIDE else NARROW
        forward = yield from self._label(_FORWARD, forward_effort, by_node, tolerance)
        backward = forward and (yield from self._label(_BACKWARD, backward_effort, by_node, tolerance))
        if forward is None or backward is None:
            self.ran_out_of_memory = True
            return None

        routes = self._best_routes(forward, backward, by_node)
        self._pass_number += 1
        self._used_in_pass[routes.legs()] = self._pass_number
        if effort in (WIDE, EXACT):  # it has found arcs that the narrow graph lacks
            self._arcs = {key: arcs for key, arcs in self._arcs.items() if key[0] == EXACT}
        routes = routes._replace(stops=self._rows[routes.stops])
        if effort != EXACT:
            return SubproblemSolution(routes)
        to_node = np.full(len(by_node), np.inf)
        least_by_last_node(self._stops[_FORWARD], forward, self._uses[STRAIGHT, :, 0].copy(), to_node)
        least = np.full(len(multipliers), np.inf)
        np.minimum.at(least, self._rows, to_node + self._costs[STRAIGHT, :, 0] - multipliers[0])
        return SubproblemSolution(routes, least)

    def _label(
        self, direction: int, effort: int, multipliers: Floats, tolerance: float
    ) -> Generator[None, None, Labels | None]:
        """Settle all labels, with more space whenever it runs out. None if memory does."""
        stops, arcs = self._stops[direction], self._arcs_for(effort, direction, multipliers)
        labels = new_labels(self._capacity, stops, self._parameters.front_size)
        while True:
            yield
            work_limit = int(labels.tally[WORK]) + _SLICE
            status = settle_labels(stops, arcs, self._ng_sets, multipliers, tolerance, labels, work_limit)
            if status == DONE:
                return labels
            if status == FULL:
                if 2 * self._capacity > self._most_labels:
                    return None
                more = (0, self._capacity), (0, 0)
                labels = labels._replace(values=np.pad(labels.values, more), fields=np.pad(labels.fields, more))
                self._capacity *= 2

    def _arcs_for(self, effort: int, direction: int, multipliers: Floats) -> Arcs:
        if (effort, direction) not in self._arcs:
            is_arc = np.isfinite(self._costs)
            legs = self._uses, self._times, self._costs
            if effort == EXACT:  # no limit on the stops, since a path with cycles may have dominated one without
                self._arcs[effort, _FORWARD] = _arcs_of(is_arc, *legs, sys.maxsize)
            else:
                is_arc &= self._likely_legs(effort, multipliers)
                uses, times, costs = self._uses.swapaxes(1, 2), self._times.swapaxes(1, 2), self._costs.swapaxes(1, 2)
                self._arcs[effort, _FORWARD] = _arcs_of(is_arc, *legs, len(multipliers))
                self._arcs[effort, _BACKWARD] = _arcs_of(is_arc.swapaxes(1, 2), uses, times, costs, len(multipliers))
        return self._arcs[effort, direction]

    def _likely_legs(self, effort: int, multipliers: Floats) -> Flags:
        """The cheapest few into and out of each node, and those of recent routes."""
        ascent = self._parameters.ascent
        count = ascent.wide_arcs if effort == WIDE else ascent.narrow_arcs
        likely = candidate_arcs(self._least_costs, multipliers, count)
        likely |= self._used_in_pass > self._pass_number - ascent.arc_lifetime
        return likely

    def _best_routes(self, forward: Labels, backward: Labels, multipliers: Floats) -> Columns:
        """The nodes of the best route through each node that has one, with its reduced cost."""
        least = np.full(len(multipliers), np.inf)
        pairs = np.zeros((len(multipliers), 2), np.int64)
        join_labels(self._stops[_FORWARD], forward, backward, least, pairs)
        has_route = least < np.inf
        pairs = pairs[has_route]
        starts = np.zeros(len(pairs) + 1, np.int64)
        trace_routes(forward, backward, pairs, starts, np.zeros(0, np.int64))
        nodes = np.zeros(starts[-1], np.int64)
        trace_routes(forward, backward, pairs, starts, nodes)
        # Both labels have deducted the node's multiplier, and neither the vehicle's.
        return Columns.plain(starts, nodes, (least + multipliers - multipliers[0])[has_route])


def _stops_by_direction(
    relaxed: RelaxedClass, demand: Floats, wage: float, opens: Ints, closes: Ints
) -> tuple[Stops, Stops]:
    """Waiting ends once the last window has opened, so labels need not tell later times apart; and so in reverse."""
    earliest, latest = relaxed.earliest, relaxed.latest
    if not wage or earliest.max() <= latest.min():
        earliest = latest = np.zeros(len(opens))
        wage = 0.0
    earliest, latest = np.maximum(earliest, latest.min()), np.minimum(latest, earliest.max())
    forward = Stops(relaxed.rows, demand, opens, closes, earliest, latest, float(relaxed.capacity), wage)
    top = closes[0]
    return forward, forward._replace(opens=top - closes, closes=top - opens, earliest=-latest, latest=-earliest)


def _arcs_of(is_arc: Flags, uses: Ints, times: Floats, costs: Floats, most_stops: int) -> Arcs:
    """The arcs into all nodes but the depot, as adjacency lists. The arrays go by [way, tail, head]."""
    tails, ways, heads = np.nonzero(is_arc[:, :, 1:].transpose(1, 0, 2))
    heads += 1
    first = np.searchsorted(2 * tails + (ways != STRAIGHT), np.arange(2 * is_arc.shape[1] + 1))
    arcs = ways, tails, heads
    return Arcs(first, heads.copy(), uses[arcs], times[arcs], costs[arcs], most_stops)
