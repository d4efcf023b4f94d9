"""Labelling passes put together: heuristic and exact pricing, reduced-cost fixing, and the enumeration of routes."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from routebound.instances.values.numbers import TOLERANCE, Flags, Floats
from routebound.kernels.driving import driven
from routebound.kernels.rule import optimistic
from routebound.models.formulations.columns import Columns
from routebound.proofs.labelling.advice import Advice, sparse
from routebound.proofs.labelling.arc_duals import ArcDuals
from routebound.proofs.labelling.arc_windows import (
    BYTES_PER_WINDOW,
    CLOCK_FLOOR,
    ArcWindows,
    open_windows,
    raise_floors,
)
from routebound.proofs.labelling.bounded import Relaxed, RelaxedBounds, RisingThreshold, Searched
from routebound.proofs.labelling.completion import CompletionBounds, raise_layers, raise_to_labels
from routebound.proofs.labelling.graph import DONE, ENUMERATION, EXACT, QUICK, ROUGH, Graph, Pass
from routebound.proofs.labelling.labeller import Labelled, Labeller
from routebound.proofs.labelling.labels import CLOSED, LOAD, NODE, TOTAL, Labels
from routebound.proofs.labelling.parameters import Effort


class Priced(NamedTuple):
    """Routes of negative reduced cost. After a whole exact pass, also lower bounds on every route's reduced cost."""

    columns: Columns
    least: Floats | None = None  # by node, never positive: a route has a customer whose entry is at most its own
    least_per_load: float = -math.inf


class WithinGap(NamedTuple):
    """What reduced-cost fixing has shown about the routes whose reduced cost is under a gap."""

    arcs: Flags  # that they may use
    labels: int  # that it took to represent them. An enumeration takes more
    table: CompletionBounds
    windows: ArcWindows | None = None
    partners: Labels | None = None  # backward labels, of which one dominates the rest of each such route


