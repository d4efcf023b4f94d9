"""The Lagrangian subproblem over ng-routes: routes that keep one resource alone, with each leg at its least cost.

With empty ng-sets and the load as the resource, these are the q-routes of Christofides, Mingozzi and Toth (1981), which
may visit a customer any number of times. The ng-sets forbid the short cycles. Every route of the instance is an
ng-route, and costs no less than it does here, so the least reduced cost found here is a lower limit on the true one.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats, Ints
from routebound.models.formulations.columns import Columns
from routebound.proofs.lagrangian.joining import join_labels, trace_routes
from routebound.proofs.lagrangian.labels import LEVEL, MASK, NODE, SETTLED, Graph, Labels, PassSetup
from routebound.proofs.lagrangian.levels import Levels
from routebound.proofs.lagrangian.parameters import DEFAULT_PARAMETERS, LagrangianParameters
from routebound.proofs.lagrangian.paths import NgPaths, PaidTime
from routebound.proofs.lagrangian.subproblem import (
    EXACT,
    FINE,
    NARROW,
    WIDE,
    SubproblemSolution,
    candidate_arcs,
)


class _ExactPass(NamedTuple):
    multipliers: Floats
    forward: Labels
    backward: Labels


class NgRouteSubproblem:
    """A pass labels ng-paths forwards and backwards, and joins them into the best route through each customer."""

    def __init__(
        self,
        costs: Floats,
        resource: Levels,
        plan: Columns,
        memory: float,
        parameters: LagrangianParameters = DEFAULT_PARAMETERS,
    ) -> None:
        """`costs[i, j]` is infinite where there is no leg, as from i to i. `memory` is in bytes.

        Heuristic passes always include the legs of `plan`.
        """
        self.paths = NgPaths(costs, resource, memory, parameters)
        self.weights = resource.weights
        self._parameters = parameters
        self._stage = 0
        self._tolerance_share = parameters.most_tolerance / 2
        self._pass_number = parameters.arc_lifetime  # so that an arc which was never used is too old
        self._used_in_pass = np.zeros(costs.shape, np.int32)  # by arc: the last pass in which a best route had it
        self._used_in_pass[plan.legs()] = np.iinfo(np.int32).max
        self._time = PaidTime()
        self.set_costs(costs)

    @property
    def pays_for_waiting(self) -> bool:
        return self._time.rate > 0

    @property
    def joining_discount(self) -> float:
        """About how much cheaper a joined route is than the bound takes it to be, since its return is on a grid too."""
        levels = self._time.returns.levels
        return self._time.rate * float(levels[1]) if len(levels) > 1 else 0.0

    def pay_for_waiting(self, wage: float, steps: Floats) -> None:
        """Call this only once, and only if the resource is the clock. Exact passes then take several times as long."""
        self._time = self.paths.paid_time(wage, steps, self._parameters.departures)
        self.set_costs(self._costs)

    def take_over_from(self, other: "NgRouteSubproblem") -> None:
        """Before the first pass, adopt the ng-sets and the good arcs that another has found for the same customers."""
        self.paths.ng_sets = other.paths.ng_sets
        self._used_in_pass, self._pass_number = other._used_in_pass, other._pass_number
        self._tolerance_share = other._tolerance_share

    def set_costs(self, costs: Floats) -> None:
        """New costs for the passes to come. A leg that was impossible at first must stay so."""
        self._costs = costs - self._time.refunds if self.pays_for_waiting else costs
        self._possible = np.isfinite(costs)
        # If the costs are symmetric, one direction serves as both.
        self._is_symmetric = self.paths.is_by_customer and np.array_equal(costs, costs.T)
        self._graphs: dict[int, list[Graph]] = {}  # by effort, and then by direction
        self._exact_pass: _ExactPass | None = None  # the last pass, if it was exact

    @property
    def ran_out_of_memory(self) -> bool:
        return self.paths.ran_out_of_memory

    @property
    def ng_sets(self) -> Flags:
        """[node, customer]: whether the customer is in the node's ng-set."""
        return self.paths.ng_sets.bits.astype(bool)

    def forbid_cycles(self, routes: Columns, stage: int) -> None:
        self._stage = min(stage, len(self._parameters.ng_sizes) - 1)
        self.paths.forbid_cycles(routes, stage)

    def solve(self, multipliers: Floats, effort: int) -> Generator[None, None, SubproblemSolution | None]:
        self._exact_pass = None
        by_direction = []
        for direction in range(1 if self._is_symmetric else 2):
            labels = yield from self._label_direction(direction, multipliers, effort)
            if labels is None:
                return None
            by_direction.append(labels)
        forward, backward = by_direction[0], by_direction[-1]
        routes = self._best_routes(forward, backward, multipliers)
        self._pass_number += 1
        np.maximum.at(self._used_in_pass, routes.legs(), self._pass_number)

        if effort == NARROW:
            self._steer_tolerance(sum(int(labels.tally[SETTLED]) for labels in by_direction))
        if effort in (WIDE, EXACT):  # it has found arcs that the lesser graphs lack
            self._graphs.pop(NARROW, None)
        if effort != EXACT:
            return SubproblemSolution(routes)
        self._graphs.pop(WIDE, None)
        self._exact_pass = _ExactPass(multipliers, forward, backward)
        # The bound counts each route at its last customer: a forward label there, and the leg home.
        last_levels = self.paths.top_level - self.paths.forward.uses[:, 0]
        least_to_customer = self._least_by_cell(forward, 1, last_levels, self._time.rate)[:, 0]
        last_legs = self._costs[:, 0] + self._time.rate * self.paths.forward.uses[:, 0]
        return SubproblemSolution(routes, least_to_customer + last_legs - multipliers[0])

    def fix_arcs_by_reduced_cost(self, gap: float) -> Generator[None, None, Flags]:
        """After an exact pass: the arcs that can be on a route whose reduced cost is `gap` or less.

        The least reduced cost through an arc is that of a forward label at its tail, the arc's cost, and a backward
        label at its head. Labels are grouped into cells of levels, each of which counts as its lowest.
        """
        assert self._exact_pass
        multipliers, forward, backward = self._exact_pass
        cells = self._parameters.fixing_cells
        cell_size = self.paths.top_level // cells + 1
        to_tail = np.minimum.accumulate(self._least_by_cell(forward, cells, self.paths.join_limits), axis=1)
        from_head = np.minimum.accumulate(self._least_by_cell(backward, cells, self.paths.join_limits), axis=1)
        uses, opens, closes = self.paths.forward
        heads = np.arange(len(self._costs))
        least = np.full(self._costs.shape, np.inf)
        for cell in range(cells):
            yield
            levels = np.maximum(cell * cell_size + uses, opens)
            rest = from_head[heads, np.clip((self.paths.join_limits - levels) // cell_size, 0, cells - 1)]
            np.minimum(least, np.where(levels <= closes, to_tail[:, [cell]] + rest, np.inf), out=least)
        useful: Flags = least + self._costs - multipliers[0] <= gap
        return useful

    def _least_by_cell(self, labels: Labels, cells: int, level_limits: Ints, rate: float = 0.0) -> Floats:
        """[node, cell of levels]: the least reduced cost of a label there, among those within the node's limit.

        Each level of a label costs `rate` besides.
        """
        settled = labels.settled[: labels.tally[SETTLED]]
        settled = settled[labels.fields[settled, LEVEL] <= level_limits[labels.fields[settled, NODE]]]
        cell_size = self.paths.top_level // cells + 1
        places = labels.fields[settled, NODE] * cells + labels.fields[settled, LEVEL] // cell_size
        least = np.full(len(self._costs) * cells, np.inf)
        np.minimum.at(least, places, labels.reduced_costs[settled] + rate * labels.fields[settled, LEVEL])
        return least.reshape(-1, cells)

    def _label_direction(
        self, direction: int, multipliers: Floats, effort: int
    ) -> Generator[None, None, Labels | None]:
        """Label over the narrow graph. A wide or exact pass then labels over its own, pruned by those first labels."""
        starts = self._time.returns if direction else self._time.departures
        if effort == EXACT and len(multipliers) <= self._parameters.most_nodes_unpruned:
            graph = self._graphs_for(EXACT, multipliers)[direction]
            return (yield from self.paths.label(graph, self.paths.pass_setup(multipliers), starts))
        tolerance = 0.0
        if effort != FINE and self._tolerance_share > self._parameters.least_tolerance:
            tolerance = self._tolerance_share * float(np.abs(multipliers[1:]).mean())
        setup = self.paths.pass_setup(multipliers, tolerance)
        labels = yield from self.paths.label(self._graphs_for(NARROW, multipliers)[direction], setup, starts)
        if labels is None or effort in (NARROW, FINE):
            return labels
        if effort == EXACT:
            setup = setup._replace(tolerance=0.0)
        graph = self._graphs_for(effort, multipliers)[direction]
        return (yield from self.paths.label(graph, self._pruned_by(labels, setup), starts))

    def _pruned_by(self, labels: Labels, setup: PassSetup) -> PassSetup:
        """`setup` with the `known_costs` of an earlier pass under the same multipliers.

        A pass's ceilings know only the levels that it has settled so far. The earlier pass knows the rest.
        """
        nodes = len(setup.multipliers)
        shift = (self.paths.top_level // self._parameters.pruning_cells).bit_length()
        settled = labels.settled[: labels.tally[SETTLED]]
        settled = settled[labels.fields[settled, MASK] == 0]
        cells = -(-labels.fields[settled, LEVEL] >> shift)  # rounded up
        known_costs = np.full(((self.paths.top_level >> shift) + 2, nodes), np.inf)
        np.minimum.at(known_costs.ravel(), cells * nodes + labels.fields[settled, NODE], labels.reduced_costs[settled])
        return setup._replace(known_costs=np.minimum.accumulate(known_costs), shift=shift)

    def _steer_tolerance(self, label_count: int) -> None:
        """After a narrow pass, move the dominance tolerance so that the next keeps about `narrow_labels`."""
        parameters = self._parameters
        wanted = min(parameters.narrow_labels, parameters.narrow_labels_per_node * len(self._costs)) << self._stage
        factor = np.clip(label_count / wanted, 0.6, 1.5)
        share = np.clip(self._tolerance_share * factor, parameters.least_tolerance, parameters.most_tolerance)
        self._tolerance_share = float(share)

    def _graphs_for(self, effort: int, multipliers: Floats) -> list[Graph]:
        """The forward graph for passes of this effort, and the backward one unless it is the same."""
        if effort in self._graphs:
            return self._graphs[effort]
        arcs = self._possible
        if effort != EXACT:
            count = self._parameters.wide_arcs if effort == WIDE else self._parameters.narrow_arcs
            chosen = candidate_arcs(self._costs, multipliers, count)
            chosen |= self._used_in_pass > self._pass_number - self._parameters.arc_lifetime
            if self._is_symmetric:
                chosen = chosen | chosen.T
            arcs = arcs & chosen
        graphs = [self.paths.forward.graph(arcs, self._costs)]
        if not self._is_symmetric:
            graphs.append(self.paths.backward.graph(arcs.T, self._costs.T))
        self._graphs[effort] = graphs
        return graphs

    def _best_routes(self, forward: Labels, backward: Labels, multipliers: Floats) -> Columns:
        """The route of least reduced cost through each customer that has one, with that reduced cost."""
        least = np.full(len(multipliers), np.inf)
        pairs = np.zeros((len(multipliers), 2), np.int64)
        join_labels(forward, backward, self.paths.ng_sets, self.paths.join_limits, least, pairs)
        has_route = least < np.inf
        pairs = pairs[has_route]
        # Both labels have deducted the customer's multiplier, and neither the vehicle's.
        reduced_costs = (least + multipliers - multipliers[0])[has_route]
        starts = np.zeros(len(pairs) + 1, np.int64)
        trace_routes(forward, backward, pairs, starts, np.zeros(0, np.int64))
        stops = np.zeros(starts[-1], np.int64)
        trace_routes(forward, backward, pairs, starts, stops)
        return Columns.plain(starts, stops, reduced_costs)
