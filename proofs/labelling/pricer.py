"""Labelling passes put together: quick pricing, exact pricing, ruling out arcs, and listing routes."""

import math
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import Flags, Floats
from routebound.kernels.rule import optimistic
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.completion import CompletionBounds, raise_layers, raise_to_labels
from routebound.proofs.labelling.graph import ENUMERATION, EXACT, QUICK, ROUGH, Pass
from routebound.proofs.labelling.labeller import Labelled, Labeller
from routebound.proofs.labelling.labelling import DONE
from routebound.proofs.labelling.labels import CLOSED, LOAD, NODE, TOTAL, Labels

_ROUTES_A_PASS = 150  # or half as many as there are nodes
_EFFORT = {ROUGH: (14, 4), QUICK: (35, 8)}  # arcs out of each customer, and steps for each stop of a route
_FINER, _FINEST_TABLE, _CELLS_A_UNIT = 7, 2e9, 4  # arcs times cells; and how many are worth a unit of a pass's work


class Priced(NamedTuple):
    """Routes of negative reduced cost. After a whole exact pass, also limits that hold for every route."""

    columns: Columns
    least: Floats | None = None  # by node, never positive: a route has a customer whose entry is at most its own
    least_per_load: float = -math.inf


class Pricer(Labeller):
    _backward_share = 0.5  # of the main resource

    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Priced:
        arcs, kept = np.isfinite(arc_duals.arcs), _EFFORT[level][0]
        if len(arcs) > kept + 1:
            reduced = (self.rule.network.least_cost + arc_duals.arcs)[1:, 1:]
            arcs[1:, 1:] &= reduced <= np.partition(reduced, kept - 1, axis=1)[:, [kept - 1]]
        return Priced(self._best(self._label(arc_duals, arcs, self._blurred(level, 0.0)), self._routes_a_pass))

    def for_each(self, arc_duals: ArcDuals, arcs: Flags) -> Columns:
        """A quick pass: some good routes that end at each customer, whether or not their reduced costs are negative."""
        return self._best(self._label(arc_duals, arcs, self._blurred(QUICK, math.inf)), None)

    def _best(self, done: Labelled, most: int | None) -> Columns:
        return done.best(most)

    def _blurred(self, level: int, threshold: float) -> Pass:
        steps = _EFFORT[level][1] * self.setup.stops_per_route
        return self.setup.new_pass(level, threshold)._replace(steps=steps)

    @property
    def _routes_a_pass(self) -> int:
        return max(_ROUTES_A_PASS, len(self.setup.demand) // 2)

    def price_exactly(self, arc_duals: ArcDuals, for_each: bool = False) -> Priced:
        setup, how = self.setup, self.setup.new_pass(EXACT, 0.0)
        done = self._joined(arc_duals, how) if setup.can_join else self._pruned(arc_duals, how)
        routes = self._best(done, None if for_each else self._routes_a_pass)
        if not setup.tracks_load:
            fits, gains = routes.sums(setup.demand) <= setup.capacity, -arc_duals.reduced_costs(routes)
            setup.tracks_load, routes = bool(gains[~fits].sum() > gains[fits].sum()), routes.take(fits)
            if setup.tracks_load:
                return self.price_exactly(arc_duals, for_each)
        if done.status != DONE:
            return Priced(routes)
        closed, least = done.labels.values[done.closed], np.zeros(len(arc_duals.arcs))
        np.minimum.at(least, done.labels.links[done.closed, NODE], closed[:, CLOSED])
        with np.errstate(divide="ignore"):  # a joined route carries at least its label's load
            return Priced(routes, least, float((closed[:, CLOSED] / closed[:, LOAD]).min(initial=0.0)))

    def _joined(self, arc_duals: ArcDuals, how: Pass) -> Labelled:
        """From both ends. Where they meet moves so that the two have about as much work."""
        # The join looks up the table for where to begin, so it must hold nothing but the backward labels.
        table, begun = self.setup.new_table(arc_duals, self.memory), self.work
        done, backward = self._backwards(arc_duals, table, math.inf, self._backward_share)
        half = self.work - begun
        if done.status == DONE:
            how = how._replace(join_clock=backward.join_clock, join_room=backward.join_room)
            done = self._label(arc_duals, np.isfinite(arc_duals.arcs), how, table, back=done.labels)
        self._backward_share = self._balanced(self.work - begun - half, half)
        return done

    def _balanced(self, forward: int, backward: int) -> float:
        """The next backward share, after passes of so much work."""
        return min(0.8, max(0.3, self._backward_share + (0.02 if forward > backward else -0.02)))

    def _pruned(self, arc_duals: ArcDuals, how: Pass) -> Labelled:
        """Forwards only. The table of completion bounds grows finer while the labels take longer than it does."""
        setup = self.setup
        while True:
            work = setup.table_work / _CELLS_A_UNIT if setup.table_work < _FINEST_TABLE else math.inf
            table = self.completion_bounds(arc_duals, math.inf, self._backward_share)
            done = self._label(arc_duals, np.isfinite(arc_duals.arcs), how, table, work)
            if done.status == DONE or work == math.inf:
                return done
            setup.table_work *= _FINER
            del done

    def _backwards(
        self, arc_duals: ArcDuals, table: CompletionBounds, work: float, share: float
    ) -> tuple[Labelled, Pass]:
        """Over the last `share` of the main resource. If the pass is done, the table has been raised to it."""
        how, first_layer, cells = self.setup.backward_pass(table, share)
        back = self._label(arc_duals, np.isfinite(arc_duals.arcs).T, how, work=work)
        if back.status == DONE:
            self._raise(table, back.labels, first_layer, cells)
        return back, how

    def _raise(self, table: CompletionBounds, back: Labels, first_layer: int, cells: int) -> None:
        raise_to_labels(table, back, self.rule.network.start, first_layer, cells)

    def _crude_table(self, arc_duals: ArcDuals) -> CompletionBounds:
        table = self.setup.new_table(arc_duals, self.memory)
        entering = (self.rule.network.least_cost + arc_duals.arcs)[1:].min(axis=0, initial=np.inf)
        table.bounds[:] = entering[0] + np.minimum(entering[1:], 0.0).sum()
        return table

    def completion_bounds(self, arc_duals: ArcDuals, work: float, backward_share: float = 1.0) -> CompletionBounds:
        rule = optimistic(self.rule)
        table = self._crude_table(arc_duals)._replace(clock_price=rule.network.clock_price)
        if not self.rule.network.timed:
            back, _ = self._backwards(arc_duals, table, work, backward_share)
            if back.status == DONE and backward_share == 1:
                return table
        for _ in raise_layers(rule, table, arc_duals.arcs, self.setup.demand):
            self.deadline.check()
        return table

    def fix_arcs_by_reduced_cost(
        self, arc_duals: ArcDuals, table: CompletionBounds, gap: float, work: float
    ) -> tuple[Flags, int] | None:
        """The arcs that some route with a reduced cost under `gap` may use, and the labels that it took."""
        done = self._label(arc_duals, np.isfinite(arc_duals.arcs), self.setup.new_pass(EXACT, gap), table, work)
        return (done.graph.used, int(done.labels.kept.sum())) if done.status == DONE else None

    def enumerate_routes(
        self, arc_duals: ArcDuals, table: CompletionBounds, gap: float, most: int, margin: float, both: bool = False
    ) -> Columns | None:
        """Every route with a reduced cost under `gap`, or None if they are more than `most` or too hard to find.

        An order of some customers is left out if another costs less by `margin` or more; if `both`, only if
        it also pays no more in arc_duals.
        """
        how = self.setup.new_pass(ENUMERATION, gap)._replace(
            margin=margin - self.setup.tie, both=both, enough=(12 if both else 4) * most
        )
        done = self._label(arc_duals, np.isfinite(arc_duals.arcs), how, table, most_labels=15 * most + 10_000)
        if done.status != DONE:
            return None
        ends = done.closed
        if both and len(ends) and not self.setup.has_timed_first_objective:
            ends = done.efficient(ends)
        elif margin < math.inf and len(ends) and not both:
            ends = done.cheapest(ends, margin)
        if self.rule.network.limits.ways == 1 and not self.has_spans:
            return done.routes(ends) if len(ends) <= most else None
        routes = done.routes(ends[np.argsort(done.labels.values[ends, TOTAL], kind="stable")]).distinct()
        return routes if len(routes.costs) <= most else None