class Pricer(Labeller):
    """The pricing problem of one vehicle type."""

    _backward_share = 0.5  # of the main resource. It sets the half-way point
    relaxed: Relaxed | None = None  # if there is one, its completion bounds prune all exact passes

    @property
    def borrowed_cost(self) -> float:
        """By how much a joined label may be cheaper than its route, through using the tolerance of a deadline."""
        return 10 * self.rule.network.wage * TOLERANCE

    def advice(self, left_out: Collection[str]) -> Advice:
        """On an exact pass that does without the limits on these resources."""
        followed, padding = self.setup.followed(left_out)
        advice = Advice(sparse(self.setup.ng_sets), followed, followed, padding=padding)
        if self.relaxed:
            return self.relaxed.amended(advice, self.setup)
        return advice._replace(share=self._backward_share) if self.setup.can_join else advice

    def price_heuristically(self, arc_duals: ArcDuals, level: int) -> Priced:
        arcs, kept = np.isfinite(arc_duals.arcs), self._effort(level).arcs
        if len(arcs) > kept + 1:
            reduced = (self.rule.network.least_cost + arc_duals.arcs)[1:, 1:]
            arcs[1:, 1:] &= reduced <= np.partition(reduced, kept - 1, axis=1)[:, [kept - 1]]
        done = self._label(arc_duals, arcs, self._heuristic_pass(level, 0.0))
        return Priced(self._best(done, self._routes_per_pass))

    def for_each(self, arc_duals: ArcDuals, arcs: Flags) -> Columns:
        """Some good routes that end at each customer, whether or not their reduced costs are negative."""
        return self._best(self._label(arc_duals, arcs, self._heuristic_pass(QUICK, math.inf)), None)

    def _effort(self, level: int) -> Effort:
        return self.setup.parameters.rough if level == ROUGH else self.setup.parameters.quick

    def _heuristic_pass(self, level: int, threshold: float) -> Pass:
        steps = self._effort(level).steps_per_stop * self.setup.stops_per_route
        return self.setup.new_pass(level, threshold)._replace(steps=steps)

    @property
    def _routes_per_pass(self) -> int:
        return max(self.setup.parameters.routes_per_pass, len(self.setup.demand) // 2)

    def _best(self, done: Labelled, most: int | None) -> Columns:
        routes = done.best(most, self.setup.parameters.routes_per_node)
        if not (self.has_spans or self.rule.network.wage):
            return routes
        # A label may know only some of its route's departures. So routes are driven again, for their true costs.
        routes = routes.take(np.argsort(routes.costs, kind="stable")).distinct()
        costs = driven(self.rule, routes).costs
        return routes._replace(costs=np.where(costs <= routes.costs + self.borrowed_cost, costs, routes.costs))

    def price_exactly(self, arc_duals: ArcDuals, for_each: bool = False) -> Priced:
        setup = self.setup
        done, threshold = self._search_exactly(arc_duals)
        routes = self._best(done, None if for_each else self._routes_per_pass)
        if not setup.tracks_load:
            fits = routes.sums(setup.demand) <= setup.capacity
            gains = -arc_duals.reduced_costs(routes)
            if gains[~fits].sum() > gains[fits].sum():
                setup.tracks_load = True
                return self.price_exactly(arc_duals, for_each)
            routes = routes.take(fits)
        if threshold == -math.inf:
            return Priced(routes)
        least = np.full(len(arc_duals.arcs), threshold)
        if done.status != DONE:
            return Priced(routes, least)
        closed = done.labels.values[done.closed]
        np.minimum.at(least, done.labels.links[done.closed, NODE], closed[:, CLOSED])
        if threshold < 0:
            return Priced(routes, least)
        with np.errstate(divide="ignore"):  # a joined route carries at least its label's load
            return Priced(routes, least, float((closed[:, CLOSED] / closed[:, LOAD]).min(initial=0.0)))

    def _search_exactly(self, arc_duals: ArcDuals) -> Searched:
        setup, arcs = self.setup, np.isfinite(arc_duals.arcs)
        if relaxed := self._relaxed_bounds(arc_duals, self._rising_threshold.was_dear):
            return self._rising_threshold.search(
                relaxed, lambda threshold: self._label(arc_duals, arcs, setup.new_pass(EXACT, threshold), relaxed.table)
            )
        pass_ = setup.new_pass(EXACT, 0.0)
        done = self._bidirectional(arc_duals, pass_) if setup.can_join else self._forward_only(arc_duals, pass_)
        return Searched(done, 0.0 if done.status == DONE else -math.inf)

    @cached_property
    def _rising_threshold(self) -> RisingThreshold:
        return RisingThreshold(self.setup.scale, self.setup.parameters)

    def _relaxed_bounds(self, arc_duals: ArcDuals, is_thorough: bool) -> RelaxedBounds | None:
        if self.relaxed is None:
            return None
        self.setup.set_ng_sets(self.relaxed.ng_sets)
        if relaxed := self.relaxed.bounds(arc_duals.arcs, self.setup, is_thorough):
            self.work += relaxed.work
        return relaxed

    def _bidirectional(self, arc_duals: ArcDuals, pass_: Pass) -> Labelled:
        """The half-way point moves from one call to the next, so that the two directions have about as much work."""
        # The join looks up the table for where to begin, so it must hold nothing but the backward labels.
        table, work_before = self.setup.new_table(arc_duals, self.memory), self.work
        done, backward = self._backward(arc_duals, table, math.inf, self._backward_share, follows_resources=True)
        backward_work = self.work - work_before
        if done.status == DONE:
            pass_ = pass_._replace(join_clock=backward.join_clock, join_capacity=backward.join_capacity)
            done = self._label(arc_duals, np.isfinite(arc_duals.arcs), pass_, table, back=done.labels)
        self._backward_share = self._next_backward_share(self.work - work_before - backward_work, backward_work)
        return done

    def _next_backward_share(self, forward_work: int, backward_work: int) -> float:
        parameters = self.setup.parameters
        step = parameters.half_way_step if forward_work > backward_work else -parameters.half_way_step
        return float(np.clip(self._backward_share + step, *parameters.backward_shares))

    def _forward_only(self, arc_duals: ArcDuals, pass_: Pass) -> Labelled:
        """The table of completion bounds grows finer while the labels take longer than it does."""
        setup, parameters = self.setup, self.setup.parameters
        while True:
            is_finest = setup.table_work >= parameters.finest_table_work
            work = math.inf if is_finest else setup.table_work / parameters.cells_per_work
            table = self.completion_bounds(arc_duals, math.inf, self._backward_share)
            done = self._label(arc_duals, np.isfinite(arc_duals.arcs), pass_, table, work)
            if done.status == DONE or is_finest:
                return done
            setup.table_work *= parameters.table_growth
            del done

    def _backward(
        self, arc_duals: ArcDuals, table: CompletionBounds, work: float, share: float, follows_resources: bool
    ) -> tuple[Labelled, Pass]:
        """A pass over the last `share` of the main resource. If it is done, the table has been raised to it."""
        pass_, first_layer, cells = self.setup.backward_pass(table, share)
        arcs = np.isfinite(arc_duals.arcs).T
        back = self._label(arc_duals, arcs, pass_, work=work, follows_resources=follows_resources)
        if back.status == DONE:
            self._raise_table(table, back.labels, first_layer, cells)
        return back, pass_

    def _raise_table(self, table: CompletionBounds, back: Labels, first_layer: int, cells: int) -> None:
        raise_to_labels(table, back, self.rule.network.start, first_layer, cells)

    def _crude_table(self, arc_duals: ArcDuals) -> CompletionBounds:
        """The rest of a route enters the depot, and each customer at most once."""
        table = self.setup.new_table(arc_duals, self.memory)
        entering = (self.rule.network.least_cost + arc_duals.arcs)[1:].min(axis=0, initial=np.inf)
        table.bounds[:] = entering[0] + np.minimum(entering[1:], 0.0).sum()
        return table

    def completion_bounds(self, arc_duals: ArcDuals, work: float, backward_share: float = 1.0) -> CompletionBounds:
        """Without a relaxation's, they know the load and the clock, and no other resource."""
        if relaxed := self._relaxed_bounds(arc_duals, is_thorough=True):
            return relaxed.table
        rule = optimistic(self.rule)
        table = self._crude_table(arc_duals)._replace(clock_price=rule.network.clock_price)
        if not self.rule.network.timed:
            back, _ = self._backward(arc_duals, table, work, backward_share, follows_resources=False)
            if back.status == DONE and backward_share == 1:
                return table
        for _ in raise_layers(rule, table, arc_duals.arcs, self.setup.demand):
            self.deadline.check()
        return table

    def fix_arcs_by_reduced_cost(self, arc_duals: ArcDuals, gap: float, work: float) -> WithinGap | None:
        """None if a pass takes more than `work`.

        A forward pass finds labels for the beginnings of all the routes under `gap`. Where labels can be joined, a
        backward pass then keeps only those that have a partner among them. Unlike a table, that test knows the ng-sets,
        the resources and the cuts, so it leaves few labels and few arcs.
        """
        pass_ = self.setup.new_pass(EXACT, gap)._replace(notes_floors=True)
        has_partners = self.setup.can_join and not self.has_spans
        if has_partners and not self.relaxed:
            forward, table = self._forward_past_half_way(arc_duals, pass_, work)
        else:
            forward, table = self._forward_under_table(arc_duals, pass_, work)
        if forward.status != DONE:
            return None
        windows = self._windows_to_narrow(arc_duals)
        self._narrow(windows, forward.graph, backward=False)
        arc_duals = arc_duals._replace(windows=windows)
        used, beginnings = forward.graph.used, forward.labels
        del forward  # and with it the labels of the first backward pass
        if has_partners:
            pass_ = pass_._replace(backward=True, partner_clock=-math.inf)
            backward = self._label(arc_duals, used.T, pass_, work=work, back=beginnings)
            if backward.status == DONE:
                used[1:] &= backward.graph.used[1:]  # no backward label reaches the depot
                self._narrow(windows, backward.graph, backward=True)
                return WithinGap(used, int(backward.labels.kept.sum()), table, windows, backward.labels)
        return WithinGap(used, int(beginnings.kept.sum()), table, windows)

    def _windows_to_narrow(self, arc_duals: ArcDuals) -> ArcWindows | None:
        if arc_duals.windows is not None:
            return arc_duals.windows.copy()
        fits = BYTES_PER_WINDOW * arc_duals.arcs.size <= self.setup.parameters.windows_share * self.memory
        return open_windows(len(arc_duals.arcs)) if fits else None

    def _narrow(self, windows: ArcWindows | None, graph: Graph, backward: bool) -> None:
        """To what a whole fixing pass has noted."""
        if windows is None or self.setup.has_relaxed_loads:  # those labels count stops
            return
        if not self.setup.can_raise_clock:
            graph.least_after_arc[:, CLOCK_FLOOR] = -np.inf
        raise_floors(windows, backward, graph.first, graph.onward, graph.least_after_arc)

    def _forward_past_half_way(
        self, arc_duals: ArcDuals, pass_: Pass, work: float
    ) -> tuple[Labelled, CompletionBounds]:
        """As in pricing, backward labels go up to the half-way point. Beyond it, a forward label needs a partner."""
        table = self.setup.new_table(arc_duals, self.memory)
        back, backward = self._backward(arc_duals, table, work, self._backward_share, follows_resources=True)
        if back.status != DONE:
            return back, table
        pass_ = pass_._replace(partner_clock=backward.join_clock, partner_capacity=backward.join_capacity)
        return self._label(arc_duals, np.isfinite(arc_duals.arcs), pass_, table, work, back=back.labels), table

    def _forward_under_table(self, arc_duals: ArcDuals, pass_: Pass, work: float) -> tuple[Labelled, CompletionBounds]:
        table, arcs = self.completion_bounds(arc_duals, work), np.isfinite(arc_duals.arcs)
        if self.relaxed:  # its work grows about exponentially with the gap, so a small pass shows whether to try
            trial = self._label(arc_duals, arcs, pass_._replace(threshold=pass_.threshold / 2), table, work / 8)
            if trial.status != DONE:
                return trial, table
            del trial
        return self._label(arc_duals, arcs, pass_, table, work), table

    def enumerate_routes(
        self,
        arc_duals: ArcDuals,
        table: CompletionBounds,
        gap: float,
        most: int,
        margin: float,
        both: bool = False,
        partners: Labels | None = None,
        keeps_gap: bool = False,
    ) -> Columns | None:
        """Every route with a reduced cost under `gap`, or None if they are more than `most` or too hard to find.

        An order of some customers is left out if another costs less by `margin` or more; if `both`, only if
        it also pays no more in arc duals. `partners` must come from a fixing at this gap. If it `keeps_gap`, the other
        order must be under the gap too.
        """
        if keeps_gap and self.has_spans:  # their dominance knows no reduced costs
            margin = math.inf
        enough = (12 if both else 4) * most  # many are dominated only once they are closed
        pass_ = self.setup.new_pass(ENUMERATION, gap)._replace(margin=margin - self.setup.tie, both=both, enough=enough)
        pass_ = pass_._replace(keeps_gap=keeps_gap)
        if partners:
            pass_ = pass_._replace(partner_clock=-math.inf)
        arcs = np.isfinite(arc_duals.arcs)
        done = self._label(arc_duals, arcs, pass_, table, most_labels=15 * most + 10_000, back=partners)
        if done.status != DONE:
            return None
        ends = done.closed
        if len(ends) and both and not self.setup.has_timed_first_objective:
            ends = done.efficient(ends)
        elif len(ends) and not both and margin < math.inf:
            ends = done.cheapest(ends, margin)
        if self.rule.network.most_ways == 1 and not self.has_spans:  # each route has one label
            return done.routes(ends) if len(ends) <= most else None
        routes = done.routes(ends[np.argsort(done.labels.values[ends, TOTAL], kind="stable")]).distinct()
        return routes if len(routes.costs) <= most else None
