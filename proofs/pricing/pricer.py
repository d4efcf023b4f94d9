"""Labelling passes put together: quick pricing, exact pricing, ruling out arcs, and listing routes."""

import math
from typing import NamedTuple

import numpy as np

from routebound.heuristics.kernels.rule import optimistic
from routebound.instances.values.numbers import Flags, Floats
from routebound.models.formulations.columns import Columns
from routebound.proofs.pricing.completion import Completion, raise_layers, raise_to_labels
from routebound.proofs.pricing.graph import EXACT, LISTING, QUICK, ROUGH, Pass
from routebound.proofs.pricing.labeller import Labelled, Labeller
from routebound.proofs.pricing.labelling import DONE
from routebound.proofs.pricing.labels import CLOSED, LOAD, NODE, TOTAL, Labels
from routebound.proofs.pricing.tolls import Tolls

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

    def quickly(self, tolls: Tolls, rigour: int) -> Priced:
        arcs, kept = np.isfinite(tolls.arcs), _EFFORT[rigour][0]
        if len(arcs) > kept + 1:
            reduced = (self.rule.network.floor + tolls.arcs)[1:, 1:]
            arcs[1:, 1:] &= reduced <= np.partition(reduced, kept - 1, axis=1)[:, [kept - 1]]
        return Priced(self._best(self._label(tolls, arcs, self._blurred(rigour, 0.0)), self._routes_a_pass))

    def for_each(self, tolls: Tolls, arcs: Flags) -> Columns:
        """A quick pass: some good routes that end at each customer, whether or not their reduced costs are negative."""
        return self._best(self._label(tolls, arcs, self._blurred(QUICK, math.inf)), None)

    def _best(self, done: Labelled, most: int | None) -> Columns:
        return done.best(most)

    def _blurred(self, rigour: int, threshold: float) -> Pass:
        steps = _EFFORT[rigour][1] * self.resources.stops_a_route
        return self.resources.new_pass(rigour, threshold)._replace(steps=steps)

    @property
    def _routes_a_pass(self) -> int:
        return max(_ROUTES_A_PASS, len(self.resources.demand) // 2)

    def exactly(self, tolls: Tolls, for_each: bool = False) -> Priced:
        resources, how = self.resources, self.resources.new_pass(EXACT, 0.0)
        done = self._joined(tolls, how) if resources.can_join else self._pruned(tolls, how)
        routes = self._best(done, None if for_each else self._routes_a_pass)
        if not resources.minds_load:
            fits, gains = routes.sums(resources.demand) <= resources.capacity, -tolls.reduced_costs(routes)
            resources.minds_load, routes = bool(gains[~fits].sum() > gains[fits].sum()), routes.take(fits)
            if resources.minds_load:
                return self.exactly(tolls, for_each)
        if done.status != DONE:
            return Priced(routes)
        closed, least = done.labels.values[done.closed], np.zeros(len(tolls.arcs))
        np.minimum.at(least, done.labels.links[done.closed, NODE], closed[:, CLOSED])
        with np.errstate(divide="ignore"):  # a joined route carries at least its label's load
            return Priced(routes, least, float((closed[:, CLOSED] / closed[:, LOAD]).min(initial=0.0)))

    def _joined(self, tolls: Tolls, how: Pass) -> Labelled:
        """From both ends. Where they meet moves so that the two have about as much work."""
        # The join looks up the table for where to begin, so it must hold nothing but the backward labels.
        table, begun = self.resources.new_table(tolls, self.memory), self.work
        done, backward = self._backwards(tolls, table, math.inf, self._backward_share)
        half = self.work - begun
        if done.status == DONE:
            how = how._replace(join_clock=backward.join_clock, join_room=backward.join_room)
            done = self._label(tolls, np.isfinite(tolls.arcs), how, table, back=done.labels)
        self._backward_share = self._balanced(self.work - begun - half, half)
        return done

    def _balanced(self, forward: int, backward: int) -> float:
        """The next backward share, after passes of so much work."""
        return min(0.8, max(0.3, self._backward_share + (0.02 if forward > backward else -0.02)))

    def _pruned(self, tolls: Tolls, how: Pass) -> Labelled:
        """Forwards only. The table of completion bounds grows finer while the labels take longer than it does."""
        resources = self.resources
        while True:
            work = resources.table_work / _CELLS_A_UNIT if resources.table_work < _FINEST_TABLE else math.inf
            table = self.completion(tolls, math.inf, self._backward_share)
            done = self._label(tolls, np.isfinite(tolls.arcs), how, table, work)
            if done.status == DONE or work == math.inf:
                return done
            resources.table_work *= _FINER
            del done

    def _backwards(self, tolls: Tolls, table: Completion, work: float, share: float) -> tuple[Labelled, Pass]:
        """Over the last `share` of the main resource. If the pass is done, the table has been raised to it."""
        how, first_layer, cells = self.resources.backward_pass(table, share)
        back = self._label(tolls, np.isfinite(tolls.arcs).T, how, work=work)
        if back.status == DONE:
            self._raise(table, back.labels, first_layer, cells)
        return back, how

    def _raise(self, table: Completion, back: Labels, first_layer: int, cells: int) -> None:
        raise_to_labels(table, back, self.rule.network.start, first_layer, cells)

    def _crude_table(self, tolls: Tolls) -> Completion:
        table = self.resources.new_table(tolls, self.memory)
        entering = (self.rule.network.floor + tolls.arcs)[1:].min(axis=0, initial=np.inf)
        table.bounds[:] = entering[0] + np.minimum(entering[1:], 0.0).sum()
        return table

    def completion(self, tolls: Tolls, work: float, backward_share: float = 1.0) -> Completion:
        rule = optimistic(self.rule)
        table = self._crude_table(tolls)._replace(clock_price=rule.network.clock_price)
        if not self.rule.network.timed:
            back, _ = self._backwards(tolls, table, work, backward_share)
            if back.status == DONE and backward_share == 1:
                return table
        for _ in raise_layers(rule, table, tolls.arcs, self.resources.demand):
            self.deadline.check()
        return table

    def useful_arcs(self, tolls: Tolls, table: Completion, gap: float, work: float) -> tuple[Flags, int] | None:
        """The arcs that some route with a reduced cost under `gap` may use, and the labels that it took."""
        done = self._label(tolls, np.isfinite(tolls.arcs), self.resources.new_pass(EXACT, gap), table, work)
        return (done.graph.used, int(done.labels.kept.sum())) if done.status == DONE else None

    def list_routes(
        self, tolls: Tolls, table: Completion, gap: float, most: int, margin: float, both: bool = False
    ) -> Columns | None:
        """Every route with a reduced cost under `gap`, or None if they are more than `most` or too hard to find.

        An order of some customers is left out if another costs less by `margin` or more; if `both`, only if
        it also pays no more in tolls.
        """
        how = self.resources.new_pass(LISTING, gap)._replace(
            margin=margin - self.resources.tie, both=both, enough=(12 if both else 4) * most
        )
        done = self._label(tolls, np.isfinite(tolls.arcs), how, table, most_labels=15 * most + 10_000)
        if done.status != DONE:
            return None
        ends = done.closed
        if both and len(ends) and not self.resources.tolls_are_partial:
            ends = done.efficient(ends)
        elif margin < math.inf and len(ends) and not both:
            ends = done.cheapest(ends, margin)
        if self.rule.network.limits.ways == 1 and not self.has_spans:
            return done.routes(ends) if len(ends) <= most else None
        routes = done.routes(ends[np.argsort(done.labels.values[ends, TOTAL], kind="stable")]).distinct()
        return routes if len(routes.costs) <= most else None
